"""The suites, and through them the name of each of our problems. `lcaopt.get_problem` reads this module by its name.

A new suite is an entry in `SUITES`, and a word in the help of `--suite`.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from lcaopt import Problem
from lcaopt.adapters.cec import CEC, COMPETITIONS
from lcaopt.adapters.ioh import BBOB
from problems._flow_shop import FlowShop
from problems._instances import FLOW_SHOPS, KNAPSACKS, TOURS
from problems._knapsack import named_knapsack
from problems._printed import Assignment, FacilityLocation, LotSizing, SparsePortfolio
from problems._tour import named_tour
from problems.classic import FUNCTIONS, Classic
from problems.constrained import OPTIMA, GProblem
from problems.engineering import PressureVessel, SpeedReducer, Spring, WeldedBeam
from problems.led import LedWarranty
from problems.lot import LotInspection
from problems.multi_objective import DTLZ, DTLZ_DISTANCES, ZDT, ZDT_DIMENSIONS
from problems.perishable import PerishablePricing


class Suite(NamedTuple):
    problems: Mapping[str, Callable[[], Problem]]
    """What builds the problem of each name. It is called only when that problem is chosen."""
    dims: tuple[int, ...] = ()
    """The dimensions of the suite unless others are asked for. Without any, each problem has its default one."""
    left_out: tuple[str, ...] = ()
    """Names that are known, but are not chosen with the suite."""


def _cec(year: int, left_out: tuple[str, ...] = ()) -> Suite:
    competition = COMPETITIONS[year]
    numbers = range(1, max(competition.optima) + 1)
    problems = {f"cec{year}_f{number}": partial(CEC, year, number) for number in numbers}
    return Suite(problems, tuple(competition.budgets), left_out)


def _discrete() -> Suite:
    problems: dict[str, Callable[[], Problem]] = {name: partial(FlowShop, name) for name in FLOW_SHOPS}
    problems |= {name: partial(named_tour, name) for name in TOURS}
    problems |= {name: partial(named_knapsack, name) for name in KNAPSACKS}
    chosen_shops = {f"ta{number:03}" for number in (1, 11, 31, *range(41, 51))}
    return Suite(problems, left_out=tuple(name for name in FLOW_SHOPS if name not in chosen_shops))


SUITES = {
    "papers": Suite({"led": LedWarranty, "lot": LotInspection, "perishable": PerishablePricing}),
    "classic": Suite({name: partial(Classic, name) for name in FUNCTIONS}),
    "engineering": Suite(
        {"spring": Spring, "welded_beam": WeldedBeam, "pressure_vessel": PressureVessel, "speed_reducer": SpeedReducer}
    ),
    "bbob": Suite({f"bbob_f{number}": partial(BBOB, number) for number in range(1, 25)}),
    "cec2017": _cec(2017, left_out=("cec2017_f2",)),
    "cec2022": _cec(2022),
    "constrained": Suite({f"g{number}": partial(GProblem, number) for number in OPTIMA}, left_out=("g20", "g22")),
    "discrete": _discrete(),
    "printed": Suite(
        {
            "facilities": FacilityLocation,
            "facilities_congested": partial(FacilityLocation, congestion=5.0),
            "lot_sizing": LotSizing,
            "lot_sizing_concave": partial(LotSizing, power=0.7),
            "portfolio": SparsePortfolio,
            "assignment": Assignment,
        }
    ),
    "zdt": Suite({f"zdt{number}": partial(ZDT, number) for number in ZDT_DIMENSIONS}),
    "dtlz": Suite({f"dtlz{number}": partial(DTLZ, number) for number in DTLZ_DISTANCES}),
}
PROBLEMS = {name: build for suite in SUITES.values() for name, build in suite.problems.items()}
