"""Families of games whose worst equilibrium, or whose longest run, grows with the number of machines."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from machines import DCoord, Equi, Instance, Makespan, Mechanism, ShortestFirst
from machines.arrays import Floats, Ints, frozen
from machines.errors import require_whole, unknown
from machines.instance.conversion import from_pairs
from machines.pickles import pickle_under


@dataclass(frozen=True)
class HardInstance:
    """A game that shows one fact about one mechanism.

    Attributes:
        instance: The game.
        mechanism: The mechanism.
        fact: What it shows.
        optimum: For a game of a family, the optimal makespan.
        assignment: For a game of a family, the mechanism's bad equilibrium; for "slow", the start of its long run.
    """

    instance: Instance
    mechanism: Mechanism
    fact: str
    optimum: float | None = field(default=None, kw_only=True)
    assignment: Ints | None = field(default=None, kw_only=True, compare=False, repr=False)


pickle_under("scenarios", HardInstance)


def hard_family(name: str, k: int) -> HardInstance:
    """A game of a family whose worst equilibrium grows with its size, or for "slow" its number of moves.

    Args:
        name: "staircase", "equi-staircase", "layered", "tournament", "swap" or "slow".
        k: Its size. In "swap" it is the time that each of two jobs takes on its slow machine.

    Returns:
        The game, with its optimum and a bad equilibrium.

    Examples:
        >>> hard_family("tournament", 4).instance.machines
        16
    """
    if name not in _FAMILIES:
        raise unknown("hard family", name, _FAMILIES)
    build, least, most = _FAMILIES[name]
    return build(require_whole(f"k, for {name},", k, least, most))


def _instance(name: str, machines: int, first: Ints, second: Ints, times: Floats) -> Instance:
    """Each job may use its `first` machine, and its `second` unless that is -1, with a row of `times` for the two."""
    places = np.c_[first, second]
    listed = np.c_[first, second] >= 0
    jobs = np.arange(len(first)).repeat(listed.sum(axis=1))
    return Instance(from_pairs(jobs, places[listed], times[listed], (len(first), machines)), name=name)


def _chain(name: str, counts: list[int], fast: list[int]) -> tuple[Instance, int]:
    """The jobs of step s, from 1, take their `fast` time on machine s−1, and s times that on machine s, if any.

    Return the instance and its optimum. Within any makespan, it is best for each machine to keep all that it can.
    """

    def fits(makespan: int) -> bool:
        guests = 0
        for step, (count, time) in enumerate(zip(counts, fast, strict=True), 1):
            if guests > makespan:
                return False
            guests = max(0, count - (makespan - guests) // time) * time * step
        return guests == 0

    own = np.arange(len(counts)).repeat(counts)
    times = np.repeat(np.array(fast, float), counts)
    instance = _instance(
        name, len(counts), own, np.where(own + 1 < len(counts), own + 1, -1), np.c_[times, times * (own + 1)]
    )
    return instance, bisect.bisect_left(range(counts[0] + 1), True, key=fits)


def _staircase(machines: int) -> HardInstance:
    """With U = (m−1)!, a step is 2U of work on its fast machine, where each of its jobs takes (s−1)!.

    On the slow machine they go ahead of the next step's. So its owners spread out until both machines end at s·U, and
    the single job of step m ends at m·U.
    """
    unit = math.factorial(machines - 1)
    fast = [math.factorial(step) for step in range(machines)]
    instance, optimum = _chain(f"staircase {machines}", [2 * unit // time for time in fast[:-1]] + [1], fast)
    steps = []
    for machine, time in enumerate(fast[:-1]):
        turns = np.arange(1, unit // time + 1)
        ends = np.append(machine * unit + turns * time, turns * time * (machine + 1))
        steps.append(machine + (ends.argsort(kind="stable") >= len(turns)))
    fact = f"An equilibrium ends {machines * unit / optimum:g} times later than the optimum."
    where = frozen(np.concatenate([*steps, [machines - 1]]))
    return HardInstance(instance, ShortestFirst(), fact, optimum=float(optimum), assignment=where)


def _equi_staircase(machines: int) -> HardInstance:
    """Step s has 3U of work in jobs of 2^(s−1)·(s−1)!, and sends a third of them to its slow machine.

    There they are half as long as the next step's, so all jobs of step s end at (s+1)·U. The last step is a job of
    2U.
    """
    fast = [2**step * math.factorial(step) for step in range(machines)]
    thirds = [fast[-1] // 2 // time for time in fast[:-1]]
    instance, optimum = _chain(f"equi-staircase {machines}", [3 * third for third in thirds] + [1], fast)
    steps = [np.repeat([machine, machine + 1], [2 * third, third]) for machine, third in enumerate(thirds)]
    fact = f"An equilibrium ends {(machines + 1) * fast[-1] / 2 / optimum:.4g} times later than the optimum."
    where = frozen(np.concatenate([*steps, [machines - 1]]))
    return HardInstance(instance, Equi(), fact, optimum=float(optimum), assignment=where)


def _layered(k: int) -> HardInstance:
    """Level i has k!/i! machines with i unit jobs each, and each job has a machine of its own on level i−1.

    After Awerbuch, Azar, Richter and Tsur (2006), and Gairing, Lücking, Mavronicolas and Monien (2004).
    """
    sizes = [math.factorial(k) // math.factorial(level) for level in range(k + 1)]
    where = np.arange(sum(sizes)).repeat(np.repeat(np.arange(k + 1), sizes))
    return _unit_jobs(f"layered {k}", sum(sizes), where, np.arange(len(where)), Makespan(), k)


def _tournament(k: int) -> HardInstance:
    """In round r, each machine x that is a multiple of 2^(r+1) gets a unit job that may also use x + 2^r.

    After Azar, Naor and Rom (1995).
    """
    rounds = [np.arange(0, 2**k, 2 ** (number + 1)) for number in range(k)]
    others = np.concatenate([machines + 2**number for number, machines in enumerate(rounds)])
    return _unit_jobs(f"tournament {k}", 2**k, np.concatenate(rounds), others, ShortestFirst(), k)


def _swap(k: int) -> HardInstance:
    """Two jobs take 1 on one machine each, and k on the other's. Under Makespan, neither leaves its slow machine."""
    instance = Instance([[1, k], [k, 1]], name=f"swap {k}")
    fact = f"An equilibrium ends {k} times later than the optimum."
    return HardInstance(instance, Makespan(), fact, optimum=1.0, assignment=frozen(np.array([1, 0])))


