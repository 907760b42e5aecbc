"""Permutations, binaries, choices and log scales, across the border with pymoo and under every peer."""

import itertools
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core import variable
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems.functional import FunctionalProblem
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem
from pymoo.problems.single.traveling_salesman import TravelingSalesman

from lcaopt import (
    Binary,
    Choice,
    InputError,
    Integer,
    Permutation,
    Problem,
    Real,
    Run,
    get_problem,
    minimize,
    solve,
)
from lcaopt.adapters import _pymoo_search
from lcaopt.adapters._peer import Told, free_part
from lcaopt.adapters.pymoo import PymooGA, from_pymoo, to_pymoo
from tests.registered import peers

PEERS = ["pymoo_ga(pop_size=30)" if peer == "pymoo_ga" else peer for peer in peers()] + [MixedVariableGA(pop_size=20)]
ORDERS = {"sampling": PermutationRandomSampling(), "crossover": OrderCrossover(), "mutation": InversionMutation()}
BITS = {"sampling": BinaryRandomSampling(), "crossover": TwoPointCrossover(), "mutation": BitflipMutation()}


class MyTour(TravelingSalesman):
    def __init__(self):
        super().__init__(np.random.default_rng(1).random((6, 2)))


@dataclass(frozen=True)
class Mixture(Problem):
    """0 at the point `best`."""

    variables = (
        Real("fixed", 2, 2),
        Permutation("order", 3),
        Binary("open", size=2),
        Choice("metal", ["tin", "gold", "lead"]),
        Integer("count", 0, 4),
        Real("rate", 1e-8, 1, log=True),
    )
    best = (2, 1, 2, 0, 1, 0, 1, 3, 1e-6)

    @staticmethod
    def kernel(x, p):
        assert sorted(x[1:4]) == [0, 1, 2]
        assert (x[:8] % 1 == 0).all()
        return np.sum(x[:8] != Mixture.best[:8]) + abs(np.log10(x[8]) + 6) / 4


@pytest.mark.parametrize("theirs", [MyTour(), create_random_flowshop_problem(3, 6)], ids=["tour", "flow shop"])
def test_pymoos_own_permutation_problems_are_solved_as_such(theirs):
    best = theirs.evaluate(np.array(list(itertools.permutations(range(6))))).min()
    result = solve(theirs, "ga", max_evals=1500, seed=1)
    assert result.fun == pytest.approx(best)
    assert theirs.evaluate(from_pymoo(theirs).decode(result.x)) == result.fun


def test_the_user_can_say_that_a_problem_is_a_permutation():
    weights = np.array([3.0, 1.0, 4.0, 2.0])
    theirs = FunctionalProblem(4, lambda x: weights[x] @ np.arange(4))
    result = solve(from_pymoo(theirs, permutation=True), "ga", max_evals=300, seed=1)
    assert result.variables["order"].tolist() == [2, 0, 3, 1]
    with pytest.raises(InputError, match="true or false"):
        from_pymoo(theirs, permutation="yes")
    with pytest.raises(InputError, match="no vars"):
        from_pymoo(to_pymoo(Mixture(), mixed=True), permutation=True)


def test_pymoos_choices_and_binaries_stay_integers():
    theirs = PymooProblem(vars={"on": variable.Binary(), "metal": variable.Choice(options=["a", "b", "c"])})
    assert from_pymoo(theirs).variables == (Integer("on", 0, 1), Integer("metal", 0, 2))


