"""How the median time grows with the size of a game."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from machines.arrays import Floats
from machines.errors import InputError
from sim.statistics.estimates import Estimate, check_level, groups, played
from sim.statistics.times import event_times, weighted_median

_RESAMPLES = 999


def growth(runs: pd.DataFrame, sizes: Sequence[str] = ("jobs", "machines"), level: float = 0.95) -> dict[str, Estimate]:
    """The exponents a and b of the fit median time = c · jobs^a · machines^b, for those `sizes` that vary.

    The fit is by least squares on logarithms. The interval is a percentile bootstrap over seeds, so it covers sampling
    error only, not whether a power law is the right shape.

    Args:
        runs: A row for each run, as in `Study.runs`.
        sizes: The columns to fit against.
        level: The confidence level of the intervals.

    Returns:
        The exponent of each size.
    """
    runs = played(runs)
    varying = [size for size in sizes if runs[size].nunique() > 1]
    if not varying:
        raise InputError(f"none of {', '.join(sizes)} varies in these runs")
    if not (runs[varying] > 0).all(axis=None):
        raise InputError(f"a power law needs values above 0, which {' or '.join(varying)} does not have in every run")
    if runs.duplicated([*varying, "seed"]).any():
        raise InputError("the runs differ in more than their size; select one combination of the other settings")
    seeds, codes = np.unique(runs["seed"].to_numpy(), return_inverse=True)
    cells = groups(runs.assign(code=codes), varying)
    design = np.c_[np.ones(len(cells)), np.log(np.array([key for key, _ in cells], dtype=float))]
    if np.linalg.matrix_rank(design) <= len(varying):
        raise InputError(f"{' and '.join(varying)} grow together here, so their exponents cannot be told apart")
    samples = [(*event_times(group), group["code"].to_numpy()) for _, group in cells]

    def exponents(drawn: Any) -> Floats:
        weights = np.bincount(drawn, minlength=len(seeds))
        medians = np.array([weighted_median(times, reached, weights[code]) for times, reached, code in samples])
        usable = np.isfinite(medians).all() and medians.all()
        return np.linalg.lstsq(design, np.log(medians))[0][1:] if usable else np.full(len(varying), np.nan)

    values = exponents(np.arange(len(seeds)))
    bounds = np.full((2, len(varying)), np.nan)
    if len(seeds) > 4 and not np.isnan(values).any():
        rng = np.random.default_rng(0)
        tail = (1 - check_level(level)) / 2
        draws = np.array([exponents(rng.integers(len(seeds), size=len(seeds))) for _ in range(_RESAMPLES)])
        # A resample with no median could lie on either side, so it counts against both ends.
        low = np.quantile(np.nan_to_num(draws, nan=-np.inf), tail, axis=0, method="lower")
        bounds = np.array([low, np.quantile(np.nan_to_num(draws, nan=np.inf), 1 - tail, axis=0, method="higher")])
    fits = zip(varying, values.tolist(), *bounds.tolist(), strict=True)
    return {size: Estimate(value, low, high, len(runs)) for size, value, low, high in fits}
