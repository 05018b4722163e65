"""The thresholds of a stored search: as a table, in words and as a page."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scenarios.studies.planning.question import Question
from scenarios.studies.thresholds.evidence import Evidence, Threshold
from sim.presentation.labels import setting_label, setting_text
from sim.text import Rows, counted, number, percent, with_interval

_SHORTER = {"at half the horizon": 0.5, "at a quarter": 0.25}
_BEYOND = 1.2, 2.0  # as multiples of the threshold, to either side
_ONLY_SLOW = (
    "most runs that do not converge are slow or unclear, and do not plainly oscillate. "
    'For the boundary of stability, give horizon = "auto"'
)


class Thresholds:
    """Each combination has its `labels`, and a prediction: a value or None, with a warning that may be empty."""

    def __init__(
        self,
        runs: pd.DataFrame,
        question: Question,
        labels: Sequence[Mapping[str, Any]],
        predictions: Sequence[tuple[float | None, str]],
        auto_cells: Collection[int],
    ) -> None:
        self._auto_cells = auto_cells  # whose horizon is "auto"
        self.question = question
        self._labels = labels
        self._predicted = predictions or [(None, "")] * len(labels)
        self._runs = [runs[runs["cell"] == cell] for cell in range(len(self._labels))]
        self._found = list[Threshold]()
        self._imprecise = 0
        self._undecided = 0
        self._gaps: list[tuple[float, float]] = []
        for own in self._runs:
            held = self._held(own)
            evidence = Evidence(self.question, zip(own[self.question.setting], held, strict=True))
            self._found.append(evidence.threshold())
            self._imprecise += not (self._found[-1].flaw or evidence.is_precise())
            self._gaps.append(evidence.widest_gap())
            self._undecided += held.count(None)

    def _held(self, runs: pd.DataFrame) -> list[bool | None]:
        values = runs.get(self.question.event, runs["outcome"]).astype(object)
        rows = runs["outcome"], runs["stopped_by"], values.where(values.notna(), None)
        return list(map(self.question.holds, *rows, runs["cell"].isin(self._auto_cells)))

    def doubts(self, has_value: bool = True) -> list[str]:
        """For the combinations with a value, or for those without: a warning if their runs fail only by the horizon."""
        texts = [
            _ONLY_SLOW if math.isnan(found.value) != has_value and self._fails_by_the_horizon(own, found) else None
            for own, found in zip(self._runs, self._found, strict=True)
        ]
        opening = "This threshold depends on the horizon" if has_value else "The horizon may be too short"
        return self._for_each(texts, opening)

    def _fails_by_the_horizon(self, runs: pd.DataFrame, found: Threshold) -> bool:
        """Close to a true boundary few runs plainly oscillate, so those are judged that lie a little beyond it."""
        is_cut = runs["stopped_by"].isin(["time", "wakes"]) | (runs["outcome"] == "cycle")
        stopped = runs[is_cut & (runs["mode"] == "settle")]
        if not self._depends_on_the_horizon() or stopped.empty or stopped["cell"].iloc[0] in self._auto_cells:
            return False
        distances = np.abs(stopped[self.question.setting] - found.value)
        multiples = 1 + distances / np.minimum(stopped[self.question.setting].abs(), abs(found.value))
        beyond = stopped[multiples.between(*_BEYOND)]
        return bool((beyond if len(beyond) else stopped)["oscillates"].fillna(False).mean() < 1 / 3)

    def frame(self, swept: pd.DataFrame) -> pd.DataFrame:
        found = pd.DataFrame(self._found).astype(dict.fromkeys(("value", "low", "high"), float))
        found.insert(3, "runs", [len(own) for own in self._runs])
        found.insert(4, "predicted", [math.nan if value is None else value for value, _ in self._predicted])
        table = pd.concat([swept, found], axis=1)
        table.attrs = {name: getattr(self.question, name) for name in ("setting", "event", "share")}
        return table

    def title(self) -> str:
        question = self.question
        runs = f"{percent(question.share)} of the runs"
        event = f"{runs} converge" if question.event == "converged" else f"{question.event} is true in {runs}"
        return f"The {question.setting} at which {event}"

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows, as text."""
        columns = {self.question.setting: list(map(self._text, self._found))}
        if any(value is not None for value, _ in self._predicted):
            columns["predicted"] = [number(value, 3) for value, _ in self._predicted]
        if self._depends_on_the_horizon():
            for name, part in _SHORTER.items():
                columns[name] = [self._text(self._by_shorter_horizon(own, part)) for own in self._runs]
        columns["runs"] = [f"{len(own):,}" for own in self._runs]
        rows = zip(self._labels, *columns.values(), strict=True)
        return [*self._labels[0], *columns], [[*map(setting_text, labels.values()), *rest] for labels, *rest in rows]

    def _text(self, found: Threshold) -> str:
        if math.isnan(found.value):
            return "none found"
        if self.question.is_whole:
            return f"{found.value:,} [{found.low:,}, {found.high:,}]"
        return " ".join(with_interval(*found[:3])).strip()

    def _depends_on_the_horizon(self) -> bool:
        is_fixed = len(self._auto_cells) < len(self._labels)
        return is_fixed and self.question.event == "converged" and self.question.setting not in ("horizon", "max_wakes")

    def _by_shorter_horizon(self, runs: pd.DataFrame, part: float) -> Threshold:
        """A run counts if it had made its last move by then. The horizon is the earliest time at which one was cut."""
        horizon = runs["end_time"][runs["stopped_by"].isin(["time", "wakes"])].min()
        if math.isnan(horizon):
            return Threshold(flaw="no run was stopped")
        ends = zip(self._held(runs), runs["end_time"], strict=True)
        held = [converged and bool(end <= part * horizon) for converged, end in ends]
        return Evidence(self.question, zip(runs[self.question.setting], held, strict=True)).threshold()

    def notes(self) -> Rows:
        notes = self._for_each([one.flaw if math.isnan(one.value) else None for one in self._found], "No threshold")
        notes += self._for_each([None if math.isnan(one.value) else one.flaw for one in self._found], "A rough value")
        notes += self._for_each([warning for _, warning in self._predicted], "The prediction is doubtful")
        if self._imprecise:
            notes.append(
                f"For {counted(self._imprecise, 'combination')}, the runs so far do not give the precision of "
                f"{percent(self.question.precision)}. More replications would."
            )
        if self._undecided:
            notes.append(f"{counted(self._undecided, 'run')} could not tell, and count for neither side.")
        if self.question.event != "converged" and len(self._auto_cells) < len(self._labels):
            notes.append("The value holds for runs of this length. Sweep the horizon or the jobs to see it change.")
        return [("note", note) for note in [*self.doubts(has_value=False), *notes, self._resolution(), *self._legend()]]

    def _resolution(self) -> str:
        if self.question.low > 0:
            step = f"a factor of {number(max(high / low for low, high in self._gaps), 3)}"
        else:
            step = number(max(high - low for low, high in self._gaps), 2)
        return f"The values that were tried are at most {step} apart. Two crossings closer than that can be missed."

    def _legend(self) -> Iterator[str]:
        if any(value is not None for value, _ in self._predicted):
            yield '"predicted" is where a small deviation from the equilibrium begins to grow, by the fluid limit.'
        if self._depends_on_the_horizon():
            yield (
                '"at half the horizon" and "at a quarter" give the threshold if runs count only when they converge '
                "by then. Where those differ from it, it depends on the horizon."
            )

    def _for_each(self, texts: Sequence[str | None], opening: str) -> list[str]:
        places = (f" with {setting_label(labels)}" if labels else "" for labels in self._labels)
        return [f"{opening}{place}: {text}." for place, text in zip(places, texts, strict=True) if text]
