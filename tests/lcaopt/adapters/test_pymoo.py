import importlib
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core import variable
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from pymoo.util import default_random_state

from lcaopt import InputError, Integer, Problem, Real, Run, Task, minimize, solve
from lcaopt.adapters import _pymoo_search
from lcaopt.adapters._peer import Told
from lcaopt.adapters.pymoo import PymooAlgorithm, from_pymoo, to_pymoo


def algorithm(path, **parameters):
    module, name = path.split(":")
    return getattr(importlib.import_module(f"pymoo.algorithms.{module}"), name)(**parameters)


def sphere(x):
    return float(np.sum((x - 0.3) ** 2))


@pytest.mark.parametrize(
    "path",
    [
        "soo.nonconvex.brkga:BRKGA",
        "soo.nonconvex.cmaes:BIPOPCMAES",
        "soo.nonconvex.cmaes:SimpleCMAES",
        "soo.nonconvex.direct:DIRECT",
        "soo.nonconvex.es:ES",
        "soo.nonconvex.g3pcx:G3PCX",
        "soo.nonconvex.ga_niching:NicheGA",
        "soo.nonconvex.isres:ISRES",
        "soo.nonconvex.nelder:NelderMead",
        "soo.nonconvex.nrbo:NRBO",
        "soo.nonconvex.pattern:PatternSearch",
        "soo.nonconvex.pso_ep:EPPSO",
        "soo.nonconvex.random_search:RandomSearch",
        "soo.nonconvex.sres:SRES",
        "moo.nsga2:NSGA2",
    ],
)
def test_any_algorithm_spends_the_budget_and_nears_the_optimum(path):
    calls = []
    result = minimize(
        lambda x: calls.append(1) or sphere(x),
        [(0, 1)] * 2,
        optimizer=algorithm(path),
        max_evals=1001,
        seed=1,
    )
    assert len(calls) == result.nfev == 1001
    assert result.fun < 3e-3


@pytest.mark.parametrize("template", [MixedVariableGA(pop_size=20), algorithm("soo.nonconvex.ga:BGA", pop_size=20)])
def test_algorithms_for_discrete_variables_find_a_bit_string(template):
    bits, wanted = [Integer(f"b{i}", 0, 1) for i in range(8)], np.array([1, 0, 0, 1, 1, 0, 1, 0])
    optimizer = PymooAlgorithm(template)
    result = minimize(lambda x: np.sum(x != wanted), bits, optimizer=optimizer, x0=1 - wanted, max_evals=200, seed=1)
    assert result.fun == 0


@pytest.mark.parametrize("path", ["de:DE", "ga:GA", "pso:PSO"])
def test_a_stepped_algorithm_ends_where_pymoo_itself_does(path):
    problem, template = get_problem("rastrigin", n_var=3), algorithm(f"soo.nonconvex.{path}", pop_size=20)
    box = Task(problem.xl, problem.xu, np.zeros(3, bool), 1000, False)
    search = _pymoo_search.search(template, box, np.random.default_rng(5))
    points, best = next(search), np.inf
    for _ in range(10):
        values = problem.evaluate(points)[:, 0]
        best = min(best, values.min())
        points = search.send(Told(points, values, np.zeros(20)))
    seed = int(np.random.default_rng(5).integers(1, 2**31))
    assert best == pymoo_minimize(problem, template, ("n_gen", 10), seed=seed).F[0]


def test_ctrl_c_inside_cma_es_is_not_swallowed_and_the_run_can_go_on(monkeypatch):
    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    def finish():
        while not run.done:
            run.tell([sphere(x) for x in run.ask()])

    run = Run([(0, 1)] * 2, optimizer="pymoo_cmaes", max_evals=300, seed=1)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("cma.CMAEvolutionStrategy.tell", interrupt)
        finish()
    finish()
    assert run.result().fun < 1e-5


def test_what_is_not_a_fresh_algorithm_is_refused():
    with pytest.raises(InputError, match="instance"):
        PymooAlgorithm(GA)
    with pytest.raises(InputError, match="already been run"):
        PymooAlgorithm(pymoo_minimize(get_problem("sphere"), GA(), ("n_gen", 1), seed=1).algorithm)


class Counted(ElementwiseProblem):
    """The point nearest the origin on the line x + y = 1 with x >= 0.7."""

    def __init__(self):
        super().__init__(n_var=2, n_ieq_constr=1, n_eq_constr=1, xl=-2, xu=2)
        self.calls = 0

    def _evaluate(self, x, out):
        self.calls += 1
        out["F"], out["G"], out["H"] = x @ x, 0.7 - x[0], x.sum() - 1


