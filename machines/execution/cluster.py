"""The cluster: the state of all machines in a run. `steps.py` changes it."""

import numpy as np

from machines.arrays import Floats, Ints, widened
from machines.compiler import Struct, Table, inline, kernel
from machines.events.agenda import Agenda
from machines.execution.history import History
from machines.execution.log import Log
from machines.instance import Instance
from machines.instance.forms import MAX_ENTRIES, Extended, Sparse, WorkOverSpeed
from machines.instance.lookup import Times
from machines.mechanisms import compiled, policy_of
from machines.mechanisms.base import Mechanism
from machines.mechanisms.policy import FORMULA
from machines.mechanisms.traits import EXACT
from machines.modes import AT_WORK, BOOKED, SETTLE
from machines.quoting import quotes, upkeep
from machines.quoting.adapter import Adapter
from machines.quoting.offers import Offers
from machines.quoting.queues import LATEST, POTENTIAL, QUOTES, Queues, splitter_for
from machines.quoting.shortlist import shortlist_of

SMALL = 200  # pairs, up to which a game needs no shortlist, and at first no machine code
_MANY = 256  # machines, from which a few of each kind represent all
_NO_HISTORY = History()


class Cluster(Struct):
    queues: Queues
    boards: list[Queues]
    offers: Offers  # of the owner that is looking
    agenda: Agenda
    log: Log
    history: History
    mode: int
    restart: bool
    all_accepted: bool  # every machine accepts every job

    # Only where many machines are of few kinds; see `gains.choose_representatives`:
    kinds: Ints
    lightest_of_kind: Table
    representatives: Ints
    representative_count: int

    # Only where machines execute, for each job:
    host: Ints  # where it waits or runs, or where it finished
    ends: Floats
    promised: Floats  # its standing promise
    spent: Floats  # the processor time that a restart would waste
    # And for each machine:
    busy: Floats  # the work that it has done
    occupied: Floats  # the time for which it has held started jobs
    carry: Floats  # what rounding took from the end of its plan
    latest_promises: Floats  # a binary tree over the machines, whose node 1 holds the latest of all
    unfinished: int
    finished: int
    last_end: float
    broken_promises: int
    work_lost: float

    # Only in `booked`:
    work_done_at: Floats  # for each job
    first_held: Ints  # for each machine, the ends of the list of the jobs that it holds, or -1
    last_held: Ints
    next_held: Ints  # for each job in such a list
    held: int  # how many jobs all the lists have

    def __init__(
        self,
        instance: Instance,
        mechanism: Mechanism,
        start: Ints,
        mode: int = SETTLE,
        record: bool = False,
        arrivals: Floats | None = None,
    ) -> None:
        """The jobs are on the machines of `start`, or at -1 on none. No machine has begun to work.

        The `arrivals`, for a mechanism that asks for them, are the instance's own unless given.
        """
        self.instance = instance
        self.mode = mode
        self.queues = _filled_queues(instance, mechanism, start, mode, record, arrivals)
        self.all_accepted = instance._allowed == instance._entries and self.queues.policy.max_ratio == np.inf
        self.boards = []
        self.offers = Offers(len(self.queues.candidates))
        self.log = Log(instance.jobs, record)
        self.agenda = Agenda(instance.machines * (self.mode != SETTLE), 0, 0)
        self.history = _NO_HISTORY
        self.kinds = _kinds(instance) if compiled(mechanism) else np.empty(0, np.int64)
        self.representatives = np.empty(len(self.kinds) + 1, np.int64)
        self.lightest_of_kind = np.empty((self.kinds.max(initial=-1) + 1, 2), np.int64)
        jobs = instance.jobs * (self.mode != SETTLE)
        self.host = start[:jobs].copy()
        self.spent = np.zeros(jobs)
        self.unfinished = instance.jobs
        self.ends = np.full(jobs, np.nan)
        self.promised = np.full(jobs, np.nan)
        self.busy, self.occupied, self.carry = np.zeros((3, instance.machines))
        self.latest_promises = np.zeros(2 * instance.machines)
        booked_jobs = jobs if self.mode == BOOKED else 0
        self.work_done_at = np.full(booked_jobs, np.nan)
        self.next_held = np.empty(booked_jobs, np.int64)
        self.first_held, self.last_held = np.full((2, instance.machines if self.mode == BOOKED else 0), -1)

    def use_shortlist(self, wakes_see_all: bool = False) -> None:
        """Make best responses among all machines quick, where that pays. It takes 12 bytes for each of 32 machines."""
        instance = self.instance
        pays = not isinstance(instance._form, Sparse | Extended) and SMALL < instance._entries <= MAX_ENTRIES
        if pays and self.mode == SETTLE and not self.queues.python and (wakes_see_all or not len(self.kinds)):
            self.queues.near = shortlist_of(self.instance)

    def add_board(self, period: float, projected: bool, is_posted: bool) -> int:
        """Return its place among the boards."""
        self.boards = [*self.boards, self.queues.board(period, projected, is_posted)]
        return len(self.boards) - 1

    def widen(self, room: int) -> None:
        """Make room for so many jobs."""
        times = self.queues.times
        times.added = widened(times.added.reshape(-1, times.machines), room - times.jobs)
        for queues in (self.queues, *self.boards):
            queues.widen(room)
        jobs = room * (self.mode != SETTLE)
        self.host = widened(self.host, jobs, -1)
        self.spent = widened(self.spent, jobs)
        self.ends = widened(self.ends, jobs, np.nan)
        self.promised = widened(self.promised, jobs, np.nan)
        if self.mode == BOOKED:
            self.work_done_at = widened(self.work_done_at, room, np.nan)
            self.next_held = widened(self.next_held, room)
        if self.history.unit:
            self.history.moved_in = widened(self.history.moved_in, room)
        self.log.jobs = room
        self.agenda.widen(room)

    def set_grain(self, grain: float) -> None:
        self.agenda.grain = grain
        for part in (self.queues, *self.boards):
            part.grain = grain

    def completion_times(self) -> Floats:
        """In `settle`, every job's completion time; NaN for one on no machine."""
        times = np.full(len(self.queues.jobs), np.nan)
        quotes.completion_times(self.queues, times)
        return times