@pytest.mark.parametrize(("name", "operators"), [("tour20_1", ORDERS), ("knapsack30_1", BITS)])
def test_pymoo_ga_ends_where_pymoo_itself_does_with_the_usual_operators(name, operators):
    ours = get_problem(name)
    theirs = to_pymoo(ours)
    box = free_part(Run(ours, "random", seed=1)._search.proposer.task, constrained=False, max_evals=1000)
    search = _pymoo_search.search(PymooGA(20)._algorithm(box), box, np.random.default_rng(5))
    points = next(search)
    best = np.inf
    for _ in range(10):
        values = theirs.evaluate(points, return_values_of=["F"])[:, 0]
        best = min(best, values.min())
        points = search.send(Told(points, values, np.zeros(20)))
    direct = FunctionalProblem(box.dimension, lambda x: theirs.sign * ours.evaluate(x))
    seed = int(np.random.default_rng(5).integers(1, 2**31))
    assert best == pymoo_minimize(direct, GA(pop_size=20, **operators), ("n_gen", 10), seed=seed).F[0]


def test_a_users_permutation_operators_see_orders_and_x0_among_them():
    class Watched(InversionMutation):
        def _do(self, problem, orders, **options):
            assert (np.sort(orders) == np.arange(20)).all()
            return super()._do(problem, orders, **options)

    class WatchedCrossover(type(ORDERS["crossover"])):
        def _do(self, problem, orders, **options):
            parents.extend(orders.reshape(-1, 20).tolist())
            return super()._do(problem, orders, **options)

    parents = []
    start = solve("tour20_1", "ga", max_evals=3000, seed=1)
    algorithm = GA(pop_size=10, **ORDERS | {"mutation": Watched(), "crossover": WatchedCrossover()})
    solve("tour20_1", algorithm, x0=start.x, max_evals=30, seed=1)
    assert start.x.tolist() in parents


@pytest.mark.parametrize("peer", PEERS, ids=lambda peer: str(peer)[:20])
def test_every_peer_takes_a_mixture(peer):
    start = (2, 0, 1, 2, 0, 1, 2, 0, 1.0)
    assert solve(Mixture(), peer, x0=start, max_evals=1500, seed=1).fun < 0.05


@pytest.mark.parametrize("peer", PEERS, ids=lambda peer: str(peer)[:20])
@pytest.mark.parametrize(
    ("alone", "best"),
    [
        (Permutation("p", 1), [0]),
        (Permutation("p", 2), [1, 0]),
        (Binary("b"), [1]),
        (Choice("c", list("abc"), size=2), [2, 0]),
        (Integer("n", 1, 9, log=True), [2]),
    ],
    ids=lambda each: getattr(each, "kind", ""),
)
def test_every_peer_takes_each_kind_alone(peer, alone, best):
    result = minimize(lambda x: np.abs(x - best).sum(), [alone], peer, max_evals=60, seed=1)
    assert result.x.tolist() == best


def test_pymoo_ga_repeats_no_child_of_a_mixture_in_a_generation():
    run = Run([Choice("c", list("abc"), size=4), Integer("n", 0, 9)], "pymoo_ga(pop_size=20)", max_evals=200, seed=1)
    while not run.done:
        points = run.ask()
        assert len(np.unique(points, axis=0)) == len(points)
        run.tell(points.sum(axis=1))


def test_pymoo_may_give_our_problem_orders_or_keys():
    shop = get_problem("ta001")
    keys = np.random.default_rng(1).random(20)
    order = np.argsort(keys)
    assert to_pymoo(shop).evaluate(np.array([keys, order]))[:, 0].tolist() == [shop.evaluate(order)] * 2
    found = pymoo_minimize(to_pymoo(shop), GA(pop_size=10, **ORDERS), ("n_gen", 3), seed=1)
    assert shop.evaluate(found.X) == found.F[0]


@pytest.mark.parametrize(("algorithm", "mixed"), [(DE(pop_size=30), False), (MixedVariableGA(pop_size=30), True)])
def test_pymoo_solves_our_mixture(algorithm, mixed):
    problem = pickle.loads(pickle.dumps(to_pymoo(Mixture(), mixed=mixed)))
    found = pymoo_minimize(problem, algorithm, ("n_gen", 30), seed=1)
    solution = problem.solution(found.X)
    assert solution.fun == found.F[0] < 0.1
    assert solution.variables["metal"] == "gold"
