"""Every pure equilibrium, by branching on where jobs go and pruning with bounds on their completion times.

A node of the search holds, for each machine, the jobs that must be on it and those that may be. If no job ever gains
from another joining its machine, then a job ends on a machine no sooner than with the first set, and no later than
with the second. A machine is ruled out for a job once its best case there is worse than its worst case elsewhere.
Machines are filled one after another, because both cases become exact as soon as a machine is closed.
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from machines.arrays import Floats, Ints, Records
from machines.compiler import Cube, Matrix, Struct, Table, inline, kernel
from machines.errors import InputError
from machines.mechanisms import compiled, dispatch, policy_of
from machines.mechanisms.base import queue_of
from machines.mechanisms.builtin import BuiltIn
from machines.mechanisms.policy import PYTHON, Policy
from machines.mechanisms.powers import completion, power
from machines.mechanisms.slots import SLOT, Slots
from machines.mechanisms.traits import NO_POTENTIAL, UNORDERED
from sim.exact.deadline import Deadline
from sim.exact.rational import CLOSE, RationalGame, common_unit, members

MAX_JOBS = 62
MAX_SETS = 2**20  # of one machine's jobs, for a mechanism that the kernels do not know
# candidates, and looks at a pair, before Python sees the time again
_BATCH = 8192
_EFFORT = 2_000_000
_MEMO = np.dtype([("mask", "i8"), ("cost", "f8")])


class Arena(Struct):
    policy: Policy
    times: Matrix
    ratios: Matrix
    ahead: Table  # for (job, machine), the jobs that would come before it
    loads: Cube  # for (machine, byte of a mask, value of the byte), the load of those jobs
    bits: Annotated[
        Ints, int, 3
    ]  # likewise their number, for a built-in mechanism, or their part of the row in `table`
    table: Matrix  # for (row, job), the completion time under a mechanism that is not built in
    monotone: bool
    scale: float  # see `_cost`; 0 for none
    close: float  # costs within this factor may be tied
    unit: float  # see `_surely_tied`
    order: Table  # for each machine, the jobs by falling time, in which order they are tried
    memo: Annotated[Records, _MEMO, 3]  # for (best or worst case, job, machine), the last cost computed
    slots: Slots
    sums: Floats
    effort: int  # what is left of it


@inline
def _total(parts: Floats, machine: int, mask: int) -> float:
    total = parts[machine, 0, mask & 255]
    for byte in range(1, parts.shape[1]):
        total += parts[machine, byte, mask >> 8 * byte & 255]
    return total


@kernel
def _stretch(arena: Arena, job: int, machine: int, mask: int) -> float:
    count = 0
    own = 0
    for rank in range(len(arena.times) - 1, -1, -1):
        other = arena.order[machine, rank]
        if mask >> other & 1:
            own = count if other == job else own
            arena.slots[count].work = arena.times[other, machine]
            count += 1
    dispatch.survey(arena.policy, arena.slots[:count], arena.sums)
    arena.effort -= count * arena.policy.degree
    return arena.slots[own].stretch


@kernel
def _cost(arena: Arena, job: int, machine: int, mask: int) -> float:
    """The completion time P, or (P/scale)^d where that is in range, since it needs no root."""
    if len(arena.table):
        return arena.table[_total(arena.bits, machine, mask), job]  # type: ignore[index,return-value,arg-type]
    policy = arena.policy
    load = _total(arena.loads, machine, mask)
    ahead = 0.0
    behind = 0
    if policy.ordered:
        ahead = _total(arena.loads, machine, mask & arena.ahead[job, machine])
        behind = _total(arena.bits, machine, mask & ~arena.ahead[job, machine]) - 1  # type: ignore[arg-type,assignment]
    stretch = _stretch(arena, job, machine, mask) if policy.polynomial else 1.0
    base, stretch = dispatch.terms(policy, arena.times[job, machine], load, ahead, behind, stretch)
    if arena.scale:
        return arena.ratios[job, machine] * stretch * power(base * (1 / arena.scale), policy.degree)
    return completion(policy, base, stretch, arena.ratios[job, machine])


@inline
def _case(arena: Arena, node: Table, side: int, job: int, machine: int) -> float:
    """The job's cost on a machine at best (side 0) or at worst (side 1)."""
    bit = 1 << job
    if not arena.monotone and node[0, machine] | bit != node[1, machine] | bit:
        return np.inf if side else 0.0
    memo = arena.memo[side, job, machine]
    mask = node[side, machine] | bit
    if memo.mask != mask:
        memo.mask = mask
        memo.cost = _cost(arena, job, machine, mask)
    return memo.cost


