"""What a small game can show of a mechanism, each as an exact check, and the shrinking of a game that shows it."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from machines import InputError, Instance, Mechanism
from machines.mechanisms.base import InfeasibleError
from sim import analyze, improvement_graph
from sim.exact.deadline import Deadline
from sim.exact.rational import RationalGame

Check = Callable[[Instance, Mechanism], bool]
_BEYOND_ROUNDING = 1e-9


def _full_machines(game: Instance, mechanism: Mechanism) -> Iterator[tuple[int, list[int], np.ndarray]]:
    """Each machine with all the jobs that it accepts, and their completion times there."""
    rational = RationalGame(game, mechanism)
    for machine, accepted in enumerate(rational.accepted.T):
        if jobs := np.flatnonzero(accepted).tolist():
            yield machine, jobs, rational.promises(machine, jobs)


def is_infeasible(game: Instance, mechanism: Mechanism) -> bool:
    try:
        list(_full_machines(game, mechanism))
    except InfeasibleError:
        return True
    return False


def needs_ids(game: Instance, mechanism: Mechanism) -> bool:
    """Whether some job's time changes when the jobs are numbered backwards."""
    backwards = _full_machines(with_jobs(game, np.arange(game.jobs)[::-1]), mechanism)
    pairs = zip(_full_machines(game, mechanism), backwards, strict=True)
    return any(not np.allclose(one, other[::-1], _BEYOND_ROUNDING, 0) for (*_, one), (*_, other) in pairs)


def pads(game: Instance, mechanism: Mechanism) -> bool:
    return any(
        times.max() > game.times[jobs, machine].sum() * (1 + _BEYOND_ROUNDING)
        for machine, jobs, times in _full_machines(game, mechanism)
    )


def has_cycle(game: Instance, mechanism: Mechanism) -> bool:
    return improvement_graph(game, mechanism).longest_path is None


def has_no_equilibrium(game: Instance, mechanism: Mechanism) -> bool:
    found = analyze(game, mechanism, keep=0)
    return found.complete and not found.count


def small_games(seed: int) -> Iterator[Instance]:
    """Without end: games with many ties or with times far apart, and some with weights."""
    random = np.random.default_rng(seed)
    while True:
        jobs = random.integers(1, 8)
        machines = random.integers(2, 6)
        top = random.choice([3, 20, 1000])
        times = np.rint(top ** random.random((jobs, machines)))
        yield Instance(times, weights=random.integers(1, 6, jobs) if random.random() < 0.25 else None)


def with_jobs(game: Instance, jobs: np.ndarray) -> Instance:
    return Instance(game.times[jobs], weights=None if game._weights is None else game.weights[jobs])


def shrunk(game: Instance, mechanism: Mechanism, check: Check, deadline: Deadline) -> Instance:
    """A game that still passes the `check`, and no longer does without any job or machine, or with a smaller time."""

    def passes(trial: Instance) -> bool:
        try:
            return check(trial, mechanism)
        except InputError:  # the smaller game is none for this mechanism
            return False

    while True:
        in_time = itertools.takewhile(lambda _: deadline.left() > 0, _smaller(game))
        if (smaller := next(filter(passes, in_time), None)) is None:
            return game
        game = smaller


def _smaller(game: Instance) -> Iterator[Instance]:
    times = game.times
    weights = game._weights
    if weights is not None:
        yield Instance(times)
    for job in range(game.jobs if game.jobs > 1 else 0):
        yield with_jobs(game, np.delete(np.arange(game.jobs), job))
    for machine in range(game.machines):
        if np.isfinite(rest := np.delete(times, machine, axis=1)).any(axis=1).all():
            yield Instance(rest, weights=weights)
    if not np.array_equal(halved := np.ceil(times / 2), times):
        yield Instance(halved, weights=weights)
    for job, machine in np.argwhere(np.isfinite(times) & (times > 1)):
        for time in sorted({1, np.ceil(times[job, machine] / 2), times[job, machine] - 1}):
            lowered = times.copy()
            lowered[job, machine] = time
            yield Instance(lowered, weights=weights)
