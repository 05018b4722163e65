"""Finding that a run with nothing random in it repeats itself, and after what time."""

import math
from collections.abc import Sequence
from fractions import Fraction

from agents.clock import ticks
from agents.owner.group import Group
from agents.rule.decider import OWN
from machines.modes import SETTLE
from machines.quoting.offers import RANDOM
from machines.tolerances import SAME
from sim.game.game import Game


class Cycles:
    """`check` is to be called after every `stride` wakes: a lap of the clock, or one pick of an adversary."""

    def __init__(self, game: Game) -> None:
        self._game = game
        self.stride = math.inf
        self._remembered: tuple[bytes, int] | None = None  # an earlier state, and the moves up to it
        self._since_then: list[int] = []  # a hash of the assignment after each lap
        self._laps = self._comparisons = 0
        group = _deterministic_group(game)
        if group and game.adversaries:
            self._lap_time = 1 / game.adversaries[0].pace
            self._laps_in_phase = 1
            self.stride = math.inf if game.setup.mechanism.has_potential else 1  # A potential rules out a cycle.
        elif group:
            clock = group.clockwork
            self._lap_time = clock.lap / (clock.pace * game.setup.rate)
            self._laps_in_phase = _laps_in_phase(self._lap_time, group.sees.queues.updates.period)
            self.stride = len(clock.turns) if self._laps_in_phase else math.inf

    def check(self) -> float | None:
        """If the whole state has occurred before, the least time after which the assignments repeat.

        By Brent's method, the state is remembered at the comparisons 1, 2, 4, 8, …
        """
        cluster = self._game.cluster
        moves = self._game.owners.counts.moves
        self._laps += 1
        self._since_then.append(hash(cluster.queues.where.tobytes()))
        if self._laps % self._laps_in_phase:
            return None
        state = b"".join(queues.where.tobytes() for queues in (cluster.queues, *cluster.boards))
        if self._remembered and self._remembered[0] == state and self._remembered[1] < moves:
            return _shortest_period(self._since_then) * self._lap_time
        self._comparisons += 1
        if self._comparisons.bit_count() == 1:
            self._remembered = (state, moves)
            self._since_then = []
        return None


def _shortest_period(values: Sequence[int]) -> int:
    divisors = (shift for shift in range(1, len(values) + 1) if len(values) % shift == 0)
    return next(shift for shift in divisors if values[shift:] == values[:-shift])


def _deterministic_group(game: Game) -> Group | None:
    """The one group of a run in which nothing is random."""
    groups = [group for group in game.owners.groups if len(group.jobs)]
    if game.cluster.mode != SETTLE or game.setup.changing or len(groups) != 1 or not game.setup.rate:
        return None
    group = groups[0]
    clock = groups[0].clockwork
    has_fixed_order = clock.kind == ticks.ADVERSARIAL or (clock.kind == ticks.CYCLIC and clock.repeat)
    if not has_fixed_order or group.decider.number == OWN or getattr(group.rule, "_is_random", True):
        return None
    if group.move_probability < 1 or group.sees.sample or group.latency or group.delay or group.ties == RANDOM:
        return None
    return None if group.sees.queues.updates.is_posted else group


def _laps_in_phase(lap_time: float, refresh: float) -> int:
    """After how many laps the clock and the board are in the same phase again; 0 if never."""
    if not refresh:
        return 1
    ratio = Fraction(lap_time / refresh).limit_denominator(1000)
    return ratio.denominator if math.isclose(ratio, lap_time / refresh, rel_tol=SAME / 100) else 0