@kernel
def _narrow(arena: Arena, node: Table) -> bool:
    """Rule out what the bounds allow, until nothing changes. False if some job is left with no machine."""
    jobs, machines = arena.times.shape
    job = 0
    unchanged = 0
    while unchanged < jobs:
        bit = 1 << job
        worst = np.inf
        places = 0
        last = 0
        for machine in range(machines):
            if arena.times[job, machine] < np.inf:
                worst = min(worst, _case(arena, node, 1, job, machine))
        unchanged += 1
        arena.effort -= machines
        for machine in range(machines):
            if node[1, machine] & bit:
                if _case(arena, node, 0, job, machine) > worst * arena.close:
                    node[1, machine] &= ~bit
                    unchanged = 0
                else:
                    places = places + 1
                    last = machine
        if places == 0:
            return False
        if places == 1 and not node[0, last] & bit:
            node[0, last] |= bit
            unchanged = 0
        job = job + 1 if job + 1 < jobs else 0
    return True


@inline
def _surely_tied(arena: Arena, least: float, time: float) -> bool:
    """Whether completion times near `time` that look equal are equal.

    In the instance's common unit, (d+1)·q·P^d is a whole number for every built-in mechanism with a degree, and P for
    the others. While it is small, unequal times differ by far more than rounding.
    """
    degree = arena.policy.degree
    whole = power(time / arena.unit, degree) * (least / arena.unit * (degree + 1) if degree > 1 else 1.0)
    return whole * degree < 0.1 / CLOSE


@kernel
def _write_leaf(arena: Arena, node: Table, assignment: Ints, times: Floats) -> bool:
    """Write a complete assignment and its completion times. Return whether a near tie leaves it in doubt."""
    jobs, machines = arena.times.shape
    doubt = False
    degree = arena.policy.degree
    for job in range(jobs):
        own = 0.0
        other = np.inf
        for machine in range(machines):
            cost = _case(arena, node, 1, job, machine) if arena.times[job, machine] < np.inf else np.inf
            if node[0, machine] >> job & 1:
                assignment[job] = machine
                own = cost
            else:
                other = min(other, cost)
        times[job] = arena.scale * own ** (1 / degree) if arena.scale else own
        least = arena.times[job, assignment[job]] / arena.ratios[job, assignment[job]]
        doubt |= other < own * arena.close and not _surely_tied(arena, least, times[job])
    return doubt


@kernel
def _explore(
    arena: Arena, stack: Annotated[Ints, int, 3], top: int, found: Table, times: Matrix, doubts: Ints
) -> tuple[int, int]:
    """Work on the stack of nodes for a while. Return its new top, and how many candidates were written."""
    jobs, machines = arena.times.shape
    count = 0
    arena.effort = _EFFORT
    while top >= 0 and count < len(found) and arena.effort > 0:
        node = stack[top]
        if not _narrow(arena, node):
            top -= 1
            continue
        machine = 0
        while machine < machines and node[0, machine] == node[1, machine]:
            machine += 1
        if machine == machines:
            doubts[count] = _write_leaf(arena, node, found[count], times[count])
            count = count + 1
            top = top - 1
            continue
        bit = 0
        for rank in range(jobs):
            bit = 1 << arena.order[machine, rank]
            if (node[1, machine] ^ node[0, machine]) & bit:
                break
        top += 1  # the job joins the machine above, and stays off it in this node
        for other in range(machines):
            stack[top, 0, other] = node[0, other]
            stack[top, 1, other] = node[1, other] & ~bit
        stack[top, 0, machine] |= bit
        stack[top, 1, machine] |= bit
        node[1, machine] &= ~bit
    return top, count


class Enumeration:
    def __init__(self, game: RationalGame, deadline: Deadline) -> None:
        jobs, machines = game.instance.times.shape
        self._game = game
        self._arena = _arena(game, deadline)
        self._stack = np.zeros((jobs + 2, 2, machines), dtype=np.int64)
        self._top = 0
        self._stack[0, 1] = (1 << np.arange(jobs)) @ game.accepted
        self._unchecked = 0  # candidates whose ties are still to be decided in fractions

    @property
    def done(self) -> bool:
        return self._top < 0 and not self._unchecked

    def covered(self) -> float:
        """The part of all assignments that has been seen or ruled out."""
        may = self._stack[: self._top + 1, 1, :, None] >> np.arange(self._game.instance.jobs) & 1
        return max(0.0, 1 - float(may.sum(axis=1).prod(axis=1, dtype=float).sum() + self._unchecked) / self._game.size)

    def batches(self) -> Iterator[tuple[Ints, Floats]]:
        """Equilibria and their completion times, a fraction of a second's worth at a time. A batch may be empty."""
        shape = _BATCH, self._game.instance.jobs
        found = np.empty(shape, dtype=np.int64)
        times = np.empty(shape)
        doubts = np.empty(_BATCH, dtype=np.int64)
        while self._arena and not self.done:
            self._top, count = _explore(self._arena, self._stack, self._top, found, times, doubts)
            sure = np.flatnonzero(doubts[:count] == 0)
            doubtful = np.flatnonzero(doubts[:count]).tolist()
            self._unchecked = len(doubtful)
            yield found[sure], times[sure]
            while doubtful:
                kept = []
                pause = Deadline(0.1)
                while doubtful and pause.left() > 0:
                    index = doubtful.pop(0)
                    kept += [index] * self._game.is_equilibrium(found[index].tolist())
                self._unchecked = len(doubtful)
                yield found[kept], times[kept]


