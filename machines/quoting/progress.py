"""Progress: how much of a machine's plan is left at any time. It follows from the plan alone."""

from machines.arrays import Records
from machines.compiler import inline, kernel
from machines.mechanisms.evaluation import fill_slot_on
from machines.mechanisms.slots import sort_slots
from machines.quoting.queues import Queues, at_work, key_slack, slots_of, tasks_of
from machines.quoting.upkeep import rebuild


@inline
def load_now(queues: Queues, machine: int) -> float:
    """Exact, unless the plan is stacked; then the load is at least this."""
    line = queues.lines[machine]
    return max(0.0, line.work - line.share * (queues.time - line.began))


@inline
def _part_done(task: Records, elapsed: float) -> float:
    """`elapsed` is the processor time that the tasks before this one have left free."""
    return min(task["work"], task["share"] * max(0.0, elapsed))  # type: ignore[return-value]


@inline
def _left(task: Records, part: float) -> float:
    """A job keeps a trace of work until its machine reports it finished, so that no mechanism meets a time of zero."""
    return max(task["work"] - part, 1e-16 * task["work"], 1e-150)  # type: ignore[return-value]


@kernel
def work_left(queues: Queues, job: int) -> float:
    """What a job that is executed in `live` still needs."""
    machine = queues.jobs[job].machine
    place = queues.jobs[job].task
    state = queues.machines[machine]
    tasks = tasks_of(queues, machine)
    elapsed = queues.time - queues.lines[machine].began
    if state.stacked:
        elapsed -= tasks[state.first].before
        for earlier in range(state.first, place):
            if elapsed <= 0:
                break
            elapsed -= _part_done(tasks[earlier], elapsed)
    return _left(tasks[place], _part_done(tasks[place], elapsed))


@inline
def updated_at(board: Queues, machine: int) -> float:
    updates = board.updates
    return board.lines[machine].posted if updates.is_posted else updates.origin + updates.refreshes * updates.period


@kernel
def running_work(queues: Queues, machine: int) -> float:
    """What is left of a machine's plan. A board shows that as it was at its refresh, unless it is projected."""
    state = queues.machines[machine]
    total = 0.0
    if state.first == state.planned:
        return total
    time = updated_at(queues, machine) if queues.updates.period and not queues.updates.projected else queues.time
    tasks = tasks_of(queues, machine)
    elapsed = time - queues.lines[machine].began - tasks[state.first].before * state.stacked
    for place in range(state.first, state.planned):
        part = _part_done(tasks[place], elapsed)
        if state.stacked:
            elapsed -= part
        total += tasks[place].work - part
    return total


@kernel
def unfinished_work(queues: Queues, machine: int) -> float:
    """All that a machine has left, exactly, in any mode that executes."""
    if at_work(queues):
        return running_work(queues, machine)
    return load_now(queues, machine) + running_work(queues, machine)


@kernel
def list_unfinished(queues: Queues, machine: int) -> None:
    """Add a slot for each unfinished task, with the work that it has left.

    The work that each has done goes into `work_done`, in the same order.
    """
    state = queues.machines[machine]
    tasks = tasks_of(queues, machine)
    elapsed = queues.time - queues.lines[machine].began
    if state.stacked and state.first < state.planned:
        elapsed -= tasks[state.first].before
    for place in range(state.first, state.planned):
        task = tasks[place]
        slot = queues.slots[state.start + state.count]
        done = queues.scratch.work_done[place - state.first] = _part_done(task, elapsed)
        if state.stacked:
            elapsed -= done
        fill_slot_on(queues.policy, slot, task.job, machine, _left(task, done), task.ratio)
        state.count += 1


@kernel
def survey_now(queues: Queues, machine: int) -> None:
    """Sort and survey the slots of a machine in `live`, which hold the work that is left now."""
    if not queues.policy.load_only:
        sort_slots(slots_of(queues, machine), queues.scratch.spare, key_slack(queues))
    queues.machines[machine].as_of = queues.time
    queues.machines[machine].fresh = 1
    rebuild(queues, machine)


@inline
def least_part_left(queues: Queues, machine: int) -> float:
    """In `live`, each job has at least this part left of the work that it had at the last survey. It is 0 if unknown.

    In a flat plan, the job that ends first shrinks fastest.
    """
    state = queues.machines[machine]
    began = queues.lines[machine].began
    if (
        queues.updates.period
        or state.stacked
        or state.first == state.planned
        or not began <= state.as_of <= queues.time
    ):
        return 0.0
    if state.first and queues.tasks[state.start + state.first - 1].end >= state.as_of:  # A surveyed job has ended.
        return 0.0
    task = queues.tasks[state.start + state.first]
    left = task.work - task.share * (queues.time - began)
    then = task.work - task.share * (state.as_of - began)
    return left / then if left > 1e-4 * task.work else 0.0


@kernel
def catch_up(queues: Queues, machine: int) -> None:
    """Bring a machine's slots to the present. They follow from its plan alone, so looking changes nothing."""
    state = queues.machines[machine]
    if not state.fresh or state.as_of != queues.time:
        state.count = 0
        state.fresh = 0
        list_unfinished(queues, machine)
        survey_now(queues, machine)
