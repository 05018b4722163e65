"""The machines' steps, which both engines call: plan, finish a job, take a job, fail and return."""

import numpy as np

from machines.compiler import inline, kernel
from machines.events.agenda import (
    BATCH,
    FINISH,
    LATER,
    OBSERVE,
    STOP,
    call_for_batch,
    event_of,
    next_time,
    open_instant,
    parts_of,
    set_finish,
    take_due,
)
from machines.events.alarms import earliest
from machines.events.heap import Heap, push
from machines.execution import plans
from machines.execution.cluster import Cluster
from machines.instance.lookup import time_of
from machines.quoting import upkeep
from machines.quoting.boards import refresh
from machines.quoting.progress import list_unfinished, survey_now, work_left
from machines.quoting.queues import slots_of, tasks_of, time_slack
from machines.tolerances import DRIFT, SAME, instant_end


@kernel
def begin(cluster: Cluster, live: bool) -> None:
    """Time 0: in `live` the machines plan the jobs that they have, and in `batched` they are ready to."""
    cluster.queues.live = live
    for machine in range(len(cluster.queues.machines) if cluster.executes else 0):
        if live:
            _plan(cluster, machine)
        else:
            call_for_batch(cluster.agenda, machine)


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
        if cluster.executes or len(cluster.boards):
            _tell_time(cluster)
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
    agenda, event = cluster.agenda, event_of(phase, index)
    if next_on_clock <= clock + SAME * abs(clock) and agenda.called != event:
        return False
    if _advance(cluster, reached(cluster, clock)) >= 0 or agenda.due.items[0] >> 1 != event >> 1:
        return False
    take_due(agenda)
    agenda.called = -1
    return True


@kernel
def loose_end(cluster: Cluster) -> bool:
    """Whether anything is left to do in this instant, or no process sleeps for the next event."""
    agenda = cluster.agenda
    if agenda.due.count or agenda.replanned_count or agenda.crowded or agenda.over or agenda.interrupted:
        return True
    return earliest(agenda.alarms) >= min(agenda.next_shock, agenda.horizon)


@kernel
def next_work(cluster: Cluster, machine: int) -> tuple[int, float, int, float]:
    """A machine's next event and its time; and until then, how many jobs it holds and the share that they use."""
    agenda, state = cluster.agenda, cluster.queues.machines[machine]
    if agenda.queued[machine] >> FINISH & 1:
        return FINISH, agenda.now, 0, 0.0
    if agenda.queued[machine] >> BATCH & 1:
        return BATCH, agenda.now, 0, 0.0
    if state.first == state.planned:
        return FINISH, np.inf, 0, 0.0
    tasks = tasks_of(cluster.queues, machine)[state.first :]
    return FINISH, tasks[0].end, len(tasks), plans.share_in_use(tasks, state.stacked != 0)


@kernel
def _tell_time(cluster: Cluster) -> None:
    cluster.queues.time = cluster.agenda.now * cluster.executes
    for index in range(len(cluster.boards)):
        refresh(cluster.boards[index], cluster.queues, cluster.agenda.now)


@kernel
def _plan(cluster: Cluster, machine: int) -> None:
    """Promise completion times to the jobs in a machine's slots, and begin to execute them."""
    queues = cluster.queues
    if queues.live:
        survey_now(queues, machine)
    plans.promise(queues, machine)
    slots, latest, slack = slots_of(queues, machine), 0.0, max(queues.grain, time_slack(queues))
    for place in range(len(slots)):
        job, promised = slots[place].job, queues.time + slots[place].end
        cluster.broken_promises += promised > cluster.promised[job] + min(1e-9 * promised, slack)
        cluster.promised[job], queues.jobs[job].place = promised, place
        latest = max(latest, promised)
    cluster.carry[machine] = plans.make_plan(queues, machine, cluster.carry[machine])
    _follow_plan(cluster, machine)
    _promise_until(cluster, machine, latest)


@kernel
def _follow_plan(cluster: Cluster, machine: int) -> None:
    state = cluster.queues.machines[machine]
    plans.draw_line(cluster.queues, machine)
    end = cluster.queues.tasks[state.start + state.first].end if state.first < state.planned else np.inf
    set_finish(cluster.agenda, machine, end)


