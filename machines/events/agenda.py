"""The agenda: what happens next. It defines an instant, and the order of the events within one, for both engines."""

import math

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import Struct, inline, kernel
from machines.events.alarms import Alarms, add, earliest, set_leaf
from machines.events.heap import Heap, pop, push
from machines.tolerances import instant_end, lesser

# The phases of an instant, in their order. Within a phase, machines and jobs go by index.
POST, FINISH, SHOCK, START_OWNER, LAND, LANDED, PICK, LOOK, COMMIT, BATCH, STOP = range(11)
OBSERVE = 11  # between two instants
LATER = 12  # not an event: nothing is due yet
# values of `Agenda.turn`
FREE = -1
SHARED = -2
_REPLANNED = 1 << 16

# An event is one number: its phase, then its machine or job, then whether its time is purely random.
INDEX_BITS = 40
_RANDOM_TIME = 1
_NO_POSTS = Alarms(0, 0)


class Agenda(Struct):
    """Each machine and each owner has at most one alarm."""

    now: float
    until: float  # the latest time that still belongs to the present instant
    grain: float  # the most that an instant may span, apart from rounding
    next_shock: float
    next_action: float  # when a user's process acts on the run
    next_pick: float  # when an adversarial clock chooses the owner that wakes
    next_post: float  # the earliest of `posts`
    next_observation: float
    horizon: float
    begun: bool  # whether the instant at time 0 has been opened
    interrupted: bool  # whether Ctrl-C has asked the run to stop after this instant
    over: bool  # whether the run has ended
    machines: int
    alarms: Alarms
    posts: Alarms  # They are apart from the others, because they alone do not keep a run going.
    due: Heap  # the events of this instant
    queued: Ints  # for each machine, a bit for each of its phases that is due, and one for being in `replanned`
    replanned: Ints  # the machines whose processes must be interrupted for a new alarm; empty without SimPy
    replanned_count: int
    origin: float  # what SimPy's clock shows at time 0
    turn: int  # FREE, SHARED, or the event whose process is called; see `execution.turns`

    def __init__(self, machines: int, owners: int, sleepers: int | None = None) -> None:
        """Of the `owners`, only the `sleepers` ever set an alarm for a later instant. By default all do."""
        sleepers = owners if sleepers is None else sleepers
        self.next_shock = self.next_action = self.next_observation = self.horizon = self.grain = math.inf
        self.machines = machines
        self.queued = np.zeros(machines, np.int64)
        self.alarms = Alarms(machines + sleepers, sleepers)
        self.due = Heap(2 * machines + 2 * owners + 8)
        self.posts = _NO_POSTS
        self._posters = 0
        self.next_pick = self.next_post = math.inf
        self.replanned = np.empty(0, np.int64)
        self.turn = FREE

    def widen(self, owners: int) -> None:
        self.alarms.widen(self.machines + owners, owners)
        self.due.widen(2 * self.machines + 2 * owners + 8 + self._posters)

    def expect_posts(self, times: Floats) -> None:
        """The time of each poster's next post."""
        self.posts = Alarms(len(times), 0)
        self.due.widen(len(self.due.items) + max(0, len(times) - self._posters))
        self._posters = max(self._posters, len(times))
        self.next_post = math.inf
        for index, time in enumerate(times.tolist()):
            set_post(self, index, time)

    def drop_wakes(self, jobs: Ints) -> None:
        """Remove the alarms at which the owners of these jobs would look."""
        events = LOOK << INDEX_BITS | jobs << 1
        events = np.append(events, events | _RANDOM_TIME)
        self.alarms.drop(events)
        due = np.setdiff1d(self.due.items[: self.due.count], events)  # A sorted array is a heap.
        self.due.items[: len(due)] = due
        self.due.count = len(due)


@inline
def event_of(phase: int, index: int) -> int:
    return phase << INDEX_BITS | index << 1


@inline
def parts_of(event: int) -> tuple[int, int]:
    """An event's phase, and its machine or job."""
    return event >> INDEX_BITS, (event & ((1 << INDEX_BITS) - 1)) >> 1


@kernel
def schedule_now(agenda: Agenda, phase: int, index: int) -> None:
    """Add an event to the present instant. A machine's event is added at most once."""
    if phase == FINISH or phase == BATCH:  # noqa: SIM109
        if agenda.queued[index] >> phase & 1:
            return
        agenda.queued[index] |= 1 << phase
    push(agenda.due, event_of(phase, index))


