"""The kinds of variable. Each has a name, and stands for one or more entries of the point `x`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from lcaopt._support.checks import InputError, flag, number, whole

MOST_ENTRIES = 10_000_000  # of one variable


Size = int | tuple[int, ...] | None


class Variable:
    _kind: ClassVar[str]
    _example: ClassVar[str]
    if TYPE_CHECKING:
        name: Any
        low: Any
        high: Any
        size: Any
        log: Any

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            usage = f"{type(self).__name__}({self._example})"
            raise InputError(f"a variable's name comes first, as in {usage}, got {self.name!r:.80}")
        if isinstance(self.size, tuple | list) and self.size:
            object.__setattr__(self, "size", tuple(whole(f"the size of {self.name}", n, at_least=1) for n in self.size))
            whole(f"the size of {self.name}", self._count, at_most=MOST_ENTRIES)
        elif self.size is not None:
            size = whole(f"the size of {self.name}", self.size, at_least=1, at_most=MOST_ENTRIES)
            object.__setattr__(self, "size", size)

    @property
    def _shape(self) -> tuple[int, ...]:
        """Of its value. In `x` its entries stand row by row."""
        return () if self.size is None else self.size if isinstance(self.size, tuple) else (self.size,)

    @property
    def _count(self) -> int:
        """Of its entries."""
        return math.prod(self._shape)

    def _entry_names(self) -> list[str]:
        if self.size is None:
            return [self.name]
        return [f"{self.name}[{','.join(map(str, index))}]" for index in np.ndindex(self._shape)]

    def _nested(self, values: list[Any]) -> Any:
        """A value for each entry, as lists of the variable's shape."""
        for length in reversed(self._shape):
            values = [values[start : start + length] for start in range(0, len(values), length)]
        return values[0]

    def _from_entries(self, entries: Any) -> Any:
        """The variable's value, from an array whose last axis holds its entries."""
        values = entries if self._kind == "real" or not _are_whole(entries) else entries.astype(np.int64)
        if self.size is not None:
            return values.reshape(*values.shape[:-1], *self._shape).copy()
        return values[..., 0].copy() if values.ndim > 1 else values.item()

    def _to_entries(self, value: Any) -> Any:
        return value


def _are_whole(entries: Any) -> bool:
    return bool((entries % 1 == 0).all())  # not so before a run's first evaluation


@dataclass(frozen=True)
class _Range(Variable):
    name: str
    low: float | Any  # an array too, with `size`
    high: float | Any
    _: KW_ONLY
    log: bool = False
    size: Size = None
    step: float | None = None
    scale: float | None = None

    _example: ClassVar[str] = "'price', 1, 10"

    def __post_init__(self) -> None:
        super().__post_init__()
        if flag(f"log of {self.name}", self.log) and not np.all(np.asarray(self.low, dtype=float) > 0):
            raise InputError(
                f"{self.name} has log=True, so its range must lie above zero, and it starts at {self.low}; "
                "give the smallest size that matters, or leave log out"
            )
        if self.scale is not None:
            object.__setattr__(self, "scale", number(f"the scale of {self.name}", self.scale, above=0))
            if self.log or self.step is not None:
                raise InputError(f"{self.name} has a scale, which goes with neither log nor step; leave one out")
        if self.step is not None:
            what = f"the step of {self.name}"
            step = number(what, self.step, above=0) if self._kind == "real" else whole(what, self.step, at_least=1)
            object.__setattr__(self, "step", step)
            if self.log:
                raise InputError(
                    f"{self.name} has a step and log=True, which ask for different spacings; leave one out"
                )


class Real(_Range):
    """A variable that takes any value in a range.

    Attributes:
        name: Its name in results, and in a function that takes variables by name.
        low: The lowest value, or None or minus infinity for no bound.
        high: The highest value, or None or infinity. A variable that lacks a bound needs a start, `x0`.
        log: Search it by its logarithm, so that each power of ten gets an equal share. `low` must be above zero.
        size: Makes it an array of so many entries, or of this shape. Each bound may then be an array too.
        step: It takes only the values `low`, `low + step` and so on.
        scale: How far the answer may well be from `x0`, if the bounds do not say. By default, the size of its start.

    Example:
        >>> import lcaopt
        >>> depths = lcaopt.Real("depths", 0, [1, 2, 3], size=3)
        >>> lcaopt.maximize(sum, [depths], max_evals=100, seed=1).variables["depths"].round(3)
        array([1., 2., 3.])
    """

    _kind: ClassVar[str] = "real"


class Integer(_Range):
    """A variable that takes the whole values in a range.

    Attributes:
        name: Its name in results, and in a function that takes variables by name.
        low: The lowest value, which is included, or None for no bound.
        high: The highest value, likewise.
        log: Search it by its logarithm, so that each power of ten gets an equal share. `low` must be above zero.
        size: Makes it an array of so many entries, or of this shape. Each bound may then be an array too.
        step: It takes only the values `low`, `low + step` and so on.
        scale: How far the answer may well be from `x0`, if the bounds do not say. By default, the size of its start.

    Example:
        >>> import lcaopt
        >>> tanks = lcaopt.Integer("tanks", 1, 9)
        >>> lcaopt.minimize(lambda x: abs(x[0] - 4.2), [tanks], "random", max_evals=100, seed=1).variables
        {'tanks': 4}
    """

    _kind: ClassVar[str] = "integer"


