"""The page of a run on more machines than a replay can show: pictures of them all, and one machine at a time."""

from typing import Any

import numpy as np

from machines.arrays import Records
from sim.presentation import colours, lanes
from sim.presentation.figures.play import convergence, loads
from sim.presentation.figures.sheets import as_png
from sim.presentation.figures.style import new_figure
from sim.presentation.figures.timelines import timeline
from sim.presentation.report import render, rounded
from sim.presentation.report.header import header
from sim.records.run_record import RunRecord
from sim.text import plain

_MOST_BANDS = 60_000
_MOST_MACHINES = 20_000


def cluster_page(run: RunRecord, jobs_picture: bytes | None) -> str:
    pictures = []
    for caption, draw in (
        ("Executed timeline", timeline),
        ("The spread of loads", loads),
        ("The course of the run", convergence),
    ):
        figure = new_figure(9, 5.5)
        draw(run, figure.add_subplot())
        pictures.append((caption, as_png(figure)))
    data = _machines(run)
    return render(
        "cluster.html",
        **header(run, run.instance.warnings),
        machines=run.machines,
        held=len(data["machines"]),
        pictures=pictures + ([("Backlog, flow times and promises", jobs_picture)] if jobs_picture else []),
        data=plain(data),
    )


def _machines(run: RunRecord) -> dict[str, Any]:
    """The intervals of the most loaded machines, as far as they fit. The first may have only its earliest ones."""
    rows, bottoms = lanes.bands(run)
    holds = lanes.holds(run)
    counts = np.bincount(rows["machine"], minlength=run.machines)
    by_load = np.argsort(-run.loads, kind="stable")
    machines = by_load[: min(_MOST_MACHINES, max(1, int(counts[by_load].cumsum().searchsorted(_MOST_BANDS, "right"))))]
    kept = np.flatnonzero(np.isin(rows["machine"], machines))[:_MOST_BANDS]
    rows = rows[kept]
    job_names = run.instance.job_names
    machine_names = run.instance.machine_names
    return {
        "machines": machines,
        "names": [machine_names[machine] for machine in machines] if machine_names else None,
        "loads": rounded(run.loads[machines]),
        "counts": counts[machines],
        "jobNames": {job: job_names[job] for job in np.unique(rows["job"]).tolist()} if job_names else {},
        "colours": colours.JOB_COLOURS,
        "machine": rows["machine"],
        "job": rows["job"],
        **{name: rounded(rows[name], 9) for name in ("start", "end")},
        "share": rounded(rows["share"], 4),
        "bottom": rounded(bottoms[kept], 4),
        "holds": holds_data(holds[np.isin(holds["machine"], machines)][:_MOST_BANDS]),
    }


def holds_data(rows: Records) -> dict[str, Any]:
    numbers = {name: rounded(rows[name], digits) for name, digits in (("start", 9), ("end", 9), ("height", 3))}
    return {"machine": rows["machine"], "job": rows["job"], **numbers}
