"""The phase diagram, and the other figures of a threshold."""

import numpy as np
import pandas as pd
import pytest

from machines import InputError
from scenarios import study, threshold
from sim import figures

GAMES = {"generator": "uniform", "jobs": 128, "machines": 4}


@pytest.fixture(scope="module")
def edge():
    return threshold(GAMES, "refresh", between=(0.1, 4), sweep={"d": [2, 6]}, horizon="auto", precision=0.3, workers=1)


def areas(ax):
    """Of each outcome's rectangles, with their middles."""
    found = {}
    for cell in ax.collections:
        if cell.get_gid():
            corners = cell.get_paths()[0].vertices[:4]
            found[cell.get_gid(), *corners.mean(axis=0).round(6)] = np.ptp(corners, axis=0).prod()
    return found


def test_cells_are_to_scale_rise_upward_and_show_shares_by_area():
    outcomes = {
        (2, 20): [("horizon", True)] * 3 + [("converged", False)],
        (1, 20): [("horizon", False)],
        (2, 10): [("horizon", None)],
        (1, 10): [("converged", False)],
    }
    rows = [(*cell, *run, seed) for cell, runs in outcomes.items() for seed, run in enumerate(runs)]
    runs = pd.DataFrame(rows, columns=["refresh", "latency", "outcome", "oscillates", "seed"])
    ax = figures.phases(runs, "refresh", "latency")
    expected = {("converged", 1, 10): 10, ("unclear", 2, 10): 10, ("slow", 1, 20): 10, ("oscillating", 2, 20): 10}
    assert areas(ax) == pytest.approx(expected | {("converged", 2, 20): 2.5})
    assert ax.get_ylim() == (5, 25)
    assert ax.get_xlabel() == "refresh period (time units)"


def test_a_boundary_is_drawn_at_the_thresholds_and_the_report_has_the_diagram(edge, tmp_path):
    grid = study(GAMES, sweep={"refresh": [0.1, 2], "d": [2, 6]}, horizon="auto", replications=2, out=tmp_path)
    ax = figures.phases(grid.runs, "refresh", "d", boundary=edge)
    assert ax.containers[0].lines[0].get_xdata().tolist() == edge.thresholds["value"].tolist()
    assert ax.lines[-1].get_xdata().tolist() == edge.thresholds["predicted"].tolist()
    assert "Phase diagram" in (tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match="result of `threshold`"):
        figures.phases(grid.runs, "refresh", "d", boundary=grid)


def test_thresholds_are_plotted_against_a_swept_key_and_their_trials_are_not_averaged(edge):
    drawn = [np.asarray(line.get_ydata()).tolist() for line in figures.thresholds(edge, against="d").lines]
    assert edge.thresholds["value"].tolist() in drawn
    assert edge.thresholds["predicted"].tolist() in drawn
    with pytest.raises(InputError, match="against"):
        figures.trend(edge.runs, "d", "converged")


def test_a_bare_figure_has_no_title_and_the_original_keeps_it(edge, tmp_path):
    ax = figures.thresholds(edge)
    ax.set_title("Zebra")
    for bare in (True, False):
        figures.save(ax, tmp_path / "figure.svg", bare=bare)
        assert ("Zebra" in (tmp_path / "figure.svg").read_text()) != bare


def test_latex_has_the_chosen_columns():
    found = study(GAMES, sweep={"d": [2, 3]}, replications=2, workers=1)
    (heading,) = (line for line in found.to_latex(columns=["wakes"]).splitlines() if line.startswith("d "))
    assert heading.count("&") == 1
    assert "wakes" in heading
    with pytest.raises(InputError, match="unknown column"):
        found.to_latex(columns=["zebra"])
