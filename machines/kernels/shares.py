"""Shares of one processor: planning them, and working through them.

The jobs come sorted by promised time. In a flat plan each job has its own constant share. In a stacked plan each
takes a fraction of what the unfinished jobs before it leave free.
"""

import numpy as np

from machines.arrays import Floats, Ints, Records
from machines.kernels.jit import kernel

INTERVAL = np.dtype([("machine", "i4"), ("job", "i4"), ("start", "f8"), ("end", "f8"), ("share", "f8")])


@kernel
def plan(work: Floats, promised: Floats, shares: Floats) -> bool:
    """Write the shares that end each job at its promised time, and return whether they are stacked."""
    total = 0.0
    for job in range(len(work)):
        shares[job] = work[job] / promised[job]
        total += shares[job]
    if total <= 1 + 1e-12:
        return False
    before = 0.0
    for job in range(len(work)):
        tight = promised[job] - (before + work[job]) <= 1e-13 * promised[job]
        shares[job] = 1.0 if tight else work[job] / (promised[job] - before)
        before += work[job]
    return True


@kernel
def finishing_times(work: Floats, shares: Floats, stacked: bool, out: Floats) -> None:
    """When each job's work is done at these shares. The promises play no part."""
    before, previous = 0.0, 0.0
    for job in range(len(work)):
        previous = out[job] = max(previous, before + work[job] / shares[job])
        if stacked:
            before += work[job]


@kernel
def remaining(jobs: Ints, work: Floats, shares: Floats, stacked: bool, elapsed: float, out: Floats) -> float:
    """Write each job's remaining work at `out[job]`, and return the work done.

    A job keeps a trace of work until its machine reports it finished, so that no mechanism meets a time of zero.
    """
    done = 0.0
    for index in range(len(work)):
        part = min(work[index], shares[index] * max(0.0, elapsed - done if stacked else elapsed))
        out[jobs[index]] = max(work[index] - part, 1e-16 * work[index], 1e-150)
        done += part
    return done


@kernel
def intervals(jobs: Ints, shares: Floats, stacked: bool, start: float, ends: Floats, until: float, out: Records) -> int:
    """Write as many of the intervals worked from `start` to `until` as fit, and return how many did."""
    count, begin = 0, start
    for first in range(len(jobs)):
        end, free = min(ends[first], until), 1.0
        if end > begin or ends[first] <= until:
            for index in range(first, len(jobs) if stacked and end > begin else first + 1):
                if count == len(out):
                    return count
                row = out[count]
                row.job, row.start, row.end, row.share = jobs[index], begin, end, shares[index] * free
                count += 1
                free *= 1.0 - shares[index]
                if free <= 0.0:
                    break
        if stacked:
            begin = end
    return count
