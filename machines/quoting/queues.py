"""Queues: which jobs are on which machine, kept so that a quote is cheap. A board is an old copy of them.

Each machine's jobs lie in one segment of `slots`. A quote must depend on a machine's jobs and never on its past, so
the segment is kept sorted, and all that is known of the machine is rebuilt from it whenever it changes.

A `splitter` spares that work, for mechanisms that need only the load. Adding and subtracting the splitter cuts a time
into a coarse and a fine part, whose sums suffer no rounding at all. So the load can be kept by += and −=, the slots
need no order, and a move costs the same however many jobs a machine holds.

What a machine executes lies in the same segment of `tasks`. At work the tasks are the queue, and the slots are
worked out from them for the `time` at which somebody asks.
"""

import math
from typing import Annotated, Any, Self

import numpy as np

from machines.arrays import Floats, Ints, Records, widened
from machines.compiler import Matrix, Struct, callback, inline, kernel, macro
from machines.instance.lookup import Times, time_of
from machines.mechanisms.evaluation import price
from machines.mechanisms.policy import PYTHON, Policy
from machines.mechanisms.slots import SLOT, Slots
from machines.modes import AT_WORK
from machines.quoting.listings import NONE, Listings
from machines.quoting.pruning import Pruning
from machines.quoting.updates import ALWAYS_TRUE, Updates
from machines.tolerances import instant_width


def _fields(whole: str, real: str) -> np.dtype:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()])


# A job's `slot` on its machine is kept where there is a splitter, and its `task` where machines are at work.
JOB = np.dtype([("machine", "i4"), ("slot", "i4"), ("task", "i8"), ("time", "f8"), ("least", "f8")])
# `stamp` counts changes. The tasks from `first` up to `planned` are unfinished. At work, the slots were last made for
# the time `as_of`, and are `fresh` unless the plan has changed since.
# With a splitter: no job has a ratio above `ratio`, or ends later than `reach` times the load. The tree holds that
# bound in place of the machine's latest completion, unless `latest_is_exact`.
MACHINE = _fields(
    "start count room stamp up fresh latest_is_exact first planned stacked", "load coarse fine ratio reach as_of"
)
# Until its next completion a machine's load is `work` − `share`·(time − `began`). Its batch ends at `free_at`.
# On a board whose machines post their own entries, each was last `posted` at a time of its own.
LINE = _fields("", "work share began free_at posted")
# One job of a plan: the work `before` it, and the sums of work and of shares from it on.
TASK = _fields("job", "work ratio share end before rest_work rest_share")
# A node of a binary tree over the machines. The root, node 1, speaks for all of them.
NODE = _fields("", "latest load floor potential")
Tasks = Annotated[Records, TASK]

# How much is kept up to date.
QUOTES, LATEST, POTENTIAL = range(3)


class Scratch(Struct):
    """Room for a step's intermediate values. Nothing in it outlasts the step."""

    spare: Slots  # for sorting
    by_start: Slots  # the machines in the order of their segments, while those are moved
    roots: Floats  # for each slot of a machine that is being planned
    work_done: Floats  # for each task of a machine that is being halted

    def __init__(self, jobs: int, machines: int) -> None:
        self.spare = np.empty(2 * max(jobs, machines), SLOT)
        self.by_start = np.empty(machines, SLOT)
        self.roots, self.work_done = np.empty((2, jobs + 1))


