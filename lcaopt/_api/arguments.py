"""The types of the arguments of the public functions, and what those functions do alike with their arguments."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, TypedDict, Union

from numpy.typing import ArrayLike

from lcaopt._space.variables import Variable
from lcaopt._support.files import StrPath

if TYPE_CHECKING:
    from scipy import optimize

Bounds: TypeAlias = Union[Iterable[Variable | ArrayLike], Variable, "optimize.Bounds"]
Constraint: TypeAlias = Union[
    Callable[..., ArrayLike],
    Mapping[str, object],
    "optimize.LinearConstraint",
    "optimize.NonlinearConstraint",
    "optimize.Bounds",
]
Constraints: TypeAlias = Constraint | Sequence[Constraint] | None
Move: TypeAlias = Callable[..., object]
Moves: TypeAlias = Move | Sequence[Move] | None
Repair: TypeAlias = Callable[..., object] | None
Points: TypeAlias = ArrayLike | Mapping[str, object] | Sequence[Mapping[str, object]]
SensesLike: TypeAlias = Sequence[str] | Mapping[str, str]
Function: TypeAlias = Callable[..., ArrayLike | tuple[ArrayLike, ArrayLike]]
Workers: TypeAlias = int | Executor | Callable[..., Iterable[Any]]
Errors: TypeAlias = Literal["raise", "skip"]


class SeveralObjectives(Protocol):
    """A problem for which `solve` gives a `Front`."""

    @property
    def senses(self) -> SensesLike: ...


class SharedOptions(TypedDict, total=False):
    """These two classes serve the overloads of `Run` and `solve`. The signatures themselves spell the options out."""

    max_evals: int | None
    seed: int | None
    x0: Points | None
    constraints: Constraints
    equality_tolerance: float | None
    moves: Moves
    repair: Repair
    target: float | None
    patience: int | None
    record: bool
    cache: bool
    noisy: bool
    front_size: int | None


class SolveOptions(SharedOptions, total=False):
    max_time: float | None
    callback: Callable[[Any], object] | None
    progress: bool
    workers: Workers
    asynchronous: bool | int
    timeout: float | None
    errors: Errors
    checkpoint: StrPath | None
    force_resume: bool


_ENTRY = re.compile(r"^ {4}(\w+): .*\n(?: {8}.*\n)*", re.MULTILINE)  # of a docstring's section "Args"


def explain_like(model: Callable[..., object], function: Callable[..., object]) -> None:
    """Add to a docstring's "Args" those parameters that it leaves out, in the words of `model`'s docstring."""
    if function.__doc__ is None:  # Python was started with -OO
        return
    before, _, rest = inspect.cleandoc(function.__doc__).partition("Args:\n")
    own, _, after = rest.partition("\n\n")
    entries = {
        match[1]: match[0] for text in (inspect.getdoc(model), f"{own}\n") for match in _ENTRY.finditer(text or "")
    }
    listed = "".join(entries.get(name, "") for name in inspect.signature(function).parameters)
    function.__doc__ = f"{before}Args:\n{listed}\n{after}"
