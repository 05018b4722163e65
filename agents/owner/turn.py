"""An owner's turn, for the drivers that have no process for it. `process.owner` takes the same steps."""

from agents.owner import choices, steps
from agents.owner.state import Owners
from machines.compiler import inlined, kernel
from machines.events.agenda import LAND

# A plain wake takes a fifth of a microsecond, in which even calls count.
_wake, _choose = inlined(steps.wake), inlined(choices.choose)
_send, _sleep = inlined(steps.send), inlined(steps.sleep)


@kernel
def play_turn(owners: Owners, phase: int, job: int) -> None:
    """The owner's move lands, or the owner wakes and looks. Unless it is then gone or on its way, it sleeps again."""
    if phase == LAND:
        steps.land(owners, job)
    elif not _wake(owners, job):
        return
    else:
        target, quote = _choose(owners, job)
        if _send(owners, job, target, quote):
            return
    _sleep(owners, job)
