"""The view: which machines an owner asks, and how old their answers are."""

import numpy as np

from machines.arrays import Ints
from machines.compiler import Struct, draws, inline, kernel
from machines.execution.cluster import Cluster
from machines.instance.forms import MAX_ENTRIES
from machines.instance.lookup import MATRIX, choice, choices, time_of
from machines.quoting.offers import Offers
from machines.quoting.queues import Queues
from machines.quoting.quotes import accepts


class View(Struct, constant=True):
    queues: Queues  # a board, or the true queues
    is_stale: bool  # whether they are a board
    sample: int  # or 0 for all
    shuffles: bool  # a sample is the head of a shuffle of all machines, and not drawn by itself
    probes: int  # how many of the best machines by the queues are then asked for true quotes; or 0
    neighbours: Ints  # those of each machine in turn
    first_neighbours: Ints  # where each machine's begin; empty if there is no graph

    def __init__(self, queues: Queues, sample: int, probes: int, graph: list[list[int]] | None) -> None:
        self.queues = queues
        self.is_stale = queues.updates.period > 0
        self.sample = sample
        self.probes = probes
        self.fit(queues.times.jobs)
        self.neighbours = np.array([other for others in graph or () for other in others], np.int64)
        self.first_neighbours = np.cumsum([0, *map(len, graph)]) if graph else np.empty(0, np.int64)

    def fit(self, jobs: int) -> None:
        """Releases up to 0.2 shuffled, so every game that they could hold still does: a seed keeps its run."""
        self.shuffles = jobs * self.queues.times.machines <= MAX_ENTRIES


@inline
def sees_all(view: View) -> bool:
    return view.sample == 0 and len(view.first_neighbours) == 0


@kernel
def ask_within_reach(view: View, cluster: Cluster, job: int) -> int:
    """Ask every other machine that accepts the job and that its owner can see, and return how many they are.

    No graph binds a job on no machine.
    """
    queues = cluster.queues
    here = queues.jobs[job].machine
    asked = cluster.offers.asked
    linked = here >= 0 and len(view.first_neighbours) > 0
    if not linked and cluster.all_accepted:
        count = len(queues.machines) - (here >= 0)
        for index in range(count):
            asked[index] = index + ((index >= here) & (here >= 0))
        return count
    first, end = (
        (view.first_neighbours[here], view.first_neighbours[here + 1]) if linked else choices(queues.times, job)
    )
    count = 0
    for place in range(first, end):
        machine = view.neighbours[place] if linked else choice(queues.times, job, place)
        asked[count] = machine
        count += machine != here and accepts(queues, job, time_of(queues.times, job, machine))
    return count


@kernel
def _draw_one_by_one(view: View, cluster: Cluster, job: int, rng: int) -> bool:
    """Draw a sample at the cost of its own size. Return False where going through all machines is as quick."""
    queues = cluster.queues
    asked = cluster.offers.asked
    here = queues.jobs[job].machine
    first, end = choices(queues.times, job)
    if (here >= 0 and len(view.first_neighbours)) or end - first < view.sample * max(view.sample, 8):
        return False
    count = 0
    for _ in range(32 * view.sample):
        machine = choice(queues.times, job, first + draws.below(rng, end - first))
        fits = machine != here and (cluster.all_accepted or accepts(queues, job, time_of(queues.times, job, machine)))
        for index in range(count):
            fits = fits and asked[index] != machine
        asked[count] = machine
        count += fits
        if count == view.sample:
            return True
    return False


@kernel
def sort_asked(offers: Offers, asking: int) -> None:
    asked = offers.asked
    for index in range(1, asking):
        machine = asked[index]
        hole = index
        while hole and asked[hole - 1] > machine:
            asked[hole] = asked[hole - 1]
            hole -= 1
        asked[hole] = machine


@kernel
def ask_some(view: View, cluster: Cluster, job: int, rng: int) -> int:
    """List the machines that an owner asks at one look, and return how many they are."""
    if not view.sample:
        return ask_within_reach(view, cluster, job)
    asking = view.sample
    if view.shuffles or not _draw_one_by_one(view, cluster, job, rng):
        within_reach = ask_within_reach(view, cluster, job)
        draws.shuffle(rng, cluster.offers.asked[:within_reach])
        asking = min(within_reach, view.sample)
    sort_asked(cluster.offers, asking)
    return asking


@inline
def deciding_queues(view: View, cluster: Cluster) -> Queues:
    """Those by which an owner chooses. With probes they are the true ones, and its own only rank the machines."""
    return cluster.queues if view.probes else view.queues


@kernel
def count_choices(cluster: Cluster, job: int) -> int:
    """How many machines accept a job."""
    queues = cluster.queues
    count = 0
    first, end = choices(cluster.queues.times, job)
    listed = queues.times.form != MATRIX and job < queues.times.jobs
    if cluster.all_accepted or (listed and queues.policy.max_ratio == np.inf):
        return end - first
    for place in range(first, end):
        count += accepts(queues, job, time_of(queues.times, job, choice(queues.times, job, place)))
    return count
