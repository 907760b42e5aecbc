"""Pyomo models, against Pyomo's own evaluation and against enumeration."""

import itertools
import math

import numpy as np
import pytest

import lcaopt
from lcaopt import InputError, Run
from lcaopt._engine.drivers import python_driver
from lcaopt.adapters._pyomo.tape import FUNCTIONS
from lcaopt.adapters.pyomo import from_pyomo, load_solution
from lcaopt.benchmark import run_study

pytestmark = pytest.mark.slow  # most of its time goes into compiling

pyo = pytest.importorskip("pyomo.environ")

NAMES = [name for name in FUNCTIONS if name != "abs"]


def random_expression(model, rng, depth):
    from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

    if depth == 0:
        return [*model.x.values(), model.p, model.fixed, model.shared, 0.5 * model.x[0]][rng.integers(7)]
    a, b, c = (random_expression(model, rng, depth - 1) for _ in range(3))
    forms = [
        lambda: a + b - c,
        lambda: -a * b,
        lambda: a / (b + model.x[1]),
        lambda: (a * model.x[2]) ** [2, 3, -1, 0.5, model.x[0]][rng.integers(5)],
        lambda: abs(a - model.x[0]),
        lambda: getattr(pyo, rng.choice(NAMES))(a * model.x[1]),
        lambda: pyo.Expr_if(model.x[0] <= a, b, c),
        lambda: pyo.Expr_if(pyo.inequality(-1, model.x[1] * a, 1, strict=True), b, c),
        lambda: MaxExpression((a, b, model.x[2])) - MinExpression((c, model.x[0])),
    ]
    return forms[rng.integers(len(forms))]()


def value_or_none(expression):
    try:
        value = pyo.value(expression, exception=False)
    except (ValueError, ArithmeticError, TypeError):
        return None
    return value if isinstance(value, int | float) and math.isfinite(value) else None


def test_values_and_violations_are_pyomos_at_random_points():
    rng = np.random.default_rng(1)
    compared = 0
    for _ in range(150):
        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(3), bounds=(-2, 2))
        model.fixed = pyo.Var(initialize=0.7)
        model.fixed.fix()
        model.p = pyo.Param(initialize=1.3, mutable=True)
        model.shared = pyo.Expression(expr=model.x[0] * model.x[1] + model.p)
        model.cost = pyo.Objective(expr=random_expression(model, rng, 2) + sum(model.x.values()))
        model.rules = pyo.ConstraintList()
        model.rules.add((-1, random_expression(model, rng, 1) + model.x[0], 0.5))
        model.rules.add(model.p * model.x[0] + model.fixed * model.x[1] + 0.3 >= model.x[2])
        problem = from_pyomo(model)
        for point in rng.uniform(-2, 2, (4, 3)):
            model.x.set_values(dict(enumerate(point.tolist())))
            x = [*point, 0.7]
            if (expected := value_or_none(model.cost)) is not None:
                assert problem.evaluate(x) == pytest.approx(expected, rel=1e-9, abs=1e-12)
                compared += 1
            if value_or_none(model.rules[1].body) is not None:
                missed = sum(max(0, -rule.slack()) for rule in model.rules.values())
                assert problem.violation(x) == pytest.approx(missed, rel=1e-9, abs=1e-12)
    assert compared > 400


@pytest.mark.parametrize("name", NAMES)
def test_each_function_is_pythons_and_undefined_where_that_is(name):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-2, 2))
    model.cost = pyo.Objective(expr=getattr(pyo, name)(model.x))
    for x in (-1.5, -1.0, 0.0, 0.4, 1.5):
        try:
            expected = getattr(math, name)(x)
        except ValueError:
            expected = math.nan
        assert from_pyomo(model).evaluate([x]) == pytest.approx(expected, nan_ok=True)


def plant():
    model = pyo.ConcreteModel("plant")
    model.limit = pyo.Param(initialize=7, mutable=True)
    model.site = pyo.Block(["north", "south"])
    for site in model.site.values():
        site.open = pyo.Var(domain=pyo.Binary)
        site.lines = pyo.Var(domain=pyo.NonNegativeIntegers)
        site.link = pyo.Constraint(expr=site.lines <= 5 * site.open)
    north, south = model.site.values()
    model.total = pyo.Constraint(expr=north.lines + south.lines <= model.limit)
    model.unused = pyo.Var([(1, "a")])
    gain = 9 * pyo.sqrt(north.lines) + 5 * pyo.log(1 + south.lines) - 4 * north.open - 6 * south.open
    model.profit = pyo.Objective(expr=gain, sense=pyo.maximize)
    return model


