"""Which figure tells most about a study's runs."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from machines import InputError
from scenarios.studies.answers.advice import is_comparison
from sim import figures, statistics
from sim.statistics.measures import has_turnover

MOST_CURVES = 9


def _numbers(runs: pd.DataFrame, swept: Sequence[str], fewest: int) -> list[str]:
    """The swept numbers that have at least so many values. Those with the most come first."""
    keys = [key for key in swept if pd.api.types.is_any_real_numeric_dtype(runs[key]) and runs[key].nunique() >= fewest]
    return sorted(keys, key=lambda key: -runs[key].nunique())


def phase_axes(runs: pd.DataFrame, swept: Sequence[str]) -> list[str]:
    """The two settings of a phase diagram, if two numbers are swept in `settle` and some runs do not converge."""
    numbers = [key for key in _numbers(runs, swept, 2) if key != "base_seed"]
    if len(numbers) < 2 or (runs["mode"] != "settle").any() or has_turnover(runs) or statistics.finished(runs).all():
        return []
    return numbers[:2]


def trend_axis(runs: pd.DataFrame, swept: Sequence[str]) -> str | None:
    """The swept number against which to draw a measure, if the other settings make only a few lines."""
    numbers = [] if is_comparison(swept) else _numbers(runs, swept, 3)
    others = [key for key in swept if key not in numbers[:1]]
    return numbers[0] if numbers and len(statistics.groups(runs, others)) <= MOST_CURVES else None


def plot_runs(runs: pd.DataFrame, swept: Sequence[str], measure: str) -> Any:
    runs = statistics.played(runs)
    if runs.empty:
        raise InputError("the study has no run to draw")
    varied = [key for key in swept if runs[key].nunique(dropna=False) > 1]
    if len(varied) == 2 and (axes := phase_axes(runs, swept)):
        return figures.phases(runs, axes[0], axes[1])
    if across := trend_axis(runs, swept):
        return figures.trend(runs, across, measure, [key for key in varied if key != across])
    return figures.comparison(runs, varied) if varied else figures.survival(runs)
