"""A study's page: its answer with one sorted chart, and its tables and other figures folded away."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from scenarios.studies.answers.advice import Answer
from scenarios.studies.answers.estimates import difference_text, estimate_table
from scenarios.studies.answers.plot import MOST_CURVES, phase_axes, trend_axis
from scenarios.studies.answers.standings import is_comparison
from sim import figures, statistics
from sim.presentation.figures.sheets import as_png, comparison_sheet
from sim.presentation.figures.studies import compared_measures
from sim.presentation.figures.style import literal, new_figure
from sim.presentation.labels import setting_label
from sim.presentation.narration import OBSERVED, measure_label
from sim.presentation.report import render
from sim.statistics.measures import are_streams, usual_measures
from sim.text import INTERVALS

_MOST_ROWS = 2000
_MOST_COMPARED = 60
_MOST_PANELS = 12
_MOST_PHASES = 4
_SIZE_KEYS = {"instance.jobs": "jobs", "instance.machines": "machines"}
Pictures = Iterator[tuple[str, Figure]]


def study_page(
    title: str,
    lead: str,
    answer: Answer,
    notes: Sequence[tuple[str, str]],
    facts: Sequence[tuple[str, str]],
    runs: pd.DataFrame,
    swept: Sequence[str],
    measures: Sequence[str],
    curves: pd.DataFrame | None,
) -> str:
    header, rows = estimate_table(runs, swept, measures, _MOST_ROWS)
    played = statistics.played(runs)
    usual = tuple(measures) == usual_measures(runs)
    paired = compared_measures(runs)[:3] if usual else measures
    labels = ["time" if name == "median_time" else measure_label(name, runs) for name in paired]
    pictures = _pictures(played, swept, () if usual else measures, curves) if len(played) else ()
    return render(
        "study.html",
        title=title,
        lead=lead,
        sentences=answer.sentences or [lead],
        notes=notes,
        measure=measure_label(answer.measure, runs),
        bars=[
            (one.name, one.text(answer.measure), multiple, lengths)
            for (one, lengths), multiple in zip(answer.bars(), answer.multiples(), strict=True)
        ],
        race=answer.race,
        intervals=INTERVALS,
        pitch=max(19, min(34, 480 // max(len(answer.ranked), 1))),
        leading=[
            (caption, as_png(figure))
            for caption, figure in (*_phases(played, swept), *_trend(played, swept, answer.measure))
        ],
        rows=facts,
        header=header,
        table=[[cell.replace(" [", "\n[") for cell in row] for row in rows],
        cut=len(rows) == _MOST_ROWS,
        settings=len(swept),
        paired=["mechanisms", *(label.replace("median time", "time") for label in labels)],
        pairs=_pairs(played, swept, paired, answer),
        pictures=[(caption, as_png(figure)) for caption, figure in pictures],
    )


def _phases(runs: pd.DataFrame, swept: Sequence[str]) -> Pictures:
    """A phase diagram for each of a few combinations of the other settings, where one fits."""
    if not (axes := phase_axes(runs, swept)):
        return
    others = [key for key in swept if key not in axes]
    parts = statistics.groups(runs, others)
    for values, part in parts if len(parts) <= _MOST_PHASES else ():
        label = setting_label(dict(zip(others, values, strict=True)))
        sheet = _sheet(partial(figures.phases, part, axes[0], axes[1]), 9, 5)
        sheet.suptitle(literal(label), x=0.01, ha="left")
        yield ": ".join(filter(None, ("Phase diagram", label))), sheet


def _trend(runs: pd.DataFrame, swept: Sequence[str], measure: str) -> Pictures:
    if across := trend_axis(runs, swept):
        others = [key for key in swept if key != across]
        yield measure_label(measure, runs), _sheet(partial(figures.trend, runs, across, measure, others), 9, 4.6)


def _pairs(runs: pd.DataFrame, swept: Sequence[str], measures: Sequence[str], answer: Answer) -> list[list[str]]:
    """Each mechanism less the best one of a comparison, or else less the first, with all other settings equal."""
    varied = [key for key in ("mechanism", "d") if key in swept]
    others = [key for key in swept if key not in varied]
    rows = list[list[str]]()
    best = answer.ranked[0].runs["cell"].iloc[0] if is_comparison(swept) and answer.ranked else None
    for key, group in statistics.groups(runs, others) if "mechanism" in swept else ():
        candidates = sorted(statistics.groups(group, varied), key=lambda one: one[1]["cell"].iloc[0] != best)
        (base, first), *rest = candidates
        place = setting_label(dict(zip(others, key, strict=True)))
        for own, second in rest[: 200 - len(rows)]:
            names = [setting_label(dict(zip(varied, one, strict=True))) for one in (own, base)]
            differences = [difference_text(second, first, measure) for measure in measures]
            rows.append([" less ".join(names) + (f", at {place}" if place else ""), *differences])
    return rows


def _pictures(runs: pd.DataFrame, swept: Sequence[str], asked: Sequence[str], curves: pd.DataFrame | None) -> Pictures:
    """The end of a stream is its last arrival's, so for streams nothing is drawn of the time to the end."""
    varied = [key for key in swept if runs[key].nunique(dropna=False) > 1]
    streams = are_streams(runs)
    if not streams:
        yield from _panels("Survival curves", figures.survival, runs, varied)
    if runs["tolerance"].notna().all():
        yield from _panels("Near an equilibrium", partial(figures.survival, column="near_time"), runs, varied)
    for column in ("max_gain", "present" if streams else "unhappy") if curves is not None else ():
        yield from _panels(OBSERVED[column].capitalize(), partial(figures.curves, column=column), curves, varied)
    if 1 < len(statistics.groups(runs, varied)) <= _MOST_COMPARED:
        yield "Comparison", comparison_sheet(runs, varied, asked)
    for key, size in () if streams else [*_SIZE_KEYS.items(), ("instance", "jobs")]:
        rest = [other for other in varied if other != key]
        if key in varied and runs[size].nunique() > 1 and not runs.duplicated([*rest, size, "seed"]).any():
            yield f"Growth with {size}", _sheet(partial(figures.growth, runs, size, rest), 9, 5.6)
    if len(varied) > 1 and not (varied == ["mechanism", "d"] and runs["d"].isna().any()):
        usual = "mean_flow_time" if streams else "median_time" if statistics.finished(runs).all() else "converged"
        yield from _heat_maps(runs, varied, asked[0] if asked else usual)


