"""Which of two points is better."""

from typing import Any

from numba.extending import register_jitable


@register_jitable(forceinline=True)
def better(value: Any, violation: Any, rival_value: Any, rival_violation: Any) -> Any:
    """Deb's rule: less violation wins, and at equal violation the lower value. For numbers or arrays."""
    return (violation < rival_violation) | ((violation == rival_violation) & (value < rival_value))
