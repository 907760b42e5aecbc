"""Which of our optimizers is timed against which peers, and by what ratio it should win."""

import importlib.util
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from experiments._speed import runs
from experiments._speed.runs import FRONT_SIZE, HIGH, LOW, POPULATION, ZDT_REFERENCE, rosenbrock
from experiments._speed.timing import TimedRun, ratio, time_in_turns
from lcaopt import ABC, DE, GA, GWO, LCA, NSGA2, PSO, DynamicPSO, State, compiled, get_problem, solve
from lcaopt._support.values import Floats
from problems import LedWarranty

_led_profit = LedWarranty.kernel
_LEAGUE = LCA(league_size=POPULATION)
_SWARM = DynamicPSO(swarm_size=POPULATION)
_MOST_FOR_MATRICES = 300  # variables; above it, the peers that keep a full matrix take many minutes


class Comparison(NamedTuple):
    case: str
    ours: Mapping[str, TimedRun]
    package: str
    peers: Mapping[str, TimedRun]
    target: float
    alone: TimedRun | None = None  # the objective by itself, if its time is to be taken off both sides
    is_ours_compiled: bool = False  # then that time is taken off the peers' side alone


def comparison_rows(comparison: Comparison, repeats: int) -> list[dict[str, Any]]:
    """Each of ours against the fastest peer. Empty if the peers' package is not installed."""
    if importlib.util.find_spec(comparison.package) is None:
        return []
    timed_runs = {**comparison.ours, **comparison.peers}
    if comparison.alone:
        timed_runs["alone"] = comparison.alone
    timings = time_in_turns(timed_runs, repeats)
    floor = timings["alone"].best if comparison.alone else 0.0
    peer = min(comparison.peers, key=lambda name: timings[name].best)
    theirs = timings[peer].less(floor)
    rows = []
    for name in comparison.ours:
        ours = timings[name].less(0.0 if comparison.is_ours_compiled else floor)
        lead = ratio(theirs, ours)
        rows.append(
            {
                "case": comparison.case,
                "ours": name,
                "ns": ours.best,
                "value": ours.value,
                "peer": peer,
                "peer ns": theirs.best,
                "peer value": theirs.value,
                "ratio": lead.value,
                "target": comparison.target,
                "low": lead.low,
                "high": lead.high,
            }
        )
    return rows


def comparisons(evaluations: int, seed: int, dimensions: Sequence[int]) -> Iterator[Comparison]:
    for n in dimensions:
        yield from _pygmo_comparisons(evaluations, seed, n)
        if n <= _MOST_FOR_MATRICES:
            yield from _cmaes_comparisons(min(evaluations, 500 * n, 10_000), seed, n)
            yield _sqp_comparison(min(evaluations, 10_000), seed, n)
    if 1_000 not in dimensions:
        yield from (
            comparison for comparison in _pygmo_comparisons(evaluations, seed, 1_000) if "auto" in comparison.ours
        )
    yield from _python_comparisons(evaluations, seed)
    yield _led_comparison(min(evaluations, 5_000), seed)
    yield _tour_comparison(evaluations, seed)
    yield from _front_comparisons(evaluations, seed)