class Mixed(ElementwiseProblem):
    def __init__(self):
        kinds = {
            "flag": variable.Binary(),
            "metal": variable.Choice(options=["tin", "gold", "lead"]),
            "count": variable.Integer(bounds=(0, 9)),
            "size": variable.Real(bounds=(0, 5)),
        }
        super().__init__(vars=kinds, n_ieq_constr=1)

    def _evaluate(self, x, out):
        out["F"] = (x["flag"] is not True) + (x["metal"] != "gold") - len(range(x["count"])) + (x["size"] - 2) ** 2
        out["G"] = x["count"] - 6.5


def test_constraints_and_equalities_hold_at_one_pymoo_call_an_evaluation():
    problem = Counted()
    result = solve(problem, "de", max_evals=8000, seed=1)
    assert result.x == pytest.approx([0.7, 0.3], abs=1e-3)
    assert problem.calls == 8000


def test_mixed_variables_arrive_in_their_own_types():
    problem = from_pymoo(Mixed())
    result = solve(problem, "de", max_evals=3000, seed=1)
    assert problem.decode(result.x) == {"flag": True, "metal": "gold", "count": 6, "size": pytest.approx(2, abs=1e-3)}


def test_a_problem_of_integers_gets_integers():
    table = np.array([5.0, 3.0, 4.0, 1.0])
    problem = FunctionalProblem(2, lambda x: table[x].sum(), xl=0, xu=3, vtype=int)
    assert solve(problem, "lca", max_evals=200, seed=1).variables == {"x0": 3, "x1": 3}


def test_a_problem_inside_one_of_pymoos_wrappers():
    problem = from_pymoo(ConstraintsAsPenalty(Counted(), penalty=10))
    assert (problem.evaluate([0.5, 0.5]), problem.violation([0.5, 0.5])) == (pytest.approx(0.5 + 10 * 0.2), 0)


def test_the_known_optimum_comes_along_where_there_is_one():
    assert pickle.loads(pickle.dumps(from_pymoo(get_problem("g6")))).optimum == pytest.approx(-6961.81388)
    assert from_pymoo(Counted()).optimum is None


@pytest.mark.parametrize(
    ("problem", "words"),
    [(FunctionalProblem(2, sphere), "xl and xu"), (Counted, "instance")],
)
def test_a_problem_that_cannot_be_solved_here_is_refused(problem, words):
    with pytest.raises(InputError, match=words):
        from_pymoo(problem)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"), [("g1", -15), ("g4", -30665.5386718), ("g6", -6961.81387558), ("g8", -0.0958250414)]
)
def test_lca_solves_the_constrained_problems_in_most_runs(name, optimum):
    problem, target = get_problem(name), optimum * (1 - 1e-4)
    results = [solve(problem, "lca", max_evals=100_000, seed=seed, target=target) for seed in range(10)]
    values, constraints = problem.evaluate(np.array([result.x for result in results]))
    assert np.sum((np.abs(values[:, 0] / optimum - 1) <= 1e-4) & (constraints.max(axis=1) <= 0)) > 5


@dataclass(frozen=True)
class Crates(Problem):
    """Best at 3 crates of width 2 and height 1."""

    sense = "max"
    variables = (Integer("crates", 1, 5), Real("width", 0, 4), Real("height", 0, 4))
    optimum = 7.0

    @staticmethod
    def kernel(x, p):
        assert x[0] == round(x[0])
        return 5 + x[1] - (x[0] - 3) ** 2

    @staticmethod
    def constraints(x, p):
        return np.array([x[1] - 2, -x[2]])

    @staticmethod
    def equalities(x, p):
        return np.array([(x[2] - 1) / 1000])


def test_pymoo_sees_our_values_constraints_and_optimum():
    problem = to_pymoo(Crates())
    values, inequalities, equalities = problem.evaluate(np.array([[2.4, 3.0, 2.0]]))
    assert (values.tolist(), inequalities.tolist(), equalities.tolist()) == ([[-7]], [[1, -2]], [[0.001]])
    assert problem.pareto_front().tolist() == [[-7]]


@pytest.mark.parametrize(("template", "mixed"), [(DE(pop_size=30), False), (MixedVariableGA(pop_size=30), True)])
def test_pymoo_solves_our_problem(template, mixed):
    problem = pickle.loads(pickle.dumps(to_pymoo(Crates(), mixed=mixed)))
    result = pymoo_minimize(problem, template, ("n_gen", 30), seed=1)
    assert result.F[0] == pytest.approx(-7, abs=0.1)
    assert problem.solution(result.X).variables["crates"] == 3


def test_the_seed_decides_a_pattern_search_and_pymoo_is_otherwise_left_unseeded():
    pattern = algorithm("soo.nonconvex.pattern:PatternSearch")
    tables = [minimize(sphere, [(-3, 3)] * 4, pattern, max_evals=100, seed=1, record=True).table() for _ in range(2)]
    assert tables[0].equals(tables[1])
    draw = default_random_state(lambda random_state: random_state.random())
    assert draw() != draw()
    assert draw(seed=3) == np.random.default_rng(3).random()
