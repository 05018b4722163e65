"""The curves that a study observed, summed up over its replications."""

import numpy as np
import pandas as pd

from machines.errors import InputError, require_number, unknown

COLUMNS = ("present", "unhappy", "max_gain", "mean_gain")


def median_curve(curves: pd.DataFrame, column: str = "max_gain", band: float = 0.8) -> pd.DataFrame:
    """The median of the runs' observations over time.

    A run that converged keeps its last value, and one that completed has 0 from then on. The curve ends where the
    first of the other runs does, since those that are left would not be typical.

    Args:
        curves: The rows of `Study.curves` for one combination.
        column: "max_gain", "mean_gain", "unhappy" or "present".
        band: The part of the runs that the band holds.

    Returns:
        A row for each `time`, with the `median`, and the band from `low` to `high`.
    """
    if column not in COLUMNS:
        raise unknown("observed value", column, COLUMNS)
    if curves.duplicated(["seed", "time"]).any():
        raise InputError("the curves differ in more than their seed; select one combination of the settings")
    tail = (1 - require_number("band", band, 0, 1)) / 2
    table = curves.pivot(index="time", columns="seed", values=column).astype(float)
    outcomes = curves.groupby("seed")["outcome"].first()
    over = table.bfill().isna()
    table = table.ffill().mask(over & (outcomes == "completed"), 0.0)
    table = table[~(over & ~outcomes.isin(["converged", "completed"])).any(axis=1)]
    low, median, high = np.quantile(table.to_numpy(), [tail, 0.5, 1 - tail], axis=1)
    return pd.DataFrame({"time": table.index, "median": median, "low": low, "high": high})
