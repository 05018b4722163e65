"""The compiled engine: one loop that takes each event from the agenda and calls its steps. It holds no rule."""

from agents.owner.adversary import pick
from agents.owner.moves import commit
from agents.owner.steps import start as start_owner
from agents.owner.turn import arrive, look
from agents.view import sees_all
from machines.compiler import inline, inlined, kernel, poll_signals, prefetch
from machines.events.agenda import (
    BATCH,
    COMMIT,
    FINISH,
    LAND,
    LANDED,
    LOOK,
    PICK,
    POST,
    SHOCK,
    START_OWNER,
    STOP,
    parts_of,
)
from machines.events.alarms import AHEAD
from machines.execution.batched import start_batch
from machines.execution.instants import next_event
from machines.execution.posts import try_post
from machines.execution.steps import finish
from machines.instance.lookup import MATRIX, SPARSE
from machines.quoting.offers import BEST
from sim.game.changes import Changes
from sim.game.game import Game
from sim.game.limits import Limits
from sim.game.observer import observe
from sim.game.world import shock

STRIDE = 65536  # the most wakes between two reports of progress
_MOST_FETCHED = 128  # the most times of one job to prefetch; a line of the processor's cache holds eight
_STOPPED = -1
_CHANGE = -2

_next_event = inlined(next_event)
_look = inlined(look)


def play(game: Game, limits: Limits) -> None:
    _start_owners(game)
    changes = Changes(game)
    while (task := _play(game)) != _STOPPED:
        if task == _CHANGE:
            changes.make_those_due()
        else:
            game.posts[0].post(task)
    limits.conclude()


@kernel
def _start_owners(game: Game) -> None:
    for job in game.world.arrivals.order[: game.world.arrivals.count]:
        start_owner(game.owners, job)


@kernel
def _play(game: Game) -> int:
    """Go on until the run has stopped, or Python must make a change, or the post of this index needs more room."""
    cluster = game.cluster
    owners = game.owners
    events = 0
    while True:
        phase, index = _next_event(cluster)
        if phase == LOOK:
            _prefetch_next_owner(game)
            _look(owners, index)
        elif phase == LAND:
            arrive(owners, index)
        elif phase == COMMIT or phase == LANDED:  # noqa: SIM109
            commit(owners)
        elif phase == FINISH:
            finish(cluster, index)
        elif phase == BATCH:
            start_batch(cluster, index)
        elif phase == SHOCK:
            if shock(game.world):
                return _CHANGE
        elif phase == START_OWNER:
            start_owner(owners, index)
        elif phase == POST:
            if not try_post(game.posts[0], index):
                return index
        elif phase == PICK:
            pick(game.adversaries[0])
        elif phase == STOP:
            return _STOPPED
        else:
            observe(game.observer)
        events += 1
        poll_signals(events)


@inline
def _prefetch_next_owner(game: Game) -> None:
    """Start to load into the processor's cache what an owner who wakes soon will read."""
    alarms = game.cluster.agenda.alarms
    job = parts_of(alarms.soon[alarms.next + AHEAD].event)[1]
    prefetch(game.cluster.queues.pruning.near, job)
    prefetch(game.cluster.queues.jobs, job)
    times = game.cluster.queues.times
    if times.form == SPARSE and job < times.jobs:
        prefetch(times.columns, times.starts[job])
        prefetch(times.values, times.starts[job])
    elif times.form == MATRIX and job < times.jobs and _reads_a_row(game):
        for machine in range(0, min(times.machines, _MOST_FETCHED), 8):
            prefetch(times.matrix[job], machine)
    prefetch(game.owners.rows, job)
    prefetch(game.owners.groups[0].clockwork.clocks, job)


@inline
def _reads_a_row(game: Game) -> bool:
    """Whether to fetch a job's times: its shortlist will not do, and its owner reads them all, or they are few."""
    group = game.owners.groups[0]
    queues = game.cluster.queues
    if not sees_all(group.sees):
        return len(queues.machines) <= _MOST_FETCHED
    return queues.pruning.near.shape[1] == 0 or group.decider.needs != BEST
