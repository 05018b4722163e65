"""What counts as equal. All of it is relative, so that the unit of time does not matter."""

from machines.kernels.jit import inline

SAME = 1e-12  # instants, and amounts of work, that differ by less than this part are the same
LEAST_GAIN = 1e-12  # an owner moves only for a relative gain above this
TIE = 1e-13  # quotes this close are equally good, and the lowest machine wins
MARGIN = 1 + 1e-9  # a bound rules out only what loses by more than rounding


@inline
def goal_for(cost: float, epsilon: float, slack: float) -> float:
    """What a quote must be below to gain. Where times count from now, `slack` is the width of the instant."""
    return cost * (1.0 - epsilon) * (1.0 - LEAST_GAIN) - slack


@inline
def is_later(time: float, other: float, slack: float) -> bool:
    return time > other * (1.0 + LEAST_GAIN) + slack
