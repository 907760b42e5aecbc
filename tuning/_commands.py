"""The commands of `python -m tuning`: they parse options, call the library and print."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from lcaopt import InputError, Problem
from lcaopt._cli import cli
from lcaopt._support.parameters import parameter_fields, split_specs
from problems.led import LIFE_CYCLES, SUPPORTS, LedWarranty
from problems.suites import select, select_for_runs
from tuning._factors import parse_factors, read_factors
from tuning._setup import MOST_CONFIRMED, Response, Setup, front_problems
from tuning._sheet import read_experiment
from tuning._taguchi.analysis import Goal, analyse
from tuning._tune import Tuning, compare_tuners, tune_optuna, tune_taguchi

Levels = Annotated[
    int | None, cli.count("Levels across each range, 2 to 5. By default 4; for LCA, the paper's.", at_least=2)
]
Array = Annotated[str | None, cli.option("An orthogonal array, such as L18. By default the smallest that fits.")]
Interaction = Annotated[
    list[str] | None, cli.option("Two factors whose interaction is to be estimated, as a:b, or all. May be repeated.")
]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Options:
    algorithm: Annotated[
        str,
        cli.option("The starting setting: a name, file.py:Name, module:Name, 'de(mutation=0.5)' or a settings file."),
    ] = "lca_case_study"
    suite: cli.Suite = None
    problems: cli.Problems = None
    dims: cli.Dims = None
    instances: cli.Instances = None
    factor: Annotated[
        list[str] | None,
        cli.option("name=v1,v2,... or name=low:high, or a bare name for its declared range. May be repeated."),
    ] = None
    factors: Annotated[Path | None, cli.option("A TOML file of factors. Without any, the declared ranges.")] = None
    encoding: cli.Encoding = None
    response: Annotated[Response, cli.option("The final gap, the gap over the whole run, or the raw value.")] = "gap"
    runs: Annotated[int, cli.count("Runs of each setting on each problem.", at_least=1)] = 5
    fresh_runs: Annotated[
        int, cli.count("Runs on each problem, on other seeds, that judge the choice.", at_least=1)
    ] = 20
    max_evals: cli.MaxEvals = 5000
    jobs: cli.Jobs = None
    seed: cli.Seed = 1

    def setup(self, default_suite: str | None = None) -> Setup:
        """Without a suite, problems or `default_suite`, the problems are the scenarios of the LED paper."""
        suite = self.suite
        problems: str | list[LedWarranty] | None = self.problems
        if suite is None and problems is None:
            if default_suite is None:
                problems = [
                    LedWarranty(life_cycle=life, support=support) for life in LIFE_CYCLES for support in SUPPORTS
                ]
            else:
                suite = default_suite
        dims, instances = self.sizes()
        chosen = select_for_runs(suite, problems, dims, instances, runs=self.runs + MOST_CONFIRMED * self.fresh_runs)
        factors = read_factors(self.factors, encoding=self.encoding) if self.factors else {}
        factors.update(parse_factors(self.factor or ()))
        return Setup(
            self.algorithm,
            chosen,
            factors if self.factors or self.factor else None,
            runs=self.runs,
            fresh_runs=self.fresh_runs,
            max_evals=self.max_evals,
            response=self.response,
            seed=self.seed,
            jobs=self.jobs,
        )

    def sizes(self) -> tuple[list[int] | None, list[int] | None]:
        return cli.whole_numbers("--dims", self.dims), cli.whole_numbers("--instances", self.instances)


DEFAULTS = Options()


def taguchi(
    *,
    options: Options = DEFAULTS,
    levels: Levels = None,
    array: Array = None,
    interaction: Interaction = None,
    out: cli.Out = Path("results/taguchi"),
) -> None:
    """Tune with an orthogonal array. By default, the LED paper's L16 study of LCA, on its 20 scenarios."""
    _tune(partial(tune_taguchi, options.setup(), levels=levels, array=array, interactions=interaction or ()), out)


def optuna(
    *,
    options: Options = DEFAULTS,
    trials: Annotated[
        int | None, cli.count("Trials in the whole study. By default 50, unless --max-time is given.", at_least=1)
    ] = None,
    max_time: Annotated[float | None, cli.option("Seconds after which no new trial starts.")] = None,
    storage: Annotated[
        str | None, cli.option("A database URL or a file that processes share. By default optuna.db in --out.")
    ] = None,
    pruning: Annotated[bool, cli.option("Stop a trial once it is clearly behind the best.")] = True,
    out: cli.Out = Path("results/optuna"),
) -> None:
    """Tune with Optuna. By default, LCA on the LED paper's 20 scenarios. Repeat the command to resume."""
    kept = storage or out / "optuna.db"
    _tune(partial(tune_optuna, options.setup(), trials=trials, max_time=max_time, storage=kept, pruning=pruning), out)


