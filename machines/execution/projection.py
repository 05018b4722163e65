"""Projection: a board shows the machines as they would stand now, had no job joined or left since its refresh."""

import numpy as np

from machines.compiler import inline, kernel
from machines.execution import plans
from machines.execution.cluster import Cluster
from machines.quoting import upkeep
from machines.quoting.queues import Queues, tasks_of
from machines.tolerances import instant_end


@kernel
def project(cluster: Cluster, board: Queues) -> None:
    """Carry out the board's own copies of the machines' plans, up to the present instant."""
    now, until = cluster.agenda.now, cluster.agenda.until
    if board.next_change <= until:
        board.next_change = np.inf
        for machine in range(len(board.machines)):
            _drop_finished(cluster, board, machine)
            if not board.at_work and _next_batch_has_started(board, machine, now):
                _start_batch(board, machine)
                _drop_finished(cluster, board, machine)
            board.next_change = min(board.next_change, _next_change(board, machine))
    board.time = now


@inline
def _drop_finished(cluster: Cluster, board: Queues, machine: int) -> None:
    state, line, tasks = board.machines[machine], board.lines[machine], tasks_of(board, machine)
    first = state.first
    while state.first < state.planned and tasks[state.first].end <= cluster.agenda.until:
        if board.at_work:
            board.jobs[tasks[state.first].job].machine = -1
        state.first += 1
    if state.first == first:
        return
    if cluster.booked:
        line.began = tasks[state.first - 1].end
        line.work, state.fresh = tasks[state.planned - 1].end - line.began, 0
    else:
        plans.note_plan(board, machine)
    _mark_changed(board, machine)


@inline
def _next_batch_has_started(board: Queues, machine: int, now: float) -> bool:
    """A batch starts at the end of an instant, after the owners have looked."""
    state = board.machines[machine]
    return (
        state.count > 0
        and state.first == state.planned
        and instant_end(board.lines[machine].free_at, board.grain) < now
    )


@kernel
def _start_batch(board: Queues, machine: int) -> None:
    line = board.lines[machine]
    board.time = line.free_at
    plans.promise(board, machine)
    plans.make_plan(board, machine, 0.0)
    line.free_at = tasks_of(board, machine)[board.machines[machine].planned - 1].end
    upkeep.clear(board, machine)
    _mark_changed(board, machine)


@inline
def _mark_changed(board: Queues, machine: int) -> None:
    """A true machine's stamp is never negative, so the next refresh copies this one again."""
    board.changes += 1
    board.machines[machine].stamp = -board.changes


@inline
def _next_change(board: Queues, machine: int) -> float:
    state = board.machines[machine]
    if state.first < state.planned:
        return board.tasks[state.start + state.first].end
    return board.lines[machine].free_at if state.count > 0 and not board.at_work else np.inf
