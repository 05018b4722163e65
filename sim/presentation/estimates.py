"""A study's estimates as text, for the terminal and the report."""

from collections.abc import Sequence

import pandas as pd

from sim import statistics
from sim.presentation.narration import SHARES, is_settling, measure_label, setting_text


def estimate_table(runs: pd.DataFrame, swept: Sequence[str], most: int) -> tuple[list[str], list[list[str]]]:
    """The header and the first `most` rows of a study's table, as text."""
    settling, rows = is_settling(runs), []
    for key, group in statistics.groups(runs, swept)[:most]:
        cells = {measure: statistics.estimate(group, measure) for measure in statistics.MEASURES}
        texts = [_percent(cell) if measure in SHARES else str(cell) for measure, cell in cells.items()]
        rows.append([*map(setting_text, key), f"{cells['converged'].count:,}", *texts])
    return [*swept, "runs", *(measure_label(measure, settling) for measure in statistics.MEASURES)], rows


def _percent(one: statistics.Estimate) -> str:
    if one.value != one.value:
        return "–"
    return f"{one.value:.1%}" + (f" [{100 * one.low:.1f}, {100 * one.high:.1f}]" if one.low == one.low else "")
