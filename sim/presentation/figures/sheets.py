"""The pictures of a folder of results."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from sim.presentation.figures.play import convergence
from sim.presentation.figures.studies import compared_measures, comparison, comparison_size
from sim.presentation.figures.style import new_figure
from sim.presentation.figures.timelines import timeline, timeline_size
from sim.records.run import RunRecord

if TYPE_CHECKING:
    import pandas as pd


def run_sheets(run: RunRecord) -> Iterator[tuple[str, Figure]]:
    figure = new_figure(*timeline_size(run.machines))
    timeline(run, figure.add_subplot())
    yield "timeline", figure
    figure = new_figure(8, 4.5)
    convergence(run, figure.add_subplot())
    yield "convergence", figure


def comparison_sheet(runs: "pd.DataFrame", by: Sequence[str], measures: Sequence[str] = ()) -> Figure:
    shown = measures[:4] or compared_measures(runs)
    figure = new_figure(*comparison_size(len(runs[list(by)].drop_duplicates())))
    comparison(runs, by, figure.subplots(1, len(shown), squeeze=False)[0], measures=shown)
    return figure