def _pygmo_comparisons(evaluations: int, seed: int, n: int) -> Iterator[Comparison]:
    case = f"compiled, {n} variables"

    def ours(optimizer: Any) -> TimedRun:
        return partial(runs.run_ours, rosenbrock, n, optimizer, max_evals=evaluations, seed=seed)

    def comparison(name: str, optimizer: Any, names: Sequence[str], target: float) -> Comparison:
        peers = {f"pygmo {peer}": partial(runs.run_pygmo, peer, evaluations, seed, n) for peer in names}
        return Comparison(case, {name: ours(optimizer)}, "pygmo", peers, target)

    swarms = "pso", "pso_gen"
    yield comparison("lca", _LEAGUE, ("de", "sade", *swarms), 3.3 if n <= 30 else 2.6)
    yield comparison("dynamic_pso", _SWARM, swarms, 3 if n < 30 else 4)
    yield comparison("pso", PSO(POPULATION), swarms, 2)
    yield comparison("de", DE(POPULATION), ["de"], 1)
    yield comparison("ga", GA(POPULATION), ["sga"], 1)
    yield comparison("gwo", GWO(POPULATION), ["gwo"], 2)
    yield comparison("abc", ABC(POPULATION), ["bee_colony"], 2)
    for name in ("lshade", "jso"):
        yield comparison(name, name, ["sade"], 1)
    yield comparison("auto", "auto", ["sade"], 1 / 3)
    yield comparison("adaptive_lca", "adaptive_lca", ["sade"], math.nan)  # its target is against cma
    sampler = {"pygmo population": partial(runs.pygmo_random, evaluations, seed, n)}
    yield Comparison(case, {"random": ours("random")}, "pygmo", sampler, 1)


def _python_comparisons(evaluations: int, seed: int) -> Iterator[Comparison]:
    """Against the libraries that are written in Python, in 10 variables."""

    def ours(optimizer: Any, f: Any = rosenbrock, **options: Any) -> TimedRun:
        return partial(runs.run_ours, f, 10, optimizer, max_evals=evaluations, seed=seed, **options)

    def scipy(updating: str, f: Any, vectorized: bool) -> TimedRun:
        return partial(runs.scipy_de, updating, evaluations, seed, f, vectorized)

    box = np.full(10, LOW), np.full(10, HIGH)
    peers: dict[str, TimedRun] = {
        f"pymoo {name}": partial(runs.run_pymoo, name, evaluations, seed, runs.rosenbrock_rows, box)
        for name in ("PSO", "DE")
    }
    yield Comparison("compiled, 10 variables", {"lca": ours(_LEAGUE), "dynamic_pso": ours(_SWARM)}, "pymoo", peers, 200)

    peers = {f"scipy {updating}": scipy(updating, runs.plain_sphere, False) for updating in ("immediate", "deferred")}
    alone = partial(runs.call_alone, runs.plain_sphere, 10, evaluations)
    yield Comparison("plain Python, overhead", {"lca": ours(_LEAGUE, runs.plain_sphere)}, "scipy", peers, 10, alone)

    peers = {"scipy deferred": scipy("deferred", lambda columns: runs.rosenbrock_rows(columns.T), True)}
    yield Comparison(
        "vectorised NumPy", {"lca": ours(_LEAGUE, runs.rosenbrock_rows, vectorized=True)}, "scipy", peers, 5
    )

    peers = {"cma default population": partial(runs.run_cma, evaluations, seed)}
    yield Comparison("compiled, 10 variables", {"adaptive_lca": ours("adaptive_lca")}, "cma", peers, 50)


