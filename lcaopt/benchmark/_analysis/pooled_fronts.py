"""Indicators of fronts that need no known front: they measure each run against the best points of all runs."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from lcaopt._model.senses import signs_of
from lcaopt._pareto import thinning
from lcaopt._pareto.hypervolume import REFERENCE, hypervolume
from lcaopt._studies.measures import valid
from lcaopt._support.values import Floats
from lcaopt._support.wording import counted, listed
from lcaopt.benchmark._running.table import indicators_by_problem

INDICATORS = {"scaled_hypervolume": "max", "pooled_igd_plus": "min", "spacing": "min", "spread": "min", "points": "max"}


class PooledFront(NamedTuple):
    """`points` and `reference` are scaled: in each objective the front's best value is 0 and its worst is 1."""

    best: Floats
    ranges: Floats
    """Negative for an objective that is maximised."""
    points: Floats
    reference: Floats

    def scaled(self, values: Floats) -> Floats:
        return (values - self.best) / self.ranges

    def unscaled(self, shares: Floats | float) -> Floats:
        return self.best + shares * self.ranges

    def measure(self, values: Floats) -> tuple[float, ...]:
        """The `INDICATORS` of one run."""
        import moocore

        own = self.scaled(values)
        distance = float(moocore.igd_plus(own, ref=self.points))
        return hypervolume(own, self.reference), distance, spacing(own), spread(own, self.points), len(own)


def pool(fronts: list[Floats], signs: Floats) -> PooledFront:
    found = signs * np.vstack(fronts)
    distinct = np.unique(found, axis=0)
    front = distinct[thinning.is_nondominated(distinct)]
    best = front.min(axis=0)
    ranges = np.ones(len(signs))
    for points in (found, front):  # where the front has one value only, the other points give the scale
        widths = np.ptp(points, axis=0)
        ranges = np.where(widths > 1e-14 * np.abs(best), widths, ranges)
    reference = np.maximum(1.0, (found.max(axis=0) - best) / ranges) + (REFERENCE - 1)
    return PooledFront(signs * best, signs * ranges, (front - best) / ranges, reference)


def spacing(points: Floats) -> float:
    """Schott's: the standard deviation of the city-block distances to each point's nearest neighbour."""
    return float(_to_neighbours(points, 1).std(ddof=1)) if len(points) > 1 else math.nan


def spread(points: Floats, front: Floats) -> float:
    """Deb's delta. With over two objectives, nearest neighbours take the place of consecutive points."""
    if len(points) < 2:
        return math.nan
    ends = front[front.argmax(axis=0)]
    if points.shape[1] == 2:
        ordered = points[np.argsort(points[:, 0])]
        steps = np.linalg.norm(np.diff(ordered, axis=0), axis=1)
        to_ends = np.linalg.norm(ends - ordered[[-1, 0]], axis=1).sum()
    else:
        steps = _to_neighbours(points, 2)
        to_ends = np.linalg.norm(ends[:, np.newaxis] - points, axis=2).min(axis=1).sum()
    total = to_ends + steps.sum()
    return float((to_ends + np.abs(steps - steps.mean()).sum()) / total) if total else math.nan


def _to_neighbours(points: Floats, norm: int) -> Floats:
    from scipy.spatial import KDTree

    return KDTree(points).query(points, k=2, p=norm)[0][:, 1]  # type: ignore[no-any-return]


def _fronts(runs: pd.DataFrame, problem: str) -> dict[int, Floats]:
    """The finite points of each valid run that has any, by the position of its row."""
    rows = np.flatnonzero((runs["problem"] == problem).to_numpy() & valid(runs))
    fronts = zip(rows, runs["front"].iloc[rows], strict=True)
    finite = {int(row): front[np.isfinite(front).all(axis=1)] for row, front in fronts}
    return {row: front for row, front in finite.items() if len(front)}


def pooled_fronts(runs: pd.DataFrame) -> dict[str, PooledFront]:
    pooled = {}
    for problem, indicators in indicators_by_problem(runs).items():
        if fronts := _fronts(runs, problem):
            pooled[problem] = pool(list(fronts.values()), signs_of(indicators.senses))
    return pooled


def with_front_indicators(runs: pd.DataFrame) -> pd.DataFrame:
    """The table with the `INDICATORS` as its last columns, if it has fronts."""
    if not indicators_by_problem(runs):
        return runs
    values = np.full((len(runs), len(INDICATORS)), np.nan)
    for problem, pooled in pooled_fronts(runs).items():
        for row, front in _fronts(runs, problem).items():
            values[row] = pooled.measure(front)
    return runs.assign(**dict(zip(INDICATORS, values.T, strict=True))).astype({"points": "Int64"})


def ranked_by_scaled(runs: pd.DataFrame) -> list[str]:
    """The problems whose reference point was only a guess, and that state no optimum by it."""
    sampled = [problem for problem, indicators in indicators_by_problem(runs).items() if indicators.is_sampled]
    return list(runs["problem"][runs["problem"].isin(sampled) & runs["optimum"].isna()].unique()) if sampled else []


def as_ranked(runs: pd.DataFrame, *, is_measured: bool = False) -> pd.DataFrame:
    """The table with the values that tests and ranks take as `best`. `is_measured` says that it has the indicators."""
    problems = ranked_by_scaled(runs)
    if not problems:
        return runs
    volumes = (runs if is_measured else with_front_indicators(runs))["scaled_hypervolume"]
    chosen = runs["problem"].isin(problems)
    ranked = runs.assign(best=runs["best"].mask(chosen, volumes), scale=runs["scale"].mask(chosen, 1.0))
    return ranked.drop(columns="front")


def points_beyond(runs: pd.DataFrame) -> dict[str, int]:
    """For each problem, how many points of its runs the reference point that was set in advance cuts off."""
    counts = {}
    for problem, indicators in indicators_by_problem(runs).items():
        signs = signs_of(indicators.senses)
        fronts = _fronts(runs, problem).values()
        counts[problem] = sum(int((signs * each >= signs * indicators.reference).any(axis=1).sum()) for each in fronts)
    return counts


def front_verdict(runs: pd.DataFrame) -> list[str]:
    """Says where the ranks rest on a reference point that cuts off points."""
    scaled = ranked_by_scaled(runs)
    by_problem = {name: each for name, each in indicators_by_problem(runs).items() if name not in scaled}
    largest = runs.groupby("problem")["best"].max()
    sentences = []
    if empty := [name for name in by_problem if largest[name] == 0]:
        sentences.append(
            f"On {listed(empty, most=3)}, no run came inside the reference point, so all hypervolumes are 0."
        )
    beyond = points_beyond(runs)
    if cut := [name for name in by_problem if beyond[name] and name not in empty]:
        points = counted(sum(beyond[name] for name in cut), "point")
        sentences.append(
            f"On {listed(cut, most=3)}, the reference point cuts off {points} "
            "that the runs found. The hypervolume in the table front_indicators counts every point."
        )
    return sentences
