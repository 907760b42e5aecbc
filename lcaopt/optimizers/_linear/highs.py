"""Linear and mixed-integer programs, solved by HiGHS. The same program always gets the same answer."""

import math
import threading
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lcaopt._space.space import Mask
from lcaopt._support.values import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_POLL = 0.2  # seconds
_QUICK = {  # these pay in a long search for a proof, and not in a short one for a good point
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}


class Program(NamedTuple):
    """Minimise `costs @ x` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    costs: Floats
    matrix: "csr_array"
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    is_integer: Mask


class Answer(NamedTuple):
    x: Floats | None
    is_proved: bool
    """Whether `x` is optimal, or there is no solution."""
    duals: Floats
    """Of the rows, if no variable had to be whole."""
    work: float
    """An estimate of the milliseconds that it took, from counts alone, so that a run does not depend on the clock."""


def solve(program: Program, nodes: int, is_quick: bool = False, gap: float = 1e-9) -> Answer:
    """The best point that is found within so many nodes of branch and bound, or the first within this relative gap."""
    import highspy

    is_mixed = bool((program.is_integer & (program.lower < program.upper)).any())
    options: dict[str, Any] = {"output_flag": False, "threads": 1, "mip_max_nodes": nodes, "mip_rel_gap": gap}
    options |= {"mip_abs_gap": 0.0, **(_QUICK if is_quick else {}), **({} if is_mixed else {"presolve": "off"})}
    if is_mixed and np.abs(program.matrix.data).max(initial=0) > 1e4:  # a big M times 1e-6 would open a link
        options["mip_feasibility_tolerance"] = 1e-9
    highs = highspy.Highs()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    scaled, column_scales, row_scales, cost_scale = _scaled(program)
    matrix = scaled.matrix
    shape = (matrix.shape[1], matrix.shape[0], matrix.nnz)
    limits = (scaled.lower, scaled.upper, scaled.row_lower, scaled.row_upper)
    kinds = (program.is_integer & is_mixed).astype(np.int32)
    by_rows = int(highspy.MatrixFormat.kRowwise)
    entries = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data)
    highs.passModel(*shape, by_rows, int(highspy.ObjSense.kMinimize), 0.0, scaled.costs, *limits, *entries, kinds)
    _run(highs, is_mixed)

    info = highs.getInfo()
    solution = highs.getSolution()
    is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    x = np.array(solution.col_value) * column_scales if is_found else None
    is_proved = highs.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
    duals = np.array(solution.row_dual) * row_scales / cost_scale if solution.dual_valid else np.zeros(shape[1])
    size = math.sqrt(max(1.0, (matrix.nnz + shape[0]) / 1000))
    steps = max(0, info.simplex_iteration_count)
    work = 10 + 0.15 * steps * size if is_mixed else 1.5 + 0.01 * steps * size
    return Answer(x, is_proved, duals, work + matrix.nnz / 2000)


def _scaled(program: Program) -> tuple[Program, Floats, Floats, float]:
    """The tolerances of HiGHS are absolute, so small variables, rows and costs are brought up to the size of 1."""
    magnitudes = np.maximum(np.abs(program.lower), np.abs(program.upper))
    columns = np.where(program.is_integer | (magnitudes == 0), 1.0, _power_of_two(np.minimum(magnitudes, 1.0)))
    matrix = program.matrix.copy()
    matrix.data *= columns[matrix.indices]
    row_of = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, row_of, np.abs(matrix.data))
    rows = 1 / _power_of_two(np.where((largest < 1) | (largest > 1e9), largest, 1.0))
    matrix.data *= rows[row_of]
    costs = program.costs * columns
    sizes = np.abs(costs[costs != 0])
    scale = float(1 / _power_of_two(max(np.median(sizes), 1e-9 * sizes.max()))) if len(sizes) else 1.0
    limits = (program.row_lower * rows, program.row_upper * rows, program.lower / columns, program.upper / columns)
    return Program(costs * scale, matrix, *limits, program.is_integer), columns, rows, scale


def _power_of_two(sizes: Any) -> Any:
    """Near each size, so that scaling by it loses no digit."""
    return np.ldexp(1.0, np.frexp(np.where(sizes > 1e-150, sizes, 1.0))[1] - 1)


def _run(highs: Any, is_long: bool) -> None:
    """On a thread of its own, HiGHS can be left at Ctrl-C, and does not fix the thread count of the user's solves."""
    is_left = threading.Event()

    def run() -> None:
        highs.run()
        highs.resetGlobalScheduler(False)

    if is_long:
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(is_left.is_set()))
    thread = threading.Thread(target=run)
    thread.start()
    try:
        while thread.is_alive():
            thread.join(_POLL)
    finally:
        is_left.set()
