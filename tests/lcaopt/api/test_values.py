"""Values that are not what they seem: masked ones, and batches read along the other axis."""

import numpy as np
import pytest
from scipy import optimize

import lcaopt
from lcaopt import InputError, Run, minimize

BOX = [(-5, 5)] * 2
SHORT = {"optimizer": "de", "max_evals": 500, "seed": 1}


def root_or_nan(x):
    return np.sqrt(np.where(x < 0, np.nan, x))


@pytest.mark.parametrize(
    ("f", "vectorized"),
    [
        (lambda x: np.ma.sqrt(x[:1]).sum() + 1, False),
        (lambda x: np.ma.sqrt(x[:1]) + 1, False),
        (lambda X: np.ma.sqrt(X[:, 0]) + 1, True),
        (lambda X: list(np.ma.sqrt(X[:, 0]) + 1), True),
    ],
)
def test_a_masked_value_is_undefined(f, vectorized):
    expected = minimize(lambda x: root_or_nan(x[0]) + 1, BOX, **SHORT)
    assert minimize(f, BOX, vectorized=vectorized, **SHORT).history == expected.history
    assert expected.fun >= 1


@pytest.mark.parametrize("wrap", [lambda values: values, tuple])
def test_a_masked_constraint_is_not_met(wrap):
    result = minimize(sum, BOX, constraints=lambda x: wrap(np.ma.sqrt(x) - 9), **SHORT)
    assert result.history == minimize(sum, BOX, constraints=lambda x: root_or_nan(x) - 9, **SHORT).history


def test_masked_entries_can_be_told():
    run = Run(BOX, "de", max_evals=50, seed=1)
    run.ask()
    values = np.arange(50)
    run.tell(np.ma.masked_equal(values, 0), constraints=np.ma.masked_equal(-values, -1))
    assert run.result().fun == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x0": np.ma.masked_equal([1, 2], 2)}, "x0 has nan"),
        ({"bounds": np.ma.masked_equal([[0, 1], [0, 2]], 2)}, "must be numbers"),
        ({"constraints": lambda x: (x[0] > 1, 0.0)}, "not True or False"),
        ({"constraints": lambda x: np.array(["1"], dtype=object)}, "real numbers"),
    ],
)
def test_other_look_alikes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        minimize(sum, **{"bounds": BOX, **options})


def unpacking(columns):
    a, b, c, d = columns
    return a * b + c * d


@pytest.mark.parametrize("batch", [4, 6])
@pytest.mark.parametrize("f", [optimize.rosen, lambda X: X[0] + X[1], lambda X: X[3], unpacking])
@pytest.mark.parametrize("role", ["objective", "constraint"])
def test_a_function_of_columns_is_told_so(batch, f, role):
    functions = {"f": f} if role == "objective" else {"f": lambda X: X[:, 0], "constraints": f}
    with pytest.raises(ValueError, match="not columns as in SciPy"):
        minimize(**functions, bounds=BOX * 2, optimizer=lcaopt.DE(batch), vectorized=True, max_evals=10 * batch)


def test_as_many_constraints_as_points_cannot_come_back_transposed():
    def one_row_a_constraint(X):
        return np.array([X[:, 0] - k for k in range(4)])

    with pytest.raises(InputError, match="not columns"):
        minimize(lambda X: X[:, 0], BOX, lcaopt.DE(4), vectorized=True, constraints=one_row_a_constraint, max_evals=8)


def test_a_function_of_rows_sees_each_point_of_a_square_batch_once():
    sizes = []

    def f(X):
        sizes.append(len(X))
        return optimize.rosen(X.T)

    options = {"bounds": BOX * 2, "optimizer": lcaopt.DE(4), "max_evals": 12, "seed": 1}
    assert minimize(f, vectorized=True, **options).history == minimize(optimize.rosen, **options).history
    assert sizes == [3, 1, 4, 4]
