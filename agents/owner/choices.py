"""An owner's choice of where its job moves."""

import numpy as np

from agents.owner.group import Group
from agents.owner.own_rule import describe
from agents.owner.state import Owners, group_of, staleness_of
from agents.rule import decisions
from agents.view import ask_some, sees_all, sort_asked
from machines.compiler import inline, kernel
from machines.execution.gains import best_asked, best_of_all, best_offer, collect, cost, narrow_to_best
from machines.quoting.offers import ALL, EVERY_MACHINE, GAINING
from machines.quoting.queues import Queues

STAY = -1  # in place of a machine


@kernel
def choose(owners: Owners, job: int) -> tuple[int, float]:
    """Look at the machines and follow the rule. Return the machine to go to, or STAY, and the quote seen there."""
    group = group_of(owners, job)
    if sees_all(group.sees) and not group.sees.probes:
        owners.cluster.offers.asking = EVERY_MACHINE
        owners.messages += owners.rows[job].choices - 1
        view = group.sees.queues
        if group.rule_kind == decisions.BEST_RESPONSE:
            return best_of_all(owners.cluster, view, job, group.epsilon, group.ties)
    else:
        view = probe(owners, group, job, ask_some(group.sees, owners.cluster, job, owners.rng))
        if group.rule_kind == decisions.BEST_RESPONSE:
            return best_asked(owners.cluster, view, job, group.epsilon, group.ties)
    if group.rule_kind == decisions.DAMPED or group.rule_kind == decisions.BACKOFF:
        return _best_by_chance(owners, group, view, job)
    return by_other_rule(owners, group, view, job)


@inline
def probe(owners: Owners, group: Group, job: int, listed: int) -> Queues:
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
    move = owners.pending[job]
    cluster = owners.cluster
    if group.rule_kind == decisions.BACKOFF:
        move.chance = decisions.recovered(move.chance, group.recovery)
    target, offered = _best(owners, group, view, job)
    if target < 0:
        return STAY, np.nan
    own = cost(cluster, view, job)
    move.saw = own + cluster.queues.time
    if group.rule_kind == decisions.DAMPED:
        move.chance = decisions.damped_chance(group.factor, own, offered, staleness_of(owners, group, job))
    return (target, offered) if decisions.happens(owners.rng, move.chance) else (STAY, np.nan)


@kernel
def by_other_rule(owners: Owners, group: Group, view: Queues, job: int) -> tuple[int, float]:
    """Follow a rule that needs more than the best offer."""
    cluster = owners.cluster
    offers = owners.cluster.offers
    wants_gains = group.rule_kind == decisions.BETTER_RESPONSE or group.rule_kind == decisions.LEAST
    offers.ties = group.ties
    collect(cluster, view, job, group.epsilon, GAINING if wants_gains else ALL)
    if offers.count == 0 and offers.cost == np.inf:  # There is no choice at all, not even to stay.
        return STAY, np.nan
    if group.rule_kind == decisions.LEAST:
        decisions.keep_highest(offers)
        return best_offer(offers, view)
    if group.rule_kind == decisions.BETTER_RESPONSE:
        index = decisions.any_offer(offers, owners.rng)
    elif group.rule_kind == decisions.LOGIT:
        index = decisions.logit(offers, owners.rng, group.factor, group.relative)
    else:
        owners.pending[job].saw = offers.cost + cluster.queues.time
        describe(owners.seen, cluster, view, job, staleness_of(owners, group, job))
        index = owners.python_choice(owners.group_of[job], job)
    return (offers.machines[index], offers.quotes[index]) if index >= 0 else (STAY, np.nan)
