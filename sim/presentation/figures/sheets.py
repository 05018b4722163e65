"""The pictures of a folder of results."""

import io
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from sim.presentation.figures.dynamics import HEIGHTS, dynamics
from sim.presentation.figures.jobs import backlog, flow_times, promises
from sim.presentation.figures.play import convergence
from sim.presentation.figures.studies import compared_measures, comparison, comparison_size
from sim.presentation.figures.style import new_figure
from sim.presentation.figures.timelines import timeline, timeline_size
from sim.records.run_record import RunRecord

if TYPE_CHECKING:
    import pandas as pd

_LONG_STREAM = 200  # jobs


def most_telling(run: RunRecord) -> Callable[[RunRecord], Any]:
    if run._has_turnover:
        return convergence
    if has_dynamics(run):
        return dynamics
    return backlog if run.is_stream and run.jobs > _LONG_STREAM else timeline


def has_dynamics(run: RunRecord) -> bool:
    """Whether there is more to see of the moves than a plain descent to an equilibrium."""
    is_plain = run.outcome == "converged" and not (run.worse_moves or run.settings.get("changes"))
    return run.mode == "settle" and not is_plain


def run_sheets(run: RunRecord) -> Iterator[tuple[str, Figure]]:
    figure = new_figure(*timeline_size(run.machines))
    timeline(run, figure.add_subplot())
    yield "timeline", figure
    figure = new_figure(8, 5.5)
    convergence(run, figure.add_subplot())
    yield "convergence", figure
    if run.mode != "settle":
        yield "jobs", jobs_sheet(run)


def jobs_sheet(run: RunRecord) -> Figure:
    figure = new_figure(10, 7.5)
    panels = figure.subplot_mosaic([["backlog", "backlog"], ["flow times", "promises"]], height_ratios=(2, 3))
    for draw, ax in zip((backlog, flow_times, promises), panels.values(), strict=True):
        draw(run, ax)
    return figure


def dynamics_sheet(run: RunRecord) -> Figure:
    figure = new_figure(9, 7)
    dynamics(run, figure.subplots(3, height_ratios=HEIGHTS))
    return figure


def as_png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=130)
    return stream.getvalue()


def comparison_sheet(runs: "pd.DataFrame", by: Sequence[str], measures: Sequence[str] = ()) -> Figure:
    shown = measures[:4] or compared_measures(runs)
    figure = new_figure(*comparison_size(len(runs[list(by)].drop_duplicates())))
    comparison(runs, by, figure.subplots(1, len(shown), squeeze=False)[0], measures=shown)
    return figure
