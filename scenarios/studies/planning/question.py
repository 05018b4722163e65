"""What a search for a threshold asks, and where on its range a run is made."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from machines import InputError
from machines.errors import require_number
from scenarios.scenario import MAIN_ENTRIES, merged

PLACES = 1025  # evenly spaced over the range; a run is at one of them


@dataclass(frozen=True)
class Question:
    """At which value of the `setting`, from `low` to `high`, does the `event` hold in this `share` of the runs?"""

    setting: str
    low: float
    high: float
    event: str
    share: float
    precision: float
    is_whole: bool = False

    def __post_init__(self) -> None:
        vars(self)["precision"] = require_number("precision", self.precision, 0, 1, above=True)

    def keys_at(self, keys: Mapping[str, Any], value: float) -> dict[str, Any]:
        """A scenario's keys, with this value of the setting. A table keeps its other entries."""
        is_table = self.setting in MAIN_ENTRIES and isinstance(keys.get(self.setting), Mapping)
        key = f"{self.setting}.{MAIN_ENTRIES[self.setting]}" if is_table else self.setting
        return merged(keys, {key: int(value) if self.is_whole else float(value)})

    def holds(self, outcome: str, stopped_by: Any, value: Any, is_auto: bool) -> bool | None:
        """Whether the event held in a run with this value of the event. None if the run could not tell.

        With the horizon "auto", one that reached its limit on wakes was only slow, or unclear.
        """
        if outcome == "failed":
            return None
        if self.event == "converged":
            if is_auto and stopped_by == "wakes":
                return None
            return outcome in ("converged", "completed")
        if value not in (None, True, False):
            raise InputError(f"the event {self.event} must be True, False or None in every run, not {value!r}")
        return None if value is None else bool(value)

    def value_at(self, place: float) -> float:
        """The scale is logarithmic, unless the range reaches 0."""
        part = place / (PLACES - 1)
        return self.low * (self.high / self.low) ** part if self.low > 0 else self.low + part * (self.high - self.low)

    def tried_at(self, place: int) -> float:
        """The value of a run at this place."""
        value = self.value_at(place)
        return round(value) if self.is_whole else min(max(float(f"{value:.9g}"), self.low), self.high)

    def place_of(self, value: float) -> int:
        if self.low > 0:
            return round((PLACES - 1) * math.log(value / self.low) / math.log(self.high / self.low))
        return round((PLACES - 1) * (value - self.low) / (self.high - self.low))
