"""What a job has now, and what it could gain. Asking changes nothing."""

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import inline, kernel, poll_signals
from machines.execution.cluster import Cluster
from machines.execution.modes import can_move, fraction_left
from machines.quoting import representatives
from machines.quoting.best import gather_best, surely_stays
from machines.quoting.offers import (
    ALL,
    BEST,
    EVERY_MACHINE,
    KEEP_ALL,
    LIGHTEST,
    LOWEST,
    Offers,
    cheapest,
    gather_all,
    gather_gaining,
)
from machines.quoting.progress import catch_up, load_now, running_work
from machines.quoting.queues import Queues, at_work, time_slack
from machines.quoting.quotes import quote
from machines.tolerances import goal_for


@inline
def cost(cluster: Cluster, view: Queues, job: int) -> float:
    """How long a job that can move will take if it stays, by the queues or a board. At work it has its promise."""
    if at_work(cluster.queues):
        return cluster.execution.promised[job] - cluster.queues.time
    return quote(view, job, cluster.queues.jobs[job].machine, 1.0)


@kernel
def collect(cluster: Cluster, view: Queues, asking: int, job: int, epsilon: float, wanted: int, ties: int) -> None:
    """Fill `cluster.offers` with the `wanted` ones of the asked machines. A job on no machine gains by any."""
    offers = cluster.offers
    here = cluster.queues.jobs[job].machine
    offers.slack = time_slack(cluster.queues)
    offers.cost = cost(cluster, view, job) if here >= 0 else np.inf
    offers.goal = goal_for(offers.cost, epsilon, offers.slack)
    fraction = fraction_left(cluster, job)
    if wanted == ALL:
        gather_all(view, offers, asking, job, here, fraction)
    else:
        gather_gaining(view, offers, asking, job, here, fraction, ties if wanted == BEST else KEEP_ALL)


@kernel
def best_asked(cluster: Cluster, view: Queues, asking: int, job: int, epsilon: float, ties: int) -> tuple[int, float]:
    """The best of the asked machines and its quote; -1 if none gains more than `epsilon`."""
    collect(cluster, view, asking, job, epsilon, BEST, ties)
    return _best_offer(cluster.offers, view, ties)


@inline
def best_of_all(cluster: Cluster, view: Queues, job: int, epsilon: float, ties: int) -> tuple[int, float]:
    """The same among all machines."""
    here = cluster.queues.jobs[job].machine
    if view.pruning.near.shape[1] == 0 or here < 0:
        return best_asked(cluster, view, EVERY_MACHINE, job, epsilon, ties)
    if surely_stays(view, job, here):
        return -1, np.nan
    gather_best(view, cluster.candidates, cluster.offers, job, here, epsilon)
    return _best_offer(cluster.offers, view, ties) if cluster.offers.count else (-1, np.nan)


@kernel
def _best_offer(offers: Offers, view: Queues, ties: int) -> tuple[int, float]:
    add_loads(offers, view, ties)
    index = cheapest(offers, ties)
    return (offers.machines[index], offers.quotes[index]) if index >= 0 else (-1, np.nan)


@inline
def add_loads(offers: Offers, view: Queues, ties: int) -> None:
    """Where they break ties."""
    if ties == LIGHTEST:
        for index in range(offers.count):
            offers.loads[index] = work_on(view, offers.machines[index])


@kernel
def narrow_to_best(cluster: Cluster, view: Queues, asking: int, job: int, most: int, ties: int) -> int:
    """Of the asked machines, go on asking only those that have the best quotes by this view. Return how many."""
    offers = cluster.offers
    offers.slack = time_slack(cluster.queues)
    gather_all(view, offers, asking, job, cluster.queues.jobs[job].machine, fraction_left(cluster, job))
    add_loads(offers, view, ties)
    takes_all = most >= offers.count
    for place in range(min(most, offers.count)):
        index = place if takes_all else cheapest(offers, ties)
        offers.asked[place] = offers.machines[index]
        offers.quotes[index] = np.inf
    return min(most, offers.count)


@inline
def choose_representatives(cluster: Cluster) -> None:
    """Call this before `best_true`, whenever the true state may have changed."""
    if len(cluster.representatives.kinds):
        representatives.choose_representatives(cluster.representatives, cluster.queues, cluster.mode)


@inline
def best_true(cluster: Cluster, job: int, epsilon: float) -> tuple[int, float]:
    """A best machine in the true state, and its quote."""
    chosen = cluster.representatives
    if len(chosen.kinds) == 0 or job >= cluster.queues.times.jobs:
        return best_of_all(cluster, cluster.queues, job, epsilon, LOWEST)
    for index in range(chosen.count):
        cluster.offers.asked[index] = chosen.machines[index]
    return best_asked(cluster, cluster.queues, chosen.count, job, epsilon, LOWEST)


@kernel
def gain_of(cluster: Cluster, job: int) -> tuple[int, float]:
    """A placed job's `best_true` machine, and 1 − quote/cost there; its own and 0 if none gains."""
    target, offered = best_true(cluster, job, 0.0)
    if target < 0:
        return cluster.queues.jobs[job].machine, 0.0
    return target, 1.0 - offered / cost(cluster, cluster.queues, job)


@kernel
def all_gains(cluster: Cluster, machines: Ints, gains: Floats) -> None:
    """Write those of the jobs that can move."""
    choose_representatives(cluster)
    for job in range(len(gains)):
        poll_signals(job)
        if can_move(cluster, job):
            machines[job], gains[job] = gain_of(cluster, job)


@kernel
def is_equilibrium(cluster: Cluster) -> bool:
    """Among the jobs that are on a machine."""
    choose_representatives(cluster)
    for job in range(len(cluster.queues.jobs)):
        poll_signals(job)
        if cluster.queues.jobs[job].machine >= 0 and gain_of(cluster, job)[1] > 0:
            return False
    return True


@kernel
def work_on(view: Queues, machine: int) -> float:
    """The work that a machine has left, with that of its running batch."""
    if at_work(view) and not view.policy.load_only:
        catch_up(view, machine)
        return view.machines[machine].load
    return load_now(view, machine) + (0.0 if at_work(view) else running_work(view, machine))


@kernel
def all_loads(cluster: Cluster, loads: Floats) -> None:
    for machine in range(len(loads)):
        loads[machine] = work_on(cluster.queues, machine)


@kernel
def all_quotes(cluster: Cluster, job: int, quotes: Floats) -> None:
    """Write the true quotes of the machines that could take a job that can move, and its cost on its own."""
    offers = cluster.offers
    here = cluster.queues.jobs[job].machine
    collect(cluster, cluster.queues, EVERY_MACHINE, job, 0.0, ALL, LOWEST)
    for index in range(offers.count):
        quotes[offers.machines[index]] = offers.quotes[index]
    if here >= 0:
        quotes[here] = offers.cost
