"""The steps of a machine in `settle`: it only lists its jobs, and executes nothing until the owners have stopped."""

from machines.compiler import inline
from machines.events.heap import Heap
from machines.execution.cluster import Cluster
from machines.quoting import upkeep


@inline
def begin(cluster: Cluster) -> None:
    """There is nothing to plan."""


@inline
def join(cluster: Cluster, job: int, machine: int, fraction: float) -> None:
    upkeep.insert(cluster.queues, job, machine)


@inline
def leave(cluster: Cluster, job: int) -> None:
    upkeep.remove(cluster.queues, job)


@inline
def cancel(cluster: Cluster, job: int, aside: Heap) -> None:
    leave(cluster, job)
