"""The machines' steps, which both engines call: plan, finish a job, take a job, fail and return."""

import numpy as np

from machines.compiler import inline, kernel
from machines.events.agenda import (
    BATCH,
    FINISH,
    call_for_batch,
    set_finish,
)
from machines.events.heap import Heap, push
from machines.execution import bookings, plans
from machines.execution.cluster import Cluster, end_job, set_latest_promise
from machines.instance.lookup import time_of
from machines.quoting import upkeep
from machines.quoting.progress import list_unfinished, survey_now, work_left
from machines.quoting.queues import slots_of, tasks_of, time_slack


@kernel
def begin(cluster: Cluster, at_work: bool) -> None:
    """At time 0, let each machine plan the jobs that it has. In `batched`, it does so once the owners have acted."""
    cluster.queues.at_work = at_work
    if cluster.booked:
        bookings.begin(cluster)
    elif cluster.executes:
        for machine in range(len(cluster.queues.machines)):
            if at_work:
                _plan(cluster, machine)
            else:
                call_for_batch(cluster.agenda, machine)


@inline
def can_move(cluster: Cluster, job: int) -> bool:
    """A job cannot move if it is on no machine, if its batch has started, or in `booked` if its work has begun."""
    return cluster.queues.jobs[job].machine >= 0 and not (cluster.booked and bookings.has_begun(cluster, job))


@kernel
def is_movable(cluster: Cluster, job: int) -> bool:
    """`can_move` as a kernel, so that Python can call it."""
    return can_move(cluster, job)


@kernel
def next_work(cluster: Cluster, machine: int) -> tuple[int, float, int, float]:
    """A machine's next event and its time; and until then, how many jobs it holds and the share that they use."""
    agenda, state = cluster.agenda, cluster.queues.machines[machine]
    if agenda.queued[machine] >> FINISH & 1:
        return FINISH, agenda.now, 0, 0.0
    if agenda.queued[machine] >> BATCH & 1:
        return BATCH, agenda.now, 0, 0.0
    if cluster.booked:
        return FINISH, bookings.next_time(cluster, machine), state.planned - state.first, 1.0
    if state.first == state.planned:
        return FINISH, np.inf, 0, 0.0
    tasks = tasks_of(cluster.queues, machine)[state.first :]
    return FINISH, tasks[0].end, len(tasks), plans.share_in_use(tasks, state.stacked != 0)


@kernel
def _plan(cluster: Cluster, machine: int) -> None:
    """Promise completion times to the jobs in a machine's slots, and begin to execute them."""
    queues = cluster.queues
    if queues.at_work:
        survey_now(queues, machine)
    plans.promise(queues, machine)
    slots, latest, slack = slots_of(queues, machine), 0.0, max(queues.grain, time_slack(queues))
    for place in range(len(slots)):
        job, promised = slots[place].job, queues.time + slots[place].end
        if promised > cluster.promised[job] + min(1e-9 * promised, slack):
            cluster.broken_promises += 1
        cluster.promised[job], queues.jobs[job].task = promised, place
        latest = max(latest, promised)
    cluster.carry[machine] = plans.make_plan(queues, machine, cluster.carry[machine])
    _follow_plan(cluster, machine)
    _promise_until(cluster, machine, latest)


@kernel
def _follow_plan(cluster: Cluster, machine: int) -> None:
    """Set the machine's alarm to the next completion in its plan."""
    state = cluster.queues.machines[machine]
    plans.note_plan(cluster.queues, machine)
    end = cluster.queues.tasks[state.start + state.first].end if state.first < state.planned else np.inf
    set_finish(cluster.agenda, machine, end)


@inline
def _promise_until(cluster: Cluster, machine: int, latest: float) -> None:
    """Record a machine's latest promise. In `batched`, that is also when it is free for its next batch."""
    queues = cluster.queues
    set_latest_promise(cluster, machine, latest)
    if not queues.at_work:
        queues.lines[machine].free_at = latest


@kernel
def halt(cluster: Cluster, machine: int) -> None:
    """End a machine's plan, and account for it. Its unfinished jobs join its slots, with the work that is left."""
    queues, state = cluster.queues, cluster.queues.machines[machine]
    if cluster.booked:
        bookings.halt(cluster, machine)
        return
    if queues.at_work:
        state.count = 0
    if state.planned == 0:
        return
    waiting, tasks, began = state.count, tasks_of(queues, machine), queues.lines[machine].began
    list_unfinished(queues, machine)
    done = tasks[state.first - 1].before + tasks[state.first - 1].work if state.first else 0.0
    for place in range(state.start + waiting, state.start + state.count):
        done += queues.work_done[place - state.start - waiting]
        cluster.spent[queues.slots[place].job] += queues.work_done[place - state.start - waiting]
    cluster.busy[machine] += done
    cluster.occupied[machine] += queues.time - began
    if began < cluster.log.intervals_until:
        _record_intervals(cluster, machine)
    if state.first < state.planned:
        cluster.carry[machine] = 0.0
    state.first, state.planned = 0, 0


@inline
def _record_intervals(cluster: Cluster, machine: int) -> None:
    """Add the executed part of a machine's plan to the timeline. If that is full, note where it stops."""
    queues, log = cluster.queues, cluster.log
    count = plans.write_intervals(queues, machine, log.intervals[log.interval_count :])
    while count < 0 and log.grow_intervals():
        count = plans.write_intervals(queues, machine, log.intervals[log.interval_count :])
    if count < 0:
        log.intervals_until = queues.lines[machine].began
    else:
        log.interval_count += count


