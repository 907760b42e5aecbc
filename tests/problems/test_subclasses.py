"""A changed form of one of our models does not inherit its parent's answers."""

from dataclasses import dataclass, replace

import cloudpickle
import pytest

import lcaopt
from lcaopt import InputError, Real
from lcaopt.benchmark import run_study
from problems import FlowShop, LedWarranty, PerishablePricing
from problems.engineering import Spring
from problems.suites import suite

NAMES = ["led", "lot", "perishable", "sphere", "spring", "welded_beam", "pressure_vessel", "speed_reducer", "g3"]
NAMES += ["bbob_f1", "cec2022_f1", "zdt1", "dtlz2", "ta001"]
EXAMPLES = {name: lcaopt.get_problem(name) for name in NAMES}
EXAMPLES |= {type(problem).__name__: problem for problem in suite("discrete") if not isinstance(problem, FlowShop)}


def changed(problem, **members):
    variant = object.__new__(type("Variant", (type(problem),), members))
    vars(variant).update(vars(replace(problem)))
    return variant


@pytest.mark.parametrize("member", ["kernel", "constraints", "equalities", "variables", "kernel_data"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_a_changed_model_claims_no_optimum(name, member):
    problem = EXAMPLES[name]
    variant = changed(problem, **{member: staticmethod(lambda x, p: 0.0)})
    assert variant.optimum is None
    assert getattr(variant, "known_front", None) is None
    with pytest.raises(NotImplementedError):
        variant.exact()


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_subclass_that_changes_no_part_of_the_model_keeps_it(name):
    assert changed(EXAMPLES[name], usual_runs=3).optimum == EXAMPLES[name].optimum


@dataclass(frozen=True)
class Taxed(LedWarranty):
    @staticmethod
    def kernel(x, p):
        return LedWarranty.kernel(x, p) - 1000 * x[1]


def test_what_declines_says_why_and_does_so_in_a_worker_too():
    problem = cloudpickle.loads(cloudpickle.dumps(changed(Taxed())))
    for call in (problem.exact, problem.warranty_table, lambda: problem.breakdown([610, 18, 12, 100])):
        with pytest.raises(InputError, match=r"its own `kernel`, so LedWarranty\.\w+\(\) does not hold"):
            call()
    with pytest.raises(InputError, match="order_quantity"):
        changed(PerishablePricing(), kernel=None).order_quantity([600, 0.1, 0.2])


def test_other_limits_leave_the_breakdown():
    limited = changed(LedWarranty(), constraints=staticmethod(lambda x, p: x[0] - 620))
    assert limited.breakdown([610, 18, 12, 100]).profit == pytest.approx(limited.evaluate([610, 18, 12, 100]))


def test_a_changed_model_may_give_its_own_answer():
    @dataclass(frozen=True)
    class Stated(Spring):
        optimum: float
        kernel = staticmethod(lambda x, p: x[0])

    class Solved(Spring):
        kernel = staticmethod(lambda x, p: x[0])

        def exact(self):
            return self.solution([0.5, 1, 3])

    assert (Stated(0.25).optimum, Solved().optimum) == (0.25, 0.5)


def test_a_study_warns_when_runs_beat_the_claimed_optimum():
    class Mistaken(lcaopt.Problem):
        variables = (Real("a", 1, 2),)
        sense = "max"
        optimum = 1.5
        kernel = staticmethod(lambda x, p: x[0])

    with pytest.warns(RuntimeWarning, match=r"Mistaken claims the optimum 1.5, and a run found 1.9"):
        run_study([Mistaken()], ["random"], runs=2, max_evals=100, jobs=1)
