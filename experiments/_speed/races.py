"""Which of our optimizers is timed against which peers, and by what ratio it should win."""

import importlib.util
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from experiments._speed import contestants as runs
from experiments._speed.contestants import FRONT_SIZE, HIGH, LOW, POPULATION, ZDT_REFERENCE, rosenbrock
from experiments._speed.timing import Contestant, ratio, time_in_turns
from lcaopt import ABC, DE, GA, GWO, LCA, NSGA2, PSO, DynamicPSO, State, compiled, get_problem, solve
from lcaopt._support.values import Floats
from problems import LedWarranty

_led_profit = LedWarranty.kernel
_LEAGUE = LCA(league_size=POPULATION)
_SWARM = DynamicPSO(swarm_size=POPULATION)
_MOST_FOR_MATRICES = 300  # variables; above it, the peers that keep a full matrix take many minutes


class Race(NamedTuple):
    case: str
    ours: Mapping[str, Contestant]
    package: str
    peers: Mapping[str, Contestant]
    target: float
    alone: Contestant | None = None  # the objective by itself, if its time is to be taken off both sides
    is_ours_compiled: bool = False  # then that time is taken off the peers' side alone


def race_rows(race: Race, repeats: int) -> list[dict[str, Any]]:
    """Each of ours against the fastest peer. Empty if the peers' package is not installed."""
    if importlib.util.find_spec(race.package) is None:
        return []
    contestants = {**race.ours, **race.peers}
    if race.alone:
        contestants["alone"] = race.alone
    timings = time_in_turns(contestants, repeats)
    floor = timings["alone"].best if race.alone else 0.0
    peer = min(race.peers, key=lambda name: timings[name].best)
    theirs = timings[peer].less(floor)
    rows = []
    for name in race.ours:
        ours = timings[name].less(0.0 if race.is_ours_compiled else floor)
        lead = ratio(theirs, ours)
        rows.append(
            {
                "case": race.case,
                "ours": name,
                "ns": ours.best,
                "value": ours.value,
                "peer": peer,
                "peer ns": theirs.best,
                "peer value": theirs.value,
                "ratio": lead.value,
                "target": race.target,
                "low": lead.low,
                "high": lead.high,
            }
        )
    return rows


def races(evaluations: int, seed: int, dimensions: Sequence[int]) -> Iterator[Race]:
    for n in dimensions:
        yield from _pygmo_races(evaluations, seed, n)
        if n <= _MOST_FOR_MATRICES:
            yield from _cmaes_races(min(evaluations, 500 * n, 10_000), seed, n)
            yield _sqp_race(min(evaluations, 10_000), seed, n)
    if 1_000 not in dimensions:
        yield from (race for race in _pygmo_races(evaluations, seed, 1_000) if "auto" in race.ours)
    yield from _python_races(evaluations, seed)
    yield _led_race(min(evaluations, 5_000), seed)
    yield _tour_race(evaluations, seed)
    yield from _front_races(evaluations, seed)


def _pygmo_races(evaluations: int, seed: int, n: int) -> Iterator[Race]:
    case = f"compiled, {n} variables"

    def ours(optimizer: Any) -> Contestant:
        return partial(runs.run_ours, rosenbrock, n, optimizer, max_evals=evaluations, seed=seed)

    def race(name: str, optimizer: Any, peers: Sequence[str], target: float) -> Race:
        rivals = {f"pygmo {peer}": partial(runs.run_pygmo, peer, evaluations, seed, n) for peer in peers}
        return Race(case, {name: ours(optimizer)}, "pygmo", rivals, target)

    swarms = "pso", "pso_gen"
    yield race("lca", _LEAGUE, ("de", "sade", *swarms), 3.3 if n <= 30 else 2.6)
    yield race("dynamic_pso", _SWARM, swarms, 3 if n < 30 else 4)
    yield race("pso", PSO(POPULATION), swarms, 2)
    yield race("de", DE(POPULATION), ["de"], 1)
    yield race("ga", GA(POPULATION), ["sga"], 1)
    yield race("gwo", GWO(POPULATION), ["gwo"], 2)
    yield race("abc", ABC(POPULATION), ["bee_colony"], 2)
    for name in ("lshade", "jso"):
        yield race(name, name, ["sade"], 1)
    yield race("auto", "auto", ["sade"], 1 / 3)
    yield race("adaptive_lca", "adaptive_lca", ["sade"], math.nan)  # its target is against cma
    sampler = {"pygmo population": partial(runs.pygmo_random, evaluations, seed, n)}
    yield Race(case, {"random": ours("random")}, "pygmo", sampler, 1)