@inline
def end_job(cluster: Cluster, job: int) -> None:
    cluster.ends[job] = cluster.last_end = cluster.agenda.now
    cluster.unfinished = cluster.unfinished - 1
    cluster.finished = cluster.finished + 1
    cluster.agenda.over = cluster.unfinished == 0


@inline
def discard_progress(cluster: Cluster, job: int) -> None:
    cluster.work_lost += cluster.spent[job]
    cluster.spent[job] = 0.0


@kernel
def set_latest_promise(cluster: Cluster, machine: int, time: float) -> None:
    tree = cluster.latest_promises
    node = len(cluster.busy) + machine
    while node and tree[node] != time:
        tree[node] = time
        time = max(time, tree[node ^ 1])
        node = node >> 1


def _kinds(instance: Instance) -> Ints:
    """Each machine's kind, if there are many machines and few kinds; and otherwise nothing."""
    form = instance._form.first if isinstance(instance._form, Extended) else instance._form
    if isinstance(form, WorkOverSpeed) and instance.machines >= _MANY and form.kinds.max() < instance.machines / 8:
        return form.kinds
    return np.empty(0, np.int64)


def _filled_queues(
    instance: Instance, mechanism: Mechanism, start: Ints, mode: int, record: bool, arrivals: Floats | None
) -> Queues:
    policy = policy_of(mechanism, instance.machines)
    tracks_potential = record and policy.potential == EXACT and policy.source != FORMULA
    keeps = QUOTES if mode != SETTLE else POTENTIAL if tracks_potential else LATEST
    queues = Queues(policy, Times(instance._form), instance.least, keeps, mode != SETTLE)
    queues.inverse_scale = 1 / (instance.lower_bound or 1.0)
    if policy.opaque:
        arrivals = instance.arrivals if arrivals is None else arrivals
        policy.weights = instance.weights
        policy.arrivals = np.zeros(instance.jobs) if arrivals is None else arrivals
        queues.python = Adapter(instance, mechanism)
    elif policy.load_only and not AT_WORK >> mode & 1:
        queues.splitter = splitter_for(instance.jobs, instance.least.min(initial=np.inf), instance._longest)
    start = np.ascontiguousarray(start, np.int64)
    upkeep.lay_out(queues, start)
    upkeep.fill(queues, start)
    return queues
