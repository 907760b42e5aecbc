"""No run reads memory that another run writes, or that is no longer there."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numba
import numpy as np
import pytest
from numba import njit

import lcaopt
from lcaopt import Integer, Problem, State, compiled
from lcaopt._jit.rng import Rng
from lcaopt._jit.threads import own_copy
from lcaopt.benchmark import run_study

BOX = [(-5, 5)] * 2


@compiled
def makespan(x, p):
    p.load[:] = 0.0
    for _ in range(20):  # long enough for threads to meet
        for job in range(len(x)):
            p.load[int(x[job])] += (job + 1) / 20
    return np.round(p.load.max(), 6)


@dataclass(frozen=True)
class Machines(Problem):
    """Jobs of lengths 1 to 20, which add up to 210, on four machines: no schedule is shorter than 53."""

    load: np.ndarray = field(default_factory=lambda: np.zeros(4))

    variables = tuple(Integer(f"job{i}", 0, 3) for i in range(20))
    kernel = staticmethod(makespan)


def test_the_threads_of_a_study_have_their_own_work_arrays():
    options = {"runs": 4, "max_evals": 30_000}
    together = run_study([Machines()], ["de", "lca"], jobs=2, **options)["best"]
    assert together.min() == 53
    assert together.equals(run_study([Machines()], ["de", "lca"], jobs=1, **options)["best"])


def test_so_have_the_users_threads():
    problem = Machines()
    points = np.random.default_rng(1).integers(0, 4, (3000, 20))

    def solve(seed):
        return lcaopt.solve(problem, "de", max_evals=20_000, seed=seed).history

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(solve, range(4))) == list(map(solve, range(4)))
        values = list(threads.map(problem.evaluate, points))
    assert values == [np.bincount(x, np.arange(1, 21)).max() for x in points]


def test_so_have_the_threads_of_a_map():
    meeting = threading.Barrier(2)

    def f(x, work):
        work[0] = x[0]
        meeting.wait(10)
        value = work[0]
        meeting.wait(10)
        return value

    with ThreadPoolExecutor(2) as threads:
        result = lcaopt.minimize(f, BOX, "de", args=np.zeros(1), workers=threads.map, max_evals=100, seed=1)
    assert result.history == lcaopt.minimize(lambda x: x[0], BOX, "de", max_evals=100, seed=1).history


def test_on_the_main_thread_a_kernel_writes_to_the_problems_own_array():
    problem = Machines()
    lcaopt.solve(problem, "de", max_evals=10)
    assert problem.load.sum() == pytest.approx(210)


def test_a_run_on_a_thread_sees_an_array_as_it_is_now():
    @dataclass(frozen=True)
    class Level(Problem):
        height: np.ndarray
        variables = (Integer("x", 0, 1),)
        kernel = staticmethod(lambda x, p: p.height[0])

    problem = Level(np.zeros(1))
    with ThreadPoolExecutor(1) as thread:
        for height in (1, 2):
            problem.height[0] = height
            assert thread.submit(lcaopt.solve, problem, "de", max_evals=1).result().fun == height
            problem.height[0] = -height
            assert thread.submit(problem.evaluate, [0]).result() == -height


def test_the_views_in_a_threads_copy_share_their_memory_and_tables_are_not_copied():
    work, table = np.zeros((3, 4), order="F"), np.ones(6).reshape(2, 3)
    table.flags.writeable = False
    copy = own_copy(State(corner=work[::-1, 2:], pair=(work, 1), table=table))
    copy.pair[0][2, 3] = 7
    assert (copy.corner[0, 1], work.sum()) == (7, 0)
    assert copy.table is table


def distance(x, p):
    return (x[0] - p.centre[0]) ** 2 + 100 * (p.centre[0] == 1) + p.offset


@pytest.mark.parametrize("change", [("centre", np.array([3.0])), ("centre", np.array([3])), ("offset", -7)])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_run_follows_a_state_that_a_callback_changes(change, workers):
    def run(f, workers):
        data = State(centre=np.array([1.0]), offset=0.0)
        options = {"callback": lambda so_far: setattr(data, *change), "max_evals": 200, "seed": 1, "workers": workers}
        return lcaopt.minimize(f, BOX, "de", args=data, **options)

    result = run(compiled(distance) if workers == 1 else distance, workers)
    assert result.fun < 99
    assert result.history == run(distance, 1).history


KEPT = []


def keep(row):
    KEPT.append(row)


def through_python(state):
    row = state.teams[0]
    with numba.objmode():
        keep(row)


def into_a_list(state, rows):
    rows.append(state.teams[0])


def escaped_into_a_list(state):
    rows = numba.typed.List([np.zeros(1)])
    njit(into_a_list)(state, rows)
    return rows[1]


@pytest.mark.parametrize(
    "take_row",
    [
        lambda state: njit(lambda s: s.teams[0])(state),
        lambda state: njit(lambda s: (1, s.teams.T))(state)[1][:, 0],
        lambda state: njit(lambda s: [s.pair[0], s.pair[1]])(state)[0][0],
        lambda state: njit(through_python)(state) or KEPT.pop(),
        escaped_into_a_list,
    ],
)
def test_an_array_outlives_its_state(take_row):
    state = State(teams=np.full((20, 10), 7.0), pair=(np.full((20, 10), 7.0), np.zeros((1, 1))))
    row = take_row(state)
    del state
    gc.collect()
    _others = [np.full((20, 10), -1.0) for _ in range(10)]
    assert (row == 7).all()


def test_the_points_of_our_own_ask_outlive_the_state_and_then_free_it():
    optimizer, rng = lcaopt.DE(10), Rng(1)
    state = optimizer.init(lcaopt.Task(np.ones(3), np.full(3, 2.0), np.zeros(3, bool), 100, False), rng)
    memory = weakref.ref(state.points)
    points = optimizer.ask(state, rng)
    del state
    assert memory() is not None
    del points
    assert memory() is None


def test_a_parallel_kernel_does_not_abort_threads_on_numbas_own_pool(python):
    script = """
        from concurrent.futures import ThreadPoolExecutor
        from dataclasses import dataclass
        import numba, numpy as np, lcaopt
        from lcaopt.benchmark import run_study

        @numba.njit(parallel=True, nogil=True)
        def total(x):
            result = 0.0
            for i in numba.prange(len(x)):
                result += x[i]
            return result

        @dataclass(frozen=True)
        class Sum(lcaopt.Problem):
            variables = [lcaopt.Integer(f"x{i}", 1, 3) for i in range(3)]
            kernel = staticmethod(lcaopt.compiled(lambda x, p: total(x)))

        print(run_study([Sum()], ["de"], runs=4, max_evals=300, jobs=2)["best"].tolist())
        with ThreadPoolExecutor(2) as threads:
            print(lcaopt.solve(Sum(), "de", max_evals=300, seed=1, workers=threads.map).fun, numba.threading_layer())
    """
    assert python(script, NUMBA_THREADING_LAYER="workqueue") == "[3.0, 3.0, 3.0, 3.0]\n3.0 workqueue"
