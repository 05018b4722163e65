"""What a job has now, and what it could gain. Asking changes nothing."""

import numpy as np

from machines.arrays import Floats, Ints
from machines.compiler import inline, kernel, poll_signals
from machines.execution.cluster import Cluster
from machines.execution.modes import can_move, fraction_left
from machines.modes import BATCHED
from machines.quoting.best import gather_best, surely_stays
from machines.quoting.offers import (
    ALL,
    BEST,
    EVERY_MACHINE,
    LIGHTEST,
    LOWEST,
    Offers,
    cheapest,
    gather_all,
    gather_gaining,
)
from machines.quoting.progress import catch_up, load_now, running_work
from machines.quoting.queues import Queues, at_work, job_count, time_slack
from machines.quoting.quotes import quote
from machines.tolerances import goal_for


@inline
def cost(cluster: Cluster, view: Queues, job: int) -> float:
    """How long a job that can move will take if it stays, by the queues or a board. At work it has its promise."""
    if at_work(cluster.queues):
        return cluster.promised[job] - cluster.queues.time
    return quote(view, job, cluster.queues.jobs[job].machine, 1.0)


@kernel
def collect(cluster: Cluster, view: Queues, job: int, epsilon: float, wanted: int) -> None:
    """Fill `cluster.offers` from the machines that it says to ask. A job on no machine gains by any."""
    offers = cluster.offers
    here = cluster.queues.jobs[job].machine
    offers.slack = time_slack(cluster.queues)
    offers.cost = cost(cluster, view, job) if here >= 0 else np.inf
    offers.goal = goal_for(offers.cost, epsilon, offers.slack)
    fraction = fraction_left(cluster, job)
    if wanted == ALL:
        gather_all(view, offers, job, here, fraction)
    else:
        gather_gaining(view, offers, job, here, fraction, wanted == BEST)


@kernel
def best_asked(cluster: Cluster, view: Queues, job: int, epsilon: float, ties: int) -> tuple[int, float]:
    """The best of the asked machines and its quote; -1 if none gains more than `epsilon`."""
    cluster.offers.ties = ties
    collect(cluster, view, job, epsilon, BEST)
    return best_offer(cluster.offers, view)


@kernel
def best_offer(offers: Offers, view: Queues) -> tuple[int, float]:
    _add_loads(offers, view)
    index = cheapest(offers)
    return (offers.machines[index], offers.quotes[index]) if index >= 0 else (-1, np.nan)


@inline
def _add_loads(offers: Offers, view: Queues) -> None:
    if offers.ties == LIGHTEST:
        for index in range(offers.count):
            offers.loads[index] = work_on(view, offers.machines[index])


@kernel
def narrow_to_best(cluster: Cluster, view: Queues, job: int, count: int, ties: int) -> None:
    """Of the asked machines, go on asking only the `count` that have the best quotes by this view."""
    offers = cluster.offers
    offers.ties = ties
    offers.slack = time_slack(cluster.queues)
    gather_all(view, offers, job, cluster.queues.jobs[job].machine, fraction_left(cluster, job))
    _add_loads(offers, view)
    takes_all = count >= offers.count
    offers.asking = min(count, offers.count)
    for place in range(offers.asking):
        index = place if takes_all else cheapest(offers)
        offers.asked[place] = offers.machines[index]
        offers.quotes[index] = np.inf


@inline
def best_of_all(cluster: Cluster, view: Queues, job: int, epsilon: float, ties: int) -> tuple[int, float]:
    """The same among all machines."""
    offers = cluster.offers
    here = cluster.queues.jobs[job].machine
    if view.near.shape[1] == 0 or here < 0:
        offers.asking = EVERY_MACHINE
        return best_asked(cluster, view, job, epsilon, ties)
    if surely_stays(view, job, here):
        return -1, np.nan
    offers.ties = ties
    gather_best(view, offers, job, here, epsilon)
    return best_offer(offers, view) if offers.count else (-1, np.nan)


@kernel
def choose_representatives(cluster: Cluster) -> None:
    """Where many machines are of few kinds, list those that can have the best true quote for any job.

    Of its kind that is an idle machine if there is one; else the two lightest if only the load counts; else all.
    """
    queues = cluster.queues
    kinds = cluster.kinds
    lightest = cluster.lightest_of_kind
    by_load = queues.policy.load_only and cluster.mode != BATCHED
    for kind in range(len(lightest)):
        lightest[kind, 0] = -1
        lightest[kind, 1] = -1
    for machine in range(len(kinds)):
        pair = lightest[kinds[machine]]
        if not queues.machines[machine].up:
            continue
        if pair[0] < 0 or _burden(queues, machine) < _burden(queues, pair[0]):
            pair[0], pair[1] = machine, pair[0]
        elif pair[1] < 0 or _burden(queues, machine) < _burden(queues, pair[1]):
            pair[1] = machine
    cluster.representative_count = 0
    for machine in range(len(kinds)):
        pair = lightest[kinds[machine]]
        enough = by_load or pair[0] < 0 or job_count(queues, pair[0]) == 0
        cluster.representatives[cluster.representative_count] = machine
        cluster.representative_count += machine == pair[0] or machine == pair[1] or not enough


@inline
def _burden(queues: Queues, machine: int) -> float:
    return load_now(queues, machine) if job_count(queues, machine) else -1.0


@inline
def best_true(cluster: Cluster, job: int, epsilon: float) -> tuple[int, float]:
    """A best machine in the true state, and its quote. The representatives must be those of that state."""
    if len(cluster.kinds) == 0 or job >= cluster.queues.times.jobs:
        return best_of_all(cluster, cluster.queues, job, epsilon, LOWEST)
    for index in range(cluster.representative_count):
        cluster.offers.asked[index] = cluster.representatives[index]
    cluster.offers.asking = cluster.representative_count
    return best_asked(cluster, cluster.queues, job, epsilon, LOWEST)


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
    choose_representatives(cluster)
    for job in range(len(cluster.queues.jobs)):
        poll_signals(job)
        if cluster.queues.jobs[job].machine < 0 or gain_of(cluster, job)[1] > 0:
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
    offers.asking = EVERY_MACHINE
    collect(cluster, cluster.queues, job, 0.0, ALL)
    for index in range(offers.count):
        quotes[offers.machines[index]] = offers.quotes[index]
    if here >= 0:
        quotes[here] = offers.cost
