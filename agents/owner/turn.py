"""The owner of `process.py` as kernels, for the compiled engine. The agenda does its sleeping."""

from agents.owner import steps
from agents.owner.choices import STAY
from agents.owner.state import Owners
from machines.compiler import inlined, kernel

# A plain wake takes a fifth of a microsecond, in which even calls count.
_wake = inlined(steps.wake)
_inspect = inlined(steps.inspect)
_set_alarm = inlined(steps.set_alarm)


@kernel
def look(owners: Owners, job: int) -> None:
    """Wake, inspect the machines, and move if that gains."""
    if not _wake(owners, job):
        return
    target, quote = _inspect(owners, job)
    gains = target != STAY
    if gains and not steps.hesitates(owners, job):
        travels = steps.move(owners, job, target, quote)
        if travels:
            return
    _set_alarm(owners, job)


@kernel
def arrive(owners: Owners, job: int) -> None:
    """Go on after a move that took time."""
    steps.land(owners, job)
    steps.set_alarm(owners, job)
