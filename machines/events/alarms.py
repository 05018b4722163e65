"""Alarms by time: a priority queue that stays quick with a hundred thousand sleepers.

Most alarms wait unsorted in `later`. About an eighth of them at a time, those up to `window`, are sorted into `soon`,
which also shows what is about to come. An alarm that is set within the window, or that may be changed, is a leaf of a
tree whose root is the earliest.
"""

import math
from typing import Annotated

import numpy as np

from machines.arrays import Ints, Records, widened
from machines.compiler import Struct, inline, kernel
from machines.tolerances import lesser

_ALARM = np.dtype([("time", "f8"), ("event", "i8")])
_FEW = 64  # sleepers, for which the tree alone is best
_SAMPLE = 32
_RANK = 4
AHEAD = 6  # so many alarms past the next in `soon` can always be read


class Alarms(Struct):
    tree: Annotated[Records, _ALARM]
    window: float
    later: Annotated[Records, _ALARM]
    later_count: int
    soon: Annotated[Records, _ALARM]  # it ends with an infinite time
    next: int
    loose: Annotated[Records, _ALARM]  # these two are scratch space
    buckets: Ints

    def __init__(self, leaves: int, sleepers: int) -> None:
        self.tree = np.zeros(2 * max(1, leaves), _ALARM)
        self.later, self.soon, self.loose = np.zeros((3, sleepers + AHEAD + 2), _ALARM)
        self.tree["time"] = self.soon["time"][0] = math.inf
        self.window = math.inf if sleepers <= _FEW else 0.0
        self.buckets = np.empty(sleepers + 2, np.int64)

    def widen(self, leaves: int, sleepers: int) -> None:
        """Make room for more, and keep the alarms that are set."""
        old_leaves = self.tree[len(self.tree) // 2 :]
        room = sleepers + AHEAD + 2
        self.tree = np.zeros(2 * leaves, _ALARM)
        self.tree["time"] = math.inf
        for leaf in np.flatnonzero(old_leaves["time"] < math.inf).tolist():
            set_leaf(self, leaf, *old_leaves[leaf].item())
        self.later, self.soon, self.loose = (widened(alarms, room) for alarms in (self.later, self.soon, self.loose))
        self.buckets = np.empty(sleepers + 2, np.int64)

    def drop(self, events: Ints) -> None:
        """Remove the alarms for these events."""
        leaves = self.tree[len(self.tree) // 2 :]
        for leaf in np.flatnonzero(np.isin(leaves["event"], events)).tolist():
            set_leaf(self, leaf, math.inf, 0)
        later = self.later[: self.later_count]
        later = later[~np.isin(later["event"], events)]
        self.later[: len(later)] = later
        self.later_count = len(later)
        soon = self.soon[self.next :]
        soon = soon[: np.isinf(soon["time"]).argmax()]
        soon = soon[~np.isin(soon["event"], events)]
        self.soon[: len(soon)] = soon
        self.soon["time"][len(soon)] = math.inf
        self.next = 0


@kernel
def set_leaf(alarms: Alarms, leaf: int, time: float, event: int) -> None:
    """Change a leaf, and let it meet its rivals all the way up. At an infinite time it holds no alarm."""
    tree = alarms.tree
    node = len(alarms.tree) // 2 + leaf
    while True:
        tree[node].time = time
        tree[node].event = event
        if node == 1:
            return
        rival = tree[node ^ 1]
        event ^= (event ^ rival.event) & -np.int64(rival.time < time)  # a choice with no branch to mispredict
        time = rival.time if rival.time < time else time
        node >>= 1


@inline
def add(alarms: Alarms, leaf: int, time: float, event: int) -> None:
    """Set an alarm that will not be changed. `leaf` is free for it."""
    if alarms.window < time < np.inf:
        entry = alarms.later[alarms.later_count]
        entry.time = time
        entry.event = event
        alarms.later_count += 1
    else:
        set_leaf(alarms, leaf, time, event)


@inline
def earliest(alarms: Alarms) -> float:
    if alarms.later_count and alarms.soon[alarms.next].time == np.inf:
        _move_window(alarms)
    return lesser(alarms.soon[alarms.next].time, alarms.tree[1].time)


@kernel
def _move_window(alarms: Alarms) -> None:
    later = alarms.later
    loose = alarms.loose
    window = alarms.window = _early_time(alarms)
    taken = 0
    kept = 0
    first = window
    for index in range(alarms.later_count):
        time = later[index].time
        event = later[index].event
        loose[taken].time = time
        loose[taken].event = event
        later[kept].time = time
        later[kept].event = event
        taken = taken + (time <= window)
        kept = kept + (time > window)
    for index in range(taken):
        first = lesser(first, loose[index].time)
    alarms.later_count = kept
    alarms.next = 0
    alarms.soon[taken].time = np.inf
    _spread(alarms, taken, first)
    _sort(alarms, taken)


@inline
def _early_time(alarms: Alarms) -> float:
    """The time of an alarm that about an eighth of the others come before, judged by a sample."""
    step = max(1, alarms.later_count // _SAMPLE)
    time = -np.inf
    for _ in range(_RANK):
        following = np.inf
        for index in range(0, alarms.later_count, step):
            other = alarms.later[index].time
            following = lesser(following, other if other > time else np.inf)
        time = following if following < np.inf else time
    return time


@inline
def _spread(alarms: Alarms, count: int, first: float) -> None:
    """A bucket sort from `loose` into `soon`. Alarms are mostly spread evenly, so that leaves almost nothing to do."""
    loose = alarms.loose
    buckets = alarms.buckets
    span = alarms.window - first
    scale = (count - 1) / span if span > 1e-290 else 0.0
    for index in range(count + 1):
        buckets[index] = 0
    for index in range(count):
        buckets[int((loose[index].time - first) * scale) + 1] += 1
    for index in range(count):
        buckets[index + 1] += buckets[index]
    for index in range(count):
        bucket = int((loose[index].time - first) * scale)
        alarms.soon[buckets[bucket]] = loose[index]
        buckets[bucket] += 1


@inline
def _sort(alarms: Alarms, count: int) -> None:
    """Shell's sort, whose wide passes are needed only if the buckets were very uneven."""
    soon = alarms.soon
    gap = 1
    fullest = alarms.buckets[0]
    for index in range(1, count):
        fullest = max(fullest, alarms.buckets[index] - alarms.buckets[index - 1])
    while 12 * gap < fullest:
        gap = 3 * gap + 1
    while gap:
        for index in range(gap, count):
            time = soon[index].time
            event = soon[index].event
            hole = index
            while hole >= gap and soon[hole - gap].time > time:
                soon[hole] = soon[hole - gap]
                hole -= gap
            soon[hole].time = time
            soon[hole].event = event
        gap //= 3
