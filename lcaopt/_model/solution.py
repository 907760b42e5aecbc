"""A point with its value."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Solution:
    """A point with its value, as an exact solver or `Front.compromise` gives it.

    Attributes:
        x: The point, as the objective gets it.
        fun: Its value in the problem's own sense, or an array of them for several objectives.
        variables: The point by name. An integer is an `int`, a choice is its option, and a variable with a size is
            an array, or a list of options.
    """

    x: NDArray[Any]
    fun: Any
    variables: dict[str, Any]
