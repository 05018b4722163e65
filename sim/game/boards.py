"""The boards of a run, and the count of their updates."""

from collections.abc import Sequence

import numpy as np

from machines.execution.cluster import Cluster
from machines.execution.instants import tell_time
from machines.execution.posts import Heartbeat, Posts
from machines.modes import SETTLE
from machines.quoting.queues import Queues
from machines.tolerances import instant_end
from sim.records.settings import Behaviour, Refresh
from sim.records.streams import Stream, stream

_MOST_COUNTED = 2**62  # which a table can still hold
_Kind = tuple[float | Refresh, bool]  # a board's `refresh`, and whether it is projected


class Boards:
    """Groups share a board if they have the same settings for it, since the same time."""

    def __init__(self, cluster: Cluster, seed: int) -> None:
        self._cluster = cluster
        self._seed = seed
        self._made = dict[tuple[_Kind, float], Queues]()  # by kind and by the time of the first refresh
        self._of_removed = 0.0  # the updates of the boards that are gone
        self.posts: list[Posts] = []  # one, if machines have posted their own entries to any board

    def kind_for(self, own: Behaviour) -> _Kind:
        return own.plain_refresh or own.refresh, own.project and self._cluster.mode != SETTLE

    def view_for(self, own: Behaviour) -> Queues:
        if not own.refresh:
            return self._cluster.queues
        key = self.kind_for(own), self._cluster.agenda.now
        if key not in self._made:
            self._made[key] = self._add(*key[0])
        return self._made[key]

    def _add(self, refresh: float | Refresh, projected: bool) -> Queues:
        cluster = self._cluster
        if not isinstance(refresh, Refresh):
            return cluster.add_board(refresh, projected, is_posted=False)
        self.posts = self.posts or [Posts(cluster, stream(self._seed, Stream.UPDATES))]
        self.posts[0].add(Heartbeat(len(cluster.boards), np.array(refresh.period), refresh.kind, refresh.loss))
        return cluster.add_board(refresh.mean_gap, projected, is_posted=True)

    def follow_change(self, views: Sequence[Queues]) -> None:
        """Remove the boards that are no longer among the owners' `views`, and fill the new ones."""
        cluster = self._cluster
        for place, board in reversed(list(enumerate(cluster.boards))):
            if board not in views:
                self._of_removed += self._updates_of(place, cluster.agenda.now)
                cluster.boards = [*cluster.boards[:place], *cluster.boards[place + 1 :]]
                for posts in self.posts:
                    posts.remove(place)
        self._made = {key: board for key, board in self._made.items() if board in views}
        tell_time(cluster)
        for posts in self.posts:
            for index in np.flatnonzero(posts.rows["arrived"] == 0).tolist():
                posts.post(index)

    def updates(self, end: float, views: Sequence[Queues]) -> int:
        """The entries that were posted to the owners' `views` up to a time, with the first and those that were lost."""
        places = [place for place, board in enumerate(self._cluster.boards) if board in views]
        count = self._of_removed + sum(self._updates_of(place, end) for place in places)
        return int(min(count, _MOST_COUNTED))

    def _updates_of(self, place: int, end: float) -> float:
        board = self._cluster.boards[place]
        until = instant_end(end, board.grain)
        if board.updates.is_posted:
            return self.posts[0].sent(place, until, stream(self._seed, Stream.LOSSES))
        return float(np.floor((until - board.updates.origin) / board.updates.period) + 1) * len(board.machines)