def compare(
    *,
    options: Options = DEFAULTS,
    held_out: Annotated[
        str | None, cli.option("Problems used only to judge the choices. By default every third.")
    ] = None,
    levels: Levels = None,
    array: Array = None,
    interaction: Interaction = None,
    out: cli.Out = Path("results/compare"),
) -> None:
    """Tune both ways on equal budgets, and judge on problems left out. By default, LCA on the classic suite."""
    setup = options.setup("classic")
    left_out = None if held_out is None else _held_out(held_out, options)
    study = partial(compare_tuners, setup, left_out, levels=levels, array=array, interactions=interaction or ())
    _tune(partial(study, storage=out / "optuna.db"), out)


def _held_out(specs: str, options: Options) -> list[Problem]:
    """--dims and --instances size these problems too, where they have a size."""
    parameters = {name for problem in select(None, specs) for name in parameter_fields(problem)}
    dims, instances = options.sizes()
    if "dimension" not in parameters:
        dims = None
    if "instance" not in parameters:
        instances = None
    return select_for_runs(None, specs, dims, instances, runs=MOST_CONFIRMED * options.fresh_runs)


def _tune(study: Callable[..., Tuning], out: Path) -> None:
    cli.prepare_out(out)
    with cli.progress("Tuning") as advance:
        tuning = study(progress=advance)

    from tuning._confirmation.wording import saved_in_words
    from tuning._reports import FORMATS, effects, summary

    files = _write(tuning, out)
    if tuning.taguchi and not tuning.optuna:
        cli.show_table(effects(tuning.taguchi.analysis), FORMATS, "The choice by main effects:")
    cli.show_table(summary(tuning), dict.fromkeys(tuning.setup.factors, ".4g") | FORMATS, "On fresh seeds:")
    cli.say(*tuning.verdict)
    cli.show_files(files)
    for path, saved in zip(files, tuning.fresh.saved.values(), strict=False):
        cli.say(f"{path} holds {saved_in_words(saved)}.")
    settings_files = " or ".join(map(str, files[: len(tuning.choices)]))
    takers = "The benchmark and the tuners take" if front_problems(tuning.setup.problems) else "Any command takes"
    cli.say(f"{takers} {settings_files} as an algorithm.")


def _write(tuning: Tuning, out: Path) -> list[Path]:
    """Windows cannot replace a file that is open in Excel or a PDF viewer, and that must not cost the whole tuning."""
    try:
        return tuning.write(out)
    except PermissionError as error:
        folders = (out / f"report-{number}" for number in itertools.count(2))
        spare = next(folder for folder in folders if not folder.exists())
        cli.say(f"{error.filename} cannot be replaced; it may be open in another program. The results go to {spare}.")
        return tuning.write(spare)


def analyse_file(
    file: Annotated[Path, cli.option("A CSV file or workbook with a column for each factor and each repeat.")],
    /,
    *,
    goal: Annotated[Goal, cli.option("Which response is good: smaller, larger, or nominal (steady).")],
    sheet: Annotated[str | None, cli.option("The workbook's sheet, by name or number.")] = None,
    encoding: cli.Encoding = None,
    responses: Annotated[str, cli.option("Their columns, separated by commas. By default y, y1, y2, ...")] = "",
    factors: Annotated[str, cli.option("Their columns. By default all others, except a row number.")] = "",
    interaction: Interaction = None,
    seed: Annotated[int, cli.option("Changes nothing: the analysis draws no random numbers.", show=False)] = 1,
    out: cli.Out = Path("results/analyse"),
) -> None:
    """The Taguchi analysis of your own design and responses."""
    notes: list[str] = []
    design, values = read_experiment(
        file, split_specs(factors), split_specs(responses), encoding=encoding, sheet=sheet, notes=notes
    )
    try:
        analysis = analyse(design, values, goal, interactions=interaction or ())
    except InputError as error:
        raise InputError(f"{file}: {error}") from error
    if out.is_dir() and out.samefile(file.resolve().parent):
        raise InputError(f"the report could overwrite {file}; choose another folder as --out")
    cli.prepare_out(out)

    from tuning._reports import FORMATS, analysis_verdict, effects, write_analysis

    analysis = replace(analysis, notes=(*analysis.notes, *notes))
    files = write_analysis(analysis, goal, file, out)
    cli.show_table(effects(analysis), FORMATS)
    cli.say(*analysis_verdict(analysis, goal))
    cli.show_files(files)


def main(argv: Sequence[str] | None = None) -> int:
    commands: dict[str, cli.Command] = {
        "taguchi": taguchi,
        "optuna": optuna,
        "compare": compare,
        "analyse": analyse_file,
    }
    return cli.run(commands, argv, name="python -m tuning", help="Tune any optimizer with Taguchi's method or Optuna.")
