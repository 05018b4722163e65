"""Each job's fastest machines, in order. Most best responses are decided among them."""

from typing import Annotated
from weakref import WeakKeyDictionary

import numpy as np

from machines.arrays import Floats, Ints, Records, frozen
from machines.compiler import kernel, poll_signals
from machines.instance import Instance
from machines.instance.forms import Form
from machines.instance.lookup import Times, row_of

NEAR = np.dtype([("time", "f8"), ("machine", "i4")])
_LENGTH = 32


_known: WeakKeyDictionary[Instance, Records] = WeakKeyDictionary()


def shortlist_of(instance: Instance) -> Records:
    """It is kept for as long as the instance is, since a study plays that many times."""
    if instance not in _known:
        _known[instance] = frozen(shortlist(instance._form))
    return _known[instance]


def shortlist(form: Form) -> Records:
    """For each job, its fastest machines by rising time. No machine left out is faster than the last one in."""
    jobs, machines = form.shape
    near = np.empty((jobs, min(machines, _LENGTH)), NEAR)
    _fill(Times(form), near, np.empty(machines + 1), np.empty(machines + 1, np.int64))
    return near


@kernel
def _fill(times: Times, near: Annotated[Records, NEAR, 2], picked: Floats, picked_at: Ints) -> None:
    machines = times.machines
    length = near.shape[1]
    cut = np.inf
    for job in range(times.jobs):
        row = row_of(times, job)
        poll_signals(job)
        while True:  # the last job's cut is a guess that usually leaves a few more machines than are needed
            count = 0
            for machine in range(machines):
                picked_at[count] = machine
                count += row[machine] <= cut
            if count >= length:
                break
            cut = cut * 1.5 if 2 * count >= length else np.inf
        for index in range(count):
            picked[index] = row[picked_at[index]]
        best = near[job]
        if count <= 4 * length:  # counting ranks has no branch to mispredict
            for index in range(count):
                time = picked[index]
                rank = 0
                for other in range(count):
                    rank += (picked[other] < time) | ((picked[other] == time) & (other < index))
                if rank < length:
                    best[rank].time = time
                    best[rank].machine = picked_at[index]
        else:
            for index in range(count):
                hole = min(index, length - 1)
                if index < length or picked[index] < best[hole].time:
                    while hole > 0 and best[hole - 1].time > picked[index]:
                        best[hole] = best[hole - 1]
                        hole -= 1
                    best[hole].time = picked[index]
                    best[hole].machine = picked_at[index]
        if machines > length:
            cut = best[length - 1].time * 1.35
