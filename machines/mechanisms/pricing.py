"""The potentials of many assignments at once, for exact analysis."""

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import Matrix, Table, kernel
from machines.instance import Instance
from machines.mechanisms import dispatch, policy_of
from machines.mechanisms.builtin import BuiltIn
from machines.mechanisms.orders import line_up
from machines.mechanisms.policy import Policy
from machines.mechanisms.powers import from_log_potential, log_add
from machines.mechanisms.slots import SLOT, Slots
from machines.mechanisms.traits import EXACT


def potentials(mechanism: BuiltIn, instance: Instance, assignments: Ints, times: Floats) -> Floats:
    """A row for each assignment, given its completion `times`. Rows compare as the potentials do."""
    policy = policy_of(mechanism, instance.machines)
    jobs = instance.jobs
    out = np.empty(len(assignments))
    if policy.potential != EXACT:
        return mechanism._potentials(instance, assignments, times)
    scratch = np.empty(3 * jobs, SLOT), np.zeros(policy.degree + 2), np.empty((2, jobs))
    rows = np.ascontiguousarray(assignments, np.int64)
    _exact_potentials(policy, rows, instance.times[np.arange(jobs), rows], *scratch, out)
    return out[:, None]


@kernel
def _exact_potentials(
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
        where = assignments[row]
        total = -np.inf
        machine = -1
        while True:
            following = 1 << 62
            count = 0
            for job in range(len(where)):
                if machine < where[job] < following:
                    following = where[job]
                    count = 0
                if where[job] == following:
                    scratch[0, count] = work[row, job]
                    scratch[1, count] = 1.0
                    count += 1
            if count == 0:
                break
            machine = following
            line_up(policy.order, scratch[0][:count], scratch[1][:count], slots)
            load = dispatch.survey(policy, slots[:count], sums)
            total = log_add(total, dispatch.log_potential(policy, slots[:count], load, sums))
        out[row] = from_log_potential(policy, total)