def _cmaes_comparisons(evaluations: int, seed: int, n: int) -> Iterator[Comparison]:
    """Runs so short that no search converges, with the usual population on all sides.

    One such run in few variables takes a millisecond, so a timing has several, each with its own seed.
    """
    seeds = range(seed, seed + max(1, 100 // n))

    def several(run: Callable[[int], tuple[int, float]]) -> TimedRun:
        def timed_run() -> tuple[int, float]:
            counts, values = zip(*map(run, seeds), strict=True)
            return sum(counts), float(np.median(values))

        return timed_run

    case = f"compiled, {n} variables"
    ours = {"cmaes": several(lambda seed: runs.run_ours(rosenbrock, n, "cmaes", max_evals=evaluations, seed=seed))}
    peers = {"pygmo cmaes": several(partial(runs.run_pygmo, "cmaes", evaluations, dimension=n))}
    yield Comparison(case, ours, "pygmo", peers, 4)
    forms = ("COVARIANCE", "MATRIX", "CHOLESKY")
    peers = {
        f"modcma {form.lower()}": several(partial(runs.run_modcma, form, evaluations, dimension=n)) for form in forms
    }
    alone = partial(runs.call_alone, rosenbrock, n, evaluations)
    yield Comparison(case, ours, "modcma", peers, 1, alone, is_ours_compiled=True)


def _sqp_comparison(evaluations: int, seed: int, n: int) -> Comparison:
    ours = {"sqp": partial(runs.run_ours, rosenbrock, n, "sqp", max_evals=evaluations, seed=seed)}
    peers = {"scipy SLSQP": partial(runs.scipy_slsqp, evaluations, seed, n)}
    alone = partial(runs.call_alone, rosenbrock, n, evaluations)
    return Comparison(f"compiled, {n} variables", ours, "scipy", peers, 1, alone, is_ours_compiled=True)


def _tour_comparison(evaluations: int, seed: int) -> Comparison:
    problem = get_problem("tour50_1")

    def run(optimizer: str, budget: int) -> tuple[int, float]:
        result = solve(problem, optimizer, max_evals=budget, seed=seed)
        return result.nfev, result.fun

    peers: dict[str, TimedRun] = {"pymoo GA": partial(run, "pymoo_ga", min(evaluations, 10_000))}
    return Comparison("tour of 50 cities", {"annealing": partial(run, "annealing", evaluations)}, "pymoo", peers, 100)


def _front_comparisons(evaluations: int, seed: int) -> Iterator[Comparison]:
    """Each library has its own ZDT1. Our time includes choosing the front. The value is the hypervolume."""
    problem = get_problem("zdt1")
    budget = max(1_000, evaluations // 1_000 * 1_000)

    def ours(optimizer: Any) -> tuple[int, float]:
        front: Any = solve(problem, optimizer, max_evals=budget, seed=seed)
        return front.nfev, front.hypervolume(ZDT_REFERENCE)

    for name, target in [("nsga2", 4), ("nsga3", 1)]:
        peers = {f"pygmo {name}": partial(runs.pygmo_on_zdt1, name, budget, seed)}
        yield Comparison("ZDT1", {name: partial(ours, name)}, "pygmo", peers, target)
    for name, peer, target in [("nsga2", "NSGA2", 40), ("sms_emoa", "SMSEMOA", 10)]:
        peers = {f"pymoo {peer}": partial(runs.pymoo_on_zdt1, peer, min(budget, 25_000), seed)}
        yield Comparison("ZDT1", {name: partial(ours, name)}, "pymoo", peers, target)
    usual = {f"nsga2, {FRONT_SIZE} members": partial(ours, "nsga2")}
    yield Comparison("ZDT1, 1000 members", {"nsga2": partial(ours, NSGA2(1_000))}, "lcaopt", usual, 0.5)


def _led_comparison(evaluations: int, seed: int) -> Comparison:
    """The ten runs of one scenario of the LED study, on the same compiled objective."""
    problem = LedWarranty()
    seeds = range(seed, seed + 10)

    def ours() -> tuple[int, float]:
        results = [solve(problem, "lca_case_study", max_evals=evaluations, seed=seed) for seed in seeds]
        return sum(result.nfev for result in results), max(result.fun for result in results)

    def theirs() -> tuple[int, float]:
        lower, upper = np.array([(variable.low, variable.high) for variable in problem.variables], float).T
        losses = partial(_led_losses, data=problem.kernel_data())
        results = [runs.run_pymoo("PSO", evaluations, seed, losses, (lower, upper)) for seed in seeds]
        return sum(count for count, _ in results), -min(loss for _, loss in results)

    return Comparison("LED case", {"lca_case_study": ours}, "pymoo", {"pymoo PSO": theirs}, 150)


@compiled
def _led_losses(points: Floats, data: State) -> Floats:
    losses = np.empty(len(points))
    for i in range(len(points)):
        x = points[i].copy()
        x[1] = np.rint(x[1])
        x[2] = np.rint(x[2])
        losses[i] = -_led_profit(x, data)
    return losses