def best_profit(limit, norths=range(6)):
    plans = [(a, b) for a, b in itertools.product(norths, range(6)) if a + b <= limit]
    return max(9 * a**0.5 + 5 * math.log(1 + b) - 4 * (a > 0) - 6 * (b > 0) for a, b in plans)


def test_a_model_is_solved_changed_and_loaded():
    model = plant()
    for limit in (7, 10):
        model.limit = limit
        result = lcaopt.solve(model, max_evals=400, seed=1)
        assert result.fun == pytest.approx(best_profit(limit))
    assert model.site["north"].lines.bounds == (0, None)
    assert model.site["north"].lines.value is None

    model.site["north"].lines.fix(2)
    result = lcaopt.solve(model, max_evals=400, seed=1)
    load_solution(model, result)
    assert pyo.value(model.profit) == pytest.approx(result.fun) == best_profit(10, [2])
    assert result.variables["site[south].lines"] == model.site["south"].lines.value == 5
    assert result.variables["unused[1,a]"] == 0


def test_it_runs_compiled(monkeypatch):
    monkeypatch.delattr(python_driver, "drive")
    assert lcaopt.solve(plant(), "annealing", max_evals=2000, seed=1).fun == pytest.approx(best_profit(7))


def test_it_goes_wherever_a_problem_does(tmp_path):
    model = plant()
    expected = lcaopt.solve(model, max_evals=200, seed=1).history
    assert lcaopt.solve(model, max_evals=200, seed=1, checkpoint=tmp_path / "a.npz", workers=map).history == expected
    Run(model, max_evals=200, seed=1).save(tmp_path / "b.npz")
    run = Run.load(tmp_path / "b.npz", problem=model)
    while not run.done:
        run.tell(list(map(from_pyomo(model).evaluate, run.ask())))
    assert run.result().history == expected

    for limit in (7, 10):
        model.limit = limit
        runs = run_study(model, ["auto"], runs=1, max_evals=300, jobs=1, store=tmp_path / "runs.sqlite")
        assert runs[["problem", "best"]].values.tolist() == [["plant", pytest.approx(best_profit(limit))]]
    with pytest.raises(InputError, match="another problem"):
        lcaopt.solve(model, max_evals=200, seed=1, checkpoint=tmp_path / "a.npz")


def test_several_objectives_give_a_front():
    model = plant()
    model.lines = pyo.Objective(expr=sum(site.lines for site in model.site.values()))
    front = lcaopt.solve(model, max_evals=3000, seed=1)
    assert sorted(front.fun[:, 0]) == pytest.approx(sorted({best_profit(limit) for limit in range(8)}))
    load_solution(model, front.variables[2])
    assert [pyo.value(model.profit), pyo.value(model.lines)] == pytest.approx(front.fun[2])


def test_bounds_follow_from_several_rows_together_and_from_curves():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3))
    x = model.x
    model.diamond = pyo.Constraint([1, -1], [1, -1], rule=lambda m, a, b: a * x[0] + b * x[1] <= 2)
    model.disc = pyo.Constraint(expr=(x[2] - 1) ** 2 <= 9)
    model.cost = pyo.Objective(expr=x[0] * x[1] + x[2])
    bounds = [(variable.low, variable.high) for variable in from_pyomo(model).variables]
    assert np.array(bounds) == pytest.approx(np.array([(-2, 2), (-2, 2), (-2, 4)]))


def test_a_variable_that_only_names_the_cost_is_replaced():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-3, 3))
    model.z = pyo.Var(bounds=(1.5, None))
    model.define = pyo.Constraint(expr=2 * model.z - model.x == (model.x - 1) ** 2)
    model.cost = pyo.Objective(expr=model.z + 0.01 * model.x)
    result = lcaopt.solve(model, max_evals=500, seed=1)
    load_solution(model, result)
    assert list(result.variables) == ["x"]
    assert (model.x.value, model.z.value) == pytest.approx((-1, 1.5), abs=1e-6)


def test_an_external_function_is_a_black_box():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 5))
    model.simulate = pyo.ExternalFunction(lambda x, word, shift: abs(x - len(word) - shift))
    model.cost = pyo.Objective(expr=1 + 2 * model.simulate(model.x**2, "abc", 1.0))
    model.rule = pyo.Constraint(expr=pyo.exp(model.x) >= 2)
    result = lcaopt.solve(model, max_evals=1000, seed=1)
    assert (result.fun, *result.x) == pytest.approx((1, 2), abs=1e-5)


