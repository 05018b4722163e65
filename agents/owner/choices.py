"""An owner's choice: it asks machines for quotes, compares them with the cost of staying, and follows its rule."""

import numpy as np

from agents.owner import migration
from agents.owner.group import Group
from agents.owner.state import Owners, group_of, staleness_of
from agents.rule import kinds
from agents.rule.decider import MIGRATION, OWN, happens
from agents.rule.own import describe
from agents.view import View, ask_some, count_choices, deciding_queues, sees_all, sort_asked
from machines.compiler import inline, kernel
from machines.execution.gains import add_loads, best_asked, best_of_all, collect, cost, narrow_to_best
from machines.quoting.offers import BEST, EVERY_MACHINE
from machines.quoting.queues import Queues

STAY = -1  # in place of a machine


@inline
def choose(owners: Owners, job: int) -> tuple[int, float]:
    """Return the machine to go to, or STAY, and the quote seen there."""
    group = group_of(owners, job)
    asking = _ask(owners, group, job)
    view = deciding_queues(group.sees, owners.cluster)
    if group.decider.needs != BEST:
        return pick_by_rule(owners, group, view, asking, job)
    if asking == EVERY_MACHINE:
        target, quote = best_of_all(owners.cluster, view, job, group.epsilon, group.ties)
    else:
        target, quote = best_asked(owners.cluster, view, asking, job, group.epsilon, group.ties)
    if group.decider.draws and not _takes_the_best(owners, group, view, asking, job, target, quote):
        return STAY, np.nan
    return target, quote


@inline
def _ask(owners: Owners, group: Group, job: int) -> int:
    """Say which machines to ask. Return how many they are, or EVERY_MACHINE."""
    if sees_all(group.sees) and not group.sees.probes:
        _count_reading(owners, group.sees, owners.rows[job].choices - 1)
        return EVERY_MACHINE
    return probe(owners, group, job, ask_some(group.sees, owners.cluster, job, owners.rng))


@inline
def probe(owners: Owners, group: Group, job: int, asking: int) -> int:
    """Count the messages of a look. With probes, go on asking only the best machines by the view, and say how many."""
    view = group.sees
    listed = count_choices(owners.cluster, job) if asking == EVERY_MACHINE else asking
    if not view.probes:
        _count_reading(owners, view, listed)
        return asking
    probed = narrow_to_best(owners.cluster, view.queues, asking, job, view.probes, group.ties)
    sort_asked(owners.cluster.offers, probed)
    owners.counts.messages += probed + (0 if view.is_stale else listed)
    return probed


@inline
def _count_reading(owners: Owners, view: View, quotes: int) -> None:
    owners.counts.messages += quotes
    if view.is_stale:
        owners.counts.read_from_boards += quotes


@kernel
def _takes_the_best(
    owners: Owners, group: Group, view: Queues, asking: int, job: int, target: int, quote: float
) -> bool:
    """For a rule that does so only with some probability."""
    cluster = owners.cluster
    gain = 0.0
    staying = np.nan
    if target != STAY:
        staying = cost(cluster, view, job)
        owners.pending[job].saw = staying + cluster.queues.time
        gain = 1 - quote / staying
    if group.decider.number != MIGRATION:
        staleness = staleness_of(owners, group, job)
        probability = kinds.probability(group.decider.number, group.decider, job, gain, staleness)
        return target != STAY and happens(owners.rng, probability)
    migration.note_look(owners, job, target != STAY)
    if target == STAY:
        return False
    if group.arguments.asks_for_age:
        migration.note_age(owners, group, view, asking, job)
    return happens(owners.rng, migration.probability(owners, group, view, job, staying, target, quote))


@kernel
def pick_by_rule(owners: Owners, group: Group, view: Queues, asking: int, job: int) -> tuple[int, float]:
    """Follow a rule that needs more than the best offer."""
    cluster = owners.cluster
    offers = cluster.offers
    collect(cluster, view, asking, job, group.epsilon, group.decider.needs, group.ties)
    if offers.count == 0 and offers.cost == np.inf:  # There is no choice at all, not even to stay.
        return STAY, np.nan
    if group.decider.number == OWN:
        owners.pending[job].saw = offers.cost + cluster.queues.time
        describe(group.own_rule, cluster, view, job, staleness_of(owners, group, job))
        index = group.own_rule.choose(job)
    else:
        add_loads(offers, view, group.ties)
        index = kinds.pick(group.decider.number, group.decider, offers, group.ties)
    return (offers.machines[index], offers.quotes[index]) if index >= 0 else (STAY, np.nan)
