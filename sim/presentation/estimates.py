"""A study's estimates as text, for the terminal and the report."""

from collections.abc import Sequence

import pandas as pd

from sim import statistics
from sim.presentation.narration import SHARES, measure_label, setting_text
from sim.statistics.measures import are_streams
from sim.text import counted


def estimate_table(
    runs: pd.DataFrame, swept: Sequence[str], measures: Sequence[str], most: int
) -> tuple[list[str], list[list[str]]]:
    """The header and the first `most` rows of a study's table, as text."""
    rows = []
    for key, group in statistics.groups(runs, swept)[:most]:
        texts = [estimate_text(statistics.estimate(group, measure), measure) for measure in measures]
        rows.append([*map(setting_text, key), f"{len(statistics.played(group)):,}", *texts])
    return [*swept, "runs", *(measure_label(measure, runs) for measure in measures)], rows


def estimate_text(one: statistics.Estimate, measure: str) -> str:
    return _percent(one) if measure in SHARES and one.value == one.value else str(one)


def cautions(runs: pd.DataFrame) -> list[str]:
    """What would make a reader misread the flow times."""
    runs, found = statistics.played(runs), list[str]()
    if not are_streams(runs):
        return found
    if growing := int(runs["backlog_grows"].fillna(False).sum()):
        found.append(
            f"In {counted(growing, 'run')} the backlog keeps growing. There a mean flow time only tells how long "
            "the stream is."
        )
    if stopped := int((~statistics.finished(runs)).sum()):
        found.append(
            f"{counted(stopped, 'run was', 'runs were')} stopped with jobs unfinished. Their flow times cover only "
            "the finished jobs, and so are likely too low."
        )
    return found


def _percent(one: statistics.Estimate) -> str:
    return f"{one.value:.1%}" + (f" [{100 * one.low:.1f}, {100 * one.high:.1f}]" if one.low == one.low else "")
