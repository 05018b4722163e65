"""The steps of a machine in `booked`: it works at full speed on the earliest promise, and holds a job until that.

A machine's tasks are in the order of their promises. Each has the whole processor in its turn, and its `end` is when
its work will be done. The first unfinished one has been running since the line `began`, when it had its `work` left.
The held jobs form a list, also by promise.
"""

from machines.compiler import inline, kernel, poll_signals
from machines.events.agenda import set_finish
from machines.events.heap import Heap
from machines.execution.accounts import end_job, set_latest_promise
from machines.execution.cluster import Cluster
from machines.execution.log import note_interval
from machines.execution.plans import next_end
from machines.instance.lookup import time_of
from machines.quoting.boards import drop_finished
from machines.quoting.progress import catch_up, list_unfinished
from machines.quoting.queues import Queues, tasks_of, time_slack
from machines.quoting.quotes import quote
from machines.quoting.upkeep import clear, ensure_room
from machines.tolerances import instant_width

_DRIFT = 1e-11  # the part of a promise by which rounding can make it slip, over a long busy spell


@inline
def has_begun(cluster: Cluster, job: int) -> bool:
    """Whether some of the work of a job that is on a machine has been done."""
    queues = cluster.queues
    row = cluster.queues.jobs[job]
    runs = row.task == queues.machines[row.machine].first
    return cluster.execution.spent[job] > 0 or (
        runs and queues.time - queues.lines[row.machine].began > time_slack(queues)
    )


@kernel
def join(cluster: Cluster, job: int, machine: int, fraction: float) -> None:
    """Promise a job its quote, and put it after those that are promised no later."""
    queues = cluster.queues
    state = cluster.queues.machines[machine]
    promise = cluster.execution.promised[job] = queues.time + quote(queues, job, machine, 1.0)
    cluster.execution.host[job] = machine
    _make_room(cluster, machine)
    state.planned += 1
    tasks = tasks_of(queues, machine)
    place = state.planned - 1
    while place > state.first and cluster.execution.promised[tasks[place - 1].job] > promise + _tie_width(
        cluster, promise
    ):
        place -= 1
    if place == state.first:
        state.planned -= 1
        _pause(cluster, machine)
        state.planned += 1
    for later in range(state.planned - 1, place, -1):
        _move_task(cluster, machine, later - 1, later)
    row = queues.jobs[job]
    task = tasks[place]
    row.machine = machine
    row.task = place
    row.time = time_of(queues.times, job, machine)
    task.job = job
    task.work = row.time
    task.ratio = row.time / row.least
    task.share = 1.0
    task.before = 0.0
    _plan_from(cluster, machine, place)


@kernel
def leave(cluster: Cluster, job: int) -> None:
    """Take a job whose work has not begun off its machine. The others keep their promises."""
    queues = cluster.queues
    row = cluster.queues.jobs[job]
    machine = row.machine
    state = queues.machines[row.machine]
    place = row.task
    if place == state.first:
        queues.lines[machine].began = queues.time
    state.planned -= 1
    for later in range(place, state.planned):
        _move_task(cluster, machine, later + 1, later)
    row.machine = -1
    _plan_from(cluster, machine, place)


@kernel
def cancel(cluster: Cluster, job: int, aside: Heap) -> None:
    """The others keep their promises."""
    machine = cluster.execution.host[job]
    row = cluster.queues.jobs[job]
    if row.machine < 0:
        _unlist_held(cluster, machine, job)
        _follow_plan(cluster, machine)
        return
    if row.task == cluster.queues.machines[machine].first:
        _pause(cluster, machine)
    leave(cluster, job)


@inline
def _tie_width(cluster: Cluster, promise: float) -> float:
    """Promises that are so close are the same instant."""
    return instant_width(promise, cluster.queues.grain)


@inline
def _move_task(cluster: Cluster, machine: int, source: int, target: int) -> None:
    queues = cluster.queues
    start = cluster.queues.machines[machine].start
    queues.tasks[start + target] = queues.tasks[start + source]
    queues.jobs[queues.tasks[start + target].job].task = target


@inline
def _make_room(cluster: Cluster, machine: int) -> None:
    """For one more task. The finished ones are dropped once they are half of all, so that costs a step for each."""
    state = cluster.queues.machines[machine]
    if state.first and 2 * state.first >= state.planned:
        for place in range(state.first, state.planned):
            _move_task(cluster, machine, place, place - state.first)
        state.planned -= state.first
        state.first = 0
    state.count = 0
    state.fresh = 0
    ensure_room(cluster.queues, machine)


@kernel
def _plan_from(cluster: Cluster, machine: int, first_changed: int) -> None:
    """Work out when each task from this one on will be done. A promise that is earlier than that slips."""
    queues = cluster.queues
    state = cluster.queues.machines[machine]
    tasks = tasks_of(cluster.queues, machine)
    done = tasks[first_changed - 1].end if first_changed > state.first else queues.lines[machine].began
    for task in tasks[first_changed:]:
        done += task.work
        task.end = done
        promise = cluster.execution.promised[task.job]
        if done > promise:
            cluster.execution.broken_promises += done > promise + min(
                _DRIFT * promise, max(queues.grain, time_slack(queues))
            )
            cluster.execution.promised[task.job] = done
    _follow_plan(cluster, machine)
    if queues.policy.ordered:  # its floors must not count a job that has left
        catch_up(queues, machine)


