"""A run's page. Every number on it comes from Python; its script computes no quote."""

import math
from typing import Any

import numpy as np

from machines.errors import InputError
from machines.execution.log import KINDS, MAX_UPDATES, MOVE
from sim.presentation import changes, colours, diagnosis, lanes, narration, occupancy, reasons, replay
from sim.presentation.figures.sheets import as_png, jobs_sheet
from sim.presentation.labels import time_text
from sim.presentation.report import render, rounded
from sim.presentation.report.cluster_page import cluster_page, holds_data
from sim.presentation.report.header import header
from sim.records.measures import unhappy_shares
from sim.records.run_record import RunRecord
from sim.text import plain

MAX_EVENTS = 70_000
MAX_BANDS = 60_000
MAX_CELLS = 200_000
MAX_MACHINES = 1000  # for a replay
_MOST_OBSERVATIONS = 4000
_MOST_MOVERS = 8
_COLOURS = {
    "jobs": colours.JOB_COLOURS,
    "dark": colours.DARK_JOBS,
    "lines": colours.LINE_COLOURS,
    "gain": colours.GAIN,
    "unhappy": colours.UNHAPPY,
    "moved": colours.MOVED,
    "left": colours.LEFT,
    "waiting": colours.WAITING,
    "held": colours.HELD,
    "onTheWay": colours.ON_THE_WAY,
}


def run_page(run: RunRecord, jobs_picture: bytes | None = None, in_a_cell: bool = False) -> str:
    """`jobs_picture` is the PNG file of the backlog, the flow times and the promises, if that is drawn already.

    A page `in_a_cell` of a notebook leaves out what a run prints and plots there.
    """
    if not run.recorded:
        raise InputError("this run was made with record = false, so it has no trace to show")
    if jobs_picture is None and run.mode != "settle" and (run.machines > MAX_MACHINES or not in_a_cell):
        jobs_picture = as_png(jobs_sheet(run))
    if run.machines > MAX_MACHINES:
        return cluster_page(run, jobs_picture)
    notes = [*run.instance.warnings]
    data = {
        "settling": run.mode == "settle",
        "inSeconds": run.instance._in_seconds,
        "machines": run.machines,
        "jobNames": run.instance.job_names,
        "machineNames": run.instance.machine_names,
        "colours": _COLOURS,
        "lowerBound": run.lower_bound,
        "jobs": _jobs(run),
        "play": _play(run, notes),
        "reasons": _reasons(run, notes),
        "observed": _observed(run),
        "timeline": _timeline(run, notes),
    }
    return render(
        "run.html",
        **header(run, notes, with_picture=not in_a_cell),
        in_a_cell=in_a_cell,
        settling=run.mode == "settle",
        booked=run.mode == "booked",
        has_potential=run.mode == "settle" and run.potential is not None,
        promises=narration.promises(run),
        jobs=run.jobs,
        counted_until=None if run.trace.events_until == math.inf else time_text(run, run.trace.events_until, 4),
        observed=bool(len(run.trace.observation_rows)),
        picture=jobs_picture,
        data=plain(data),
    )


def _times(run: RunRecord, times: np.ndarray) -> list[float | None]:
    """The page shows six digits. Seconds are shown in another unit, so they keep enough to be rounded only there."""
    return rounded(times, 9 if run.instance._in_seconds else 6)


def _work(run: RunRecord, jobs: np.ndarray, machines: np.ndarray) -> list[float | None]:
    return _times(run, np.where(machines >= 0, run.instance._form[jobs, machines], 0.0))


def _jobs(run: RunRecord) -> dict[str, Any]:
    jobs = np.arange(run.jobs)
    return {
        "start": run.trace.start,
        "startWork": _work(run, jobs, run.trace.start),
        "final": run.assignment,
        "finalWork": _work(run, jobs, run.assignment),
        "arrival": rounded(run.trace.arrivals, 9) if run.mode != "settle" else None,
        "end": rounded(run.completion_times, 9),
        "cancelled": rounded(run.trace.cancelled_at, 9),
        "trips": _trips(run),
    }


def _trips(run: RunRecord) -> dict[str, Any]:
    machines, starts, ends = occupancy.trips(run)
    return {
        "machine": machines[:MAX_BANDS],
        "start": rounded(starts[:MAX_BANDS], 9),
        "end": rounded(ends[:MAX_BANDS], 9),
    }


def _reasons(run: RunRecord, notes: list[str]) -> list[dict[str, Any]] | None:
    if not reasons.is_small_game(run):
        return None
    if (mechanism := reasons.mechanism_of(run)) is None:
        notes.append("The replay shows no quotes, since a run does not keep the code of your own mechanism.")
        return None
    if len(run.trace.event_rows) > reasons.MOST_EVENTS:
        notes.append(f"The replay shows quotes and ends for the first {reasons.MOST_EVENTS} events.")
    return [
        {
            "ends": rounded(state["ends"]),
            "offers": state["offers"] and {name: rounded(values, 9) for name, values in state["offers"].items()},
        }
        for state in reasons.states(run, mechanism)
    ]


