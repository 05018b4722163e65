"""How a candidate stands in a race."""

import math
from dataclasses import dataclass


@dataclass
class Entry:
    """A candidate at the last stage that it reached. A number that is not known is not finite."""

    cell: int
    dropped: bool
    stage: int
    jobs: int | None  # of that stage's part, or None for the whole workload
    seeds: int
    value: float = math.inf
    multiple: float = math.nan  # of the leader's value
    at_least: float = math.nan  # the lower confidence bound of the multiple
    flaw: str | None = None  # why there is no value
    above: float | None = None  # a lower bound on the value, if its runs were stopped at their caps
    mechanism: str = ""
    d: int | None = None
