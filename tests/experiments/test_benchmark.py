import json
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import lcaopt
from experiments import __main__ as listing
from experiments import _cluster, benchmark, report
from lcaopt.benchmark import Report

PLUGINS = Path(__file__).parents[1] / "data" / "benchmark_plugins.py"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Report, "figure", lambda *args: None)  # slow, and tested with the report writer


@pytest.mark.slow
def test_a_benchmark_is_redrawn_alike_from_its_store_and_from_its_csv(capsys):
    arguments = ["--algorithms", "random,lca(league_size=40)", "--dims", "3", "--runs", "5", "--audit", "--jobs", "1"]
    assert benchmark.main(arguments) == 0
    out, err = capsys.readouterr()
    assert "2 algorithms on 12 problems, with 5 runs of 1,200 evaluations each" in out
    assert "lca(league_size=40) is significantly better than random" in out
    assert "no algorithm biased" in out
    assert err == ""
    folder = Path("results/benchmark")
    assert all(path.name in out for path in folder.iterdir())
    assert benchmark.main(arguments) == 0
    assert "240 of the 240 runs were already in the store" in capsys.readouterr().out

    assert report.main([]) == report.main([str(folder / "runs.csv"), "--out", "again"]) == 0
    for name in ("summary.csv", "pairs.csv", "ranking.csv", "tests.csv"):
        assert (
            (folder / name).read_text() == Path("results/report", name).read_text() == Path("again", name).read_text()
        )
    assert (folder / "audit.csv").read_text() == Path("results/report/audit.csv").read_text()


@pytest.mark.slow
def test_the_bbob_score_is_that_of_its_definition(capsys):
    import ioh

    options = "--problems bbob_f1,bbob_f8 --dims 2,3 --instances 6-7 --evals-per-dim 100 --algorithms lca --jobs 1"
    assert benchmark.main([*options.split(), "--out", "."]) == 0
    runs = pd.read_csv("runs.csv")
    assert list(runs["evaluations"]) == list(100 * runs["dimension"])
    assert len(runs) == 2 * 2 * 10
    reached = {2: [], 3: []}
    for row in runs.itertuples():
        _, function, _, instance = row.problem.split("_")
        optimum = ioh.get_problem(int(function[1:]), int(instance[1:]), row.dimension).optimum.y
        reached[row.dimension] += [row.best - optimum <= 10 ** (2 - step / 5) for step in range(51)]
    expected = [sum(hits) / len(hits) for hits in reached.values()]
    assert list(pd.read_csv("scores.csv").iloc[0, 1:]) == pytest.approx(expected)
    assert f"lca {expected[0]:.3f} {expected[1]:.3f}" in " ".join(
        capsys.readouterr().out.split("BBOB score")[1].split()
    )
    logs = [json.loads(path.read_text()) for path in Path("ioh").rglob("*.json")]
    assert [(log["algorithm"]["name"], len(log["scenarios"][0]["runs"])) for log in logs] == [("lca", 10)] * 4
    assert benchmark.main([*options.split(), "--out", ".", "--no-logs", "--seed", "2"]) == 0
    assert list(Path("ioh").iterdir()) == []


def test_a_competitions_budget_and_runs_are_the_defaults_of_its_own_problems(monkeypatch):
    pytest.importorskip("minionpy")
    planned = {}

    def plan(problems, algorithms, *, runs, max_evals, **options):
        planned.update({name: (runs(problem), max_evals(problem)) for name, problem in problems.items()})
        raise KeyboardInterrupt

    monkeypatch.setattr(benchmark, "run_study", plan)
    options = ["--suite", "cec2017,cec2022", "--problems", "g6", "--algorithms", "random"]
    shown = ["cec2017_f1_10d", "cec2017_f30_100d", "cec2022_f1_10d", "cec2022_f12_20d", "g6"]
    for given, expected in {
        "": [(51, 100_000), (51, 1_000_000), (30, 200_000), (30, 1_000_000), (10, 4000)],
        "--runs 3 --evals-per-dim 7": [(3, 70), (3, 700), (3, 70), (3, 140), (3, 14)],
        "--max-evals 9": [(51, 9), (51, 9), (30, 9), (30, 9), (10, 9)],
    }.items():
        benchmark.main(options + given.split())
        assert [planned[name] for name in shown] == expected
    assert len(planned) == 29 * 4 + 12 * 2 + 1


@pytest.mark.slow
def test_a_study_with_unequal_runs_is_announced_resumed_and_redrawn(capsys):
    Path("usual.py").write_text(
        "from problems.classic import Classic\nclass Usual(Classic):\n    usual_runs = 3\n    usual_max_evals = 50\n"
    )
    options = ["--problems", "usual.py:Usual,levy_1d", "--algorithms", "random", "--jobs", "1"]
    assert benchmark.main([*options, "--runs", "2"]) == 0
    assert "The study has 4 runs, with 4,100 evaluations in all. None is stored yet." in capsys.readouterr().out
    assert benchmark.main(options) == 0
    assert capsys.readouterr().out.splitlines()[:2] == [
        "The study has 13 runs, with 20,150 evaluations in all.",
        "4 of the 13 runs were already in the store, leaving 16,050 evaluations.",
    ]
    assert report.main([]) == 0
    assert "unfinished" not in capsys.readouterr().out
    runs = pd.read_csv("results/report/runs.csv")
    assert runs.groupby("problem")["evaluations"].agg(list).to_dict() == {
        "sphere_10d": [50] * 3,
        "levy_1d": [2000] * 10,
    }


