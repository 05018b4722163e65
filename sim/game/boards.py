"""The boards of a run, and the count of their updates."""

import numpy as np

from machines.execution.cluster import Cluster
from machines.execution.posts import Heartbeat, Posts
from machines.modes import SETTLE
from machines.quoting.queues import Queues
from machines.tolerances import instant_end
from sim.records.settings import Behaviour, Refresh
from sim.records.streams import Stream, stream

_MOST_COUNTED = 2**62  # which a table can still hold


class Boards:
    """Groups with the same settings for their board share one."""

    def __init__(self, cluster: Cluster, seed: int) -> None:
        self._cluster = cluster
        self._seed = seed
        self._places = dict[tuple[float | Refresh, bool], int]()
        self._heartbeats: list[Heartbeat] = []
        self._posts: list[Posts] = []

    def view_for(self, own: Behaviour) -> Queues:
        cluster = self._cluster
        if not own.refresh:
            return cluster.queues
        key = refresh, projected = own.plain_refresh or own.refresh, own.project and cluster.mode != SETTLE
        if key not in self._places and isinstance(refresh, Refresh):
            self._places[key] = cluster.add_board(refresh.mean_gap, projected, is_posted=True)
            self._heartbeats.append(Heartbeat(self._places[key], np.array(refresh.period), refresh.kind, refresh.loss))
        elif key not in self._places:
            self._places[key] = cluster.add_board(own.plain_refresh, projected, is_posted=False)
        return cluster.boards[self._places[key]]

    def start_posts(self) -> list[Posts]:
        """The machines' posts to the boards so far, if any board has such."""
        if self._heartbeats:
            self._posts = [Posts(self._cluster, self._heartbeats, stream(self._seed, Stream.UPDATES))]
        return self._posts

    def updates(self, end: float) -> int:
        """The entries that were posted up to this time, with those of time 0 and those that were lost."""
        cluster = self._cluster
        until = instant_end(end, cluster.agenda.grain)
        periods = [board.updates.period for board in cluster.boards if not board.updates.is_posted]
        count = sum((until // period + 1) * len(cluster.queues.machines) for period in periods)
        count += sum(posts.sent(until, stream(self._seed, Stream.LOSSES)) for posts in self._posts)
        return int(min(count, _MOST_COUNTED))
