"""How large a study may be. One that is too large is refused before any of it is built."""

from collections.abc import Collection
from typing import Any

from lcaopt._support import memory
from lcaopt._support.checks import InputError
from lcaopt._support.parameters import parameter_fields

MAX_PROBLEMS = 200_000
MAX_REMOTE_JOBS = 10_000
GIGABYTE = 10**9

# Bytes at the peak, which comes while the report is written.
PROBLEM_BYTES = 3000
PROBLEM_BYTES_PER_VARIABLE = 200
RUN_BYTES = 3000
RUN_BYTES_PER_VARIABLE = 60
LOG_BYTES = 15_000
WORKER_BYTES = 200_000_000


def require_fit(n_bytes: int, what: str, remedy: str) -> None:
    """Refuse `what` if it needs more than the memory that lcaopt allows itself."""
    if not memory.fits(n_bytes):
        gigabytes = (n_bytes + GIGABYTE - 1) // GIGABYTE  # rounded up, and the count may be too large for a float
        raise InputError(
            f"{what} would need {gigabytes:,} GB of memory, and the limit is {memory.limit_in_words()}; {remedy}"
        )


def require_size(problems: int, variables: int, runs: int, logged: int = 0) -> None:
    """Refuse a study that is too large.

    Its `problems` have `variables` in all, and each gets `runs` by all algorithms together. The runs on `logged` of
    them return logs.
    """
    if problems > MAX_PROBLEMS:
        raise InputError(f"a study takes at most {MAX_PROBLEMS:,} problems, got {problems:,}; choose fewer")
    n_bytes = problems * PROBLEM_BYTES + variables * PROBLEM_BYTES_PER_VARIABLE
    require_fit(n_bytes, f"problems with {variables:,} variables in all", "use fewer problems or variables")
    n_bytes += runs * (problems * RUN_BYTES + variables * RUN_BYTES_PER_VARIABLE + logged * LOG_BYTES)
    require_fit(n_bytes, f"a study of {problems * runs:,} runs", "use fewer runs, algorithms, problems or variables")


def require_study(problems: Collection[Any], runs: int, logged: int = 0) -> None:
    """`require_size` for problems that exist already."""
    variables = sum(dimension_of(problem) for problem in problems)
    require_size(len(problems), variables, runs, logged)


def dimension_of(problem: Any) -> int:
    """The number of entries in a problem's points."""
    return stated_dimension(problem) or int(problem._space.dimension)


def stated_dimension(problem: Any) -> int | None:
    """The parameter `dimension`, if there is one. It tells a problem's size without building its variables."""
    dimension = getattr(problem, "dimension", None) if "dimension" in parameter_fields(problem) else None
    return dimension if isinstance(dimension, int) and dimension else None


def useful_jobs(jobs: int, runs: int, *, local: bool) -> int:
    """`jobs`, without those that would have no run to do or, if `local`, no memory. One per core is always allowed."""
    import loky

    room = memory.memory_limit() // WORKER_BYTES if local else MAX_REMOTE_JOBS
    most = min(runs, room)
    return min(jobs, max(most, int(loky.cpu_count())))