def _observed(run: RunRecord) -> dict[str, Any]:
    rows = run.trace.observation_rows
    rows = np.append(rows[: -1 : 1 + len(rows) // _MOST_OBSERVATIONS], rows[-1:])
    return {
        "time": rounded(rows["time"], 9),
        "maxGain": rounded(rows["max_gain"], 4),
        "unhappyShare": rounded(unhappy_shares(rows), 4),
    }


def _play(run: RunRecord, notes: list[str]) -> dict[str, Any]:
    trace = run.trace
    labels = narration.series_labels(run)
    columns = ("max_completion_time", "makespan", "potential")
    events = trace.event_rows[:MAX_EVENTS]
    known = replay.known_until(run)
    whole = len(events) == len(trace.event_rows) and trace.events_until == math.inf
    if not whole:
        known = float(events["time"][-1])
        notes.append(
            f"The replay holds the first {len(events):,} events, up to time {time_text(run, known, 4)}, "
            "and then skips to the end."
        )
    series = [
        {
            "label": label,
            "first": trace.initial[columns.index(column)],
            "last": trace.final[columns.index(column)],
            "values": _times(run, events[column]),
        }
        for column, label in labels.items()
    ]
    outages = trace.outage_rows[trace.outage_rows["start"] <= run.end_time][:MAX_BANDS]
    return {
        "whole": whole,
        "known": known,
        "opening": replay.busiest_moment(run, known) if run.is_stream else 0,
        "end": run.end_time,
        "kinds": KINDS,
        "time": rounded(events["time"], 9),
        **{name: events[name] for name in ("job", "source", "target", "kind")},
        **{name: _times(run, events[name]) for name in ("saw", "before", "expected", "got")},
        "work": _work(run, events["job"], events["target"]),
        "series": series,
        "refreshes": replay.refresh_phases(run),
        "changes": changes.named(run),
        "posts": _posts(run),
        "movers": diagnosis.most_frequent(trace.event_rows["job"][trace.event_rows["kind"] == MOVE], _MOST_MOVERS),
        "outages": outages.tolist(),
    }


def _posts(run: RunRecord) -> dict[str, Any] | None:
    """For each machine, the times of its updates; and the time up to which none is missing."""
    rows = replay.posts(run)[:MAX_EVENTS]
    if not len(rows):
        return None
    is_cut = len(rows) == MAX_EVENTS or len(run.trace.update_rows) == MAX_UPDATES
    times = [rounded(rows["time"][rows["machine"] == machine], 9) for machine in range(run.machines)]
    is_cut = is_cut or len(replay.refresh_phases(run)) > 1
    return {"times": times, "until": rows["time"][-1] if is_cut else None}


def _timeline(run: RunRecord, notes: list[str]) -> dict[str, Any]:
    rows, bottoms = lanes.bands(run)
    span = lanes.span(run)
    occupied = rounded(lanes.occupied(run)[:MAX_BANDS], 9)
    data: dict[str, Any] = {
        "span": span,
        "occupied": occupied,
        "occupiedIsWhole": len(occupied) < 3 * MAX_BANDS,
        "holds": holds_data(lanes.holds(run)[:MAX_BANDS]),
        "down": lanes.outages(run)[:MAX_BANDS],
    }
    edges = np.linspace(0, span, max(20, min(600, MAX_CELLS // run.machines)) + 1)
    data["busy"] = (lanes.busy(run, edges) * 1000).round().astype(int) if len(rows) > min(1000, MAX_BANDS) else None
    waiting = np.zeros(0) if run.mode == "settle" else occupancy.running_and_waiting(run, edges)[1]
    data["waiting"] = waiting.round(2) if waiting.round(2).any() else None
    data["cut"] = len(rows) > MAX_BANDS
    if data["cut"]:
        notes.append(
            f"The timeline has {len(rows):,} intervals. This page holds the {MAX_BANDS:,} largest, "
            "and shows the others added up in plain blue."
        )
        largest = np.sort(np.argpartition((rows["start"] - rows["end"]) * rows["share"], MAX_BANDS)[:MAX_BANDS])
        rows = rows[largest]
        bottoms = bottoms[largest]
    return data | {
        "machine": rows["machine"],
        "job": rows["job"],
        "start": rounded(rows["start"], 9),
        "end": rounded(rows["end"], 9),
        "share": rounded(rows["share"], 5),
        "bottom": rounded(bottoms, 5),
        "completes": (rows["end"] == run.trace.ends[rows["job"]]).astype(int),
    }