@inline
def take_due(agenda: Agenda) -> tuple[int, int]:
    """Remove the first event of this instant, and return its phase and its machine or job."""
    phase, index = parts_of(pop(agenda.due))
    if phase == FINISH or phase == BATCH:  # noqa: SIM109
        agenda.queued[index] &= ~(1 << phase)
        _note_replanned(agenda, index)
    return phase, index


@inline
def _note_replanned(agenda: Agenda, machine: int) -> None:
    if len(agenda.replanned) and not agenda.queued[machine] & _REPLANNED:
        agenda.queued[machine] |= _REPLANNED
        agenda.replanned[agenda.replanned_count] = machine
        agenda.replanned_count += 1


@kernel
def take_replanned(agenda: Agenda) -> int:
    """Remove and return a machine whose process must be interrupted for a new alarm, or -1 if there is none."""
    if agenda.replanned_count == 0:
        return -1
    agenda.replanned_count -= 1
    machine = agenda.replanned[agenda.replanned_count]
    agenda.queued[machine] &= ~_REPLANNED
    return machine


@kernel
def call_for_batch(agenda: Agenda, machine: int) -> None:
    """Let a free machine start its waiting jobs at the end of this instant."""
    schedule_now(agenda, BATCH, machine)
    _note_replanned(agenda, machine)


@kernel
def set_finish(agenda: Agenda, machine: int, time: float) -> None:
    """Replace a machine's alarm. At an infinite time there is none."""
    due = time <= agenda.until
    set_leaf(agenda.alarms, machine, np.inf if due else time, event_of(FINISH, machine))
    if due:
        schedule_now(agenda, FINISH, machine)
    _note_replanned(agenda, machine)


@inline
def set_alarm(agenda: Agenda, phase: int, job: int, time: float, random: bool) -> None:
    """Set the alarm of an owner that has none.

    A `random` time is close to another event's only by chance, so it is never merged into that event's instant.
    """
    if time <= (agenda.now if random else agenda.until):
        schedule_now(agenda, phase, job)
    else:
        event = event_of(phase, job)
        if random:
            event |= _RANDOM_TIME
        add(agenda.alarms, agenda.machines + job, time, event)


@kernel
def set_post(agenda: Agenda, index: int, time: float) -> None:
    set_leaf(agenda.posts, index, time, event_of(POST, index))
    agenda.next_post = agenda.posts.tree[1].time


@inline
def next_without_process(agenda: Agenda) -> float:
    """The time of the next event for which no SimPy process sleeps."""
    return lesser(lesser(agenda.next_shock, agenda.next_pick), agenda.horizon)


@inline
def next_other_time(agenda: Agenda) -> float:
    """The time of the next event that is not a post."""
    return lesser(earliest(agenda.alarms), lesser(next_without_process(agenda), agenda.next_action))


@inline
def next_time(agenda: Agenda) -> float:
    time = next_other_time(agenda)
    return agenda.next_post if agenda.next_post < time < np.inf else time


@kernel
def _open_posts_and_pick(agenda: Agenda) -> None:
    while agenda.next_post <= agenda.until:
        push(agenda.due, agenda.posts.tree[1].event)
        set_post(agenda, parts_of(agenda.posts.tree[1].event)[1], np.inf)
    if agenda.next_pick <= agenda.until:
        agenda.next_pick = np.inf
        schedule_now(agenda, PICK, 0)


@inline
def open_instant(agenda: Agenda, time: float) -> None:
    """Make due all events whose time equals `time` up to rounding.

    If an arrival, a failure or a user's action is among them, the instant takes that event's exact time.
    """
    agenda.now = time if time > agenda.now else agenda.now
    agenda.until = instant_end(time, agenda.grain)
    if agenda.next_shock <= agenda.until:
        agenda.now = agenda.next_shock
        schedule_now(agenda, SHOCK, 0)
    elif agenda.next_action <= agenda.until:
        agenda.now = agenda.next_action
    if agenda.horizon <= agenda.until:
        schedule_now(agenda, STOP, 0)
    if lesser(agenda.next_post, agenda.next_pick) <= agenda.until:
        _open_posts_and_pick(agenda)
    alarms = agenda.alarms
    while earliest(alarms) <= agenda.until:
        in_tree = alarms.tree[1].time < alarms.soon[alarms.next].time
        first = alarms.tree[1] if in_tree else alarms.soon[alarms.next]
        if first.event & _RANDOM_TIME and first.time > agenda.now:
            return
        if in_tree:
            phase, index = parts_of(first.event)
            leaf = index if phase == FINISH else agenda.machines + index
            set_leaf(alarms, leaf, np.inf, 0)
            schedule_now(agenda, phase, index)
        else:
            push(agenda.due, first.event)
            alarms.next += 1
