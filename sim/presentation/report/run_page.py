"""A run's page. Every number on it is read from the run; the page computes no quote."""

import math
from typing import Any

import numpy as np

from machines.arrays import Floats
from machines.errors import InputError
from machines.log import KINDS
from sim.presentation import colours, lanes, narration, replay
from sim.presentation.report import render
from sim.records.run import RunRecord
from sim.text import number, plain

MAX_EVENTS, MAX_BANDS, MAX_CELLS = 70_000, 60_000, 200_000


def run_page(run: RunRecord) -> str:
    if not run.recorded:
        raise InputError("this run was made with record = false, so it has no trace to show")
    notes = [*run.instance.warnings]
    data = {
        "settling": run.mode == "settle",
        "machines": run.machines,
        "jobNames": run.instance.job_names,
        "machineNames": run.instance.machine_names,
        "colours": {"jobs": colours.JOB_COLOURS, "dark": colours.DARK_JOBS, "lines": colours.LINE_COLOURS},
        "lowerBound": run.lower_bound,
        "jobs": _jobs(run),
        "play": _play(run, notes),
        "timeline": _timeline(run, notes),
    }
    return render(
        "run.html",
        title=narration.title(run),
        verdict=narration.verdict(run),
        quality=narration.lead(run),
        rows=[*narration.details(run), *(("note", note) for note in notes)],
        settling=run.mode == "settle",
        jobs=run.jobs,
        data=plain(data),
    )


def _rounded(values: Floats, digits: int = 6) -> list[float | None]:
    """Fewer digits make a smaller page. None that the page shows is lost: it shows whole numbers in full."""
    whole = 10 ** (digits - 1)
    short = (round(v, 0) if whole <= abs(v) < 1e12 else float(f"{v:.{digits}g}") for v in values.ravel().tolist())
    return [None if not math.isfinite(v) else int(v) if v.is_integer() and abs(v) < 1e15 else v for v in short]


def _work(run: RunRecord, jobs: np.ndarray, machines: np.ndarray) -> list[float | None]:
    return _rounded(np.where(machines >= 0, run.instance.times[jobs, machines], 0.0))


def _jobs(run: RunRecord) -> dict[str, Any]:
    jobs = np.arange(run.jobs)
    return {
        "start": run.trace.start,
        "startWork": _work(run, jobs, run.trace.start),
        "final": run.assignment,
        "finalWork": _work(run, jobs, run.assignment),
        "end": _rounded(run.completion_times, 9),
    }


def _play(run: RunRecord, notes: list[str]) -> dict[str, Any]:
    trace, labels, columns = run.trace, narration.series_labels(run), ("max_completion_time", "makespan", "potential")
    events, known = trace.event_rows[:MAX_EVENTS], replay.known_until(run)
    whole = len(events) == len(trace.event_rows) and trace.events_until == math.inf
    if not whole:
        known = float(events["time"][-1])
        notes.append(
            f"The replay holds the first {len(events):,} events, up to time {number(known, 4)}, "
            "and then skips to the end."
        )
    series = [
        {
            "label": label,
            "first": trace.initial[columns.index(column)],
            "last": trace.final[columns.index(column)],
            "values": _rounded(events[column], 6),
        }
        for column, label in labels.items()
    ]
    outages = trace.outage_rows[trace.outage_rows["start"] <= run.end_time][:MAX_BANDS]
    return {
        "whole": whole,
        "known": known,
        "end": run.end_time,
        "kinds": KINDS,
        "time": _rounded(events["time"], 9),
        **{name: events[name] for name in ("job", "source", "target", "kind")},
        **{name: _rounded(events[name], 6) for name in ("before", "expected", "got")},
        "work": _work(run, events["job"], events["target"]),
        "series": series,
        "outages": outages.tolist(),
    }


def _timeline(run: RunRecord, notes: list[str]) -> dict[str, Any]:
    rows, bottoms = lanes.bands(run)
    span, held = lanes.span(run), lanes.held(run)
    data: dict[str, Any] = {"span": span, "held": _rounded(held[:MAX_BANDS], 9), "down": lanes.outages(run)[:MAX_BANDS]}
    edges = np.linspace(0, span, max(20, min(600, MAX_CELLS // run.machines)) + 1)
    data["busy"] = (lanes.busy(run, edges) * 1000).round().astype(int) if len(rows) > 1000 else None
    if len(rows) > MAX_BANDS:
        notes.append(f"The timeline has {len(rows):,} intervals, too many for this page, so it shows their sums.")
        rows, bottoms = rows[:0], bottoms[:0]
    return data | {
        "machine": rows["machine"],
        "job": rows["job"],
        "start": _rounded(rows["start"], 9),
        "end": _rounded(rows["end"], 9),
        "share": _rounded(rows["share"], 5),
        "bottom": _rounded(bottoms, 5),
        "completes": (rows["end"] == run.trace.ends[rows["job"]]).astype(int),
    }
