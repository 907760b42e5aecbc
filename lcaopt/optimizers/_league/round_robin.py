"""Who plays whom in a league."""

from lcaopt._jit.compile import inlined


@inlined
def opponent(team: int, week: int, size: int) -> int:
    """A single round robin by the circle method, for `week` from 0 to `size - 2`. The last team stands still."""
    last = size - 1
    if team == last:
        return week
    if team == week:
        return last
    rival = 2 * week - team
    if rival < 0:  # this is rival % last, without the cost of a division
        return rival + last
    return rival - last if rival >= last else rival