def _arena(game: RationalGame, deadline: Deadline) -> Arena | None:
    """None if the time ran out in asking a mechanism that is not built in."""
    instance = game.instance
    built_in = compiled(game.mechanism)
    arena = Arena()
    jobs, machines = instance.times.shape
    arena.times = np.where(game.accepted, instance.times, np.inf)
    arena.ratios = arena.times / instance.least[:, None]
    work = np.where(game.accepted, arena.times, 0.0)
    arena.policy = policy = policy_of(built_in, machines) if built_in else Policy(PYTHON, UNORDERED, NO_POTENTIAL)
    arena.ahead = np.zeros((jobs, machines), dtype=np.int64)
    bits = game.accepted.astype(np.int64)
    if built_in:
        arena.table = np.empty((0, jobs))
        arena.monotone = True
        arena.bits = _by_byte(bits)
        arena.unit = float(common_unit(time for row in game.fractions for time in row.values()))
        for machine in range(machines if policy.ordered else 0):
            _note_order(arena, game, built_in, machine)
    elif (tabulated := tabulate(game, deadline)) is None:
        return None
    else:
        arena.table, starts, arena.monotone = tabulated
        arena.bits = _by_byte(bits << np.maximum(bits.cumsum(axis=0) - 1, 0))
        arena.bits[:, 0] += starts[:, None]
    span = float(work.sum(axis=0).max()) / instance.least.min() * policy.factor
    arena.scale = instance.least.min() if policy.degree > 1 and (policy.degree + 2) * np.log10(span) < 200 else 0.0
    arena.close = 1 + CLOSE * (policy.degree if arena.scale else 1)
    arena.loads = _by_byte(work)
    arena.order = np.ascontiguousarray(np.argsort(-work, axis=0, kind="stable").T)
    arena.memo = np.zeros((2, jobs, machines), _MEMO)
    arena.slots = np.zeros(jobs, SLOT)
    arena.sums = np.zeros(policy.degree + 2)
    return arena


def _note_order(arena: Arena, game: RationalGame, mechanism: BuiltIn, machine: int) -> None:
    jobs = np.flatnonzero(game.accepted[:, machine])
    bands = dict[int, int]()
    for band, index in mechanism._in_order(queue_of(game.instance, machine, jobs)):
        arena.ahead[jobs[index], machine] = bands.get(band, 0)
        bands[band] = bands.get(band, 0) | 1 << int(jobs[index])


def _by_byte(values: np.ndarray) -> np.ndarray:
    """For each machine, byte of a mask and value of that byte, the sum of `values` over the jobs that it names."""
    jobs, machines = values.shape
    padded = np.zeros((machines, -(-jobs // 8) * 8), values.dtype)
    padded[:, :jobs] = values.T
    return np.ascontiguousarray(padded.reshape(machines, -1, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1))


def tabulate(game: RationalGame, deadline: Deadline) -> tuple[Floats, Ints, bool] | None:
    """Ask the mechanism about every set of jobs that a machine could hold, and see whether joining never helps."""
    sizes = 1 << game.accepted.sum(axis=0)
    if sizes.sum(dtype=float) > MAX_SETS:
        raise InputError(
            f"{game.mechanism.name} would have to be asked about {sizes.sum(dtype=float):.3g} sets of jobs; "
            f"the limit for a mechanism that is not built in is {MAX_SETS:,}"
        )
    table = np.zeros((sizes.sum(), game.instance.jobs))
    starts = sizes.cumsum() - sizes
    monotone = True
    for machine in range(game.instance.machines):
        allowed = np.flatnonzero(game.accepted[:, machine]).tolist()
        rows = table[starts[machine] :][: sizes[machine]]
        for mask in range(1, len(rows)):
            if deadline.left() <= 0:
                return None
            jobs = [allowed[index] for index in members(mask)]
            rows[mask, jobs] = game.promises(machine, jobs)
        for index in range(len(allowed)):
            pairs = rows.reshape(-1, 2, 1 << index, game.instance.jobs)
            monotone &= bool((pairs[:, 0] <= pairs[:, 1] * (1 + CLOSE / 200)).all())
    return table, starts, monotone
