"""The verdict on a stream's backlog: does it keep growing? `docs/research/evidence.md` says how often it is wrong."""

from typing import NamedTuple

import numpy as np

from machines.arrays import Floats, Records

READING = np.dtype([("time", "f8"), ("work", "f8"), ("jobs", "f8")])  # what was left just before some jobs arrived
_LEAST_ARRIVALS = 100
_LEAST_READINGS = 8


class Verdict(NamedTuple):
    """Both are None if it is too soon to tell."""

    backlog_grows: bool | None
    jobs_put_off: bool | None


def judge(readings: Records, arrivals: Floats, sizes: Floats, machines: int) -> Verdict:
    """By the `readings` and `arrivals` after the warm-up, and by the work that each of those jobs brought."""
    if len(arrivals) < _LEAST_ARRIVALS or len(readings) < _LEAST_READINGS:
        return Verdict(None, None)
    grows = climbs(readings["work"], arrivals, sizes)
    if grows and readings["jobs"][-1] < machines:  # the machines may just be filling up
        return Verdict(None, None)
    return Verdict(grows, not grows and _jobs_outrun_their_work(readings, sizes, machines))


def climbs(work: Floats, arrivals: Floats, sizes: Floats) -> bool:
    """Whether the work left, sampled at even steps of the arrivals, rises by more than chance or a burst explains.

    The test of the troughs detects growth behind a daily cycle, and the other one a late collapse.
    """
    # so that no square overflows
    work = work / sizes.max()
    sizes = sizes / sizes.max()
    fluctuation = _fluctuation(sizes)
    troughs = np.diff([quarter.min() for quarter in np.array_split(work, 4)])
    if troughs.min() > troughs.mean() / 4 and troughs.sum() > 0.45 * fluctuation:
        return True
    greatest_fall = (np.maximum.accumulate(work) - work).max()
    rise = work[-1] - work[len(work) // 8 :].min()
    return bool(rise > max(0.65 * fluctuation + 1.5 * _burst(arrivals, sizes), greatest_fall))


def _fluctuation(sizes: Floats) -> float:
    """The expected fluctuation of the work in a queue at load 1.

    The root of the summed squares is widened a little for long streams. That exponent, like the factors in `climbs`
    and `_burst`, was fitted to simulated queues.
    """
    return float(np.linalg.norm(sizes) * (len(sizes) / _LEAST_ARRIVALS) ** 0.15)


def _burst(arrivals: Floats, sizes: Floats) -> float:
    """The work that the busiest 32nd of the time brings beyond the mean, and beyond chance."""
    brought = np.histogram(arrivals - arrivals.min(), 32, weights=sizes)[0]
    return float(max(0.0, brought.max() - brought.mean() - 0.6 * np.linalg.norm(sizes)))


def _jobs_outrun_their_work(readings: Records, sizes: Floats, machines: int) -> bool:
    """Whether, late in the stream, many jobs wait that have under a quarter of their work left."""
    late_parts = readings[-len(readings) // 2 :], readings[-len(readings) // 8 :]
    return any(
        late["jobs"].mean() > max(4 * np.sqrt(len(sizes)) + machines, 4 * late["work"].mean() / sizes.mean())
        for late in late_parts
    )
