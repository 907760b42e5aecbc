from dataclasses import dataclass

import pytest

from lcaopt import InputError, RandomSearch, Run, minimize
from lcaopt.testing import check_optimizer


def declaring(**capabilities):
    """An optimizer that fails on whatever it says it cannot take."""

    @dataclass(frozen=True)
    class Narrow(RandomSearch):
        def init(self, task, rng):
            assert not (task.constrained or task.integer.any())
            assert 4 <= task.dimension <= 5
            state = super().init(task, rng)
            state.unsaved = object()
            return state

    Narrow.capabilities = capabilities
    return Narrow()


LIMITS = {"constraints": False, "integers": False, "checkpoints": False, "min_variables": 4, "max_variables": 5}
BOX = [(0, 1)] * 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": sum}, "Narrow takes no constraints"),
        ({"integrality": True}, "takes no integer variables"),
        ({"bounds": BOX[:3]}, "needs at least 4 variables, and this problem has 3"),
        ({"bounds": BOX * 2}, "takes at most 5 variables"),
    ],
)
def test_what_it_cannot_take_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        minimize(lambda x: pytest.fail("evaluated"), **{"bounds": BOX, **options}, optimizer=declaring(**LIMITS))


def test_a_stepped_run_refuses_it_too_and_stays_usable(tmp_path):
    run = Run(BOX, declaring(**LIMITS))
    values = run.ask()[:, 0]
    with pytest.raises(InputError, match="takes no constraints"):
        run.tell(values, constraints=values)
    with pytest.raises(InputError, match="cannot be saved"):
        run.save(tmp_path / "run.npz")
    run.tell(values)
    assert run.result().fun == values.min()


def test_the_declaration_picks_the_checks():
    check_optimizer(declaring(**LIMITS))


@pytest.mark.parametrize("left_out", LIMITS)
def test_what_is_not_declared_is_checked(left_out):
    with pytest.raises(AssertionError, match="Narrow fails"):
        check_optimizer(declaring(**{name: value for name, value in LIMITS.items() if name != left_out}))


def test_a_slip_in_the_declaration_is_explained():
    with pytest.raises(InputError, match="did you mean 'constraints'"):
        minimize(sum, BOX, declaring(constraint=False))
    with pytest.raises(InputError, match="must be true or false"):
        minimize(sum, BOX, declaring(constraints="no"))