def _panels(caption: str, draw: Callable[..., object], rows: pd.DataFrame, varied: list[str]) -> Pictures:
    """One picture, or several if there are too many curves for one."""
    cell = rows.groupby(varied, sort=False, dropna=False).ngroup() if varied else pd.Series(0, rows.index)
    count = int(cell.max()) + 1
    panels = math.ceil(count / MOST_CURVES)
    for panel in range(min(panels, _MOST_PANELS)):
        own = partial(draw, rows[cell * panels // count == panel], by=varied)
        yield caption + (f", {panel + 1} of {panels}" if panels > 1 else ""), _sheet(own, 9, 5.6)


def _heat_maps(runs: pd.DataFrame, varied: list[str], measure: str) -> Pictures:
    x, y, *rest = sorted(varied, key=lambda key: (not pd.api.types.is_numeric_dtype(runs[key]), -runs[key].nunique()))
    for values, group in statistics.groups(runs, rest)[:_MOST_PANELS]:
        caption = ": ".join(filter(None, ("Heat map", setting_label(dict(zip(rest, values, strict=True))))))
        height = min(8.0, 2.0 + 0.45 * group[y].nunique())
        yield caption, _sheet(partial(figures.heat_map, group, x, y, measure), 9, height)


def _sheet(draw: Callable[..., object], width: float, height: float) -> Figure:
    figure = new_figure(width, height)
    draw(ax=figure.add_subplot())
    return figure
