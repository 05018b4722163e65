"""The verdict on a stream's backlog: does it keep growing? `docs/model.md` gives the method and its errors."""

import numpy as np

from machines.arrays import Floats
from machines.instance import Instance

_LEAST_ARRIVALS = 100
_PARTS, _SAMPLES = 4, 4096
_SPANS = 0.5 ** (np.arange(13) / 2)  # the last parts of the stream in which a climb is looked for, down to 1/64
_LONG_JOBS = 0.995  # work is also judged with longer jobs cut to this quantile, since one giant can hide a climb


def backlog_grows(instance: Instance, arrivals: Floats, ends: Floats, end: float, warmup: float) -> bool | None:
    """Whether the jobs present, or their work, were climbing as the arrivals ended. None if it is too soon to tell."""
    coming = np.flatnonzero((arrivals > warmup) & (arrivals <= end))
    times = np.sort(arrivals[coming])
    if len(times) < _LEAST_ARRIVALS or times[0] == times[-1]:
        return None
    times = times[np.linspace(0, len(times) - 1, min(len(times), _SAMPLES)).round().astype(int)]
    jobs = _present(arrivals, ends, np.ones(len(arrivals)), times)
    climbs = _climbs(jobs, np.sqrt(len(coming)), crowded=jobs[-1] >= len(coming) / 10)
    for longest, factor in ((np.quantile(instance.least[coming], _LONG_JOBS), 1.5), (instance.least.max(), 1.0)):
        sizes = np.minimum(instance.least / longest, 1.0)
        chance = factor * float(np.linalg.norm(sizes[coming]))
        climbs = climbs or _climbs(_present(arrivals, ends, sizes, times), chance, crowded=False)
    if climbs:
        return True if jobs[-1] > instance.machines else None  # or else the machines may just be filling up
    return False


def _present(arrivals: Floats, ends: Floats, sizes: Floats, times: Floats) -> Floats:
    """The sizes of the jobs that have arrived and not ended, added up at each of the rising `times`."""
    came, went = (np.bincount(times.searchsorted(edges), sizes, len(times) + 1) for edges in (arrivals, ends))
    return (came - went).cumsum()[:-1]


def _climbs(levels: Floats, chance: float, crowded: bool) -> bool:
    """Whether some last span of the levels rises steadily to the end.

    It must rise by more than `chance`, which is about as far as luck carries a queue that is loaded to its limit, and
    above every earlier peak. If the end is `crowded`, a rise by a third of its level is enough.
    """
    for span in _SPANS:
        first = len(levels) - max(round(span * len(levels)), 2 * _PARTS)
        means = np.array([part.mean() for part in np.array_split(levels[first:], _PARTS)])
        steps = np.diff(means)
        steady = steps.min() > steps.mean() / 4 > 0 and levels[-1] > means[-1] - steps.mean() / 4
        beyond_chance = steps.sum() > chance and levels[-1] > levels[:first].max(initial=0.0)
        if steady and (beyond_chance or (crowded and steps.sum() > levels[-1] / 3)):
            return True
    return False