class Queues(Struct):
    policy: Policy
    times: Times
    mode: int  # the cluster's, once the machines have begun; until then the jobs stand as in `settle`
    time: float
    grain: float  # as the agenda's
    keeps: int
    splitter: float  # 0 if there is none

    jobs: Annotated[Records, JOB]
    machines: Annotated[Records, MACHINE]
    lines: Annotated[Records, LINE]
    slots: Slots
    tasks: Tasks
    laid_out: int  # the slots that segments have taken; the rest are a reserve
    sums: Matrix  # the coefficients of each machine's polynomial
    tree: Annotated[Records, NODE]

    updates: Updates
    pruning: Pruning
    scratch: Scratch

    def __init__(self, policy: Policy, times: Times, least: Floats, keeps: int, executes: bool) -> None:
        jobs = len(least)
        machines = times.machines
        self.policy = policy
        self.times = times
        self.grain = math.inf
        self.keeps = keeps
        self.jobs = np.zeros(jobs, JOB)
        self.jobs["machine"] = -1
        self.jobs["least"] = least
        self.machines = np.zeros(machines, MACHINE)
        self.machines["up"] = 1
        self.lines = np.zeros(machines, LINE)
        self.slots = np.empty(_room_for(jobs, machines), SLOT)
        self.tasks = np.empty(len(self.slots) if executes else 0, TASK)
        self.sums = np.zeros((machines, policy.degree + 2))
        self.tree = np.zeros(2 * machines, NODE)
        self.updates = ALWAYS_TRUE
        self.pruning = Pruning(policy, least, machines)
        self.scratch = Scratch(jobs, machines)
        self.python: Any = None  # what answers for an opaque policy

    def widen(self, jobs: int) -> None:
        """Make room for so many jobs. New ones have no shortlist, so none is used any more."""
        self.pruning.drop_shortlist()
        self.jobs = widened(self.jobs, jobs, (-1, 0, 0, 0.0, 0.0))
        self.scratch = Scratch(jobs, len(self.machines))
        self.add_slots(_room_for(jobs, len(self.machines)))

    def add_slots(self, least: int) -> None:
        room = max(least, len(self.slots))
        self.slots = widened(self.slots, room)
        self.tasks = widened(self.tasks, room if len(self.tasks) else 0)
        if self.updates.is_posted:
            self.updates.listings.widen(len(self.jobs), room)

    def board(self, period: float, projected: bool, is_posted: bool) -> Self:
        """An empty copy, for the steps of `boards` to fill."""
        board = type(self)(self.policy, self.times, self.jobs["least"], min(self.keeps, LATEST), len(self.tasks) > 0)
        listings = Listings(len(board.jobs), len(board.machines), len(board.slots)) if is_posted else None
        board.updates = Updates(period, projected, listings)
        board.pruning.follow(self.pruning)
        board.splitter = self.splitter
        if len(board.slots) < len(self.slots):
            board.add_slots(len(self.slots))
        board.python = self.python and self.python.fresh()
        return board

    @property
    def where(self) -> Ints:
        """The machine that lists each job, or -1."""
        return self.jobs["machine"].astype(np.int64)

    @callback
    def python_quote(self, job: int, machine: int, work: float) -> float:
        return self.python.quote(self, job, machine, work)

    @callback
    def python_times(self, machine: int) -> None:
        """Write the completion time of each of a machine's jobs into its slot's `end`."""
        self.python.price(self, machine)

    @callback
    def python_potential(self) -> float:
        return self.python.potential(self.where)

    @callback
    def python_rises(self, job: int, source: int, lost: bool) -> bool:
        return self.python.rises(self.where, job, source, lost)


def _room_for(jobs: int, machines: int) -> int:
    """The slots that `upkeep.make_room` lays out, and a reserve for segments that outgrow their place."""
    return 4 * jobs + 8 * machines + 1


def splitter_for(jobs: int, shortest: float, longest: float) -> float:
    """One whose last digit is the unit of the coarse parts; or 0 if the fine parts' sums would not fit 53 bits."""
    splitter = 1.5 * 2.0 ** (math.frexp(jobs * longest)[1] + 1)
    return splitter if jobs * splitter < 2.0**52 * shortest else 0.0


@inline
def at_work(queues: Queues) -> bool:
    """Whether the machines work on their queues while those change."""
    return AT_WORK >> queues.mode & 1 != 0


@inline
def time_slack(queues: Queues) -> float:
    """How far apart two lengths of time that count from now may be, and still be equal."""
    return instant_width(queues.updates.epoch + queues.time, queues.grain)


@inline
def key_slack(queues: Queues) -> float:
    """How far apart two keys may be and still tie. The work that is left is only as exact as the time."""
    if queues.policy.keys_are_exact:
        return -np.inf
    return time_slack(queues) if at_work(queues) and queues.policy.keys_are_work else 0.0


@kernel
def focus(board: Queues, job: int, machine: int) -> int:
    """Let a posted board's row of a job show its listing on this machine, or with −1 on any. Count all its listings."""
    row = board.jobs[job]
    index = board.updates.listings.first_of_job[job]
    count = 0
    row.machine = -1
    while index != NONE:
        listing = board.updates.listings.rows[index]
        state = board.machines[listing.machine]
        if listing.task >= state.first if at_work(board) else state.count > 0:  # Projection may have ended the job.
            count += 1
            if machine < 0 or machine == listing.machine:
                row.machine = listing.machine
                row.task = listing.task
                row.time = time_of(board.times, job, row.machine)
        index = listing.of_job
    return count


@inline
def job_count(view: Queues, machine: int) -> int:
    """The jobs that wait or run on a machine."""
    state = view.machines[machine]
    return state.planned - state.first + (0 if at_work(view) else state.count)


@macro
def slots_of(queues: Queues, machine: int) -> Records:
    state = queues.machines[machine]
    return queues.slots[state.start : state.start + state.count]


@kernel
def price_slots(queues: Queues, machine: int) -> None:
    """Give the slots of a surveyed machine their ends, under an opaque policy. Python checks any that are in doubt."""
    policy = queues.policy
    load = queues.machines[machine].load
    if policy.source == PYTHON or not price(policy, slots_of(queues, machine), machine, load):
        queues.python_times(machine)


@macro
def tasks_of(queues: Queues, machine: int) -> Records:
    """The whole of a machine's plan, with the tasks that are finished."""
    state = queues.machines[machine]
    return queues.tasks[state.start : state.start + state.planned]
