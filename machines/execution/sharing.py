"""Executing a plan by processor sharing, as `live` and `batched` both do."""

from machines.compiler import inline, kernel
from machines.events.agenda import set_finish
from machines.execution import plans
from machines.execution.accounts import end_job, set_latest_promise
from machines.execution.cluster import Cluster
from machines.quoting.progress import list_unfinished
from machines.quoting.queues import slots_of, tasks_of, time_slack


@kernel
def plan(cluster: Cluster, machine: int) -> float:
    """Promise completion times to the jobs in a machine's slots, and begin to execute them. Return the latest."""
    queues = cluster.queues
    plans.promise(queues, machine)
    slots = slots_of(queues, machine)
    latest = 0.0
    slack = max(queues.grain, time_slack(queues))
    for place in range(len(slots)):
        job = slots[place].job
        promised = queues.time + slots[place].end
        if promised > cluster.execution.promised[job] + min(1e-9 * promised, slack):
            cluster.execution.broken_promises += 1
        cluster.execution.promised[job] = promised
        queues.jobs[job].task = place
        latest = max(latest, promised)
    cluster.execution.carry[machine] = plans.make_plan(queues, machine, cluster.execution.carry[machine])
    follow_new_plan(cluster, machine, latest)
    return latest


@inline
def follow_new_plan(cluster: Cluster, machine: int, latest_promise: float) -> None:
    set_latest_promise(cluster.execution, machine, latest_promise)
    _set_alarm(cluster, machine)


@kernel
def _set_alarm(cluster: Cluster, machine: int) -> None:
    plans.note_plan(cluster.queues, machine)
    set_finish(cluster.agenda, machine, plans.next_end(cluster.queues, machine))


@inline
def next_finish(cluster: Cluster, machine: int) -> float:
    return plans.next_end(cluster.queues, machine)


@inline
def end_due_job(cluster: Cluster, machine: int) -> int:
    """Return the job, or -1 if the machine has made a new plan within this instant."""
    queues = cluster.queues
    state = cluster.queues.machines[machine]
    now = cluster.agenda.now
    task = queues.tasks[state.start + state.first]
    if state.first == state.planned or task.end > cluster.agenda.until:
        return -1
    state.first += 1
    if state.first < state.planned:
        _set_alarm(cluster, machine)
    elif task.end != now:
        cluster.execution.carry[machine] = 0.0
    task.end = now
    queues.jobs[task.job].machine = -1
    end_job(cluster.execution, cluster.agenda, task.job)
    return task.job


@kernel
def end_plan(cluster: Cluster, machine: int) -> None:
    """Account for a machine's plan. Its unfinished jobs join its slots, with the work that is left."""
    queues = cluster.queues
    state = cluster.queues.machines[machine]
    if state.planned == 0:
        return
    waiting = state.count
    tasks = tasks_of(queues, machine)
    began = queues.lines[machine].began
    list_unfinished(queues, machine)
    done = tasks[state.first - 1].before + tasks[state.first - 1].work if state.first else 0.0
    for place in range(state.start + waiting, state.start + state.count):
        done += queues.scratch.work_done[place - state.start - waiting]
        cluster.execution.spent[queues.slots[place].job] += queues.scratch.work_done[place - state.start - waiting]
    cluster.execution.busy[machine] += done
    cluster.execution.occupied[machine] += queues.time - began
    if began < cluster.log.intervals_until:
        _record_intervals(cluster, machine)
    if state.first < state.planned:
        cluster.execution.carry[machine] = 0.0
    state.first = 0
    state.planned = 0


@inline
def _record_intervals(cluster: Cluster, machine: int) -> None:
    """Add the executed part of a machine's plan to the timeline. If that is full, note where it stops."""
    queues = cluster.queues
    log = cluster.log
    count = plans.write_intervals(queues, machine, log.intervals[log.interval_count :])
    while count < 0 and log.grow_intervals():
        count = plans.write_intervals(queues, machine, log.intervals[log.interval_count :])
    if count < 0:
        log.intervals_until = queues.lines[machine].began
    else:
        log.interval_count += count
