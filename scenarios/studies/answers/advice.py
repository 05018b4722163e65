"""What a study found, in a few sentences: which mechanism to take, or what the sweep changed."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from scenarios.studies.answers.estimates import rounded_estimate
from scenarios.studies.answers.racing import RaceReport, multiple_text
from scenarios.studies.answers.standings import Standing, bar_lengths, is_comparison, judges_stopped_runs, standings
from sim import statistics
from sim.presentation.labels import setting_label
from sim.presentation.narration import goal_of, in_seconds, measure_label
from sim.records.run_record import about
from sim.records.values import SHARE
from sim.statistics.measures import are_streams, count_of, unconverged
from sim.statistics.trends import direction
from sim.text import counted, grid, some

_MOST_BARS = 40
_MOST_JUDGED = 400
_BAR_WIDTH = 16


@dataclass(frozen=True)
class Answer:
    """The first sentence is the headline. `ranked` goes by the `measure`, and is empty if it would be too long."""

    sentences: list[str]
    measure: str
    ranked: list[Standing]
    race: RaceReport | None = None

    def multiples(self) -> list[str]:
        """Each one's value as a multiple of the best. That means nothing for a share, or if the best is 0."""
        best = self.ranked[0].value if self.ranked and about(self.measure).scale != SHARE else math.nan
        return [multiple_text(one.value / best if best > 0 else None) for one in self.ranked]

    def bars(self) -> list[tuple[Standing, tuple[float, float, float]]]:
        return list(zip(self.ranked, bar_lengths(self.ranked), strict=True)) if self.ranked else []

    def table(self, runs: pd.DataFrame, others: Sequence[str]) -> tuple[list[str], list[list[str]]]:
        """The ranking as text, with the plain values of some `others` beside it."""
        header = ["", "to the best", *(measure_label(name, runs) for name in (self.measure, *others))]
        rows = [
            [one.name, multiple, one.text(self.measure)]
            + [_value(one, name) if one.estimate or judges_stopped_runs(name) else "" for name in others]
            for one, multiple in zip(self.ranked, self.multiples(), strict=True)
        ]
        return header, rows

    def chart(self, runs: pd.DataFrame, others: Sequence[str]) -> str:
        """The table, with a bar after each name."""
        header, rows = self.table(runs, others)
        for row, (_, (length, _, _)) in zip(rows, self.bars(), strict=True):
            row.insert(1, "#" * math.ceil(_BAR_WIDTH * length))
        return grid(["", *header], rows, 2)


def question(runs: pd.DataFrame, workload: str | None, settings: Mapping[str, Any]) -> list[str]:
    """What a comparison was of: the workload, the mode and the start."""
    if (played := statistics.played(runs)).empty:
        return []
    first = played.iloc[0]
    start = settings.get("start", "random")
    size = f"{counted(first['jobs'], 'job')} × {counted(first['machines'], 'machine')}"
    start = f'start = "{start}"' if isinstance(start, str) else "each job's start given"
    return [f"That is for {f'{workload}, ' if workload else ''}{size}, in the mode {first['mode']}, with {start}."]


def answer(
    runs: pd.DataFrame,
    swept: Sequence[str],
    criterion: str,
    measures: Sequence[str],
    asked: Sequence[str] = (),
    race: RaceReport | None = None,
) -> Answer:
    """A comparison is ranked by the `criterion`, and any other sweep by the first of its `measures` that it changed."""
    if race and not race.is_over:
        return Answer([race.headline(), *asked], criterion, [], race)
    if is_comparison(swept) and len(runs):
        ranked = standings(runs, swept, [criterion, *measures])
        headline, *others = _advice(ranked, runs, criterion, has_all=race is None)
        return Answer([headline, *asked, *others, *(race.sentences() if race else ())], criterion, ranked, race)
    cells = runs["cell"].nunique()
    if not 1 < cells <= _MOST_JUDGED or statistics.played(runs).empty:
        return Answer([], criterion, [])
    changed = _changes(runs, swept, measures) or _trends(runs, swept, measures)
    measure = next(iter(changed), criterion)
    sentences = list(changed.values()) or ["These runs show no clear effect of the sweep."]
    sentences[1:1] = _oscillations(runs, swept)
    return Answer(sentences, measure, standings(runs, swept, [measure]) if cells <= _MOST_BARS else [])


def _oscillations(runs: pd.DataFrame, swept: Sequence[str]) -> Iterator[str]:
    cells = [(setting_label(dict(zip(swept, key, strict=True))), own) for key, own in statistics.groups(runs, swept)]
    openings = {"oscillating": "Most runs oscillate", "slow": "Most runs are only slow, and need a higher limit,"}
    for verdict, opening in openings.items():
        if names := [name for name, own in cells if unconverged(own)[verdict] > len(own) / 2]:
            yield f"{opening} with: {some(names, '; ')}."


