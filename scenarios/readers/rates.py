"""Tables that hold rates, such as images a second, in place of times."""

import re
from collections.abc import Iterable

import numpy as np

from machines.arrays import Floats
from machines.errors import InputError
from scenarios.readers.options import Reading

_NAMES_A_RATE = re.compile(
    r"([^\W\d_]{2}|\b1) ?(/|[ _]per[ _]) ?(m?s|secs?|seconds?|min|minute|h|hr|hour|day)(?![a-z\d])"
    r"|(?<![a-z])(throughput|fps|qps|rps|tps|iops)(?![a-z])",
    re.IGNORECASE,
)


def as_times(values: Floats, headings: Iterable[str], options: Reading) -> Floats:
    """The time of a unit of work, if the values are rates. A rate of 0 is a forbidden pair, as an empty cell is."""
    if options.values is None and (heading := next(filter(_NAMES_A_RATE.search, headings), None)):
        raise InputError(
            f"{heading!r} may name a rate, of which more is faster. If the values are rates, give --values rates, "
            "and a job's time is 1 over its rate; if they are times, --values times"
        )
    if options.values != "rates":
        return values
    with np.errstate(divide="ignore", over="ignore"):
        return np.where((values < 0) | (values == np.inf), values, 1 / np.abs(values))
