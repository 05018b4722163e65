"""What a race dropped, and on what evidence. A figure from a part of the stream always says so."""

import math
from collections import Counter
from dataclasses import dataclass

from scenarios.studies.races.entry import Entry
from sim.records.run_record import about
from sim.records.values import TIME
from sim.text import counted, duration, grid, mechanism_label, number, rounded_down


@dataclass(frozen=True)
class RaceReport:
    """The `standings` have a row for each candidate that has completed a stage, the leader first."""

    standings: list[Entry]
    measure: str
    is_over: bool
    in_seconds: bool

    @property
    def _label(self) -> str:
        return about(self.measure).label or self.measure.replace("_", " ")

    @property
    def rows(self) -> list[Entry]:
        """Those that the ranking of the finalists does not show."""
        return [row for row in self.standings if row.dropped or not self.is_over]

    @property
    def title(self) -> str:
        return "Dropped from the race" if self.is_over else "The race so far"

    @property
    def caption(self) -> str:
        best = "winner" if self.is_over else "leader"
        text = f"The multiple is of the {best}'s figure on the same jobs and seeds, with its lower confidence bound."
        if any(row.jobs for row in self.rows):
            text += (
                " A figure on the first jobs holds for those alone, and counts unfinished jobs with their time so far."
            )
        if any(row.above for row in self.rows):
            text += ' "Over" marks a lower bound: those runs were stopped once they were sure to be far behind.'
        return text

    def table(self) -> tuple[list[str], list[list[str]]]:
        header = ["candidate", f"{self._label} there", "multiple", "at least", "run on", "stage", "seeds"]
        return header, [
            [_name(row), self._value(row), *_multiples(row), _part(row), str(row.stage), str(row.seeds)]
            for row in self.rows
        ]

    def text(self) -> str:
        return f"{self.title}:\n{grid(*self.table())}\n{self.caption}" if self.rows else ""

    def headline(self) -> str:
        """Of a race that is not over."""
        if not self.standings or not math.isfinite(self.standings[0].value):
            return "The race is unfinished, and no candidate has a figure yet."
        leader = self.standings[0]
        return f"The race is unfinished. So far {_name(leader)} has the best {self._label}, on {_part(leader)}."

    def sentences(self) -> list[str]:
        if not self.rows:
            return ["The race could drop no candidate."]
        parts = Counter(_part(row) for row in reversed(self.rows))
        counts = "; ".join(f"{count} on {part}" for part, count in parts.items())
        counts = f"all on {next(iter(parts))}" if len(parts) == 1 else counts
        dropped = f"The race dropped {len(self.rows)} of {counted(len(self.standings), 'candidate')}: {counts}."
        return [dropped, *self._of_dcoord()]

    def _of_dcoord(self) -> list[str]:
        row = next((row for row in self.standings if row.mechanism == "dcoord"), None)
        if row is None or not row.dropped:
            return []
        opening = f"DCOORD got furthest with d = {row.d}. On {_part(row)}"
        if row.above and _multiples(row)[1]:
            return [f"{opening}, its {self._label} was {self._value(row)}, or over {_multiples(row)[1]} the winner's."]
        if math.isnan(row.multiple):
            return [f"{opening}: {self._value(row)}."]
        return [f"{opening}, its {self._label} was {self._value(row)}, or {_multiples(row)[0]} the winner's."]

    def _value(self, row: Entry) -> str:
        is_seconds = self.in_seconds and about(self.measure).scale == TIME
        if row.above:
            return f"over {duration(row.above, is_seconds, 3, is_lower_bound=True)}"
        return row.flaw[:80] if row.flaw else duration(row.value, is_seconds, 4)


def _name(row: Entry) -> str:
    return mechanism_label(row.mechanism, row.d)


def _part(row: Entry) -> str:
    return "the whole workload" if row.jobs is None else f"the first {row.jobs:,} jobs"


def multiple_text(multiple: float | None) -> str:
    if multiple is None or not math.isfinite(multiple):
        return ""
    return f"{multiple:.2f} ×" if multiple < 10 else f"{number(float(f'{multiple:.2g}'), 2)} ×"


def _multiples(row: Entry) -> list[str]:
    """The multiple, and its lower bound, which is rounded down. A bound of 1 or less says nothing, and is left out."""
    bound = row.at_least
    if math.isfinite(bound):
        bound = math.floor(100 * bound) / 100 if bound < 10 else rounded_down(bound, 2)
    return [multiple_text(row.multiple), multiple_text(bound) if bound > 1 else ""]
