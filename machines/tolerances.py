"""What counts as equal. All of it is relative, so that the unit of time does not matter."""

import sys

from machines.compiler import inline

SAME = 1e-12  # instants, and amounts of work, that differ by less than this part are the same
LEAST_GAIN = 1e-12  # an owner moves only for a relative gain above this
TIE = 1e-13  # quotes this close are equally good, and the lowest machine wins
MARGIN = 1 + 1e-9  # a bound rules out only what loses by more than rounding

ROUNDING = 2 * sys.float_info.epsilon  # no instant is narrower than this part of its time
GRAIN = 1e-6  # on a late clock, an instant spans at most this part of a job's time
DRIFT = 2 * ROUNDING  # SimPy's clock adds up delays, and so can miss a time by this part of it
LAST_TIME = sys.float_info.max


@inline
def lesser(first: float, second: float) -> float:
    """`min`, for numbers that are never NaN. It is one instruction, where `min` is several."""
    return first if first < second else second


@inline
def instant_width(time: float, grain: float) -> float:
    """How much later than `time` is still the same instant. The `grain` keeps an instant from swallowing a job."""
    width = lesser(SAME * time, grain)
    return width if width > ROUNDING * time else ROUNDING * time


@inline
def instant_end(time: float, grain: float) -> float:
    """The last time that is the same instant. It is finite, since an infinite time stands for never."""
    return lesser(time + instant_width(time, grain), LAST_TIME)


@inline
def goal_for(cost: float, epsilon: float, slack: float) -> float:
    """What a quote must be below to gain. Where times count from now, `slack` is the width of the instant."""
    return cost * (1.0 - epsilon) * (1.0 - LEAST_GAIN) - slack


@inline
def is_later(time: float, other: float, slack: float) -> bool:
    return time > other * (1.0 + LEAST_GAIN) + slack
