"""The steps that move time on: from one instant to the next, and within one from event to event."""

import numpy as np

from machines.compiler import inline, kernel
from machines.events.agenda import (
    FREE,
    LATER,
    OBSERVE,
    SHARED,
    STOP,
    event_of,
    next_time,
    next_without_process,
    open_instant,
    parts_of,
    take_due,
)
from machines.events.alarms import earliest
from machines.execution import modes
from machines.execution.cluster import Cluster
from machines.modes import SETTLE
from machines.quoting.boards import refresh
from machines.quoting.queues import Queues
from machines.tolerances import DRIFT, SAME, instant_end


@inline
def _advance(cluster: Cluster, limit: float) -> int:
    """Open instants up to the time `limit`, until an event is due. Return -1, or else STOP, OBSERVE or LATER."""
    agenda = cluster.agenda
    if agenda.over:
        return STOP
    while agenda.due.count == 0 or not agenda.begun:
        time = next_time(agenda) if agenda.begun else 0.0
        if (agenda.interrupted and agenda.begun) or time == np.inf:
            return STOP
        if time > limit or (agenda.begun and agenda.next_action <= agenda.until):
            return LATER
        if agenda.next_observation < time and instant_end(agenda.next_observation, agenda.grain) < time:
            return OBSERVE
        agenda.begun = True
        open_instant(agenda, time)
        if cluster.mode != SETTLE or len(cluster.boards):
            tell_time(cluster)
    return -1


@kernel
def next_event(cluster: Cluster) -> tuple[int, int]:
    """Take what happens next: its phase, and its machine or job. Time moves on once an instant has nothing left."""
    other = _advance(cluster, np.inf)
    return take_due(cluster.agenda) if other < 0 else (other, 0)


@kernel
def upcoming(cluster: Cluster, limit: float) -> tuple[int, int]:
    """What `next_event` would take, if that happens by the time `limit`; and otherwise LATER."""
    other = _advance(cluster, limit)
    return parts_of(cluster.agenda.due.items[0]) if other < 0 else (other, 0)


@kernel
def reached(cluster: Cluster, clock: float) -> float:
    """The time of the run up to which SimPy's `clock` has got."""
    return clock - cluster.agenda.origin + DRIFT * (abs(clock) + abs(cluster.agenda.origin))


@kernel
def take_turn(cluster: Cluster, phase: int, index: int, clock: float, next_on_clock: float) -> bool:
    """Take a process's event if it is the next one, and is called or has SimPy's instant to itself."""
    agenda = cluster.agenda
    event = event_of(phase, index)
    if next_on_clock <= clock + SAME * abs(clock) and agenda.turn != event:
        return False
    if _advance(cluster, reached(cluster, clock)) >= 0 or agenda.due.items[0] >> 1 != event >> 1:
        return False
    take_due(agenda)
    if agenda.turn != FREE:
        agenda.turn = SHARED
    return True


@kernel
def needs_a_caller(cluster: Cluster) -> bool:
    """Whether anything is left to do in this instant, or no process sleeps for the next event."""
    agenda = cluster.agenda
    if agenda.due.count or agenda.replanned_count or agenda.turn != FREE or agenda.over or agenda.interrupted:
        return True
    return earliest(agenda.alarms) >= next_without_process(agenda)


@kernel
def tell_time(cluster: Cluster) -> None:
    """Bring the queues and the boards to the present instant."""
    cluster.queues.time = cluster.agenda.now * (cluster.mode != SETTLE)
    for index in range(len(cluster.boards)):
        refresh(cluster.boards[index], cluster.queues, cluster.agenda.now)
        if cluster.boards[index].updates.projected:
            _project(cluster, cluster.boards[index])


@inline
def _project(cluster: Cluster, board: Queues) -> None:
    """Let a board show the machines as they would stand now, had no job joined or left since its refresh."""
    if board.updates.next_change <= cluster.agenda.until:
        board.updates.next_change = np.inf
        for machine in range(len(board.machines)):
            board.updates.next_change = min(
                board.updates.next_change, modes.project(cluster.mode, cluster, board, machine)
            )
    board.time = cluster.agenda.now
