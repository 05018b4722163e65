"""Whether the owners of a stopped run oscillate, how widely, and with what period.

`docs/reference/model.md` has the test.
"""

import math

import numpy as np

from agents.clock.kinds import Synchronous
from machines.arrays import Floats, Ints, first_true
from machines.execution.history import BINS, SAMPLES, History, advance
from machines.mechanisms import is_built_in
from sim.game.setup import Members, Setup

_SAMPLES_PER_REFRESH = 4  # A herd needs two refreshes to come back, so it has at least eight samples to a period.

# These were chosen on other seeds than those by which `benchmarks.oscillation` measures how often a verdict is wrong.
_LEAST_WAKES = 12  # of each owner
_LEAST_REFRESHES = 8
_FUTILE_IN_A_HERD = 0.35  # as a part of the moves of the second half
_FUTILE_IN_AN_APPROACH = 0.2  # likewise
_STEADY = 0.8  # the last quarter's moves, as a part of the second quarter's
_HERD = 20  # moves between two refreshes
_SOME_MOVES = 200  # in the second half
_MANY_MOVES = 2000  # likewise
_CLEAR_RISE = 0.2  # of the autocorrelation, from its trough to its peak


def history_for(setup: Setup) -> History:
    """Its unit of time is the mean gap between an owner's wakes."""
    unit = 1 / setup.rate if 1e-150 < setup.rate < 1e150 else 1.0
    return History(setup.instance.jobs, setup.instance.machines, unit, sampling_step(setup, unit))


def sampling_step(setup: Setup, unit: float) -> float:
    return max(_age(setup) / unit or 1.0, 1 / max(setup.instance.jobs, 1)) / _SAMPLES_PER_REFRESH


def slowest_scale(setup: Setup) -> float:
    """The longer of the age of the owners' information, and the time in which an owner who gains will move."""
    inertia = min(group.behaviour.move_probability for group in setup.groups)
    return max(_age(setup), 1 / (setup.rate * inertia) if setup.rate else math.inf)


def _age(setup: Setup) -> float:
    """How old the information can be on which owners act. Those of a synchronous round act on that of the last."""
    ages = [_age_for(group, setup) for group in setup.groups]
    has_rounds = setup.rate and any(isinstance(group.behaviour.clock, Synchronous) for group in setup.groups)
    return max([*ages, 1 / setup.rate if has_rounds else 0.0])


def _age_for(group: Members, setup: Setup) -> float:
    """A board that is never read does not count."""
    return group.behaviour.model_copy(update={} if setup.reads_board(group) else {"refresh": 0.0}).information_age


def swing_of(history: History, end: float) -> float | None:
    """From the last doubling of the bins that leaves a quarter of the run. That is after 3/8 of it at the earliest."""
    time = end / history.unit
    if not 0 < time < math.inf:
        return None
    advance(history, time)
    now = history.moments
    then = history.at_half
    if then["since"][0] > 0.75 * time or not then["since"][0]:
        then = history.at_quarter
    if not then["since"][0] and history.bins["moves"].any():  # The run is too short for any doubling.
        return None
    rest = time - now["since"]
    length = time - then["since"][0]
    with np.errstate(all="ignore"):
        means = (now["first"] - then["first"] + now["load"] * rest) / length
        squares = (now["second"] - then["second"] + now["load"] ** 2 * rest) / length
        variances = np.where(now["since"] > then["since"], np.maximum(squares - means**2, 0.0), 0.0)
        swing = math.sqrt(variances.mean()) / means.mean() if variances.any() else 0.0
    return float(swing) if math.isfinite(swing) else None


