"""A compiled kernel draws what NumPy draws, and refuses what NumPy refuses."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import qmc

from lcaopt import Run, State, compiled
from lcaopt._jit.rng import Rng, fill_with_singles

ROW = np.array([0.5, 2.0, 3.0])
WEIGHTS = np.array([0.1, 0.0, 0.45, 0.2, 0.25])
TABLE = np.arange(10.0).reshape(5, 2)


def continuous(rng, a, b):
    return (
        (rng.random(), rng.random((2, 2)), rng.random(3, np.float32), rng.random(out=np.empty(2))),
        (rng.uniform(), rng.uniform(-a, b, 2), rng.uniform(-ROW, b), rng.uniform(0, ROW, (2, 3))),
        (rng.standard_normal(), rng.standard_normal(50), rng.normal(b, a), rng.normal(ROW, size=(2, 3))),
        (rng.standard_cauchy(), rng.standard_cauchy(2), rng.exponential(a), rng.standard_exponential(2)),
        (rng.gamma(a, b), rng.standard_gamma(a), rng.beta(a, b), rng.lognormal(0, 0.1), rng.standard_t(b)),
        (rng.laplace(scale=a), rng.normal(TABLE.T[:, :1], ROW), rng.normal(TABLE.T, [1.0], (3, 2, 5))),
    )


def counts(rng, n, p):
    return rng.binomial(n, p), rng.binomial(n, p, 3), rng.poisson(n * p), rng.poisson(ROW)


def whole(rng, low, high):
    return (
        rng.integers(low, high),
        rng.integers(low, high, 3),
        rng.integers(7),
        rng.integers(np.array([1, 5]), 5, endpoint=True),
    )


def chosen(rng, count, size, replace):
    return rng.choice(count), rng.choice(count, size, replace)


def weighted(rng, weights, size, replace):
    return rng.choice(5, p=weights), rng.choice(5, size=size, replace=replace, p=weights)


def from_things(rng):
    numbers, rows = [1, 2, 3, 4], TABLE.copy()
    rng.shuffle(numbers)
    rng.shuffle(rows)
    return (
        (numbers, rows, rng.permutation(9), rng.permutation(TABLE)),
        (rng.choice(ROW), rng.choice(TABLE), rng.choice(TABLE, (2, 2)), rng.choice(numbers, 2, replace=False)),
    )


KERNELS = {function: compiled(function) for function in (continuous, counts, whole, chosen, weighted, from_things)}
slow = partial(pytest.param, marks=pytest.mark.slow)  # `continuous` takes long to compile


def flat(value):
    return np.concatenate([flat(item) for item in value]) if isinstance(value, tuple) else np.ravel(value)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        *[slow(continuous, pair) for pair in [(0.3, 0.6), (1.0, 1.0), (2.5, 40.0), (0.002, 0.5)]],
        *[(counts, pair) for pair in [(0, 0.5), (10, 0.3), (1000, 0.4), (200, 0.99), (10**6, 0.8), (5, 1.0)]],
        *[(whole, pair) for pair in [(3, 4), (-5, 5), (0, 3 * 2**30), (0, 2**32), (0, 2**62), (-(2**62), 2**62)]],
        *[(chosen, case) for case in [(9, 4, True), (9, 9, False), (500, 40, False), (10_001, 300, False)]],
        *[(weighted, case) for case in [(WEIGHTS, 6, True), (WEIGHTS, 4, False)]],
        (from_things, ()),
    ],
)
@pytest.mark.slow
def test_the_draws_are_numpys(function, arguments):
    rng, reference = Rng(7), np.random.Generator(np.random.SFC64(7))
    for _ in range(300):
        found, expected = flat(KERNELS[function](rng, *arguments)), flat(function(reference, *arguments))
        np.testing.assert_allclose(found, expected, rtol=1e-13 if function is continuous else 0)
    assert rng.integers(2**32, size=3).tolist() == reference.integers(2**32, size=3).tolist()


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        *[slow(continuous, pair) for pair in [(-1.0, 2.0), (0.0, 1.0), (1.0, -2.0), (1.0, np.inf)]],
        *[(counts, pair) for pair in [(-1, 0.5), (3, 1.5), (3, np.nan)]],
        *[(whole, pair) for pair in [(0, 0), (3, 1)]],
        *[(chosen, case) for case in [(0, 1, True), (3, 4, False), (3, -1, True)]],
        *[(weighted, (weights, 2, True)) for weights in (2 * WEIGHTS, -WEIGHTS, np.nan * WEIGHTS, np.ones(1))],
        (weighted, (WEIGHTS, 5, False)),
    ],
)
def test_the_errors_are_numpys(function, arguments):
    with pytest.raises((ValueError, OverflowError)) as expected:
        function(Rng(1), *arguments)
    with pytest.raises(expected.type):
        KERNELS[function](Rng(1), *arguments)


def test_our_blocks_of_singles_are_the_same_without_the_compiler():
    blocks = np.zeros((2, 2, 3, 3), np.float32)
    for fill, pair in zip(
        (fill_with_singles, compiled(lambda rng, out: fill_with_singles(rng, out))), blocks, strict=True
    ):
        rng = Rng(1)
        for block in pair:
            fill(rng, block)
    assert (blocks[0] == blocks[1]).all()
    assert (blocks[0, 0] == Rng(1).random((3, 3), np.float32)).all()


class QuasiRandom:
    def init(self, task, rng):
        engines = [qmc.Sobol(2, seed=rng), qmc.Halton(2, seed=rng), qmc.LatinHypercube(2, seed=rng)]
        (child,) = rng.spawn(1)
        return State(engines=engines, child=child, again=child, own=rng, other={"pcg": np.random.default_rng(3)})

    @staticmethod
    def ask(state, rng):
        generators = [state.child, state.again, state.own, state.other["pcg"], *rng.spawn(2), *state.child.spawn(1)]
        blocks = [engine.random(4) for engine in [*state.engines, qmc.Sobol(2, seed=rng)]]
        return np.vstack([*blocks, *(generator.random((1, 2)) for generator in generators)])

    @staticmethod
    def tell(state, rng, points, values):
        pass


def test_spawned_generators_and_quasi_random_engines_go_through_a_checkpoint(tmp_path):
    def points(save):
        run, batches = Run([(0, 1)] * 2, QuasiRandom(), seed=1), []
        for _ in range(4):
            batches.append(run.ask())
            run.tell(batches[-1][:, 0])
            if save:
                run.save(tmp_path / "run.npz")
                run = Run.load(tmp_path / "run.npz", optimizer=QuasiRandom())
        return np.concatenate(batches)

    unbroken = points(save=False)
    assert len(np.unique(unbroken)) == unbroken.size
    assert (points(save=True) == unbroken).all()