def test_an_infeasible_result_names_the_constraint_and_is_not_loaded():
    model = plant()
    model.curve = pyo.Constraint(
        ["only"], rule=lambda m, _: pyo.cos(m.site["south"].open) ** m.site["north"].open <= 0.5
    )
    result = lcaopt.solve(model, max_evals=100, seed=1)
    assert "The worst is the constraint curve[only]" in result.message
    with pytest.raises(InputError, match="no feasible point"):
        load_solution(model, result)
    with pytest.raises(InputError, match=r"no value for site\["):
        load_solution(model, {"unused[1,a]": 1})


def with_part(part):
    model = plant()
    model.extra = pyo.Var([1, 2], bounds=(0, 1))
    model.culprit = part(model)
    if model.culprit.ctype is pyo.Var:
        model.use = pyo.Constraint(expr=model.culprit >= model.extra[1])
    return model


@pytest.mark.parametrize(
    "part",
    [
        lambda m: pyo.SOSConstraint(var=m.extra, sos=1),
        lambda m: pyo.LogicalConstraint(expr=pyo.lor(m.extra[1] >= 1, m.extra[2] >= 1)),
        lambda m: pyo.Var(domain=pyo.Set(initialize=[1, 5, 6])),
        lambda m: pyo.Constraint(expr=(m.limit, m.extra[1], 2)),
    ],
)
def test_what_cannot_be_taken_is_refused_by_name(part):
    with pytest.raises(InputError, match="culprit"):
        lcaopt.solve(with_part(part))


def test_a_disjunction_is_refused_until_it_is_transformed():
    from pyomo.gdp import Disjunction

    model = plant()
    lines = model.site["north"].lines
    lines.setub(5)
    model.either = Disjunction(expr=[[lines <= 1], [lines == 3]])
    with pytest.raises(InputError, match=r"either is a Disjunction.*gdp\.bigm"):
        lcaopt.solve(model)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert lcaopt.solve(model, max_evals=600, seed=1).fun == pytest.approx(best_profit(7, [0, 1, 3]))


@pytest.mark.parametrize(("model", "message"), [(pyo.AbstractModel, "abstract"), (pyo.ConcreteModel, "no active Obj")])
def test_an_unfinished_model_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        lcaopt.solve(model())


def test_no_bound_is_taken_from_a_branch():
    model = pyo.ConcreteModel()
    model.w = pyo.Var()
    model.limits = pyo.Constraint(expr=(-9, model.w, 9))
    model.root = pyo.Constraint(expr=pyo.Expr_if(model.w >= 0, pyo.sqrt(model.w), 0) <= 2)
    model.cost = pyo.Objective(expr=model.w)
    assert lcaopt.solve(model, max_evals=300, seed=1).fun == -9


def test_fixed_values_may_meet_a_row_to_within_rounding():
    model = plant()
    model.share = pyo.Var([1, 2], initialize={1: 0.1, 2: 0.2})
    model.share.fix()
    model.alone = pyo.Constraint(expr=sum(model.share.values()) == 0.3 + 1e-8)
    model.beside = pyo.Constraint(expr=sum(model.share.values()) + model.site["south"].open <= 0.3)
    assert lcaopt.solve(model, max_evals=200, seed=1).success


def test_a_command_can_name_a_model_or_a_function_that_builds_one(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import pyomo.environ as pyo\n"
        "def build(n=1):\n"
        "    m = pyo.ConcreteModel()\n"
        "    m.x = pyo.Var(range(n), bounds=(0, 1))\n"
        "    m.cost = pyo.Objective(expr=sum(m.x.values()))\n"
        "    return m\n"
        "small = build()\n"
    )
    problems = [lcaopt.get_problem(f"{tmp_path}/mine.py:{name}") for name in ("small", "build(n=3)")]
    assert [(problem.name, len(problem.variables)) for problem in problems] == [("small", 1), ("build(n=3)", 3)]


def test_a_variable_needs_no_bound_and_starts_at_its_value():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=40)
    model.y = pyo.Var(within=pyo.NonNegativeReals)
    model.trucks = pyo.Var(within=pyo.NonNegativeIntegers)
    model.cost = pyo.Objective(expr=(model.x + 250) ** 2 + model.y + 30 * model.trucks)
    model.demand = pyo.Constraint(expr=model.y + 40 * model.trucks >= 4010)
    assert lcaopt.solve(model, max_evals=1).variables == {"x": 40, "y": 0, "trucks": 0}
    assert lcaopt.solve(model, max_evals=4000, seed=1).x == pytest.approx([-250, 10, 100], abs=1e-3)
