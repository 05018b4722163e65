"""A small game's table of completion times, in numbers that tie and differ just as the exact ones do."""

import itertools
import math
from collections.abc import Iterator
from functools import cmp_to_key

from machines.errors import InputError
from sim.exact.rational import Place, RationalGame

MAX_PAYOFFS = 3_000_000


def completion_table(game: RationalGame) -> Iterator[list[float]]:
    """Each job's completion time in each assignment. The first job's machine varies fastest."""
    jobs = game.instance.jobs
    if game.size * jobs > MAX_PAYOFFS:
        raise InputError(
            f"the game has about 10^{math.log10(game.size):.1f} assignments, each with {jobs:,} payoffs; "
            f"an export holds {MAX_PAYOFFS:,} payoffs, as for 9 jobs on 4 machines or 17 on 2"
        )
    times = [_ordered_times(game, job) for job in range(jobs)]
    assignments = (backwards[::-1] for backwards in itertools.product(*game.choices[::-1]))
    return (_row(game, times, assignment) for assignment in assignments)


def _row(game: RationalGame, times: list[dict[Place, float]], assignment: tuple[int, ...]) -> list[float]:
    masks = game.masks(assignment)
    return [times[job][machine, masks[machine]] for job, machine in enumerate(assignment)]


def _places(game: RationalGame, job: int) -> Iterator[Place]:
    """Each machine that the job may use, with each set of jobs that it can meet there."""
    for machine in game.choices[job]:
        masks = [1 << job]
        for other, choices in enumerate(game.choices):
            if other != job and machine in choices:
                joined = [mask | 1 << other for mask in masks]
                masks = joined if len(choices) == 1 else masks + joined
        yield from ((machine, mask) for mask in masks)


def _ordered_times(game: RationalGame, job: int) -> dict[Place, float]:
    """Rounding could make or break a tie, and so an equilibrium. The exact order overrules the last digits."""

    def order(first: Place, second: Place) -> int:
        return -game.is_sooner(job, first, second)

    places = sorted(_places(game, job), key=lambda place: game.times(*place)[job])  # which spares most comparisons
    places.sort(key=cmp_to_key(order))
    times: dict[Place, float] = {}
    time = 0.0
    for index, place in enumerate(places):
        if index == 0 or game.is_sooner(job, places[index - 1], place):
            time = max(float(f"{game.times(*place)[job]:.15g}"), math.nextafter(time, math.inf))
        times[place] = time
    return times
