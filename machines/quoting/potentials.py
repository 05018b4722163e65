"""Whether a move raised the potential."""

from machines.compiler import kernel
from machines.instance.lookup import time_of
from machines.mechanisms import dispatch
from machines.mechanisms.orders import order_key
from machines.mechanisms.policy import PYTHON
from machines.mechanisms.slots import position
from machines.mechanisms.traits import EXACT, SORTED_LOADS
from machines.quoting.queues import Queues, slots_of
from machines.tolerances import is_later


@kernel
def raised(queues: Queues, job: int, source: int, lost: bool) -> bool:
    """For a move that did not gain. A gain lowers a potential, and so a loss raises it. A tie can raise a list."""
    if queues.policy.source == PYTHON:
        return queues.python_rises(job, source, lost)
    if lost or queues.policy.potential == EXACT:
        return lost
    target = queues.jobs[job].machine
    if queues.policy.potential == SORTED_LOADS:  # the two machines' lesser load changes by the difference
        return is_later(time_of(queues.times, job, target), time_of(queues.times, job, source), 0.0)
    relieved, sooner = _first_behind(queues, job, source)
    delayed, later = _first_behind(queues, job, target)
    if delayed < 0 or relieved < 0:
        return delayed >= 0
    return is_later(sooner, later, 0.0) or (not is_later(later, sooner, 0.0) and delayed < relieved)


@kernel
def _first_behind(queues: Queues, job: int, machine: int) -> tuple[int, float]:
    """The job that comes next after `job` on a machine, or -1; and its entry in the potential if `job` is not there.

    Of all the entries that a move changes on that machine, this is the least, and so it decides.
    """
    slots = slots_of(queues, machine)
    time = time_of(queues.times, job, machine)
    band, key = order_key(queues.policy.order, time, time / queues.jobs[job].least, job)
    place = position(slots, band, key, job, 0.0)
    behind = place + (queues.jobs[job].machine == machine)
    if behind >= len(slots) or slots[behind].band != band:
        return -1, 0.0
    return slots[behind].job, dispatch.potential_entry(queues.policy, slots[behind].work, slots[place].ahead)
