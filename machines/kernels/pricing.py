"""The completion times and potentials of given sets of jobs, for callers that keep no queues."""

import numpy as np

from machines.arrays import Floats
from machines.kernels import formulas
from machines.kernels.jit import kernel
from machines.kernels.policy import EXACT, Policy
from machines.kernels.slots import Slots, sort_slots
from machines.kernels.structs import Matrix, Table


@kernel
def machine_times(policy: Policy, work: Floats, ratios: Floats, slots: Slots, sums: Floats, out: Floats) -> float:
    """Write the completion times of one machine's jobs, given in index order, and return its log potential.

    `slots` has room for one more than the jobs, and is left in the machine's order. `sums` has room for d + 2.
    """
    count = len(work)
    for job in range(count):
        formulas.fill_slot(policy.order, slots[job], job, work[job], ratios[job])
    queue = slots[:count]
    sort_slots(queue, slots[count:], 0.0)
    load = formulas.survey(policy, queue, sums)
    for place in range(count):
        out[queue[place].job] = formulas.slot_completion(policy, queue, place, load)
    return formulas.log_potential(policy, queue, load, sums) if policy.potential == EXACT else np.nan


@kernel
def assignment_potentials(
    policy: Policy,
    assignments: Table,
    work: Matrix,
    slots: Slots,
    sums: Floats,
    scratch: Matrix,
    out: Floats,
) -> None:
    """The potential of each row of `assignments`, where `work` holds the jobs' times on their machines."""
    for row in range(len(assignments)):
        where, total, machine = assignments[row], -np.inf, -1
        while True:
            following, count = 1 << 62, 0
            for job in range(len(where)):
                if machine < where[job] < following:
                    following, count = where[job], 0
                if where[job] == following:
                    scratch[0, count], scratch[1, count] = work[row, job], 1.0
                    count += 1
            if count == 0:
                break
            machine = following
            part = machine_times(policy, scratch[0][:count], scratch[1][:count], slots, sums, scratch[2][:count])
            total = formulas.log_add(total, part)
        out[row] = formulas.from_log_potential(policy, total)
