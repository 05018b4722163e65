"""From a finished game to its record."""

import math
from typing import Any

import numpy as np

from machines.arrays import Floats, Records
from machines.execution import gains, steps
from machines.execution.cluster import Cluster
from machines.execution.log import Log
from machines.execution.process import execute, execute_compiled
from machines.instance.instance import makespan_bound
from machines.mechanisms import mechanism_data
from machines.modes import LIVE, SETTLE
from machines.quoting.queues import Queues
from machines.tolerances import instant_end
from sim.game import oscillation
from sim.game.game import Game
from sim.game.limits import Limits
from sim.game.observer import survey_gains
from sim.game.overload import judge_backlog
from sim.game.setup import Setup
from sim.records import measures
from sim.records.groups import GROUP
from sim.records.run_record import NO_EFFECT, RunRecord
from sim.records.status import has_ended, time_so_far
from sim.records.trace import SHOCK, Trace


def conclude(game: Game, setup: Setup, limits: Limits, engine: str, seconds: float) -> RunRecord:
    """The `setup` is the game's own, or that of all the jobs and outages that a user's processes have added."""
    owners = game.owners
    settings = setup.settings
    converged = limits.outcome == "converged"
    final = steps.totals(game.cluster)
    end = limits.last_change() if converged else limits.end_time
    observations = game.observer.catch_up(end, converged)
    share = measures.mean_unhappy_share(observations)
    _survey_final_gains(game, converged)
    groups = _groups(game, setup)
    unseen = len(observations) and instant_end(observations["time"][-1], setup.grain) < end
    if unseen and (limits.outcome != "completed" or settings.tolerance is not None):
        observations = np.append(observations, game.observer.final_row(end))
    fields, ends, work = (
        _executed(game, setup, end) if game.cluster.mode != SETTLE else _settled(game, setup, end, engine)
    )
    times = fields["completion_times"]
    remain = _remaining(game, setup)
    unfinished = int((~has_ended(times[remain])).sum())
    latest = None if unfinished or not remain.any() else float(times[remain].max())
    counted = remain & measures.after_warmup(setup.arrivals, settings.warmup) if settings.warmup else remain
    degree = setup.mechanism.degree(setup.instance.machines)
    origins = setup.arrivals if game.cluster.mode != SETTLE else 0.0
    return RunRecord(
        jobs=setup.instance.jobs,
        machines=setup.instance.machines,
        mechanism=setup.mechanism.name,
        d=degree,
        seed=settings.seed,
        mode=settings.mode,
        engine=engine,
        rate=setup.first_rate,
        outcome=limits.outcome or "horizon",
        stopped_by=limits.stopped_by,
        convergence_time=owners.counts.moved_at if converged else None,
        end_time=end,
        wakes=owners.counts.wakes,
        moves=owners.counts.moves,
        dropped_moves=owners.counts.dropped_moves,
        worse_moves=owners.counts.worse_moves,
        messages=owners.counts.messages,
        true_quotes=owners.counts.messages - owners.counts.read_from_boards,
        updates=game.boards.updates(limits.end_time, _views(game, setup)),
        never_woke=game.world.arrivals.count - owners.counts.woke,
        makespan=float(fields["loads"].max()),
        max_completion_time=latest,
        ratio_to_lower_bound=None if latest is None else latest / fields["lower_bound"],
        potential=None if math.isnan(final[2]) else final[2],
        max_gain=game.observer.max_gain,
        unhappy=game.observer.unhappy,
        tolerance=settings.tolerance,
        last_arrival=float(setup.arrivals.max(initial=0.0)),
        unfinished_jobs=unfinished,
        cancelled=game.world.arrivals.cancelled,
        wall_seconds=seconds,
        instance=setup.instance,
        settings={"mechanism": mechanism_data(setup.mechanism), "d": degree, **settings.data()},
        trace=_trace(game, setup, final, ends, work, observations, **groups),
        _idle_settings=(*setup.idle.values(), *_missed_changes(setup, limits)),
        mean_unhappy_share=share,
        near_time=measures.near_time(observations, settings.tolerance),
        **measures.flow(times - origins, setup.instance.least, setup.arrivals, settings.warmup),
        weighted_sum=measures.weighted_sum(times - origins, setup.instance, counted),
        **fields,
        **_oscillation(game, setup, limits),
    )


def _views(game: Game, setup: Setup) -> list[Queues]:
    """Those of the groups that have an owner."""
    groups = game.owners.groups
    used = np.unique(game.owners.group_of[: setup.instance.jobs]).tolist() if len(groups) > 1 else [0]
    return [groups[index].sees.queues for index in used]


