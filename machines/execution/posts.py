"""Posts: the updates by which each machine renews its own entry of a board. Only those that arrive are events."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from machines.arrays import Floats, Records
from machines.compiler import Struct, callback, draws, inline, kernel
from machines.errors import InputError
from machines.events.agenda import next_other_time, set_post
from machines.execution import modes
from machines.execution.cluster import Cluster
from machines.execution.log import note_update
from machines.modes import SETTLE
from machines.quoting.boards import enlarge, post_entry

KINDS = ("together", "staggered", "poisson")
_TOGETHER, _STAGGERED, _POISSON = range(3)
_ENDLESS = 1e8  # So many posts in a row would take minutes, and on SimPy an hour.

# One machine's posts to one board. The next is at `time`: its `phase` and so many `periods` after its `origin`.
# `stamp` is the machine's at the last one, and `arrived` counts them.
POSTER = np.dtype(
    [(name, "i8") for name in ("board", "machine", "kind", "stamp", "arrived")]
    + [(name, "f8") for name in ("period", "loss", "origin", "phase", "periods", "time")]
)


class Heartbeat(NamedTuple):
    board: int  # its place among the cluster's boards
    periods: Floats  # for each machine
    kind: str
    loss: float


class Posts(Struct):
    cluster: Cluster
    rows: Annotated[Records, POSTER]
    rng: int

    def __init__(self, cluster: Cluster, rng: np.random.Generator) -> None:
        self.cluster = cluster
        self._rng = rng
        self._source = draws.Source(rng)
        self.rng = self._source.address
        self.rows = np.zeros(0, POSTER)

    def add(self, beat: Heartbeat) -> None:
        """Every machine posts to a new board at once, and that is never lost."""
        machines = len(self.cluster.queues.machines)
        rows = np.zeros(machines, POSTER)
        rows["board"] = beat.board
        rows["machine"] = np.arange(machines)
        rows["kind"] = KINDS.index(beat.kind)
        rows["period"] = beat.periods
        rows["loss"] = beat.loss
        rows["stamp"] = -1
        rows["phase"] = -self._rng.random(machines) if beat.kind == "staggered" else 0.0
        rows["origin"] = rows["time"] = self.cluster.agenda.now
        self._expect(np.append(self.rows, rows))

    def remove(self, board: int) -> None:
        """The board at this place is removed, and the later ones move up."""
        rows = self.rows[self.rows["board"] != board]
        rows["board"] -= rows["board"] > board
        self._expect(rows)

    def _expect(self, rows: Records) -> None:
        self.rows = rows
        self.cluster.agenda.expect_posts(rows["time"])

    def post(self, index: int) -> None:
        """A kernel cannot make an array longer, so it leaves that to Python."""
        while not try_post(self, index):
            enlarge(self.cluster.boards[self.rows[index]["board"]])

    def sent(self, board: int, until: float, rng: np.random.Generator) -> float:
        """A board's updates up to a time, lost ones too. The losses of a Poisson stream are a stream of their own."""
        rows = self.rows[self.rows["board"] == board]
        periods = (until - rows["origin"]) / rows["period"]
        lost = rng.poisson(np.minimum(periods * rows["loss"], 1e18))
        counts = np.where(rows["kind"] == _POISSON, rows["arrived"] + lost, np.floor(periods - rows["phase"]) + 1)
        return float(counts.sum())

    @callback
    def refuse(self) -> None:
        raise InputError(
            f"refresh: at the time {self.cluster.agenda.now:g}, machines would post over {_ENDLESS:g} updates before "
            "anything else happens; give a longer period, or a plain number"
        )


@kernel
def try_post(posts: Posts, index: int) -> bool:
    """Update an entry, and set the time of its next update. Return False if its board needs more room first."""
    cluster = posts.cluster
    row = posts.rows[index]
    board = cluster.boards[row.board]
    stamp = cluster.queues.machines[row.machine].stamp
    now = cluster.agenda.now
    is_unchanged = cluster.mode == SETTLE and row.stamp == stamp
    if not (is_unchanged or post_entry(board, cluster.queues, row.machine, now)):
        return False
    row.stamp = stamp
    row.arrived += 1
    board.lines[row.machine].posted = now
    if board.updates.projected:
        board.updates.next_change = min(
            board.updates.next_change, modes.project(cluster.mode, cluster, board, row.machine)
        )
        board.time = now
    note_update(cluster.log, now, row.machine, row.board)
    _draw_next(posts, index)
    if _ENDLESS < (next_other_time(cluster.agenda) - now) * (1 - row.loss) / row.period * len(posts.rows) < np.inf:
        posts.refuse()
    set_post(cluster.agenda, index, row.time)
    return True


@inline
def _draw_next(posts: Posts, index: int) -> None:
    """The number of updates that are lost in a row is geometric, and losses leave a Poisson stream one."""
    row = posts.rows[index]
    if row.kind == _POISSON:
        row.periods += draws.exponential(posts.rng, 1 / (1 - row.loss))
    elif row.loss:
        row.periods += 1 + np.floor(math.log(1 - draws.uniform(posts.rng)) / math.log(row.loss))
    else:
        row.periods += 1
    row.time = row.origin + (row.phase + row.periods) * row.period


@kernel
def post_time(posts: Posts, index: int) -> float:
    return posts.rows[index].time
