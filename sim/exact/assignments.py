"""Every assignment of a small game with its completion times: for coalitions, and for a mechanism's own optimum."""

import math

import numpy as np

from machines.arrays import Floats, frozen
from machines.errors import InputError
from sim.exact.deadline import Deadline
from sim.exact.enumeration import MAX_SETS, tabulate
from sim.exact.optimum import Optimum
from sim.exact.rational import CLOSE, RationalGame, members

MAX_ASSIGNMENTS = 5_000_000


class Assignments:
    """A *place* is a machine with a set of jobs. `_places` gives one for each job and assignment."""

    def __init__(self, game: RationalGame, deadline: Deadline) -> None:
        sets = (2.0 ** game.accepted.sum(axis=0)).sum()
        if game.size > MAX_ASSIGNMENTS or sets > MAX_SETS:
            raise InputError(
                f"strong and baseline='mechanism' go through all assignments, and this game has about "
                f"10^{math.log10(game.size):.1f}. The limits are {MAX_ASSIGNMENTS:,} of them, and {MAX_SETS:,} sets "
                "of jobs on the machines, as for 11 jobs on 4 machines, 14 on 3 or 19 on 2"
            )
        if (tabulated := tabulate(game, deadline)) is None:
            raise InputError(f"the time ran out while {sets:,.0f} sets of jobs were priced; raise time_limit")
        self._game = game
        self._times, self._starts, _ = tabulated
        self._machines = np.arange(len(self._starts)).repeat(np.diff(self._starts, append=len(self._times)))
        self._places = self._all_places()

    def _all_places(self) -> np.ndarray:
        """Each job with a choice is one axis of an array of assignments."""
        game = self._game
        axes = [job for job, choices in enumerate(self._game.choices) if len(choices) > 1]
        shape = [len(game.choices[job]) for job in axes]
        where = [np.array(choices[0]) for choices in game.choices]
        for job, axis in zip(axes, np.ix_(*(game.choices[job] for job in axes)), strict=True):
            where[job] = axis
        places = np.zeros((game.instance.jobs, *shape), np.int32)
        for machine, start in enumerate(self._starts):
            allowed = np.flatnonzero(game.accepted[:, machine]).tolist()
            place = start + sum((where[job] == machine) * (1 << bit) for bit, job in enumerate(allowed))
            for job in allowed:
                np.copyto(places[job, ...], place, where=where[job] == machine)
        return places.reshape(game.instance.jobs, -1)

    def best(self, objective: str) -> Optimum:
        """The assignment that is best under the mechanism, whether or not it is an equilibrium."""
        values: Floats = np.zeros(self._places.shape[1])
        for job, weight in enumerate(self._game.instance.weights):
            times = self._times[self._places[job], job]
            values = np.maximum(values, times) if objective == "max" else values + weight * times
        least = float(values.min())
        where = self._machines[self._places[:, values.argmin()]]
        return Optimum(least, least, frozen(where), True, objective, "mechanism")

    def is_strong(self, assignment: list[int], times: Floats) -> bool:
        """Whether there is no other assignment in which every job that has moved ends sooner."""
        left = np.arange(self._places.shape[1])
        for job, here in enumerate(assignment):
            places = self._places[job, left]
            left = left[(self._machines[places] == here) | (self._times[places, job] <= times[job] * (1 + CLOSE))]
        masks = self._game.masks(assignment)
        for job, here in enumerate(assignment):
            places = self._places[job, left]
            near = (self._machines[places] != here) & (self._times[places, job] >= times[job] * (1 - CLOSE))
            no_gain = [
                place
                for place in np.unique(places[near]).tolist()
                if not self._game.is_sooner(job, self._spelt_out(place), (here, masks[here]))
            ]
            left = left[~np.isin(places, no_gain)]
        return len(left) == 1  # the assignment itself

    def _spelt_out(self, place: int) -> tuple[int, int]:
        machine = int(self._machines[place])
        allowed = np.flatnonzero(self._game.accepted[:, machine]).tolist()
        return machine, sum(1 << allowed[bit] for bit in members(place - int(self._starts[machine])))