def _remaining(game: Game, setup: Setup) -> np.ndarray:
    """Which jobs were not cancelled."""
    arrivals = game.world.arrivals
    remain = np.ones(setup.instance.jobs, bool)
    remain[arrivals.order[: arrivals.cancelled]] = False
    return remain


def _cancelled_at(game: Game, setup: Setup) -> Floats:
    """Empty if no job was."""
    return game.world.departures.cancelled_at[: setup.instance.jobs if game.world.arrivals.cancelled else 0].copy()


def _missed_changes(setup: Setup, limits: Limits) -> list[str]:
    changes = setup.settings.changes if limits.outcome == "completed" else ()
    cause = f"the last job had left at {limits.end_time:g}"
    return [
        f"changes: entry {index}{NO_EFFECT}{cause}" for index, one in enumerate(changes) if one.at > limits.end_time
    ]


def _shock_rows(game: Game) -> Records:
    shocks = game.world.shocks
    rows = shocks.rows[: shocks.count]
    is_whole = rows["changes"].any() or rows["cancellations"].any()
    return rows.copy() if is_whole else rows[list(SHOCK.names or ())].astype(SHOCK)


def _lower_bound(setup: Setup, remain: np.ndarray) -> float:
    """`Instance.lower_bound`, for the jobs that remain."""
    return (
        setup.instance.lower_bound
        if remain.all()
        else makespan_bound(setup.instance.least[remain], setup.instance.machines)
    )


def _oscillation(game: Game, setup: Setup, limits: Limits) -> dict[str, Any]:
    history = game.cluster.history
    end = limits.end_time
    if game.cluster.mode != SETTLE or game.world.has_turnover:
        return {}
    if limits.outcome == "converged":
        return {"swing": 0.0, "oscillates": False}
    values: dict[str, Any] = {"swing": oscillation.swing_of(history, end)}
    if limits.outcome == "cycle":
        return values | {"oscillates": True, "period": limits.cycle_time}
    if limits.stopped_by == "standstill":
        return values | {"oscillates": False}
    if game.world.next_settings < math.inf:  # No run is judged before its last change.
        return values
    verdict = oscillation.oscillates(history, setup, game.last_disturbance(), end)
    if verdict and setup.is_auto and limits.stopped_by == "wakes":  # The examinations have not confirmed it.
        verdict = None
    return values | {"oscillates": verdict, "period": oscillation.period_of(history, end) if verdict else None}


def _trace(
    game: Game, setup: Setup, final: tuple[float, ...], ends: Floats, work: Log, observations: Any, **groups: Any
) -> Trace:
    log = game.cluster.log
    wakes = log.wakes[: game.owners.counts.wakes].copy()
    return Trace(
        start=game.start[: setup.instance.jobs].copy(),
        arrivals=setup.arrivals,
        ends=ends,
        initial=np.array(game.initial),
        final=np.array(final),
        event_rows=log.events[: log.event_count].copy(),
        wake_rows=wakes,
        update_rows=log.updates[: log.update_count].copy(),
        interval_rows=work.timeline(),
        outage_rows=setup.outages,
        shock_rows=_shock_rows(game),
        cancelled_at=_cancelled_at(game, setup),
        observation_rows=observations,
        weights=np.empty(0) if setup.instance._weights is None else setup.instance.weights,
        work_done_at=game.cluster.holds.work_done_at[: setup.instance.jobs].copy(),
        events_until=log.events_until,
        wakes_until=math.inf if len(wakes) == game.owners.counts.wakes else float(wakes["time"].max(initial=0.0)),
        timeline_until=work.intervals_until,
        **groups,
    )


def _groups(game: Game, setup: Setup) -> dict[str, Any]:
    """What the trace holds of the groups, if there are any."""
    count = len(setup.settings.groups)
    jobs = setup.instance.jobs
    if not count:
        return {}
    entries = np.array([count if members.entry is None else members.entry for members in setup.groups])
    group_of = entries[game.owners.group_of[:jobs]]
    moves = game.owners.pending["count"][:jobs]
    job_gains = np.zeros(jobs)
    gains.all_gains(game.cluster, np.empty(jobs, np.int64), job_gains)
    rows = np.zeros(count + 1, GROUP)
    np.add.at(rows["moves"], group_of[: len(moves)], moves)
    np.maximum.at(rows["max_gain"], group_of, job_gains)
    return {"group_of": group_of, "group_rows": rows}


