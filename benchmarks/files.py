"""Reading beside pandas, saving a run, drawing a timeline beside one call for each bar, and the size of a report."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from benchmarks.timing import least, python, seconds
from scenarios import generate, read_instance, write_instance
from sim import Run, figures, simulate
from sim.presentation import lanes
from sim.presentation.figures.style import job_colours
from sim.presentation.figures.timelines import timeline_size
from sim.presentation.narration import title


def reading(folder: Path) -> None:
    for jobs, whole in ((10_000, True), (10_000, False), (100_000, True)):
        write_instance(generate("uniform", jobs, 100, whole=whole), path := folder / "table.csv")
        readers = {"ours": read_instance, "pandas": pd.read_csv}
        times = least({name: partial(seconds, partial(read, path)) for name, read in readers.items()}, 5)
        kind = "whole numbers" if whole else "17 digits"
        print(f"CSV of {jobs:,} × 100, {kind}: {times['ours']:.3f} s, {times['ours'] / times['pandas']:.1f} × pandas")


def job_list(folder: Path) -> None:
    """Whole processes, less one that reads ten rows."""
    codes = {"ours": "from scenarios import read_instance; read_instance({!r}, machines=4)"}
    codes["ours, with unknown headings"] = (
        "from scenarios import read_instance; "
        "read_instance({!r} + '.odd', machines=4, time_column='took', arrival_column='came')"
    )
    codes["pandas"] = "import pandas; pandas.read_csv({!r}, parse_dates=['submit'])"
    rng, path, idle = np.random.default_rng(1), str(folder / "log.csv"), {}
    for rows in (10, 100_000, 1_000_000):
        dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(60, size=rows).cumsum(), unit="s")
        pd.DataFrame({"submit": dates, "runtime": rng.integers(1, 10**5, rows)}).to_csv(path, index_label="job")
        Path(f"{path}.odd").write_text(Path(path).read_text().replace("submit,runtime", "came,took"))
        for name, code in codes.items():
            spent = np.min([python("-c", code.format(path))[:2] for _ in range(3)], axis=0)
            took, memory = spent - idle.setdefault(name, spent)
            print(f"Job list of {rows:,} rows, {name}: {took:.2f} s, {memory:.0f} MB")


def saving(folder: Path) -> None:
    """All that follows the play, for traces of growing length."""
    for jobs in (2000, 20_000, 200_000):
        run = simulate(generate("uniform", jobs, 8), mode="live", arrivals={"rate": 0.3}, start="best", engine="auto")
        took = seconds(run.audit) + seconds(partial(run.save, folder / "stream"))
        print(f"Audit, tables, pictures and page of {len(run.trace.interval_rows):,} intervals: {took:.1f} s")


def bar_by_bar(run: Run, ax: Axes) -> None:
    """The same bands, padding and marks, drawn as a usual Gantt chart draws them."""
    ax.set(title=title(run), xlabel="time", ylabel="machine", yticks=range(run.machines))
    for machine, start, end in lanes.occupied(run):
        ax.barh(machine, end - start, 0.86, start, align="edge", fill=False, hatch="////")
    for row, bottom in zip(*lanes.bands(run), strict=True):
        low, height = row["machine"] + 0.86 * bottom, 0.86 * row["share"]
        ax.barh(low, row["end"] - row["start"], height, row["start"], align="edge", color=job_colours(row["job"]))
        if row["end"] == run.trace.ends[row["job"]]:
            ax.plot(row["end"], low + height / 2, "kD", markersize=2)


def drawing() -> None:
    def draw(method: object, run: Run, rendered: bool) -> None:
        figure = Figure(timeline_size(run.machines))
        method(run, figure.add_subplot())
        if rendered:
            FigureCanvasAgg(figure).draw()

    run, methods = simulate(generate("braun", 512, 16), seed=1), {"ours": figures.timeline, "bars": bar_by_bar}
    for rendered in (False, True):
        times = least({name: partial(seconds, partial(draw, one, run, rendered)) for name, one in methods.items()})
        what = "drawn and rendered" if rendered else "drawn"
        print(f"Timeline of 512 × 16, {what}: {times['ours']:.3f} s, {times['bars'] / times['ours']:.1f} × as fast")


def report(folder: Path) -> None:
    for name, settings in (("settling", {}), ("herding", {"refresh": 2, "horizon": 100})):
        simulate(generate("uniform", 10_000, 100), engine="compiled", **settings).save(folder)
        print(f"Report of 10,000 × 100, {name}: {(folder / 'report.html').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        reading(Path(scratch))
        job_list(Path(scratch))
        saving(Path(scratch))
        drawing()
        report(Path(scratch))
