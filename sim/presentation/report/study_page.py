"""A study's page: its table of estimates, and the figures that its swept settings allow."""

import base64
import io
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from sim import statistics
from sim.presentation.estimates import estimate_table
from sim.presentation.figures import studies as figures
from sim.presentation.figures.studies import comparison_size
from sim.presentation.figures.style import new_figure
from sim.presentation.narration import setting_label
from sim.presentation.report import render

_MOST_ROWS, _MOST_COMPARED, _MOST_PANELS, _MOST_CURVES = 2000, 60, 12, 9
_SIZE_KEYS = {"instance.jobs": "jobs", "instance.machines": "machines"}


def study_page(
    title: str, lead: str, runs: pd.DataFrame, swept: Sequence[str], facts: Sequence[tuple[str, str]]
) -> str:
    header, rows = estimate_table(runs, swept, _MOST_ROWS)
    played = statistics.played(runs)
    return render(
        "study.html",
        title=title,
        lead=lead,
        rows=facts,
        header=header,
        table=[[cell.replace(" [", "\n[") for cell in row] for row in rows],
        cut=len(rows) == _MOST_ROWS,
        settings=len(swept),
        pairs=_pairs(played, swept),
        pictures=list(_pictures(played, swept)) if len(played) else [],
    )


def _pairs(runs: pd.DataFrame, swept: Sequence[str]) -> list[list[str]]:
    """Each mechanism less the first, with all other settings equal."""
    varied = [key for key in ("mechanism", "d") if key in swept]
    others, rows = [key for key in swept if key not in varied], list[list[str]]()
    for key, group in statistics.groups(runs, others) if "mechanism" in swept else ():
        (base, first), *rest = statistics.groups(group, varied)
        for own, second in rest[: 200 - len(rows)]:
            names = [setting_label(dict(zip(varied, one, strict=True))) for one in (own, base)]
            columns = ("ratio_to_lower_bound", "convergence_time", "moves")
            differences = [str(statistics.paired_difference(second, first, column)) for column in columns]
            rows.append([" less ".join(names), setting_label(dict(zip(others, key, strict=True))), *differences])
    return rows


def _pictures(runs: pd.DataFrame, swept: Sequence[str]) -> Iterator[tuple[str, str]]:
    varied = [key for key in swept if runs[key].nunique(dropna=False) > 1]
    count = len(statistics.groups(runs, varied))
    cell = runs.groupby(varied, sort=False, dropna=False).ngroup() if varied else pd.Series(0, runs.index)
    panels = math.ceil(count / _MOST_CURVES)
    for panel in range(min(panels, _MOST_PANELS)):
        caption = "Survival curves" + f", {panel + 1} of {panels}" * (panels > 1)
        yield caption, _picture(partial(figures.survival, runs[cell * panels // count == panel], varied), 9, 5.6)
    if 1 < count <= _MOST_COMPARED:
        yield "Comparison", _picture(partial(figures.comparison, runs, varied), *comparison_size(count), 4)
    for key, size in [*_SIZE_KEYS.items(), ("instance", "jobs")]:
        rest = [other for other in varied if other != key]
        if key in varied and runs[size].nunique() > 1 and not runs.duplicated([*rest, size, "seed"]).any():
            yield f"Growth with {size}", _picture(partial(figures.growth, runs, size, rest), 9, 5.6)
    if len(varied) > 1 and not (varied == ["mechanism", "d"] and runs["d"].isna().any()):
        x, y, *rest = sorted(
            varied, key=lambda key: (not pd.api.types.is_numeric_dtype(runs[key]), -runs[key].nunique())
        )
        measure = "median_time" if statistics.finished(runs).all() else "converged"
        for values, group in statistics.groups(runs, rest)[:_MOST_PANELS]:
            caption = ": ".join(filter(None, ("Heat map", setting_label(dict(zip(rest, values, strict=True))))))
            height = min(8.0, 2.0 + 0.45 * group[y].nunique())
            yield caption, _picture(partial(figures.heat_map, group, x, y, measure), 9, height)


def _picture(draw: Callable[[Any], object], width: float, height: float, columns: int = 1) -> str:
    figure, stream = new_figure(width, height), io.BytesIO()
    draw(figure.subplots(1, columns))
    figure.savefig(stream, format="png", dpi=130)
    return base64.b64encode(stream.getvalue()).decode()
