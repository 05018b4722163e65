"""An owner's choice of where a job goes that has no machine."""

import numpy as np

from agents.owner.choices import by_other_rule, probe
from agents.owner.group import Group
from agents.owner.state import SHORTEST_QUEUE, Owners, group_of
from agents.rule import decisions
from agents.view import View, ask_some, count_choices
from machines.compiler import draws, inline, kernel
from machines.execution.gains import best_asked, best_of_all
from machines.quoting.offers import EVERY_MACHINE
from machines.quoting.queues import Queues, job_count

ALL_DOWN = -2  # in place of a machine


@kernel
def choose_by_rule(owners: Owners, job: int) -> tuple[int, float]:
    """The choice under `start = "rule"`. If the view shows no machine that is up, the owner asks all of them."""
    cluster = owners.cluster
    group = group_of(owners, job)
    if owners.rows[job].met_failure:
        listed = _ask_those_up(owners, group.sees, job)
    else:
        listed = _ask_on_arrival(owners, group.sees, job)
    target, offered = _follow_rule(owners, group, probe(owners, group, job, listed), job)
    if cluster.offers.count == 0:
        cluster.offers.asking = EVERY_MACHINE
        owners.messages += count_choices(cluster, job)
        target, offered = _follow_rule(owners, group, cluster.queues, job)
    return (target, offered) if cluster.offers.count else (ALL_DOWN, np.nan)


@inline
def _follow_rule(owners: Owners, group: Group, view: Queues, job: int) -> tuple[int, float]:
    """No built-in rule holds back a job that has no machine."""
    kind = group.rule_kind
    if kind == decisions.BEST_RESPONSE or kind == decisions.DAMPED or kind == decisions.BACKOFF:
        return best_asked(owners.cluster, view, job, 0.0, group.ties)
    return by_other_rule(owners, group, view, job)


@inline
def _ask_on_arrival(owners: Owners, view: View, job: int) -> int:
    """Say which machines to ask, and return how many they are. No graph binds a job that is on no machine."""
    if view.sample:
        return ask_some(view, owners.cluster, job, owners.rng)
    owners.cluster.offers.asking = EVERY_MACHINE
    return count_choices(owners.cluster, job)


@kernel
def _ask_those_up(owners: Owners, view: View, job: int) -> int:
    """A stale board would send the owner to the same failed machine again, so it now leaves out all that are down."""
    offers = owners.cluster.offers
    count = 0
    ask_some(view, owners.cluster, job, owners.rng)
    for index in range(offers.asking):
        if owners.cluster.queues.machines[offers.asked[index]].up:
            offers.asked[count] = offers.asked[index]
            count += 1
    offers.asking = count
    return count


@kernel
def choose_at_once(owners: Owners, job: int) -> int:
    """The choice under `start = "best"` or `"shortest-queue"`: by the owner's view, and in no time. It may be -1."""
    group = owners.groups[owners.group_of[job]]
    if owners.start == SHORTEST_QUEUE:
        listed = ask_some(group.sees, owners.cluster, job, owners.rng)
        return _shortest_queue(owners, probe(owners, group, job, listed))
    view = probe(owners, group, job, _ask_on_arrival(owners, group.sees, job))
    return best_asked(owners.cluster, view, job, 0.0, group.ties)[0]


@kernel
def choose_before_time_zero(owners: Owners, job: int) -> int:
    """The choice of a job that is there from the start. Such jobs choose in turn, by the true state."""
    if owners.start != SHORTEST_QUEUE:
        return best_true_machine(owners, job)
    owners.messages += ask_some(owners.groups[owners.group_of[job]].sees, owners.cluster, job, owners.rng)
    return _shortest_queue(owners, owners.cluster.queues)


@kernel
def best_true_machine(owners: Owners, job: int) -> int:
    """The machine with the best true quote, or -1 if all are down. A job that a failure has dropped goes there."""
    owners.messages += count_choices(owners.cluster, job)
    return best_of_all(owners.cluster, owners.cluster.queues, job, 0.0, owners.groups[owners.group_of[job]].ties)[0]


@kernel
def _shortest_queue(owners: Owners, view: Queues) -> int:
    """Of the asked machines that are up, one with the fewest jobs, at random; or -1."""
    offers = owners.cluster.offers
    fewest = len(view.jobs) + 1
    tied = 0
    for index in range(offers.asking):
        machine = offers.asked[index]
        jobs = job_count(view, machine)
        if view.machines[machine].up and jobs <= fewest:
            if jobs < fewest:
                fewest = jobs
                tied = 0
            offers.machines[tied] = machine
            tied += 1
    return offers.machines[draws.below(owners.rng, tied)] if tied else -1
