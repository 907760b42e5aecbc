"""However a run is carried out, what it reports is what a fresh evaluation at the reported point gives."""

import math
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

import lcaopt
from lcaopt import Integer, Problem, Real, Run, State, compiled
from tests.registered import ours


def value_of(x, p):
    for d in range(3):
        p.work[d] = x[d] - p.centre
    x[:] = np.nan
    return np.nan if p.work[0] > p.hole else p.work[0] * p.work[0] + abs(p.work[1]) - p.work[2]


def excess_of(x, p):
    p.work[0] = p.least - x[0]
    return p.work[:1]


def rows(function):
    return lambda points, p: np.array([np.copy(function(x, p)) for x in points])


KERNELS = {
    "compiled": (compiled(value_of), compiled(excess_of)),
    "plain": (value_of, excess_of),
    "vectorized": (rows(value_of), rows(excess_of)),
}


@dataclass(frozen=True)
class Model(Problem):
    form: str
    centre: float
    hole: float
    least: float | None
    sense: str

    variables = (Real("a", -2, 2), Integer("b", -3, 3), Real("c", 0, 1))
    kernel = property(lambda self: KERNELS[self.form][0])
    constraints = property(lambda self: None if self.least is None else KERNELS[self.form][1])
    vectorized = property(lambda self: self.form == "vectorized")

    def kernel_data(self):
        return State(centre=self.centre, hole=self.hole, least=self.least or 0.0, work=np.zeros(3))

    def afresh(self, x, added):
        """The value and the violation, worked out here and with nothing of the engine's."""
        a, b, c = x - self.centre
        value = math.nan if a > self.hole else a * a + abs(b) - c
        breach = max(0.0, x[0] + x[2] - 0.5) if added else 0.0
        if added == "kept" and breach:
            return math.nan, breach
        return value, (0.0 if self.least is None else max(0.0, self.least - x[0])) + breach


def directly(problem, options):
    return [lcaopt.solve(problem, **options)]


def through_a_map(problem, options):
    with ThreadPoolExecutor(3) as threads:
        return [lcaopt.solve(problem, workers=threads.map, **options)]


def on_threads(problem, options):
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(lambda _: lcaopt.solve(problem, **options), range(2)))


def saved_and_loaded(problem, options):
    with tempfile.TemporaryDirectory() as folder:
        path, run = Path(folder, "run.npz"), Run(problem, **options)
        for _ in range(2):
            if not run.done:
                points = run.ask()
                run.save(path)
                run = Run.load(path, problem=problem, constraints=options["constraints"])
                run.tell([problem.evaluate(x) for x in points])
        while not run.done:
            run.tell([problem.evaluate(x) for x in run.ask()])
    return [run.result()]


def in_processes(problem, options):
    return [lcaopt.solve(problem, workers=2, **options)]


CASES = {
    "problem": st.builds(
        Model,
        form=st.sampled_from(list(KERNELS)),
        sense=st.sampled_from(["min", "max"]),
        centre=st.floats(-1, 1),
        hole=st.sampled_from([-9.0, 0.0, 9.0, 9.0]),
        least=st.sampled_from([None, 0.25, 3.0]),
    ),
    "optimizer": st.sampled_from(ours("constraints", "integers", "checkpoints")),
    "added": st.sampled_from([None, "ordinary", "kept"]),
    "budget": st.integers(1, 300),
    "seed": st.integers(0, 2**32),
}


def check(way, problem, optimizer, added, budget, seed):
    rule = LinearConstraint([[1, 0, 1]], ub=0.5, keep_feasible=added == "kept") if added else None
    options = {"optimizer": optimizer, "constraints": rule, "max_evals": budget, "seed": seed}
    plain = replace(problem, form="plain")
    for result in way(problem, options):
        np.testing.assert_equal((result.fun, result.violation), problem.afresh(result.x, added))
        assert result.success == (result.violation == 0 and not math.isnan(result.fun))
        assert result.history == lcaopt.solve(plain, **options).history


@pytest.mark.parametrize("way", [directly, through_a_map, on_threads, saved_and_loaded])
@given(**CASES)
def test_the_result_is_a_fresh_evaluation(way, **case):
    check(way, **case)


@pytest.mark.slow
@settings(max_examples=3)
@given(**CASES)
def test_also_from_other_processes(**case):
    check(in_processes, **case)
