"""Starting an owner; and its turn, for the drivers that have no process for it. `process.py` takes the same steps."""

from agents.owner import newcomer, steps, wakes
from agents.owner.state import BY_RULE, MUST_LOOK, Owners
from machines.compiler import inlined, kernel
from machines.events.agenda import LAND

# A plain wake takes a fifth of a microsecond, in which even calls count.
_wake = inlined(steps.wake)
_choose = inlined(steps.choose)
_send = inlined(steps.send)
_sleep = inlined(steps.sleep)


@kernel
def start_owner(owners: Owners, job: int) -> bool:
    """Start a job's owner, unless it is running already or will never act. Return whether it was started."""
    is_newcomer = owners.start == BY_RULE and owners.rows[job].stage == MUST_LOOK
    if (owners.rates[job] == 0 and not is_newcomer) or owners.rows[job].alive:
        return False
    wakes.start(owners, job)
    if is_newcomer:
        newcomer.sleep(owners, job)
    else:
        steps.sleep(owners, job)
    return True


@kernel
def play_turn(owners: Owners, phase: int, job: int) -> None:
    """The owner's move lands, or the owner wakes and looks. Unless it is then gone or on its way, it sleeps again."""
    if owners.rows[job].stage:
        newcomer.play_turn(owners, phase, job)
    elif phase == LAND:
        steps.land(owners, job)
        steps.sleep(owners, job)
    elif _wake(owners, job):
        target, quote = _choose(owners, job)
        if not _send(owners, job, target, quote):
            _sleep(owners, job)
