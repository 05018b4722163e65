"""From a finished game to its `RunRecord`."""

import math
from types import MappingProxyType
from typing import Any

import numpy as np

from machines.arrays import Floats
from machines.cluster import Workshop, execute
from machines.ledger import open_ledger
from machines.mechanisms import mechanism_data
from sim.engines.game import Game
from sim.records.run import RunRecord
from sim.records.trace import SHOCK, Trace


def conclude(game: Game, engine: str, seconds: float) -> RunRecord:
    setup, referee, exchange, recorder = game.setup, game.referee, game.exchange, game.recorder
    instance, settings = setup.instance, setup.settings
    final = np.array(game.cluster.totals())
    fields = _executed(game, game.cluster) if isinstance(game.cluster, Workshop) else _settled(game)
    ends, times, flow, bound = fields.pop("ends"), fields["completion_times"], fields.pop("flow"), fields["lower_bound"]
    unfinished = int(np.isnan(times).sum())
    latest = None if unfinished else float(times.max())
    flow = flow[~np.isnan(flow)] if unfinished else flow
    wake_rows = recorder.wake_rows()
    trace = Trace(
        start=setup.start,
        arrivals=setup.arrivals,
        ends=ends,
        initial=np.array(recorder.initial),
        final=final,
        event_rows=recorder.event_rows(),
        wake_rows=wake_rows,
        interval_rows=game.worklog.intervals(),
        outage_rows=setup.outages,
        shock_rows=np.array([tuple(row) for row in game.shocks], SHOCK),
        events_until=recorder.events_until if settings.record else 0.0,
        wakes_until=math.inf if len(wake_rows) == referee.wakes else float(wake_rows["time"].max(initial=0.0)),
        timeline_until=game.worklog.cut,
    )
    degree = setup.mechanism.degree(instance.machines)
    return RunRecord(
        jobs=instance.jobs,
        machines=instance.machines,
        mechanism=setup.mechanism.name,
        d=degree,
        seed=settings.seed,
        mode=settings.mode,
        engine=engine,
        rate=setup.rate,
        outcome=referee.outcome or "horizon",
        stopped_by=referee.stopped_by,
        convergence_time=(recorder.moved_at or 0.0) if referee.outcome == "converged" else None,
        wakes=referee.wakes,
        moves=exchange.moves,
        dropped_moves=exchange.dropped,
        worse_moves=exchange.worse,
        makespan=float(fields["loads"].max()),
        max_completion_time=latest,
        ratio_to_lower_bound=None if latest is None else latest / bound,
        potential=None if math.isnan(final[2]) else float(final[2]),
        unfinished_jobs=unfinished,
        mean_flow_time=float(flow.mean()) if len(flow) else None,
        max_flow_time=float(flow.max()) if len(flow) else None,
        wall_seconds=seconds,
        instance=instance,
        settings=MappingProxyType({"mechanism": mechanism_data(setup.mechanism), "d": degree, **settings.data()}),
        trace=trace,
        **fields,
    )


def _settled(game: Game) -> dict[str, Any]:
    """In `settle` the owners have stopped, and the machines now execute the last assignment."""
    setup, ledger, referee = game.setup, game.cluster.ledger, game.referee
    instance, where, times = setup.instance, ledger.where.copy(), ledger.completion_times()
    loads, last, placed = instance.loads(where), np.zeros(instance.machines), where >= 0
    np.maximum.at(last, where[placed], times[placed])
    converged = referee.outcome == "converged"
    proved = converged and not any(own.epsilon or own.view.neighbours for own in game.strategies)
    end = max([game.recorder.changed_at, *(row[0] for row in game.shocks[-1:])]) if converged else referee.end_time
    return {
        "end_time": end,
        "assignment": where,
        "completion_times": times,
        "promised_times": times,
        "ends": execute(instance, where, times, game.worklog) if setup.settings.record else times,
        "flow": times,
        "loads": loads,
        "lower_bound": instance.lower_bound,
        "is_equilibrium": bool(placed.all()) and (proved or ledger.is_equilibrium()),
        "potential_rises": game.exchange.losing if setup.mechanism.has_potential else None,
        "time_averaged_cost": game.recorder.mean_latest(end),
        **_usage(float(loads.sum()), float(last.sum()), float(last.max() * ledger.up.sum())),
        "broken_promises": 0,
        "work_lost": 0.0,
    }


def _executed(game: Game, cluster: Workshop) -> dict[str, Any]:
    setup, end = game.setup, game.referee.end_time
    instance, outages = setup.instance, setup.outages
    cluster.halt(end)
    loads = np.array([machine.busy for machine in cluster.machines])
    down = float((np.minimum(outages["end"], end) - np.minimum(outages["start"], end)).sum())
    stay = np.maximum(0.0, np.where(np.isnan(cluster.ends), end, cluster.ends) - setup.arrivals)
    placed = bool((cluster.host >= 0).all())
    return {
        "end_time": end,
        "assignment": cluster.host,
        "completion_times": cluster.ends,
        "promised_times": cluster.promised,
        "ends": cluster.ends,
        "flow": cluster.ends - setup.arrivals,
        "loads": loads,
        "lower_bound": max(instance.lower_bound, _release_bound(instance.least, setup.arrivals, instance.machines)),
        "is_equilibrium": placed and open_ledger(instance, setup.mechanism, cluster.host).is_equilibrium(),
        "potential_rises": None,
        "time_averaged_cost": float(stay.sum() / end if end else (setup.arrivals == 0).sum()),
        **_usage(float(loads.sum()), sum(m.occupied for m in cluster.machines), instance.machines * end - down),
        "broken_promises": cluster.broken_promises,
        "work_lost": cluster.work_lost,
    }


def _usage(busy: float, occupied: float, available: float) -> dict[str, float | None]:
    if not (occupied > 0 and available > 0):
        return {"utilisation": None, "idle_padding": None}
    padding = float(1 - busy / occupied)
    return {"utilisation": min(1.0, busy / available), "idle_padding": padding if padding > 1e-12 else 0.0}


def _release_bound(least: Floats, arrivals: Floats, machines: int) -> float:
    """No schedule ends before a job's arrival plus its least time, or plus all later least times spread evenly."""
    order = np.argsort(-arrivals)
    return float((arrivals[order] + np.maximum(least[order], least[order].cumsum() / machines)).max())
