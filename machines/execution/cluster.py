"""The cluster: the state of all machines in a run. `steps.py` changes it."""

import numpy as np

from machines.arrays import Floats, Ints, widened
from machines.compiler import Struct
from machines.events.agenda import Agenda
from machines.execution.accounts import Execution, Holds
from machines.execution.history import History
from machines.execution.log import Log
from machines.instance import Instance
from machines.instance.forms import MAX_ENTRIES, Extended, Sparse
from machines.instance.lookup import Times
from machines.mechanisms import compiled, policy_of
from machines.mechanisms.base import Mechanism
from machines.mechanisms.policy import FORMULA
from machines.mechanisms.traits import EXACT
from machines.modes import AT_WORK, BOOKED, SETTLE
from machines.quoting import quotes, upkeep
from machines.quoting.adapter import Adapter
from machines.quoting.best import Candidates
from machines.quoting.offers import Offers
from machines.quoting.queues import LATEST, POTENTIAL, QUOTES, Queues, splitter_for
from machines.quoting.representatives import NOBODY, Representatives, representatives_for
from machines.quoting.shortlist import shortlist_of

SMALL = 200  # pairs, up to which a game needs no shortlist, and at first no machine code
_NO_HISTORY = History()
_NO_HOLDS = Holds(0, 0)


class Cluster(Struct):
    mode: int
    queues: Queues
    boards: list[Queues]
    execution: Execution
    holds: Holds  # only in `booked`
    all_accepted: bool  # every machine accepts every job

    offers: Offers  # of the owner that is looking
    candidates: Candidates  # likewise
    representatives: Representatives

    agenda: Agenda
    log: Log
    history: History  # only in `settle`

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
        self.boards = []
        self.execution = Execution(start, instance.machines, executes=mode != SETTLE)
        self.holds = Holds(instance.jobs, instance.machines) if mode == BOOKED else _NO_HOLDS
        self.all_accepted = instance._allowed == instance._entries and self.queues.policy.max_ratio == np.inf
        room = 3 * instance.machines + 2  # A board can offer a machine more than once.
        self.offers = Offers(room)
        self.candidates = Candidates(room)
        self.representatives = representatives_for(instance) if compiled(mechanism) else NOBODY
        self.agenda = Agenda(instance.machines * (mode != SETTLE), 0, 0)
        self.log = Log(instance.jobs, record)
        self.history = _NO_HISTORY

    def use_shortlist(self, wakes_see_all: bool = False) -> None:
        """Make best responses among all machines quick, where that pays. It takes 12 bytes for each of 32 machines."""
        instance = self.instance
        pays = not isinstance(instance._form, Sparse | Extended) and SMALL < instance._entries <= MAX_ENTRIES
        if (
            pays
            and self.mode == SETTLE
            and not self.queues.python
            and (wakes_see_all or not len(self.representatives.kinds))
        ):
            self.queues.pruning.near = shortlist_of(self.instance)

    def add_board(self, period: float, projected: bool, is_posted: bool) -> Queues:
        """One whose first refresh is in the present instant."""
        board = self.queues.board(period, projected, is_posted)
        board.updates.origin = self.agenda.now
        board.grain = self.queues.grain
        self.boards = [*self.boards, board]
        return board

    def widen(self, room: int) -> None:
        """Make room for so many jobs."""
        times = self.queues.times
        times.added = widened(times.added.reshape(-1, times.machines), room - times.jobs)
        for queues in (self.queues, *self.boards):
            queues.widen(room)
        self.execution.widen(room)
        if self.mode == BOOKED:
            self.holds.widen(room)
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


def _filled_queues(
    instance: Instance, mechanism: Mechanism, start: Ints, mode: int, record: bool, arrivals: Floats | None
) -> Queues:
    policy = policy_of(mechanism, instance.machines)
    tracks_potential = record and policy.potential == EXACT and policy.source != FORMULA
    keeps = QUOTES if mode != SETTLE else POTENTIAL if tracks_potential else LATEST
    queues = Queues(policy, Times(instance._form), instance.least, keeps, mode != SETTLE)
    queues.pruning.inverse_scale = 1 / (instance.lower_bound or 1.0)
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
