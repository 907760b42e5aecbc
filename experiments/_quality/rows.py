"""The rows of the quality table, and the peers that run in them."""

from collections.abc import Callable
from typing import NamedTuple

from experiments._quality.suites import CEC2014, ManyAffine
from lcaopt import Optimizer, Problem
from lcaopt.adapters._callback_peers import Minion, ScipyMinimize
from problems.suites import suite

PEERS: dict[str, Optimizer | str] = {
    "SLSQP": ScipyMinimize("SLSQP", {"ftol": 1e-14, "maxiter": 1000}),
    "RCMAES": Minion("RCMAES"),
    "ARRDE": Minion("ARRDE"),
    "jSO": Minion("jSO"),
    "L-SRTDE": Minion("LSRTDE"),
}


class Row(NamedTuple):
    problems: Callable[[int], list[Problem]]
    """Those of a run, by its number."""
    max_evals: int
    runs: int
    peers: tuple[str, ...]


def _bbob(dimension: int) -> Callable[[int], list[Problem]]:
    return lambda run: suite("bbob", dims=dimension, instances=30 + run)


def _many_affine(dimension: int) -> Callable[[int], list[Problem]]:
    return lambda run: [ManyAffine(100 + 20 * run + number, dimension) for number in range(20)]


def _cec2014(run: int) -> list[Problem]:
    return [CEC2014(function=function) for function in range(1, 31)]


ROWS = {
    "bbob_5d_200": Row(_bbob(5), 200, 30, ("SLSQP",)),
    "bbob_10d_1000": Row(_bbob(10), 1_000, 15, ("SLSQP", "RCMAES")),
    "bbob_10d_20000": Row(_bbob(10), 20_000, 10, ("RCMAES", "ARRDE")),
    "cec2022_10d": Row(lambda run: suite("cec2022", dims=10), 200_000, 5, ("RCMAES", "ARRDE", "jSO")),
    "cec2017_30d": Row(lambda run: suite("cec2017", dims=30), 300_000, 2, ("RCMAES", "L-SRTDE")),
    "constrained_3000": Row(lambda run: suite("constrained"), 3_000, 5, ("SLSQP",)),
    "constrained_50000": Row(lambda run: suite("constrained"), 50_000, 3, ()),
    "ma_bbob_8d_600": Row(_many_affine(8), 600, 5, ("SLSQP", "RCMAES")),
    "ma_bbob_5d_10000": Row(_many_affine(5), 10_000, 5, ("RCMAES", "ARRDE")),
    "cec2014_10d_1500": Row(_cec2014, 1_500, 5, ("SLSQP", "RCMAES")),
    "cec2014_10d": Row(_cec2014, 100_000, 2, ("RCMAES", "ARRDE")),
}
