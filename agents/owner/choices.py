"""An owner's choices: where its job moves, and where a job goes that has no machine."""

import numpy as np

from agents.owner.group import Group
from agents.owner.state import SHORTEST_QUEUE, Owners, group_of
from agents.rule import decisions
from agents.view import View, ask_some, count_choices, sees_all, sort_asked
from machines.compiler import draws, inline, kernel
from machines.execution.gains import best_asked, best_of_all, collect, cost, narrow_to_best
from machines.quoting.offers import ALL, EVERY_MACHINE, GAINING
from machines.quoting.queues import Queues, job_count

STAY, ALL_DOWN = -1, -2  # in place of a machine: the rule chose none, or there was none to choose


# Where does a job move?


@kernel
def choose(owners: Owners, job: int) -> tuple[int, float]:
    """Look at the machines and follow the rule. Return the machine to go to, or STAY, and the quote seen there."""
    group = group_of(owners, job)
    if owners.rows[job].stage:
        return _choose_by_rule(owners, group, job)
    if sees_all(group.sees) and not group.sees.probes:
        owners.cluster.offers.asking = EVERY_MACHINE
        owners.messages += owners.rows[job].choices - 1
        view = group.sees.queues
        if group.rule_kind == decisions.BEST_RESPONSE:
            return best_of_all(owners.cluster, view, job, group.epsilon, group.ties)
    else:
        view = _probe(owners, group, job, ask_some(group.sees, owners.cluster, job, owners.rng))
        if group.rule_kind == decisions.BEST_RESPONSE:
            return best_asked(owners.cluster, view, job, group.epsilon, group.ties)
    if group.rule_kind == decisions.DAMPED or group.rule_kind == decisions.BACKOFF:
        return _best_by_chance(owners, group, view, job)
    return _by_other_rule(owners, group, view, job)


@inline
def _probe(owners: Owners, group: Group, job: int, listed: int) -> Queues:
    """Count the messages of a look at so many `listed` machines, and return the queues by which the owner chooses.

    With probes those are the true ones, and only the best machines by the view are asked.
    """
    if not group.sees.probes:
        owners.messages += listed
        return group.sees.queues
    narrow_to_best(owners.cluster, group.sees.queues, job, group.sees.probes, group.ties)
    sort_asked(owners.cluster.offers)
    owners.messages += owners.cluster.offers.asking + (0 if group.sees.queues.period else listed)
    return owners.cluster.queues


@inline
def _best(owners: Owners, group: Group, view: Queues, job: int) -> tuple[int, float]:
    if owners.cluster.offers.asking == EVERY_MACHINE:
        return best_of_all(owners.cluster, view, job, group.epsilon, group.ties)
    return best_asked(owners.cluster, view, job, group.epsilon, group.ties)


@kernel
def _best_by_chance(owners: Owners, group: Group, view: Queues, job: int) -> tuple[int, float]:
    """The rules `damped` and `backoff` take the best response only with some probability."""
    move, cluster = owners.pending[job], owners.cluster
    if group.rule_kind == decisions.BACKOFF:
        move.chance = decisions.recovered(move.chance, group.recovery)
    target, offered = _best(owners, group, view, job)
    if target < 0:
        return STAY, np.nan
    own = cost(cluster, view, job)
    move.saw = own + cluster.queues.time
    if group.rule_kind == decisions.DAMPED:
        staleness = owners.rates[job] * (group.sees.queues.period + group.latency + group.delay)
        move.chance = decisions.damped_chance(group.factor, own, offered, staleness)
    return (target, offered) if decisions.happens(owners.rng, move.chance) else (STAY, np.nan)


@kernel
def _by_other_rule(owners: Owners, group: Group, view: Queues, job: int) -> tuple[int, float]:
    """Follow a rule that needs more than the best offer."""
    cluster, offers = owners.cluster, owners.cluster.offers
    collect(cluster, view, job, group.epsilon, GAINING if group.rule_kind == decisions.BETTER_RESPONSE else ALL)
    if offers.count == 0 and owners.rows[job].stage:
        return STAY, np.nan
    if group.rule_kind == decisions.BETTER_RESPONSE:
        index = decisions.any_offer(offers, owners.rng)
    elif group.rule_kind == decisions.LOGIT:
        index = decisions.logit(offers, owners.rng, group.factor, group.relative)
    else:
        owners.pending[job].saw = offers.cost + cluster.queues.time
        index = owners.python_choice(job, view.period > 0)
    return (offers.machines[index], offers.quotes[index]) if index >= 0 else (STAY, np.nan)


# Where does a new job go?


@kernel
def _choose_by_rule(owners: Owners, group: Group, job: int) -> tuple[int, float]:
    """The choice under `start = "rule"`. If the view shows no machine that is up, the owner asks all of them."""
    cluster = owners.cluster
    if owners.rows[job].met_failure:
        listed = _ask_those_up(owners, group.sees, job)
    else:
        listed = _ask_on_arrival(owners, group.sees, job)
    target, offered = _follow_rule(owners, group, _probe(owners, group, job, listed), job)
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
    return _by_other_rule(owners, group, view, job)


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
    offers, count = owners.cluster.offers, 0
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
        return _shortest_queue(owners, _probe(owners, group, job, listed))
    view = _probe(owners, group, job, _ask_on_arrival(owners, group.sees, job))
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
    offers, fewest, tied = owners.cluster.offers, len(view.jobs) + 1, 0
    for index in range(offers.asking):
        machine = offers.asked[index]
        jobs = job_count(view, machine)
        if view.machines[machine].up and jobs <= fewest:
            if jobs < fewest:
                fewest, tied = jobs, 0
            offers.machines[tied] = machine
            tied += 1
    return offers.machines[draws.below(owners.rng, tied)] if tied else -1
