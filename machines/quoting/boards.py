"""Boards: old copies of the queues. Either all entries are refreshed together, or each machine posts its own."""

import numpy as np

from machines.compiler import inline, kernel
from machines.quoting.listings import add_listing, remove_listings
from machines.quoting.progress import catch_up, updated_at
from machines.quoting.queues import QUOTES, Queues, at_work, slots_of, tasks_of
from machines.quoting.upkeep import climb, make_room
from machines.tolerances import instant_end


@inline
def refresh(board: Queues, queues: Queues, now: float) -> None:
    """Call this as each instant begins. The queues are then still as they were at any refresh since the last."""
    if board.updates.is_posted:
        board.mode = queues.mode
        is_frozen = at_work(queues) and not board.updates.projected
        board.time, board.updates.epoch = (0.0, now) if is_frozen else (queues.time, 0.0)
        return
    refreshes = np.floor((instant_end(now, board.grain) - board.updates.origin) / board.updates.period)
    if refreshes != board.updates.refreshes or refreshes == np.inf:
        board.updates.refreshes = refreshes
        board.mode = queues.mode
        board.time = min(now, updated_at(board, 0)) if at_work(queues) else 0.0
        board.updates.next_change = 0.0
        _mirror(board, queues)
    if not at_work(queues):
        board.time = queues.time  # an old board still tells how long a batch has to go


@kernel
def _mirror(board: Queues, queues: Queues) -> None:
    """Copy the machines that have changed."""
    for machine in range(len(queues.machines)):
        if board.machines[machine].stamp != queues.machines[machine].stamp:
            _unlist(board, machine)
    for machine in range(len(queues.machines)):
        if board.machines[machine].stamp != queues.machines[machine].stamp:
            board.machines[machine] = queues.machines[machine]
            board.lines[machine] = queues.lines[machine]
            _copy_jobs(board, queues, machine)


@kernel
def post_entry(board: Queues, queues: Queues, machine: int, now: float) -> bool:
    """Copy one machine. The entries have segments of their own; return False if there is no room for this one."""
    entry = board.machines[machine]
    state = queues.machines[machine]
    line = board.lines[machine]
    start = entry.start
    room = entry.room
    needed = state.count + state.planned + 1
    if needed > room:
        start = board.laid_out
        room = 2 * needed
        if start + room > len(board.slots):
            return False
        board.laid_out += room
    remove_listings(board.updates.listings, machine)
    board.machines[machine] = state
    board.lines[machine] = queues.lines[machine]
    entry.start = start
    entry.room = room
    line.began -= board.updates.epoch  # The board's time stays at 0, so the entry stays as it is now.
    mark_changed(board, machine)
    _copy_jobs(board, queues, machine)
    return True


def enlarge(board: Queues) -> None:
    """Pack the entries of a posted board, and leave room for any further one."""
    held = int(board.machines["count"].sum() + board.machines["planned"].sum())
    board.add_slots(3 * held + 6 * len(board.jobs) + 8 * len(board.machines))
    make_room(board)
    board.updates.changes += 1  # Packing has changed the stamps, and none may equal an earlier one.
    board.machines["stamp"] = -board.updates.changes


@inline
def _copy_jobs(board: Queues, queues: Queues, machine: int) -> None:
    """For an entry that has its machine's state already."""
    entry = board.machines[machine]
    source = queues.machines[machine].start
    for task in range(entry.first, entry.planned):
        board.tasks[entry.start + task] = queues.tasks[source + task]
    if at_work(queues):
        _list_plan(board, queues, machine)
    else:
        _copy_queue(board, queues, machine)


@inline
def _list(board: Queues, queues: Queues, job: int, machine: int, task: int) -> None:
    if board.updates.is_posted:
        add_listing(board.updates.listings, job, machine, task)
    else:
        board.jobs[job] = queues.jobs[job]


@inline
def _unlist(board: Queues, machine: int) -> None:
    if at_work(board):
        for task in tasks_of(board, machine)[board.machines[machine].first :]:
            board.jobs[task.job].machine = -1
    else:
        for slot in slots_of(board, machine):
            board.jobs[slot.job].machine = -1


@kernel
def _list_plan(board: Queues, queues: Queues, machine: int) -> None:
    state = board.machines[machine]
    for task in range(state.first, state.planned):
        _list(board, queues, board.tasks[state.start + task].job, machine, task)
    state.fresh = 0
    if board.policy.ordered:  # its classes must not be those of a later time
        catch_up(board, machine)


@kernel
def _copy_queue(board: Queues, queues: Queues, machine: int) -> None:
    state = board.machines[machine]
    source = queues.machines[machine].start
    for place in range(state.count):
        board.slots[state.start + place] = queues.slots[source + place]
        _list(board, queues, queues.slots[source + place].job, machine, 0)
    for order in range(queues.sums.shape[1]):
        board.sums[machine, order] = queues.sums[machine, order]
    for rank in range(len(queues.pruning.floors)):
        board.pruning.ahead[rank, machine] = queues.pruning.ahead[rank, machine]
        board.pruning.floors[rank, machine] = queues.pruning.floors[rank, machine]
    if board.keeps != QUOTES:
        board.tree[len(queues.machines) + machine] = queues.tree[len(queues.machines) + machine]
        climb(board, machine)


@inline
def drop_finished(board: Queues, machine: int, until: float) -> bool:
    """Take the tasks that end by this time off a projected entry, and return whether there were any."""
    state = board.machines[machine]
    tasks = tasks_of(board, machine)
    first = state.first
    while state.first < state.planned and tasks[state.first].end <= until:
        if at_work(board):
            board.jobs[tasks[state.first].job].machine = -1
        state.first += 1
    if state.first > first:
        mark_changed(board, machine)
    return state.first > first


@inline
def mark_changed(board: Queues, machine: int) -> None:
    """A true machine's stamp is never negative, so the next refresh copies this one again."""
    board.updates.changes += 1
    board.machines[machine].stamp = -board.updates.changes
