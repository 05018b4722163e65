"""What the runs of one combination say of its threshold."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from scenarios.studies.planning.question import PLACES, Question
from scenarios.studies.thresholds.crossing import Crossing
from scenarios.studies.thresholds.monotone import monotone_interval
from scenarios.studies.thresholds.scan import Scan
from sim.text import percent

_LEAST_RUNS = 60  # Fewer can separate by chance, and then look like a step.
_MANY_RUNS = 200
_FINEST = 4  # places; no further run makes an interval narrower
_GROWTH = 24  # A round has six runs near the crossing for so many earlier ones, so it adds a quarter.


class Threshold(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    flaw: str | None = None


class Evidence:
    def __init__(self, question: Question, runs: Iterable[tuple[float, bool | None]] = ()) -> None:
        self._question = question
        self.runs = 0
        self._tried: set[int] = set()  # the places that have had a run, even one that could not tell
        self._crossing = Crossing(question.share)
        self._scan = Scan(self._crossing, lambda place: question.place_of(question.tried_at(place)))
        self.add(runs)

    def add(self, runs: Iterable[tuple[float, bool | None]]) -> None:
        """Each is a value of the setting, and whether the event held. One that could not tell counts for neither."""
        counts = Counter((self._question.place_of(value), held) for value, held in runs)
        for place in sorted({place for place, _ in counts}):
            self._tried.add(place)
            self._crossing.add(place, counts[place, False], counts[place, True])
        self.runs += counts.total()
        self.fit = self._crossing.fit()

    def next_values(self) -> list[float]:
        """Those of the next round of runs; none once the answer is known."""
        return [self._question.tried_at(place) for place in self._next_places()]

    def _next_places(self) -> list[int]:
        fit = self.fit
        if not self.runs:
            return self._scan.first_places()
        if not self._crossing.counts.any() or self._scan.crosses_again(fit):
            return []
        checks = self._scan.places_to_check(fit)
        repeats = max(1, self.runs // _GROWTH)
        if not (fit.is_beyond or (self.runs >= _LEAST_RUNS and self._is_done(fit.low, fit.high))):
            return self._places_near() * repeats + checks
        checks += [place for place in self._scan.last_places(fit) if place not in self._tried]
        if checks or fit.is_beyond or self._is_done(*self._interval()):
            return checks
        return self._places_to_confirm() * 3 * repeats

    def _places_near(self) -> list[int]:
        """A long search is on a flat curve, whose shape is in doubt. Its runs then go to the flanks of the interval."""
        if self.runs < _MANY_RUNS:
            return self._crossing.places_near(self.fit)
        places = np.interp([0.1, 0.2, 0.3, 0.7, 0.8, 0.9], [0, 1], self._interval())
        return places.round().clip(0, PLACES - 1).astype(int).tolist()

    def _places_to_confirm(self) -> list[int]:
        """Runs just inside the wanted interval show whether the crossing is there, whatever the curve's shape."""
        value = self._question.value_at(self.fit.place)
        margin = 0.95 * self._question.precision * abs(value)
        ends = np.clip([value - margin, value + margin], self._question.low, self._question.high)
        low, high = map(self._question.place_of, ends)
        return np.clip([min(low, int(self.fit.low)), max(high, math.ceil(self.fit.high))], 0, PLACES - 1).tolist()

    def _interval(self) -> tuple[float, float]:
        """In places. It holds the fitted interval, which is too narrow if the curve has another shape than the fit."""
        low, high = monotone_interval(self._crossing.counts, self._question.share, self.fit.rises)
        return min(low + 0.5, self.fit.low), max(high - 0.5, self.fit.high)  # A value was rounded to its place.

    def _is_done(self, low: float, high: float) -> bool:
        """Whether an interval, in places, is as narrow as was asked, or as it can be."""
        return not self._flaw() and (high - low <= _FINEST or self._is_narrow(self._threshold(low, high)))

    def _is_narrow(self, found: Threshold) -> bool:
        width = found.high - found.low
        return (self._question.is_whole and width <= 1) or width / 2 <= self._question.precision * abs(found.value)

    def is_precise(self) -> bool:
        return self._is_narrow(self.threshold())

    def widest_gap(self) -> tuple[float, float]:
        """The two neighbouring values that were tried, between which the greatest part of the range lies."""
        places = sorted({0, *self._tried, PLACES - 1})
        index = int(np.diff(places).argmax())
        return self._question.value_at(places[index]), self._question.value_at(places[index + 1])

    def threshold(self) -> Threshold:
        """A flaw leaves no value, unless it is only that the range is too wide for the precision."""
        if flaw := self._flaw():
            return Threshold(flaw=flaw)
        low, high = self._interval()
        found = self._threshold(low, high)
        if high - low <= _FINEST and not self._is_narrow(found):
            precision = percent(self._question.precision)
            return found._replace(flaw=f"the range is too wide for a precision of {precision}; give a narrower one")
        return found

    def _threshold(self, *interval: float) -> Threshold:
        """For a whole number, it is the first past the crossing, and the interval's ends are rounded outwards."""
        value, low, high = map(self._question.value_at, (self.fit.place, *interval))
        if self._question.is_whole:
            return Threshold(math.ceil(value), math.floor(low), math.ceil(high))
        return Threshold(value, low, high)

    def _flaw(self) -> str | None:
        fit = self.fit
        share = percent(self._question.share)
        if not self._crossing.counts.any():
            return f"no run could tell whether {self._question.event} holds"
        if self._scan.crosses_again(self.fit):
            return f"the share crosses {share} several times; give a range around one crossing"
        if fit.is_beyond:
            side = "above" if self._scan.is_mostly_above() else "below"
            return f"no crossing was found, as the share is {side} {share} wherever it was tried"
        if fit.low < 0 or fit.high > PLACES - 1:
            return "the crossing may lie outside the range; give a wider one, or more replications"
        return None