@kernel
def _follow_plan(cluster: Cluster, machine: int) -> None:
    """Let quotes, the agenda and the totals know of a change in a machine's tasks or held jobs."""
    queues = cluster.queues
    state = queues.machines[machine]
    line = queues.lines[machine]
    tasks = tasks_of(queues, machine)
    state.stamp = state.stamp + 1
    state.fresh = 0
    state.stacked = 1
    line.work = 0.0
    line.share = 1.0
    latest = 0.0
    if state.first < state.planned:
        line.work = tasks[state.planned - 1].end - line.began
        latest = cluster.execution.promised[tasks[state.planned - 1].job]
    if cluster.holds.last[machine] >= 0:
        latest = max(latest, cluster.execution.promised[cluster.holds.last[machine]])
    set_latest_promise(cluster.execution, machine, latest)
    set_finish(cluster.agenda, machine, next_finish(cluster, machine))


@inline
def next_finish(cluster: Cluster, machine: int) -> float:
    """The machine next acts when the running job's work is done, or a held job is due."""
    held = cluster.holds.first[machine]
    done = next_end(cluster.queues, machine)
    return min(done, cluster.execution.promised[held]) if held >= 0 else done


@kernel
def _pause(cluster: Cluster, machine: int) -> None:
    """Account for what the running job has got up to now. Whichever job is first then runs from now."""
    queues = cluster.queues
    state = cluster.queues.machines[machine]
    if state.first < state.planned:
        task = queues.tasks[state.start + state.first]
        if has_begun(cluster, task.job):
            done = min(queues.time - queues.lines[machine].began, task.work * (1 - 1e-16))
            _account(cluster, machine, task.job, done)
            task.work -= done
    queues.lines[machine].began = queues.time


@inline
def _account(cluster: Cluster, machine: int, job: int, work: float) -> None:
    cluster.execution.spent[job] += work
    cluster.execution.busy[machine] += work
    cluster.execution.occupied[machine] += work
    note_interval(cluster.log, machine, job, cluster.queues.lines[machine].began, cluster.queues.time)


@kernel
def finish(cluster: Cluster, machine: int) -> int:
    _hold(cluster, machine)
    return _deliver(cluster, machine)


@inline
def _hold(cluster: Cluster, machine: int) -> None:
    """If the running job's work is done, hold the job, and turn to the next."""
    queues = cluster.queues
    state = cluster.queues.machines[machine]
    if state.first == state.planned:
        return
    task = queues.tasks[state.start + state.first]
    if task.end > cluster.agenda.until:
        return
    _account(cluster, machine, task.job, task.work)
    queues.lines[machine].began = cluster.holds.work_done_at[task.job] = queues.time
    queues.jobs[task.job].machine = -1
    state.first += 1
    cluster.holds.count += 1
    _list_held(cluster, machine, task.job)


@inline
def _list_held(cluster: Cluster, machine: int, job: int) -> None:
    """Most come last, since the work is done in the order of the promises."""
    before = cluster.holds.last[machine]
    after = -1
    if before >= 0 and cluster.execution.promised[before] > cluster.execution.promised[job]:
        before = -1
        after = cluster.holds.first[machine]
        while cluster.execution.promised[after] <= cluster.execution.promised[job]:
            before = after
            after = cluster.holds.next[after]
    cluster.holds.next[job] = after
    if before < 0:
        cluster.holds.first[machine] = job
    else:
        cluster.holds.next[before] = job
    if after < 0:
        cluster.holds.last[machine] = job


@kernel
def _unlist_held(cluster: Cluster, machine: int, job: int) -> None:
    holds = cluster.holds
    before = -1
    if holds.first[machine] == job:
        holds.first[machine] = holds.next[job]
    else:
        before = holds.first[machine]
        while holds.next[before] != job:
            before = holds.next[before]
        holds.next[before] = holds.next[job]
    if holds.next[job] < 0:
        holds.last[machine] = before
    holds.count -= 1


@inline
def _deliver(cluster: Cluster, machine: int) -> int:
    """End the held job whose promise has come, and return it; or -1 if there is none."""
    job = cluster.holds.first[machine]
    if job >= 0 and cluster.execution.promised[job] <= cluster.agenda.until:
        _unlist_held(cluster, machine, job)
        end_job(cluster.execution, cluster.agenda, job)
    else:
        job = -1
    _follow_plan(cluster, machine)
    return job


@kernel
def halt(cluster: Cluster, machine: int) -> None:
    """Stop a machine's work. Its unfinished jobs are left in its slots, and its held ones still end on time."""
    state = cluster.queues.machines[machine]
    _pause(cluster, machine)
    state.count = 0
    list_unfinished(cluster.queues, machine)
    state.first = 0
    state.planned = 0
    _follow_plan(cluster, machine)


@kernel
def project(cluster: Cluster, board: Queues, machine: int) -> float:
    if drop_finished(board, machine, cluster.agenda.until):
        state = board.machines[machine]
        line = board.lines[machine]
        tasks = tasks_of(board, machine)
        line.began = tasks[state.first - 1].end
        line.work = tasks[state.planned - 1].end - line.began
        state.fresh = 0
    return next_end(board, machine)


@kernel
def begin(cluster: Cluster) -> None:
    """At time 0 the jobs that are there join their machines, one by one."""
    for machine in range(len(cluster.queues.machines)):
        clear(cluster.queues, machine)
        _follow_plan(cluster, machine)
    for job in range(len(cluster.execution.host)):
        poll_signals(job)
        if cluster.execution.host[job] >= 0:
            join(cluster, job, cluster.execution.host[job], 1.0)