def _advice(ranked: Sequence[Standing], runs: pd.DataFrame, measure: str, has_all: bool) -> list[str]:
    """On a comparison. The first sentence names the best. Trade-offs are named only if the ranking `has_all`."""
    judged = [one for one in ranked if one.estimate]
    if not judged:
        return [f"No mechanism {goal_of(runs)} in every run.", *_overloads(ranked, has_all)]
    if not math.isfinite(judged[0].value):
        return [f"No mechanism has an estimate of the {measure_label(measure, runs)}."]
    best, *others = judged
    if measure == "ratio_to_lower_bound":
        merit = f"ends soonest on average: at {_value(best, measure)} times a lower bound on the optimal makespan"
    else:
        merit = f"has the best {measure_label(measure, runs)}: {_value(best, measure)}"
    among = "" if len(judged) == len(ranked) else f"Of those that {goal_of(runs)} in every run, "
    sentences = [f"{among}{best.names[0]} {merit}."]
    if best.names[1:]:
        sentences.append(f"These runs cannot tell it from {some(best.names[1:])}: they are the very same.")
    if close := [one.name for one in others if _is_close(one, best, measure)]:
        opening = "Nor can they" if best.names[1:] else "These runs cannot"
        sentences.append(f"{opening} tell it from {some(close)}.")
    if has_all and are_streams(runs) and not judges_stopped_runs(measure):
        sentences += _trade_offs(judged)
    return sentences + list(_overloads(ranked, has_all))


def _mean(one: Standing, measure: str) -> float:
    return statistics.estimate(one.runs, measure).value


def _value(one: Standing, measure: str) -> str:
    return rounded_estimate(statistics.estimate(one.runs, measure), measure, in_seconds(one.runs, measure))[0]


def _is_close(one: Standing, best: Standing, measure: str) -> bool:
    worse, better = (best, one) if about(measure).more_is_better else (one, best)
    gap = statistics.paired_difference(worse.runs, better.runs, measure)
    return not (gap.low > 0 or gap.missing)


def _trade_offs(judged: Sequence[Standing]) -> Iterator[str]:
    """Who is better than the best for the slowest jobs, or for the short ones, and at what price."""
    tail = "flow_time_p99"
    slowdown = "mean_slowdown"
    known = [one for one in judged if math.isfinite(_mean(one, tail) + _mean(one, slowdown))]
    if not known:
        return
    first, *rest = sorted(known, key=lambda one: _mean(one, tail))
    if first is not judged[0]:
        fairer = next((one for one in rest if _mean(one, slowdown) < _mean(first, slowdown) / 2), judged[0])
        yield (
            f"{first.name} has the best 99th percentile of the flow time, {_value(first, tail)}, at a mean slowdown "
            f"of {_value(first, slowdown)}, while {fairer.name} has {_value(fairer, tail)} at "
            f"{_value(fairer, slowdown)}."
        )
    if (gentlest := min(known, key=lambda one: _mean(one, slowdown))) is not judged[0]:
        yield (
            f"{gentlest.name} has the best mean slowdown, {_value(gentlest, slowdown)}, where {judged[0].names[0]} has "
            f"{_value(judged[0], slowdown)}."
        )


def _overloads(ranked: Sequence[Standing], has_all: bool) -> Iterator[str]:
    faults = {
        "backlog_grows": "The backlog keeps growing",
        "jobs_put_off": "Jobs starve, although the work is done,",
    }
    for flag, fault in faults.items():
        if names := [one.name for one in ranked if count_of(one.runs, flag)]:
            who = "every mechanism" if len(names) == len(ranked) > 1 and has_all else some(names)
            yield f"{fault} in runs of {who}: there a longer stream may give longer flow times."


def _changes(runs: pd.DataFrame, swept: Sequence[str], measures: Sequence[str]) -> dict[str, str]:
    """For each measure whose extremes over the sweep have intervals that are apart, a sentence that says so."""
    found = {}
    for measure in measures:
        cells = [
            Standing([setting_label(dict(zip(swept, key, strict=True)))], own, statistics.estimate(own, measure), "")
            for key, own in statistics.groups(runs, swept)
        ]
        known = [one for one in cells if not math.isnan(one.value)]
        if len(known) < 2:
            continue
        least, most = (extreme(known, key=lambda one: one.value) for extreme in (min, max))
        assert least.estimate and most.estimate
        if least.value < most.value and not least.estimate.high >= most.estimate.low:
            label = measure_label(measure, runs)
            sentence = f"{label[0].upper()}{label[1:]}: from {_end(least, measure)} to {_end(most, measure)}."
            if lacking := len(cells) - len(known):
                sentence += f" That leaves out {counted(lacking, 'combination')} with no estimate."
            found[measure] = sentence
    return found


def _trends(runs: pd.DataFrame, swept: Sequence[str], measures: Sequence[str]) -> dict[str, str]:
    """For each measure that rises or falls along a swept number, a sentence. The tests share a risk of 5%."""
    numbers = [key for key in swept if pd.api.types.is_any_real_numeric_dtype(runs[key]) and key != "base_seed"]
    found = {}
    for measure, key in itertools.product(measures, numbers):
        others = [other for other in swept if other != key]
        if sign := direction(runs, key, others, measure, 1 - 0.05 / (len(measures) * len(numbers))):
            label = measure_label(measure, runs)
            found[measure] = f"{label[0].upper()}{label[1:]}: it {'rises' if sign > 0 else 'falls'} as {key} grows."
    return found


def _end(one: Standing, measure: str) -> str:
    """An end of a range, which says so if it depends on where runs were stopped."""
    is_whole = judges_stopped_runs(measure) or statistics.finished(statistics.played(one.runs)).all()
    return f"{_value(one, measure)} ({one.name}{'' if is_whole else '; as its runs stood when stopped'})"
