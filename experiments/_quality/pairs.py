"""Each of our published algorithms with an independent implementation, and the tests of whether the two agree."""

from typing import TYPE_CHECKING, Any, NamedTuple

from lcaopt import Optimizer
from lcaopt._studies.statistics import holm, mann_whitney, wilcoxon
from lcaopt._support.constants import LEVEL, PRECISION
from lcaopt.adapters._callback_peers import CmaFmin, Minion, PygmoAlgorithm

if TYPE_CHECKING:
    import pandas as pd

DIMENSION = 10
_NO_EARLY_STOP = {"x_tol": -1.0, "bound_strategy": "reflect-random"}  # the repair that is nearest to the midpoint


class Pair(NamedTuple):
    package: str
    peer: Optimizer | str


PAIRS = {
    "cmaes": Pair("cma", CmaFmin()),
    "lshade": Pair("minionpy", Minion("LSHADE", {"population_size": 18 * DIMENSION, **_NO_EARLY_STOP})),
    "jso": Pair("minionpy", Minion("jSO", {"population_size": 182, **_NO_EARLY_STOP})),
    "ga": Pair("pymoo", "pymoo_ga"),
    "gwo": Pair("pygmo", PygmoAlgorithm("gwo", 30)),
    "abc": Pair("pygmo", PygmoAlgorithm("bee_colony", 25, batches=2, options={"limit": 25 * DIMENSION})),
}


def compare_pair(name: str, errors: "pd.DataFrame") -> dict[str, Any]:
    """A row of the summary, from the errors of "ours" and "theirs" on each function and instance."""
    from lcaopt._studies.measures import targets_reached

    scores = errors.assign(ours=targets_reached(errors["ours"]), theirs=targets_reached(errors["theirs"]))
    means = scores.groupby("function")[["ours", "theirs"]].mean()
    tests = {f: mann_whitney(rows["ours"], rows["theirs"], PRECISION) for f, rows in errors.groupby("function")}
    differing = [f for f, p in zip(tests, holm([test.p for test in tests.values()]), strict=True) if p < LEVEL]
    return {
        "algorithm": name,
        "against": PAIRS[name].package,
        "our score": means["ours"].mean(),
        "their score": means["theirs"].mean(),
        "p": wilcoxon(means["ours"], means["theirs"]).p,
        "better on": " ".join(f"f{f}" for f in differing if tests[f].effect > 0.5) or "none",
        "worse on": " ".join(f"f{f}" for f in differing if tests[f].effect < 0.5) or "none",
    }