def oscillates(history: History, setup: Setup, since: float, end: float) -> bool | None:
    """By the moves from `since`, the last disturbance, to the `end`. None if they do not tell."""
    has_potential = bool(setup.mechanism.has_potential)
    if setup.instance.machines == 1 or not setup.rate:
        return False
    if has_potential and _every_move_gains(setup) and not history.bins["futile"].any():
        return False
    if _is_sure_to_converge(setup):
        return False
    if not 0 < (end - since) / history.unit < math.inf:
        return None
    advance(history, end / history.unit)
    first, last = (time / history.unit / history.width for time in (since, end))
    if last - first < BINS / 4 or (end - since) < max(_LEAST_WAKES / setup.rate, _LEAST_REFRESHES * _age(setup)):
        return None
    moves, futile = (_quarters(history.bins[name], first, last) for name in ("moves", "futile"))
    early = moves[:2].sum()
    late = moves[2:].sum()
    futile_part = futile[2:].sum() / max(late, 1)
    refreshes = (end - since) / 2 / (_age(setup) or history.unit)
    if moves[3] >= _STEADY * moves[1] and late >= _SOME_MOVES:
        is_herd = futile_part >= _FUTILE_IN_A_HERD and late >= min(_HERD * refreshes, _MANY_MOVES)
        if is_herd or (not has_potential and late >= _HERD * setup.instance.jobs):
            return None if _owners_are_settling(history, first, last) else True
    is_approach = 4 * late < early or (has_potential and late >= _HERD)
    return False if is_approach and futile_part <= _FUTILE_IN_AN_APPROACH else None


def _every_move_gains(setup: Setup) -> bool:
    owners = [group.behaviour for group in setup.groups]
    return all(one.confirm or (one.rule.only_gains and not _age(setup)) for one in owners)


def _is_sure_to_converge(setup: Setup) -> bool:
    """Under some orders one job after another finds a machine that it never leaves, however stale its view."""
    mechanism = setup.mechanism
    takes_the_best = all(group.behaviour.takes_the_best and group.reaches_all for group in setup.groups)
    return takes_the_best and is_built_in(mechanism) and mechanism._settles_in_order(setup.instance)


def _owners_are_settling(history: History, first: float, last: float) -> bool:
    """Whether clearly more owners moved only in the second quarter than only in the last, unlike in an oscillation."""
    end = int(last / 2)
    length = (end - math.ceil(first / 2)) // 4
    last_quarter = (2**length - 1) << (end - length)
    early = history.moved_in & (last_quarter >> 2 * length) != 0
    late = history.moved_in & last_quarter != 0
    settled = np.count_nonzero(early & ~late)
    unsettled = np.count_nonzero(late & ~early)
    return bool(settled - unsettled > 2 * math.sqrt(settled + unsettled))


def _quarters(counts: Ints, first: float, last: float) -> Floats:
    """The count in each quarter of the span between two places in the bins."""
    edges = np.minimum(np.arange(BINS + 1), last)
    return np.diff(np.interp(np.linspace(first, last, 5), edges, np.append(0, counts.cumsum())))


def period_of(history: History, end: float) -> float | None:
    """The lag of the first clear peak in the autocorrelation of the loads, after the first quarter of the run."""
    advance(history, end / history.unit)
    count = int(min(SAMPLES, 0.75 * (history.sampled - history.first_sample)))
    samples = history.samples[np.arange(int(history.sampled) - count, int(history.sampled)) % SAMPLES]
    if count < 24 or not 0 < np.ptp(samples, axis=0).max() < 1e100:
        return None
    spectrum = np.fft.rfft(samples - samples.mean(axis=0), 2 * count, axis=0)
    covariance = np.fft.irfft((np.abs(spectrum) ** 2).sum(axis=1))[: count // 2] / (count - np.arange(count // 2))
    lag = _first_peak(covariance / covariance[0], count * max(1, samples.shape[1] - 1))
    return lag and lag * history.step * history.unit


def _first_peak(correlation: Floats, samples: int) -> float | None:
    """The first peak after a negative trough, if it is positive and both stand out from the noise.

    A later peak is never taken in its place, since that would be a multiple of the period.
    """
    before = correlation[:-2]
    here = correlation[1:-1]
    after = correlation[2:]
    trough = np.minimum.accumulate(before)
    noise = math.sqrt(2 * (before[trough > 0] ** 2).sum() / samples)  # by Bartlett's formula
    lag = first_true((here > before) & (here >= after) & (trough < 0) & (here - trough > noise))
    if lag is None or here[lag] <= 0 or trough[lag] >= -2 * noise:
        return None
    if here[lag] - trough[lag] < max(_CLEAR_RISE, 3 * noise):
        return None
    offset = (before - after)[lag] / (2 * (before - 2 * here + after)[lag])  # to the top of a parabola
    return float(lag + 1 + offset)