def _python_races(evaluations: int, seed: int) -> Iterator[Race]:
    """Against the libraries that are written in Python, in 10 variables."""

    def ours(optimizer: Any, f: Any = rosenbrock, **options: Any) -> Contestant:
        return partial(runs.run_ours, f, 10, optimizer, max_evals=evaluations, seed=seed, **options)

    def scipy(updating: str, f: Any, vectorized: bool) -> Contestant:
        return partial(runs.scipy_de, updating, evaluations, seed, f, vectorized)

    box = np.full(10, LOW), np.full(10, HIGH)
    rivals: dict[str, Contestant] = {
        f"pymoo {name}": partial(runs.run_pymoo, name, evaluations, seed, runs.rosenbrock_rows, box)
        for name in ("PSO", "DE")
    }
    yield Race("compiled, 10 variables", {"lca": ours(_LEAGUE), "dynamic_pso": ours(_SWARM)}, "pymoo", rivals, 200)

    rivals = {f"scipy {updating}": scipy(updating, runs.plain_sphere, False) for updating in ("immediate", "deferred")}
    alone = partial(runs.call_alone, runs.plain_sphere, 10, evaluations)
    yield Race("plain Python, overhead", {"lca": ours(_LEAGUE, runs.plain_sphere)}, "scipy", rivals, 10, alone)

    rivals = {"scipy deferred": scipy("deferred", lambda columns: runs.rosenbrock_rows(columns.T), True)}
    yield Race("vectorised NumPy", {"lca": ours(_LEAGUE, runs.rosenbrock_rows, vectorized=True)}, "scipy", rivals, 5)

    rivals = {"cma default population": partial(runs.run_cma, evaluations, seed)}
    yield Race("compiled, 10 variables", {"adaptive_lca": ours("adaptive_lca")}, "cma", rivals, 50)


def _cmaes_races(evaluations: int, seed: int, n: int) -> Iterator[Race]:
    """Runs so short that no search converges, with the usual population on all sides.

    One such run in few variables takes a millisecond, so a timing has several, each with its own seed.
    """
    seeds = range(seed, seed + max(1, 100 // n))

    def several(run: Callable[[int], tuple[int, float]]) -> Contestant:
        def contestant() -> tuple[int, float]:
            counts, values = zip(*map(run, seeds), strict=True)
            return sum(counts), float(np.median(values))

        return contestant

    case = f"compiled, {n} variables"
    ours = {"cmaes": several(lambda seed: runs.run_ours(rosenbrock, n, "cmaes", max_evals=evaluations, seed=seed))}
    rivals = {"pygmo cmaes": several(partial(runs.run_pygmo, "cmaes", evaluations, dimension=n))}
    yield Race(case, ours, "pygmo", rivals, 4)
    forms = ("COVARIANCE", "MATRIX", "CHOLESKY")
    rivals = {
        f"modcma {form.lower()}": several(partial(runs.run_modcma, form, evaluations, dimension=n)) for form in forms
    }
    alone = partial(runs.call_alone, rosenbrock, n, evaluations)
    yield Race(case, ours, "modcma", rivals, 1, alone, is_ours_compiled=True)


def _sqp_race(evaluations: int, seed: int, n: int) -> Race:
    ours = {"sqp": partial(runs.run_ours, rosenbrock, n, "sqp", max_evals=evaluations, seed=seed)}
    rivals = {"scipy SLSQP": partial(runs.scipy_slsqp, evaluations, seed, n)}
    alone = partial(runs.call_alone, rosenbrock, n, evaluations)
    return Race(f"compiled, {n} variables", ours, "scipy", rivals, 1, alone, is_ours_compiled=True)


def _tour_race(evaluations: int, seed: int) -> Race:
    problem = get_problem("tour50_1")

    def run(optimizer: str, budget: int) -> tuple[int, float]:
        result = solve(problem, optimizer, max_evals=budget, seed=seed)
        return result.nfev, result.fun

    rivals: dict[str, Contestant] = {"pymoo GA": partial(run, "pymoo_ga", min(evaluations, 10_000))}
    return Race("tour of 50 cities", {"annealing": partial(run, "annealing", evaluations)}, "pymoo", rivals, 100)


def _front_races(evaluations: int, seed: int) -> Iterator[Race]:
    """Each library has its own ZDT1. Our time includes choosing the front. The value is the hypervolume."""
    problem = get_problem("zdt1")
    budget = max(1_000, evaluations // 1_000 * 1_000)

    def ours(optimizer: Any) -> tuple[int, float]:
        front: Any = solve(problem, optimizer, max_evals=budget, seed=seed)
        return front.nfev, front.hypervolume(ZDT_REFERENCE)

    for name, target in [("nsga2", 4), ("nsga3", 1)]:
        rivals = {f"pygmo {name}": partial(runs.pygmo_on_zdt1, name, budget, seed)}
        yield Race("ZDT1", {name: partial(ours, name)}, "pygmo", rivals, target)
    for name, peer, target in [("nsga2", "NSGA2", 40), ("sms_emoa", "SMSEMOA", 10)]:
        rivals = {f"pymoo {peer}": partial(runs.pymoo_on_zdt1, peer, min(budget, 25_000), seed)}
        yield Race("ZDT1", {name: partial(ours, name)}, "pymoo", rivals, target)
    usual = {f"nsga2, {FRONT_SIZE} members": partial(ours, "nsga2")}
    yield Race("ZDT1, 1000 members", {"nsga2": partial(ours, NSGA2(1_000))}, "lcaopt", usual, 0.5)


def _led_race(evaluations: int, seed: int) -> Race:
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

    return Race("LED case", {"lca_case_study": ours}, "pymoo", {"pymoo PSO": theirs}, 150)


@compiled
def _led_losses(points: Floats, data: State) -> Floats:
    losses = np.empty(len(points))
    for i in range(len(points)):
        x = points[i].copy()
        x[1] = np.rint(x[1])
        x[2] = np.rint(x[2])
        losses[i] = -_led_profit(x, data)
    return losses
