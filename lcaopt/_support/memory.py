"""How much memory lcaopt allows itself, and refusing a run that needs more before it starts to swap."""

from pathlib import Path

from lcaopt._support.checks import InputError

_ALWAYS_FITS = 2**27  # bytes; so little needs no look at the machine
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def memory_limit() -> int:
    """Half the memory of the machine or container, in bytes. The rest is for the objective and everything else."""
    import psutil

    total = psutil.virtual_memory().total
    try:
        return int(min(total, int(_CONTAINER_LIMIT.read_bytes())) // 2)
    except (OSError, ValueError):
        return int(total // 2)


def fits(n_bytes: int) -> bool:
    return n_bytes <= _ALWAYS_FITS or n_bytes <= memory_limit()


def limit_in_words() -> str:
    return f"{memory_limit() / 1e9:,.1f} GB (half of this machine's)"


def too_large(what: str, n_bytes: int | None = None) -> InputError:
    need = "more memory" if n_bytes is None else f"{n_bytes / 1e9:,.1f} GB of memory, more"
    return InputError(
        f"{what} needs {need} than the limit of {limit_in_words()}; use a smaller population or fewer variables"
    )


def require_memory(n_bytes: int, what: str) -> None:
    if not fits(n_bytes):
        raise too_large(what, n_bytes)
