"""The view: which machines an owner asks, and how old their answers are."""

import numpy as np

from machines.arrays import Ints
from machines.compiler import Struct, draws, inline, kernel
from machines.execution.cluster import Cluster
from machines.quoting.offers import Offers
from machines.quoting.queues import Queues
from machines.quoting.quotes import accepts


class View(Struct, constant=True):
    queues: Queues  # a board, or the true queues
    sample: int  # or 0 for all
    neighbours: Ints  # those of each machine in turn
    first_neighbours: Ints  # where each machine's begin; empty if there is no graph

    def __init__(self, queues: Queues, sample: int, graph: list[list[int]] | None) -> None:
        self.queues, self.sample = queues, sample
        self.neighbours = np.array([other for others in graph or () for other in others], np.int64)
        self.first_neighbours = np.cumsum([0, *map(len, graph)]) if graph else np.empty(0, np.int64)


@inline
def sees_all(view: View) -> bool:
    return view.sample == 0 and len(view.first_neighbours) == 0


@kernel
def ask_within_reach(view: View, cluster: Cluster, job: int) -> None:
    """Ask every other machine that accepts the job and that its owner can see. No graph binds a job on no machine."""
    queues, offers, count = cluster.queues, cluster.offers, 0
    here, asked = queues.jobs[job].machine, offers.asked
    linked = here >= 0 and len(view.first_neighbours) > 0
    if not linked and cluster.all_accepted:
        offers.asking = len(queues.machines) - (here >= 0)
        for index in range(offers.asking):
            asked[index] = index + ((index >= here) & (here >= 0))
        return
    first = view.first_neighbours[here] if linked else 0
    for index in range(first, view.first_neighbours[here + 1] if linked else len(queues.machines)):
        machine = view.neighbours[index] if linked else index
        asked[count] = machine
        count += machine != here and accepts(queues, job, queues.times[job, machine])
    offers.asking = count


@kernel
def _keep_a_sample(offers: Offers, sample: int, rng: int) -> None:
    asked = offers.asked
    draws.shuffle(rng, asked[: offers.asking])
    offers.asking = min(offers.asking, sample)
    for index in range(1, offers.asking):
        machine, hole = asked[index], index
        while hole and asked[hole - 1] > machine:
            asked[hole] = asked[hole - 1]
            hole -= 1
        asked[hole] = machine


@kernel
def ask_some(view: View, cluster: Cluster, job: int, rng: int) -> int:
    """List the machines that an owner asks at one look, and return how many they are."""
    ask_within_reach(view, cluster, job)
    if view.sample:
        _keep_a_sample(cluster.offers, view.sample, rng)
    return cluster.offers.asking


@kernel
def count_choices(cluster: Cluster, job: int) -> int:
    """How many machines accept a job."""
    queues, count = cluster.queues, 0
    if cluster.all_accepted:
        return len(queues.machines)
    for machine in range(len(queues.machines)):
        count += accepts(queues, job, queues.times[job, machine])
    return count