@inline
def _promise_until(cluster: Cluster, machine: int, latest: float) -> None:
    queues = cluster.queues
    queues.tree[len(queues.machines) + machine].latest = latest
    upkeep.climb(queues, machine)
    if not queues.live:
        queues.lines[machine].free_at = latest


@kernel
def halt(cluster: Cluster, machine: int) -> None:
    """End a machine's plan, and account for it. Its unfinished jobs join its slots, with the work that is left."""
    queues, log, state = cluster.queues, cluster.log, cluster.queues.machines[machine]
    if queues.live:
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
    if began < log.intervals_until:
        count = plans.write_intervals(queues, machine, log.intervals[log.interval_count :])
        while count < 0 and log.grow_intervals():
            count = plans.write_intervals(queues, machine, log.intervals[log.interval_count :])
        log.interval_count += max(count, 0)
        if count < 0:
            log.intervals_until = began
    if state.first < state.planned:
        cluster.carry[machine] = 0.0
    state.first, state.planned = 0, 0


@kernel
def finish(cluster: Cluster, machine: int) -> int:
    """End the job whose work is done, and return it, or -1 if there is none. A completion changes no plan."""
    queues, state, now = cluster.queues, cluster.queues.machines[machine], cluster.agenda.now
    task = queues.tasks[state.start + state.first]
    if state.first == state.planned or task.end > cluster.agenda.until:  # it was planned again within this instant
        return -1
    state.first += 1
    if state.first == state.planned and task.end != now:
        cluster.carry[machine] = 0.0
    task.end = cluster.ends[task.job] = cluster.last_end = now
    queues.jobs[task.job].machine = -1
    cluster.unfinished, cluster.finished = cluster.unfinished - 1, cluster.finished + 1
    cluster.agenda.over = cluster.unfinished == 0
    if state.first == state.planned:
        halt(cluster, machine)
        _promise_until(cluster, machine, 0.0)
        if queues.live or state.count == 0:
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
    if not queues.live or cluster.restart or queues.jobs[job].machine < 0:
        return 1.0
    return work_left(queues, job) / queues.jobs[job].time


@inline
def _waste(cluster: Cluster, job: int) -> None:
    cluster.work_lost += cluster.spent[job]
    cluster.spent[job] = 0.0


@kernel
def place(cluster: Cluster, job: int, target: int) -> None:
    """Put a job on `target`, from another machine or from none."""
    if cluster.queues.live:
        _place_live(cluster, job, target)
    else:
        upkeep.relocate(cluster.queues, job, target)
    if cluster.executes:
        cluster.host[job] = target
        if not cluster.queues.live and cluster.queues.machines[target].planned == 0:
            call_for_batch(cluster.agenda, target)


@kernel
def _place_live(cluster: Cluster, job: int, target: int) -> None:
    """Both machines plan the work that they have left again."""
    queues, source, fraction = cluster.queues, cluster.queues.jobs[job].machine, fraction_left(cluster, job)
    if source >= 0:
        state = queues.machines[source]
        own = state.start + queues.jobs[job].place - state.first
        halt(cluster, source)
        state.count -= 1
        for index in range(own, state.start + state.count):
            queues.slots[index] = queues.slots[index + 1]
        _plan(cluster, source)
        if cluster.restart:
            _waste(cluster, job)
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
        _promise_until(cluster, machine, 0.0)
        _follow_plan(cluster, machine)
    for slot in slots_of(queues, machine):
        push(dropped, slot.job)
        if cluster.executes:
            _waste(cluster, slot.job)
            cluster.host[slot.job], cluster.promised[slot.job] = -1, np.nan
    state.up = 0
    upkeep.clear(queues, machine)


@kernel
def restore(cluster: Cluster, machine: int) -> None:
    cluster.queues.machines[machine].up = 1
    cluster.queues.machines[machine].stamp += 1
    upkeep.rebuild(cluster.queues, machine)


@kernel
def totals(cluster: Cluster) -> tuple[float, float, float]:
    """The maximum completion time, the makespan and the potential. Where machines execute, just the latest promise."""
    if cluster.executes:
        return max(cluster.queues.tree[1].latest, cluster.last_end), np.nan, np.nan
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