def _survey_final_gains(game: Game, converged: bool) -> None:
    """Rest proves that nobody gains if all owners wake, see every machine, and take any gain."""
    world = game.world
    observer = game.observer
    all_wake = game.owners.rates[world.arrivals.jobs].all()
    if (
        converged
        and all_wake
        and not any(
            group.epsilon or group.tells_rest or group.arguments.can_rest or len(group.sees.first_neighbours)
            for group in game.owners.groups
        )
    ):
        observer.unhappy = 0
        observer.max_gain = 0.0
        observer.total_gain = 0.0
    else:
        survey_gains(observer)


def _settled(game: Game, setup: Setup, end: float, engine: str) -> tuple[dict[str, Any], Floats, Log]:
    """In `settle` the owners have stopped, and the machines now execute the last assignment.

    Return the values, when each job ended, and the log of that work.
    """
    cluster = game.cluster
    instance = setup.instance
    where = cluster.queues.where[: instance.jobs]
    times = cluster.completion_times()[: instance.jobs]
    loads = instance.loads(where)
    last = np.zeros(instance.machines)
    placed = where >= 0
    remain = _remaining(game, setup)
    np.maximum.at(last, where[placed], times[placed])
    fields = {
        "assignment": where,
        "completion_times": times,
        "promised_times": times,
        "loads": loads,
        "lower_bound": _lower_bound(setup, remain),
        "is_equilibrium": bool(placed[remain].all()) and not game.observer.unhappy,
        "potential_rises": game.owners.counts.potential_rises if setup.mechanism.has_potential else None,
        "time_averaged_cost": cluster.log.mean_latest(end),
        **_usage(float(loads.sum()), float(last.sum()), float(last.max() * cluster.queues.machines["up"].sum())),
        "broken_promises": 0,
        "work_lost": 0.0,
    }
    if not setup.settings.record:
        return fields, times, cluster.log
    working = Cluster(instance, setup.mechanism, where, LIVE, True, setup.arrivals)
    (execute_compiled if engine == "compiled" else execute)(working)
    return fields, working.execution.ends, working.log


def _executed(game: Game, setup: Setup, end: float) -> tuple[dict[str, Any], Floats, Log]:
    cluster = game.cluster
    instance = setup.instance
    outages = setup.outages
    host = cluster.execution.host[: instance.jobs].copy()
    ends, promised = (values[: instance.jobs].copy() for values in (cluster.execution.ends, cluster.execution.promised))
    for machine in np.flatnonzero(cluster.queues.machines["planned"]).tolist():
        steps.halt(cluster, machine)
    down = float((np.minimum(outages["end"], end) - np.minimum(outages["start"], end)).sum())
    remain = _remaining(game, setup)
    left_at = ends if remain.all() else np.fmin(ends, _cancelled_at(game, setup))
    stay = float(time_so_far(setup.arrivals, left_at, end).sum())
    placed = bool((host[remain] >= 0).all())
    release_bound = _release_bound(instance.least[remain], setup.arrivals[remain], instance.machines)
    fields = {
        "assignment": host,
        "completion_times": ends,
        "promised_times": promised,
        "loads": cluster.execution.busy.copy(),
        "lower_bound": max(_lower_bound(setup, remain), release_bound),
        "is_equilibrium": placed
        and gains.is_equilibrium(Cluster(instance, setup.mechanism, host, arrivals=setup.arrivals)),
        "potential_rises": None,
        "time_averaged_cost": stay / end if end else float((setup.arrivals == 0).sum()),
        **judge_backlog(game, setup, end)._asdict(),
        "mean_hold": measures.mean_hold(
            ends, cluster.holds.work_done_at[: instance.jobs], setup.arrivals, setup.settings.warmup
        ),
        **_usage(
            float(cluster.execution.busy.sum()), float(cluster.execution.occupied.sum()), instance.machines * end - down
        ),
        "broken_promises": cluster.execution.broken_promises,
        "work_lost": cluster.execution.work_lost,
    }
    return fields, ends, cluster.log


def _usage(busy: float, occupied: float, available: float) -> dict[str, float | None]:
    if not (occupied > 0 and available > 0):
        return {"utilisation": None, "idle_padding": None}
    padding = float(1 - busy / occupied)
    return {"utilisation": min(1.0, busy / available), "idle_padding": padding if padding > 1e-12 else 0.0}


def _release_bound(least: Floats, arrivals: Floats, machines: int) -> float:
    """No schedule ends before a job's arrival plus its least time, or plus all later least times spread evenly."""
    order = np.argsort(-arrivals)
    return float((arrivals[order] + np.maximum(least[order], least[order].cumsum() / machines)).max(initial=0.0))
