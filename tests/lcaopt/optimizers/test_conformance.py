"""Each of our optimizers passes the checks that users put their own through."""

import pytest

from lcaopt import get_optimizer, minimize
from lcaopt.testing import check_optimizer
from tests.registered import ours

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", [*ours(), "cmaes(separable=true, restarts=ipop)", "annealing(batch_size=4)"])
def test_it_passes_the_checks(name):
    assert check_optimizer(name, quick=name == "sqp") is None


@pytest.mark.parametrize("name", ours("ranges"))
def test_it_runs_at_the_ends_of_its_declared_ranges(name):
    for parameter, domain in get_optimizer(name).ranges.items():
        for value in (domain[0], domain[-1]):
            assert minimize(sum, [(0, 1)] * 2, get_optimizer(name, **{parameter: value}), max_evals=500).success
