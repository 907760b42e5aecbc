"""pymoo's own genetic operators for each kind of variable, and for a mixture of kinds."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymoo.core import variable
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.nom import NoMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.mutation.rm import ChoiceRandomMutation
from pymoo.operators.sampling.rnd import (
    BinaryRandomSampling,
    FloatRandomSampling,
    IntegerRandomSampling,
    PermutationRandomSampling,
)
from pymoo.operators.selection.tournament import TournamentSelection

from lcaopt import Task

_ROOM_PER_MEMBER = 20  # points; in a smaller space pymoo spends its time looking for a child that is no duplicate


class _Part(NamedTuple):
    """Entries of one kind, as a problem of their own, with the type of array that their operators work on."""

    entries: np.ndarray
    problem: Problem
    dtype: type
    sampling: Any
    crossover: Any
    mutation: Any


def genetic_operators(box: Task, pop_size: int, tournament: Callable[..., Any], **sbx: float) -> dict[str, Any]:
    """Arguments for pymoo's `GA` and its kin. For real and integer variables alone, they are pymoo's defaults."""
    usual = {
        "pop_size": pop_size,
        "sampling": FloatRandomSampling(),
        "selection": TournamentSelection(func_comp=tournament),
        "crossover": SBX(**sbx),
        "mutation": PM(),
        "eliminate_duplicates": True,
    }
    if np.isin(box.kinds, ("real", "integer")).all():
        return usual
    parts = _parts(box)
    if len(parts) == 1 and box.kinds[0] != "choice":  # the operators of choices need a problem of their own
        operators = {"sampling": parts[0].sampling, "crossover": parts[0].crossover, "mutation": parts[0].mutation}
    else:
        operators = {"sampling": _Sampling(parts), "crossover": _Crossover(parts), "mutation": _Mutation(parts)}
        operators["repair"] = _Rounding(box)
    return usual | operators | {"eliminate_duplicates": _log_of_count(box) > math.log(_ROOM_PER_MEMBER * pop_size)}


def _log_of_count(box: Task) -> float:
    """The logarithm of the number of points that differ."""
    if (box.kinds == "real").any():
        return math.inf
    orders = sum(math.lgamma(entries.stop - entries.start + 1) for entries in box.permutations)
    return orders + float(np.log(box.upper - box.lower)[box.integer].sum())


def _parts(box: Task) -> list[_Part]:
    parts = [_permutation(np.arange(entries.start, entries.stop)) for entries in box.permutations]
    for kinds, make in ((["binary"], _binaries), (["choice"], _choices), (["real", "integer"], _numbers)):
        entries = np.flatnonzero(np.isin(box.kinds, kinds))
        if entries.size:
            parts.append(make(entries, box))
    return parts


def _permutation(entries: np.ndarray) -> _Part:
    problem = Problem(n_var=entries.size)
    if entries.size == 1:  # the usual operators need two places
        return _Part(entries, problem, int, PermutationRandomSampling(), UniformCrossover(), NoMutation())
    return _Part(entries, problem, int, PermutationRandomSampling(), OrderCrossover(), InversionMutation())


def _binaries(entries: np.ndarray, box: Task) -> _Part:
    problem = Problem(n_var=entries.size)
    return _Part(entries, problem, bool, BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation())


def _choices(entries: np.ndarray, box: Task) -> _Part:
    last = np.floor(box.upper[entries]).astype(int)
    options = {f"x{d}": variable.Choice(options=list(range(high + 1))) for d, high in zip(entries, last, strict=True)}
    problem = Problem(vars=options, xl=np.zeros_like(last), xu=last)
    return _Part(entries, problem, int, IntegerRandomSampling(), UniformCrossover(), ChoiceRandomMutation())


def _numbers(entries: np.ndarray, box: Task) -> _Part:
    problem = Problem(n_var=entries.size, xl=box.lower[entries], xu=box.upper[entries])
    return _Part(entries, problem, float, FloatRandomSampling(), SBX(), PM())


class _Sampling(Sampling):
    def __init__(self, parts: list[_Part]) -> None:
        super().__init__()
        self.parts = parts

    def _do(self, problem: Any, n_samples: int, *args: Any, random_state: Any = None, **kwargs: Any) -> np.ndarray:
        points = np.empty((n_samples, problem.n_var))
        for part in self.parts:
            points[:, part.entries] = part.sampling._do(part.problem, n_samples, random_state=random_state)
        return points


class _Crossover(Crossover):
    def __init__(self, parts: list[_Part]) -> None:
        super().__init__(n_parents=2, n_offsprings=2)
        self.parts = parts

    def _do(self, problem: Any, parents: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any) -> np.ndarray:
        children = np.empty(parents.shape)
        for part in self.parts:
            genes: np.ndarray = parents[..., part.entries].astype(part.dtype)
            children[..., part.entries] = part.crossover._do(part.problem, genes, random_state=random_state)
        return children


class _Mutation(Mutation):
    """Mutates one part of each child. An inversion in every child would keep the other parts from being refined."""

    def __init__(self, parts: list[_Part]) -> None:
        super().__init__()
        self.parts = parts

    def _do(self, problem: Any, points: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any) -> np.ndarray:
        mutants = points.copy()
        chosen = random_state.integers(len(self.parts), size=len(points))
        for number, part in enumerate(self.parts):
            rows = np.flatnonzero(chosen == number)[:, np.newaxis]
            if rows.size:
                genes = points[rows, part.entries].astype(part.dtype)
                mutants[rows, part.entries] = part.mutation._do(part.problem, genes, random_state=random_state)
        return mutants


class _Rounding(Repair):
    """Makes integers whole, so that duplicates are seen as such."""

    def __init__(self, box: Task) -> None:
        super().__init__()
        self.box = box

    def _do(self, problem: Any, points: np.ndarray, **kwargs: Any) -> np.ndarray:
        whole = np.floor(points + 0.5).clip(np.ceil(self.box.lower), np.floor(self.box.upper))
        return np.where(self.box.integer, whole, points)
