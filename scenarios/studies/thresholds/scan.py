"""The scan: runs at even steps over the whole range. The fit assumes one crossing, and the scan checks that."""

from collections.abc import Callable

import numpy as np

from machines.arrays import Ints
from scenarios.studies.planning.question import PLACES
from scenarios.studies.thresholds.crossing import Crossing, Fit

# places between two points: at first, and in the last check
_COARSE = 128
_FINE = 16
_RUNS = 3  # in one round, at a coarse point or at one that is in doubt
_MOST_CHECKS = 24  # runs of the rarer kind, after which a point is taken to be too close to the share to tell
_NEAR = 64  # places. A fit to several crossings is very wide, and must not excuse every point by that.
_SURE = 0.001  # the risk that a point is wrongly said to lie on one side


class Scan:
    def __init__(self, crossing: Crossing, nearest: Callable[[int], int]) -> None:
        """`nearest` gives the nearest place at which a run can be made, which matters for a whole number."""
        self._counts = crossing.counts
        self._share = crossing.share
        self._coarse, self._fine = (
            np.unique([nearest(place) for place in range(0, PLACES, step)]) for step in (_COARSE, _FINE)
        )

    def first_places(self) -> list[int]:
        return self._coarse.tolist() * _RUNS

    def crosses_again(self, fit: Fit) -> bool:
        """Whether the points surely change sides more than once, or one is surely not where the fit puts it."""
        sides = self._sides()
        changes = np.count_nonzero(np.diff(sides[sides != 0]))
        return bool(changes > 1 or (sides * self._expected_sides(fit) < 0).any())

    def is_mostly_above(self) -> bool:
        noes, yeses = self._counts.sum(axis=0)
        return bool(yeses > self._share * (noes + yeses))

    def places_to_check(self, fit: Fit) -> list[int]:
        """More runs for the points whose runs so far are not on the side where the fit puts them."""
        noes, yeses = self._counts[self._fine].T
        runs = noes + yeses
        expected = self._expected_sides(fit)
        is_in_doubt = (expected != 0) & ((yeses - self._share * runs) * expected <= 0)
        may_get_more = (runs > 0) & (runs < _MOST_CHECKS / min(self._share, 1 - self._share))
        return self._fine[is_in_doubt & may_get_more].tolist() * _RUNS

    def last_places(self, fit: Fit) -> list[int]:
        """The fine points that need a run before the end. Far from a crossing, that is every second one."""
        is_near = np.abs(self._fine - fit.place) <= _COARSE
        return self._fine[fit.is_beyond | is_near | (np.arange(len(self._fine)) % 2 == 0)].tolist()

    def _sides(self) -> Ints:
        """For each point: 1 if its chance is surely above the share, −1 if surely below, and else 0."""
        from scipy import stats

        noes, yeses = self._counts[self._fine].T
        is_above = stats.binom.sf(yeses - 1, noes + yeses, self._share) < _SURE
        is_below = stats.binom.cdf(yeses, noes + yeses, self._share) < _SURE
        return is_above.astype(int) - is_below

    def _expected_sides(self, fit: Fit) -> Ints:
        """Likewise by the fit, which expects nothing of a point near the crossing."""
        if fit.is_beyond:
            return np.full(len(self._fine), 1 if self.is_mostly_above() else -1)
        near = min(fit.width, _NEAR)
        is_clear = (self._fine < fit.low - near) | (self._fine > fit.high + near)
        return np.where((self._fine > fit.place) == fit.rises, 1, -1) * is_clear
