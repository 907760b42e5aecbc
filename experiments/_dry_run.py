"""Finding the mistakes that would fail every run, before a command starts any."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.extending import is_jitted

from lcaopt import InputError, Problem, Run, solve
from lcaopt._studies.limits import dimension_of
from lcaopt._studies.objectives import require_objectives


def dry_run(problems: Iterable[Problem], optimizers: Iterable[Any]) -> None:
    """Set each compiled optimizer up on the largest problem, and evaluate each compiled kernel once."""
    by_size = sorted(problems, key=dimension_of)
    by_kind = {problem._senses is None: problem for problem in by_size}  # one problem with one objective, one with more
    ready = []
    for optimizer in optimizers:
        for problem in by_kind.values():
            require_objectives(optimizer, problem)
        if is_jitted(optimizer.ask):
            with _only_mistakes():
                Run(by_size[-1], optimizer, seed=0)
                ready.append(optimizer)
    for problem in {type(problem): problem for problem in by_size}.values():
        if is_jitted(problem.kernel):
            with _only_mistakes():
                solve(problem, ready[0] if ready else "random", max_evals=1, seed=0)


@contextmanager
def _only_mistakes() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # the study records it, with the runs that it fails
        return
