"""Searching with the matrix of the linear constraints, against exact solvers and enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, milp

import lcaopt
from lcaopt import Binary, Choice, InputError, Integer, Permutation, Real, Run, minimize
from problems.suites import suite

pytestmark = pytest.mark.slow  # most of its time goes into compiling

BOTH = pytest.mark.parametrize("optimizer", ["auto", "lns"])
PICK = [Binary("pick", size=12)]
FOUR = LinearConstraint(np.ones(12), 4, 4)
TABLE = np.random.default_rng(1).normal(size=(12, 12))


def pairs(x):
    return x[:12] @ TABLE @ x[:12]


def subsets():
    return [np.isin(range(12), chosen) * 1.0 for chosen in itertools.combinations(range(12), 4)]


def most_missed(rules, x):
    return max(-np.minimum(*rule.residual(x)).min() for rule in rules)


@pytest.mark.parametrize("problem", suite("printed"), ids=lambda problem: problem.name)
def test_a_printed_model_comes_near_its_proved_optimum(problem, capfd):
    result = lcaopt.solve(problem, max_evals=8_000, seed=1)
    is_linear = problem.name in ("facilities", "lot_sizing", "assignment")
    assert result.success
    assert most_missed(problem.linear_constraints, result.x) < 1e-7
    assert -1e-6 < result.fun / problem.optimum - 1 < (1e-6 if is_linear else 0.02)
    assert capfd.readouterr().out == ""


@settings(max_examples=12)
@given(seed=st.integers(0, 10_000), scale=st.sampled_from([1e-6, 1.0, 1e6]), sign=st.sampled_from([1, -1]))
def test_a_linear_model_is_solved_as_milp_solves_it(seed, scale, sign):
    rng = np.random.default_rng(seed)
    is_whole = rng.random(9) < 0.6
    matrix = rng.integers(-4, 6, (5, 9))
    inside = matrix @ rng.integers(-3, 8, 9)
    rows = LinearConstraint(matrix, inside - [0, 3, np.inf, np.inf, 9], inside + np.array([0, 3, 2, 5, np.inf]))
    costs = rng.normal(size=9)
    exact = milp(costs, constraints=rows, bounds=Bounds(-3, 7), integrality=is_whole, options={"mip_rel_gap": 0})
    search = minimize if sign == 1 else lcaopt.maximize
    options = {"integrality": is_whole, "constraints": rows, "max_evals": 150, "seed": seed}
    result = search(lambda x: sign * scale * (costs @ x), [(-3, 7)] * 9, "lns", **options)
    assert result.success
    assert sign * result.fun / scale == pytest.approx(exact.fun, abs=1e-5)


@BOTH
def test_a_quadratic_cost_is_solved_as_enumeration_solves_it(optimizer):
    result = minimize(pairs, PICK, optimizer, constraints=FOUR, max_evals=1500, seed=1)
    assert result.fun == min(map(pairs, subsets()))


@BOTH
def test_a_black_box_constraint_may_stand_beside_the_linear_ones(optimizer):
    limit = 0.9 * np.linalg.norm(min(subsets(), key=pairs) @ TABLE)

    def risk(x):
        return np.linalg.norm(x @ TABLE) - limit

    result = minimize(pairs, PICK, optimizer, constraints=[FOUR, risk], max_evals=2500, seed=1)
    assert result.fun == min(pairs(x) for x in subsets() if risk(x) <= 0) > min(map(pairs, subsets()))


def test_amounts_follow_their_binaries_and_a_curved_constraint():
    """With the two cheapest of four sources open, the least cost on the unit circle is the length of their gains."""
    gains = np.array([1.0, 4.0, 2.0, 3.0])
    rules = [
        LinearConstraint(np.hstack([-np.eye(4), np.eye(4)]), ub=0),
        LinearConstraint([1] * 4 + [0] * 4, ub=2),
        NonlinearConstraint(lambda x: x[4:] @ x[4:], -np.inf, 1),
    ]
    variables = [Binary("open", size=4), Real("amount", 0, 1, size=4)]
    result = lcaopt.maximize(lambda x: gains @ x[4:], variables, constraints=rules, max_evals=3000, seed=1)
    assert result.fun == pytest.approx(5.0, abs=1e-6)


@BOTH
def test_other_kinds_of_variable_are_searched_too(optimizer):
    variables = [*PICK, Permutation("order", 4), Choice("colour", ["a", "b", "c"]), Real("rate", 1e-6, 1, log=True)]

    def cost(x):
        return pairs(x) + np.abs(x[12:16] - [2, 0, 3, 1]).sum() + (x[16] != 1) + np.log10(1e3 * x[17]) ** 2

    rule = LinearConstraint([1] * 12 + [0] * 6, 4, 4)
    result = minimize(cost, variables, optimizer, constraints=rule, max_evals=6000, seed=1)
    assert result.fun == pytest.approx(min(map(pairs, subsets())), abs=1e-6)


@BOTH
@pytest.mark.parametrize(
    "rules",
    [
        [FOUR, LinearConstraint(np.ones(12), lb=5)],
        LinearConstraint(np.ones(12), lb=13),
        LinearConstraint(np.full(12, 2), 7, 7),  # only whole numbers cannot
    ],
)
def test_a_contradiction_is_reported_at_once(optimizer, rules):
    result = minimize(pairs, PICK, optimizer, constraints=rules, seed=1)
    assert (result.success, result.nfev, result.violation) == (False, 1, pytest.approx(1, abs=1e-3))
    assert "the linear constraints contradict each other" in result.message


def test_a_contradiction_is_reported_for_several_objectives():
    rules = LinearConstraint(np.ones(12), lb=13)
    front = lcaopt.pareto(lambda x: (x[0], x[1]), PICK, senses=["min", "max"], constraints=rules, seed=1)
    assert front.nfev == 1
    assert "contradict" in front.message


def test_a_miss_within_the_tolerance_is_no_contradiction():
    thirds = LinearConstraint([0.33333] * 3, 1, 1)
    result = minimize(sum, [Binary("y", size=3)], constraints=thirds, max_evals=100, seed=1)
    assert (result.success, result.nfev) == (True, 100)


@BOTH
def test_an_undefined_region_is_left(optimizer):
    def cost(x):
        return pairs(x) if x[0] == 1 and x.sum() == 4 else np.nan

    result = minimize(cost, PICK, optimizer, constraints=FOUR, max_evals=2000, seed=2)
    assert result.fun == min(pairs(x) for x in subsets() if x[0] == 1)


def test_under_noise_the_answer_still_meets_the_rows():
    noise = np.random.default_rng(1)
    result = minimize(lambda x: pairs(x) + noise.normal(0, 0.3), PICK, constraints=FOUR, noisy=True, max_evals=3000)
    assert result.x.sum() == 4
    assert pairs(result.x) <= sorted(map(pairs, subsets()))[10]


def test_a_run_is_the_same_through_saves_and_loads(tmp_path):
    problem = lcaopt.get_problem("lot_sizing_concave")
    options = {"max_evals": 900, "seed": 3}
    run = Run(problem, **options)
    for batch in itertools.count():
        if run.done:
            break
        points = run.ask()
        if batch % 23 == 0:
            run.save(tmp_path / "run.npz")
            run = Run.load(tmp_path / "run.npz", problem=problem)
        run.tell([problem.evaluate(x) for x in points])
    assert run.result().history == lcaopt.solve(problem, **options).history


def test_a_checkpoint_loses_no_evaluation(tmp_path):
    calls = []

    def cost(x):
        calls.append(x)
        if len(calls) == 150:
            raise KeyboardInterrupt
        return pairs(x)

    options = {"constraints": FOUR, "max_evals": 400, "seed": 1}
    with pytest.raises(KeyboardInterrupt):
        minimize(cost, PICK, "lns", checkpoint=tmp_path / "run.npz", **options)
    resumed = minimize(cost, PICK, "lns", checkpoint=tmp_path / "run.npz", **options)
    assert len(calls) == 401
    assert resumed.history == minimize(pairs, PICK, "lns", **options).history


def test_a_sparse_matrix_is_never_made_dense():
    n = 200_000
    chain = LinearConstraint(sparse.diags_array([1.0, 1.0], offsets=[0, 1], shape=(n - 1, n)), lb=1)
    result = minimize(np.sum, [Binary("y", size=n)], "annealing", constraints=chain, max_evals=3, seed=1)
    assert result.violation == np.maximum(1 - chain.A @ result.x, 0).sum()


def test_an_optimizer_gets_the_rows_as_one_sparse_matrix():
    tasks = []

    class Looking(lcaopt.RandomSearch):
        def init(self, task, rng):
            tasks.append(task)
            return super().init(task, rng)

    rules = [LinearConstraint([1, 2, 0], 1, 1), lambda x: x[0], LinearConstraint(sparse.csr_array([[0, 3, 0]]), ub=4)]
    variables = [Real("a", 0, 1), Integer("b", 0, 5), Real("c", 1, 9, log=True)]
    minimize(sum, variables, Looking(), constraints=[*rules, LinearConstraint([0, 1, 1], ub=5)], max_evals=1)
    linear = tasks[0].linear
    assert linear.matrix.toarray().tolist() == [[1, 2, 0], [0, 3, 0]]
    assert (linear.lower.tolist(), linear.upper.tolist()) == ([1, -np.inf], [1, 4])


def test_a_problem_must_give_matrices_as_its_linear_constraints():
    class Mistaken(lcaopt.Problem):
        variables = PICK
        kernel = staticmethod(lambda x, p: x.sum())
        linear_constraints = (np.ones(12), 4)

    with pytest.raises(InputError, match=r"Mistaken\.linear_constraints must be a scipy"):
        lcaopt.solve(Mistaken)


def test_pymoo_gets_a_problems_linear_constraints():
    from lcaopt.adapters.pymoo import to_pymoo

    problem = lcaopt.get_problem("portfolio")
    x = np.r_[np.arange(40) < 6, np.full(40, 0.02)]
    inequalities, equalities = to_pymoo(problem).evaluate(x, return_values_of=["G", "H"])
    assert equalities == pytest.approx([1, -0.2])
    assert np.maximum(inequalities, 0).sum() + 1.2 == pytest.approx(problem.violation(x), abs=1e-3)


@pytest.mark.parametrize("big", [1e6, 1e16])
def test_huge_numbers_in_place_of_infinity_let_no_broken_row_pass(big):
    rules = [LinearConstraint([0, 0, 1, 1], 0.05, 0.05), LinearConstraint([[-big, 0, 1, 0], [0, -big, 0, 1]], ub=0)]
    variables = [Binary("open", size=2), Real("made", 0, big, size=2)]
    result = minimize(lambda x: x @ [3, 2, 1, 1], variables, constraints=rules, max_evals=1500, seed=1)
    assert result.x == pytest.approx([0, 1, 0, 0.05], abs=1e-9)


def test_a_curved_equality_is_met_for_each_setting_of_the_whole_variables():
    """The last variable is the cost of the others, as a model in GAMS would have it."""
    cost = NonlinearConstraint(lambda x: pairs(x) + (x[12] - x[0] - 1) ** 2 - x[13], 0, 0)
    rules = [LinearConstraint([1] * 12 + [0, 0], 4, 4), cost]
    result = minimize(lambda x: x[13], [*PICK, (0, 5), (-50, 50)], "lns", constraints=rules, max_evals=6000, seed=1)
    assert result.success
    assert result.fun <= sorted(map(pairs, subsets()))[2] + 1e-4


def test_a_run_is_not_loaded_under_other_constraints(tmp_path):
    for rule, name in ((FOUR, "matrix.npz"), (lambda x: x.sum() - 12, "function.npz")):
        run = Run(PICK, constraints=rule, seed=1)
        run.tell(list(map(pairs, run.ask())))
        run.save(tmp_path / name)
    with pytest.raises(InputError, match="other linear constraints"):
        Run.load(tmp_path / "matrix.npz", constraints=LinearConstraint(np.ones(12), 5, 5))
    with pytest.warns(RuntimeWarning, match="breaks the constraints as they are now"):
        Run.load(tmp_path / "function.npz", constraints=lambda x: 13 - x.sum())
