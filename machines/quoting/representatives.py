"""Where many machines are of few kinds, a few of each kind have the best true quote for any job."""

import numpy as np

from machines.arrays import Ints
from machines.compiler import Struct, Table, inline, kernel
from machines.instance import Instance
from machines.instance.forms import Extended, WorkOverSpeed
from machines.modes import BATCHED
from machines.quoting.progress import load_now
from machines.quoting.queues import Queues, job_count

_MANY = 256  # machines


class Representatives(Struct):
    kinds: Ints  # each machine's; empty if every machine stands for itself
    lightest_of_kind: Table  # the two lightest machines of each kind, or -1
    machines: Ints
    count: int

    def __init__(self, kinds: Ints) -> None:
        self.kinds = kinds
        self.lightest_of_kind = np.empty((kinds.max(initial=-1) + 1, 2), np.int64)
        self.machines = np.empty(len(kinds) + 1, np.int64)


NOBODY = Representatives(np.empty(0, np.int64))


def representatives_for(instance: Instance) -> Representatives:
    form = instance._form.first if isinstance(instance._form, Extended) else instance._form
    if isinstance(form, WorkOverSpeed) and instance.machines >= _MANY and form.kinds.max() < instance.machines / 8:
        return Representatives(form.kinds)
    return NOBODY


@kernel
def choose_representatives(chosen: Representatives, queues: Queues, mode: int) -> None:
    """Of a kind that is an idle machine if there is one; else the two lightest if only the load counts; else all."""
    by_load = queues.policy.load_only and mode != BATCHED
    _find_lightest(chosen, queues)
    chosen.count = 0
    for machine in range(len(chosen.kinds)):
        pair = chosen.lightest_of_kind[chosen.kinds[machine]]
        enough = by_load or pair[0] < 0 or job_count(queues, pair[0]) == 0
        chosen.machines[chosen.count] = machine
        chosen.count += machine == pair[0] or machine == pair[1] or not enough


@inline
def _find_lightest(chosen: Representatives, queues: Queues) -> None:
    for kind in range(len(chosen.lightest_of_kind)):
        chosen.lightest_of_kind[kind, 0] = -1
        chosen.lightest_of_kind[kind, 1] = -1
    for machine in range(len(chosen.kinds)):
        pair = chosen.lightest_of_kind[chosen.kinds[machine]]
        if not queues.machines[machine].up:
            continue
        if pair[0] < 0 or _burden(queues, machine) < _burden(queues, pair[0]):
            pair[1] = pair[0]
            pair[0] = machine
        elif pair[1] < 0 or _burden(queues, machine) < _burden(queues, pair[1]):
            pair[1] = machine


@inline
def _burden(queues: Queues, machine: int) -> float:
    return load_now(queues, machine) if job_count(queues, machine) else -1.0
