"""Where the chance of an event crosses a given share, from yes-or-no runs at points that are chosen as they go.

The method is Bayesian, on a grid, as in QUEST+ (Watson, 2017). A posterior does not depend on how the points were
chosen, and it exists where a maximum-likelihood fit does not, as on a step. Each side of the crossing has a width and
a plateau of its own, so the curve need not be logistic, or even reach 0 and 1.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from machines.arrays import Floats
from scenarios.studies.planning.question import PLACES

_BEYOND = 256  # further places on each side, where the crossing may lie too
_WIDTHS = np.geomspace(0.25, 2048, 19)  # in places
_PLATEAUS = np.array([0.998, 0.8, 0.35])  # as parts of the way from the share to 0 or 1
_PLATEAU_PRIOR = np.array([0.8, 0.15, 0.05])
_LIKE_WIDTHS = np.exp(-(np.log(_WIDTHS[:, None] / _WIDTHS) ** 2) / (2 * 0.5**2))  # the prior of the two sides' widths
# A search stops as soon as its interval looks narrow, so tails of 2.5% would cover the truth only 91% of the time.
_TAIL = 0.01
_SURELY_BEYOND = 0.995


class Fit(NamedTuple):
    """The crossing's median and 95% interval, in places. They may lie beyond the range."""

    place: float
    low: float
    high: float
    rises: bool
    width: float  # the curve's
    quartiles: Floats
    is_beyond: bool  # whether the crossing is surely not in the range


@lru_cache(maxsize=4)
def _log_chances(share: float) -> Floats:
    """By a run's side of the share, its outcome, its distance from the crossing, the width and the plateau."""
    from scipy import special

    distances = np.arange(PLACES + _BEYOND + 1)[:, None, None] + 0.5
    logistic = special.expit(special.logit(share) + np.multiply.outer([-1, 1], distances / _WIDTHS[:, None]))
    chances = share + (logistic - share) * _PLATEAUS
    return np.log(np.stack([1 - chances, chances], axis=1)).astype(np.float32)


class Crossing:
    """The crossing lies between two places. Runs are added one place at a time."""

    def __init__(self, share: float) -> None:
        self.share = share
        self._chances = _log_chances(share)
        self.counts = np.zeros((PLACES, 2), np.int64)  # of the runs that said no, and yes
        # By the direction, the side of the share, the crossing's place, and that side's width and plateau:
        self._likelihood = np.zeros((2, 2, PLACES + 2 * _BEYOND - 1, len(_WIDTHS), len(_PLATEAUS)), np.float32)

    def add(self, place: int, noes: int, yeses: int) -> None:
        self.counts[place] += noes, yeses
        # crossings, seen from the run
        before = place + _BEYOND
        after = self._likelihood.shape[2] - place - _BEYOND
        for side, (no, yes) in enumerate(self._chances[:, :, : max(before, after)]):
            by_distance = noes * no + yeses * yes
            self._likelihood[side, side, :before] += by_distance[:before][::-1]
            self._likelihood[1 - side, side, before:] += by_distance[:after]

    def fit(self) -> Fit:
        """Sum the posterior over the widths and plateaus of both sides, and read off the quantiles of the place."""
        peaks = self._likelihood.max(axis=(3, 4)).astype(float)
        by_width = np.exp(np.maximum(self._likelihood - peaks[..., None, None], -60)) @ _PLATEAU_PRIOR
        scale = np.exp(peaks.sum(axis=1) - peaks.sum(axis=1).max())
        joint = (by_width[:, 0] @ _LIKE_WIDTHS) * by_width[:, 1] * scale[..., None]
        mass = np.append(0.0, joint.sum(axis=(0, 2)).cumsum()) / joint.sum()
        levels = _TAIL, 0.25, 0.5, 0.75, 1 - _TAIL
        low, first, place, third, high = np.interp(levels, mass, np.arange(len(mass))) - _BEYOND
        width = math.exp(np.average(np.log(_WIDTHS), weights=joint.sum(axis=(0, 1))))
        rises = joint[1].sum() > joint[0].sum()
        beyond = 1 - (mass[-1 - _BEYOND] - mass[_BEYOND])
        return Fit(place, low, high, rises, width, np.array([first, third]), beyond > _SURELY_BEYOND)

    def places_near(self, fit: Fit) -> list[int]:
        """Where runs tell most: at the crossing, and on the slope to either side."""
        near = [*fit.quartiles, fit.place - 1.2 * fit.width, fit.place + 1.2 * fit.width, fit.place, fit.place]
        return np.clip(np.round(near), 0, PLACES - 1).astype(int).tolist()