@dataclass(frozen=True)
class Binary(Variable):
    """A variable that is 0 or 1.

    Attributes:
        name: Its name in results, and in a function that takes variables by name.
        size: Makes it an array of so many entries, or of this shape.

    Example:
        >>> import lcaopt
        >>> opened = lcaopt.Binary("opened", size=3)
        >>> lcaopt.maximize(lambda x: x @ [5, -2, 3], [opened], "random", max_evals=100, seed=1).variables
        {'opened': array([1, 0, 1])}
    """

    name: str
    size: Size = None

    _kind: ClassVar[str] = "binary"
    _example: ClassVar[str] = "'open', size=20"
    low: ClassVar[int] = 0  # type: ignore[misc]
    high: ClassVar[int] = 1  # type: ignore[misc]
    log: ClassVar[bool] = False  # type: ignore[misc]


@dataclass(frozen=True)
class Choice(Variable):
    """One of some options that have no order. `x` holds the index of the option.

    Attributes:
        name: Its name in results, and in a function that takes variables by name.
        options: A list of any values. By name, the variable is one of them.
        size: Makes it a list of so many choices, or lists within a list for a shape.

    Example:
        >>> import lcaopt
        >>> material = lcaopt.Choice("material", ["steel", "wood"])
        >>> density = lambda material: {"steel": 7.8, "wood": 0.6}[material]
        >>> lcaopt.minimize(density, [material], "random", by_name=True, max_evals=20, seed=1).variables
        {'material': 'wood'}
    """

    name: str
    options: Sequence[Any]
    size: Size = None

    _kind: ClassVar[str] = "choice"
    _example: ClassVar[str] = "'material', ['steel', 'wood']"
    low: ClassVar[int] = 0  # type: ignore[misc]
    log: ClassVar[bool] = False  # type: ignore[misc]

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.options, str | bytes | set | frozenset) or not isinstance(self.options, Iterable):
            raise InputError(f"the options of {self.name} must be a list, in a fixed order, got {self.options!r:.80}")
        options = self.options.tolist() if getattr(self.options, "ndim", 0) == 1 else self.options  # type: ignore[attr-defined]
        object.__setattr__(self, "options", tuple(options))
        if not self.options:
            raise InputError(f"{self.name} has no options; give it at least one")

    @property
    def high(self) -> int:  # type: ignore[override]
        """The index of the last option."""
        return len(self.options) - 1

    def _from_entries(self, entries: Any) -> Any:
        if entries.ndim > 1:  # a batch
            return self._option_array()[super()._from_entries(entries)]
        return self._nested([self._option_at(index) for index in entries.tolist()])

    def _option_at(self, index: float) -> Any:
        if np.isnan(index):
            return None
        if not (index % 1 == 0 and 0 <= index <= self.high):
            raise InputError(f"{self.name} must be the index of an option, from 0 to {self.high}, got {index}")
        return self.options[int(index)]

    def _option_array(self) -> Any:
        kinds = set(map(type, self.options))
        if kinds <= {int, float} or kinds in ({str}, {bool}):
            return np.array(self.options)
        return np.fromiter(self.options, object, len(self.options))

    def _to_entries(self, value: Any, depth: int = 0) -> Any:
        if depth == len(self._shape) or isinstance(value, str) or not isinstance(value, Iterable):
            return self._index_of(value)
        return [self._to_entries(item, depth + 1) for item in value]

    def _index_of(self, value: Any) -> int:
        for is_same in (_is_identical, _is_equal):
            for index, option in enumerate(self.options):
                if is_same(option, value):
                    return index
        raise InputError(f"{self.name} has no option {value!r:.80}; choose from {list(self.options)!r:.200}")


def _is_identical(option: Any, value: Any) -> bool:
    """True and 1 are equal, and may both be options."""
    return option is value or (type(option) is type(value) and _is_equal(option, value))


def _is_equal(option: Any, value: Any) -> bool:
    if isinstance(option, np.ndarray) or isinstance(value, np.ndarray):
        return bool(np.array_equal(option, value))
    return bool(option == value)


@dataclass(frozen=True)
class Permutation(Variable):
    """An order of some things, or of a selection from them.

    Attributes:
        name: Its name in results, and in a function that takes variables by name.
        size: The number of things. So many entries of `x` hold each of 0 to `size - 1` once.
        take: Only so many different things are chosen, in an order, and `x` has only so many entries.

    Example:
        >>> import numpy as np
        >>> import lcaopt
        >>> times = np.array([5, 1, 3])
        >>> waiting = lambda order: times[order].cumsum().sum()
        >>> lcaopt.minimize(waiting, [lcaopt.Permutation("order", 3)], "random", max_evals=100, seed=1).x
        array([1, 2, 0])
    """

    name: str
    size: int
    take: int | None = field(default=None, kw_only=True)

    _kind: ClassVar[str] = "permutation"
    _example: ClassVar[str] = "'order', 50"
    low: ClassVar[int] = 0  # type: ignore[misc]
    log: ClassVar[bool] = False  # type: ignore[misc]

    def __post_init__(self) -> None:
        super().__post_init__()
        whole(f"the size of {self.name}", self.size)
        if self.take is not None:
            object.__setattr__(self, "take", whole(f"take of {self.name}", self.take, at_least=1, at_most=self.size))

    @property
    def _shape(self) -> tuple[int, ...]:
        return (self.take or self.size,)

    @property
    def high(self) -> int:  # type: ignore[override]
        """The index of the last thing."""
        return self.size - 1


KINDS: Mapping[str, type[Variable]] = {kind._kind: kind for kind in (Real, Integer, Binary, Choice, Permutation)}