def _slow(k: int) -> HardInstance:
    """There are k jobs of each of the times 1, k + 1, …, (k + 1)^(k−1), all on the first of k + 1 identical machines.

    A job outweighs all shorter ones together, so they must all balance again after each of its moves. After Even-Dar,
    Kesselman and Mansour (2003). With a fixed number of jobs of each time, the growth slows to that of a power of k.
    """
    times = np.repeat((k + 1.0) ** np.arange(k), k)
    instance = Instance(times[:, None].repeat(k + 1, axis=1), name=f"slow {k}")
    fact = 'From this start, the clock "smallest-job" makes about four times as many moves with each step of k.'
    start = frozen(np.zeros(k * k, np.int64))
    return HardInstance(instance, DCoord(), fact, optimum=float(times[-1]), assignment=start)


def _unit_jobs(name: str, machines: int, where: Ints, others: Ints, mechanism: Mechanism, k: int) -> HardInstance:
    instance = _instance(name, machines, where, others, np.ones((len(where), 2)))
    fact = f"An equilibrium ends {k} times later than the optimum."
    return HardInstance(instance, mechanism, fact, optimum=1.0, assignment=frozen(where))


_FAMILIES: dict[str, tuple[Callable[[int], HardInstance], int, int]] = {  # with the least and the greatest k
    "staircase": (_staircase, 2, 11),
    "equi-staircase": (_equi_staircase, 2, 9),
    "layered": (_layered, 1, 10),
    "tournament": (_tournament, 1, 23),
    "swap": (_swap, 1, 10**9),
    "slow": (_slow, 2, 10),  # Beyond that, the least job's gains are lost in rounding.
}
