"""An owner's choice of where a job goes that has no machine."""

import numpy as np

from agents.owner.choices import pick_by_rule, probe
from agents.owner.group import Group
from agents.owner.state import SHORTEST_QUEUE, Owners, group_of
from agents.view import View, ask_some, count_choices, deciding_queues
from machines.compiler import draws, inline, kernel
from machines.execution.gains import best_asked, best_of_all
from machines.quoting.offers import BEST, EVERY_MACHINE
from machines.quoting.queues import Queues, job_count

ALL_DOWN = -2  # in place of a machine


@kernel
def choose_by_rule(owners: Owners, job: int) -> tuple[int, float]:
    """The choice under `start = "rule"`. If the view shows no machine that is up, the owner asks all of them."""
    cluster = owners.cluster
    group = group_of(owners, job)
    if owners.rows[job].met_failure:
        asking = _ask_those_up(owners, group.sees, job)
    else:
        asking = _ask_on_arrival(owners, group.sees, job)
    asking = probe(owners, group, job, asking)
    target, offered = _follow_rule(owners, group, deciding_queues(group.sees, cluster), asking, job)
    if cluster.offers.count == 0:
        owners.counts.messages += count_choices(cluster, job)
        target, offered = _follow_rule(owners, group, cluster.queues, EVERY_MACHINE, job)
    return (target, offered) if cluster.offers.count else (ALL_DOWN, np.nan)


@inline
def _follow_rule(owners: Owners, group: Group, view: Queues, asking: int, job: int) -> tuple[int, float]:
    """No built-in rule holds back a job that has no machine."""
    if group.decider.needs == BEST:
        return best_asked(owners.cluster, view, asking, job, 0.0, group.ties)
    return pick_by_rule(owners, group, view, asking, job)


@inline
def _ask_on_arrival(owners: Owners, view: View, job: int) -> int:
    """No graph binds a job that is on no machine."""
    return ask_some(view, owners.cluster, job, owners.rng) if view.sample else EVERY_MACHINE


@kernel
def _ask_those_up(owners: Owners, view: View, job: int) -> int:
    """A stale board would send the owner to the same failed machine again, so it now leaves out all that are down."""
    asked = owners.cluster.offers.asked
    count = 0
    for index in range(ask_some(view, owners.cluster, job, owners.rng)):
        if owners.cluster.queues.machines[asked[index]].up:
            asked[count] = asked[index]
            count += 1
    return count


@kernel
def choose_at_once(owners: Owners, job: int) -> int:
    """The choice under `start = "best"` or `"shortest-queue"`: by the owner's view, and in no time. It may be -1."""
    group = owners.groups[owners.group_of[job]]
    view = deciding_queues(group.sees, owners.cluster)
    if owners.placing.start == SHORTEST_QUEUE:
        asking = probe(owners, group, job, ask_some(group.sees, owners.cluster, job, owners.rng))
        return _shortest_queue(owners, view, asking)
    asking = probe(owners, group, job, _ask_on_arrival(owners, group.sees, job))
    return best_asked(owners.cluster, view, asking, job, 0.0, group.ties)[0]


@kernel
def choose_before_time_zero(owners: Owners, job: int) -> int:
    """The choice of a job that is there from the start. Such jobs choose in turn, by the true state."""
    if owners.placing.start != SHORTEST_QUEUE:
        return best_true_machine(owners, job)
    asking = ask_some(owners.groups[owners.group_of[job]].sees, owners.cluster, job, owners.rng)
    owners.counts.messages += asking
    return _shortest_queue(owners, owners.cluster.queues, asking)


@kernel
def best_true_machine(owners: Owners, job: int) -> int:
    """The machine with the best true quote, or -1 if all are down. A job that a failure has dropped goes there."""
    owners.counts.messages += count_choices(owners.cluster, job)
    return best_of_all(owners.cluster, owners.cluster.queues, job, 0.0, owners.groups[owners.group_of[job]].ties)[0]


@kernel
def _shortest_queue(owners: Owners, view: Queues, asking: int) -> int:
    """Of the asked machines that are up, one with the fewest jobs, at random; or -1."""
    offers = owners.cluster.offers
    fewest = len(view.jobs) + 1
    tied = 0
    for index in range(asking):
        machine = offers.asked[index]
        jobs = job_count(view, machine)
        if view.machines[machine].up and jobs <= fewest:
            if jobs < fewest:
                fewest = jobs
                tied = 0
            offers.machines[tied] = machine
            tied += 1
    return offers.machines[draws.below(owners.rng, tied)] if tied else -1