@kernel
def finish(cluster: Cluster, machine: int) -> int:
    """End the job that is due, and return it, or -1 if there is none. A completion changes no plan."""
    if cluster.booked:
        bookings.hold(cluster, machine)
        return bookings.deliver(cluster, machine)
    queues, state, now = cluster.queues, cluster.queues.machines[machine], cluster.agenda.now
    task = queues.tasks[state.start + state.first]
    if state.first == state.planned or task.end > cluster.agenda.until:
        return -1  # The machine has made a new plan within this instant.
    state.first += 1
    if state.first == state.planned and task.end != now:
        cluster.carry[machine] = 0.0
    task.end, queues.jobs[task.job].machine = now, -1
    end_job(cluster, task.job)
    if state.first == state.planned:
        halt(cluster, machine)
        _promise_until(cluster, machine, 0.0)
        if queues.at_work or state.count == 0:
            cluster.carry[machine] = 0.0
        else:
            call_for_batch(cluster.agenda, machine)
    _follow_plan(cluster, machine)
    return task.job


@kernel
def start_batch(cluster: Cluster, machine: int) -> None:
    """A free machine takes all its waiting jobs as the next batch."""
    state = cluster.queues.machines[machine]
    if state.planned == 0 and state.count:
        _plan(cluster, machine)
        upkeep.clear(cluster.queues, machine)
    elif state.planned == 0:
        cluster.carry[machine] = 0.0


@inline
def fraction_left(cluster: Cluster, job: int) -> float:
    """How much of a job would be left to do after a move now."""
    queues = cluster.queues
    if not queues.at_work or cluster.restart or cluster.booked or queues.jobs[job].machine < 0:
        return 1.0
    return work_left(queues, job) / queues.jobs[job].time


@inline
def _discard_progress(cluster: Cluster, job: int) -> None:
    cluster.work_lost += cluster.spent[job]
    cluster.spent[job] = 0.0


@kernel
def place(cluster: Cluster, job: int, target: int) -> None:
    """Put a job on `target`, from another machine or from none."""
    if cluster.booked:
        if cluster.queues.jobs[job].machine >= 0:
            bookings.leave(cluster, job)
        bookings.join(cluster, job, target)
    elif cluster.queues.at_work:
        _place_live(cluster, job, target)
    else:
        upkeep.relocate(cluster.queues, job, target)
    if cluster.executes:
        cluster.host[job] = target
        if not cluster.queues.at_work and cluster.queues.machines[target].planned == 0:
            call_for_batch(cluster.agenda, target)


@kernel
def _place_live(cluster: Cluster, job: int, target: int) -> None:
    """Place a job in `live`. Its source and its target each make a new plan for the work that they have left."""
    queues, source, fraction = cluster.queues, cluster.queues.jobs[job].machine, fraction_left(cluster, job)
    if source >= 0:
        state = queues.machines[source]
        own = state.start + queues.jobs[job].task - state.first
        halt(cluster, source)
        state.count -= 1
        for index in range(own, state.start + state.count):
            queues.slots[index] = queues.slots[index + 1]
        _plan(cluster, source)
        if cluster.restart:
            _discard_progress(cluster, job)
    halt(cluster, target)
    time = time_of(queues.times, job, target)
    upkeep.append(queues, job, target, time, time * fraction)
    cluster.promised[job] = np.nan
    _plan(cluster, target)


@kernel
def fail(cluster: Cluster, machine: int, dropped: Heap) -> None:
    """Take a machine down, and add its jobs to those `dropped`. Their progress is lost."""
    queues, state = cluster.queues, cluster.queues.machines[machine]
    if cluster.executes:
        cluster.broken_promises += state.planned - state.first
        halt(cluster, machine)
    if cluster.executes and not cluster.booked:
        _promise_until(cluster, machine, 0.0)
        _follow_plan(cluster, machine)
    for slot in slots_of(queues, machine):
        push(dropped, slot.job)
        if cluster.executes:
            _discard_progress(cluster, slot.job)
            cluster.host[slot.job], cluster.promised[slot.job] = -1, np.nan
    state.up = 0
    upkeep.clear(queues, machine)


@kernel
def restore(cluster: Cluster, machine: int) -> None:
    """Bring a failed machine back up."""
    cluster.queues.machines[machine].up = 1
    cluster.queues.machines[machine].stamp += 1
    upkeep.rebuild(cluster.queues, machine)


@kernel
def totals(cluster: Cluster) -> tuple[float, float, float]:
    """The maximum completion time, the makespan and the potential. Where machines execute, just the latest promise."""
    if cluster.executes:
        return max(cluster.latest_promises[1], cluster.last_end), np.nan, np.nan
    return upkeep.totals(cluster.queues)


@kernel
def note(
    cluster: Cluster, kind: int, job: int, source: int, target: int, before: float, expected: float, got: float
) -> None:
    """Log that a job has just changed its machine."""
    log, now = cluster.log, cluster.agenda.now
    latest, makespan, potential = totals(cluster)
    log.area += log.latest * (now - log.changed_at)
    log.latest, log.changed_at = latest, now
    if log.event_count == len(log.events) and (log.events_until < np.inf or not log.grow_events()):
        log.events_until = min(log.events_until, now)
        return
    row = log.events[log.event_count]
    row.time, row.kind, row.job, row.source, row.target = now, kind, job, source, target
    row.before, row.expected, row.got = before, expected, got
    row.max_completion_time, row.makespan, row.potential = latest, makespan, potential
    log.event_count += 1