def test_failures_are_shown_and_the_status_is_1_only_if_nothing_ran(capsys):
    options = ["--problems", "sphere", "--runs", "2", "--max-evals", "40", "--jobs", "1", "--algorithms"]
    assert benchmark.main([*options, f"lca,{PLUGINS}:Faulty(rate=1)"]) == 0
    assert "Faulty(rate=1): 2 of 2 runs failed" in capsys.readouterr().out
    assert benchmark.main([*options, f"{PLUGINS}:Faulty(rate=1)"]) == 1


def test_results_from_elsewhere_can_be_maximised(capsys):
    rows = [f"f;{name};{run};{mean + run},5" for name, mean in (("low", 0), ("high", 20)) for run in range(8)]
    Path("theirs.csv").write_text("\n".join(["Problem;Algorithm;Run;Best", *rows]))
    assert report.main(["theirs.csv", "--sense", "max"]) == 0
    assert "high is significantly better than low" in capsys.readouterr().out
    assert list(pd.read_csv("results/report/summary.csv")["best"]) == [7.5, 27.5]


@pytest.mark.slow
def test_a_discrete_study_gives_percents_also_when_it_is_redrawn(capsys):
    arguments = ["--problems", "ta001,knapsack30_1", "--algorithms", "ga,random", "--runs", "2", "--jobs", "1"]
    assert benchmark.main(arguments) == 0
    assert "Percent over the best known value" in capsys.readouterr().out
    folder = Path("results/benchmark")
    runs = pd.read_csv(folder / "runs.csv").query("problem == 'ta001' and algorithm == 'random'")
    assert set(runs["evaluations"]) == {100_000}
    assert all(type(job) is int for job in json.loads(runs["x"].iloc[0]))
    mean = pd.read_csv(folder / "percent_mean.csv")["random"][0]
    assert mean == pytest.approx(100 * (runs["best"].mean() / 1278 - 1))
    assert report.main([]) == report.main([str(folder / "runs.csv"), "--out", "again"]) == 0
    for name in ("percent_mean.csv", "percent_best.csv", "percent_mean.tex"):
        texts = [Path(place, name).read_text() for place in (folder, "results/report", "again")]
        assert len({text.split(r"\toprule")[-1] for text in texts}) == 1  # the labels above it name the folder


def test_the_guard_covers_every_table_of_a_report(capsys):
    rows = [
        f"{problem},{name},{run},{best},100,100"
        for problem in ("cec2017_f1_10d", "shop")
        for name in "ab"
        for run, best in enumerate((101, 102, ""))
    ]
    source = "\n".join(["problem,algorithm,run,best,optimum,best_known", *rows])
    Path("given.csv").write_text(source)
    assert report.main(["given.csv", "--out", "out"]) == 0
    tables = list(Path("out").glob("*.csv"))
    assert {"errors_cec2017_10d_a", "percent_mean", "invalid"} <= {table.stem for table in tables}
    for table in tables:
        table.write_text(source)
        assert report.main([str(table), "--out", "out"]) == 2
        assert table.read_text() == source


def test_the_report_never_overwrites_its_source(capsys):
    Path("summary.csv").write_text("problem,algorithm,run,best\nf,a,1,2\n")
    assert report.main(["summary.csv", "--out", "."]) == 2
    assert "would overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "arguments", "words"),
    [
        (benchmark, "--algorithms lac", "'lca'"),
        (benchmark, "--algorithms lca(league_size=15)", "league_size"),
        (benchmark, "--algorithms absent.py:Mine", "absent.py"),
        (benchmark, "--algorithms lca --suite clasic", "classic"),
        (benchmark, "--algorithms lca --dims 0", "dimension"),
        (benchmark, "--algorithms lca --suite engineering --audit", "classic suite"),
        (benchmark, "--max-evals 5 --evals-per-dim 5", "not both"),
        (benchmark, "--level 5", "--level must"),
        (report, "absent.csv", "cannot read absent.csv"),
        (report, ".", "runs.sqlite"),
    ],
)
def test_a_mistake_stops_the_command_before_it_writes(capsys, command, arguments, words):
    assert command.main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert not list(Path().iterdir())


def test_a_scheduler_that_does_not_answer_is_a_mistake(capsys, monkeypatch):
    monkeypatch.setattr(_cluster, "TIMEOUT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        assert benchmark.main(["--algorithms", "lca", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "cannot reach a Dask scheduler" in line


@pytest.mark.parametrize(
    "address", ["tcp://me:hunter2@{}", "ws://me:hunter2@{}", "tpc://{}?token=hunter2", "me:hunter2@{}"]
)
def test_a_schedulers_password_is_not_shown(address, capfd, caplog, monkeypatch):
    monkeypatch.setattr(_cluster, "TIMEOUT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = address.format(f"127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(lcaopt.InputError, match=r"\*\*\*") as caught, _cluster.dask_executor(address):
            pass
    assert caught.value.__context__ is None
    assert "hunter2" not in "".join([str(caught.value), *capfd.readouterr(), caplog.text])


def test_every_command_is_listed(capsys):
    assert listing._main([]) == 0
    listed = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line.startswith("  ")}
    assert listed == {path.stem for path in Path(benchmark.__file__).parent.glob("[!_]*.py")}


def test_starting_a_command_loads_no_heavy_library():
    check = "import sys, experiments.benchmark, experiments.report; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", check], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandas", "scipy.stats", "matplotlib", "pymoo", "distributed"} & set(loaded)
