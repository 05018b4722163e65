"""What an owner tells a `Migration`, and when that leaves it at rest."""

from agents.owner.group import Group
from agents.owner.state import Owners, staleness_of
from agents.rule.arguments import (
    AGE,
    COST,
    GAIN,
    JOB,
    LOAD,
    MOVES,
    NOW,
    QUOTE,
    RATE,
    STALENESS,
    TARGET_LOAD,
    WAITED,
    evaluate,
)
from agents.rule.own import oldest_age
from agents.view import ask_within_reach, sees_all
from machines.compiler import inline, kernel
from machines.execution.gains import add_loads, collect, work_on
from machines.quoting.offers import ALL, EVERY_MACHINE, GAINING, LOWEST, RANDOM, cheapest
from machines.quoting.queues import Queues
from machines.tolerances import TIE


@inline
def note_look(owners: Owners, job: int, sees_gain: bool) -> None:
    move = owners.pending[job]
    if not move.sees_gain:
        move.gains_since = owners.cluster.agenda.now
    move.sees_gain = sees_gain


@kernel
def probability(owners: Owners, group: Group, view: Queues, job: int, cost: float, target: int, quote: float) -> float:
    """That of taking an offer that gains."""
    cluster = owners.cluster
    table = group.arguments.table
    table[COST, 0] = cost
    table[QUOTE, 0] = quote
    table[GAIN, 0] = 1 - quote / cost
    table[STALENESS, 0] = staleness_of(owners, group, job)
    table[WAITED, 0] = cluster.agenda.now - owners.pending[job].gains_since
    table[MOVES, 0] = owners.pending[job].count
    table[NOW, 0] = cluster.agenda.now
    table[RATE, 0] = owners.rates[job]
    table[JOB, 0] = job
    if group.arguments.asks_for_loads:
        table[LOAD, 0] = work_on(view, cluster.queues.jobs[job].machine)
        table[TARGET_LOAD, 0] = work_on(view, target)
    return evaluate(group.arguments)


@kernel
def note_age(owners: Owners, group: Group, view: Queues, asking: int, job: int) -> None:
    """That of the oldest entry among those of the asked machines, and of the owner's own."""
    cluster = owners.cluster
    if view.updates.is_posted:
        collect(cluster, view, asking, job, group.epsilon, ALL, LOWEST)
    age = oldest_age(cluster, view, cluster.queues.jobs[job].machine) if view.updates.period else 0.0
    group.arguments.table[AGE, 0] = age


@kernel
def may_take_an_offer(owners: Owners, group: Group, view: Queues, job: int) -> bool:
    """Whether an offer that could be the best of those that the owner sees has a probability above 0."""
    cluster = owners.cluster
    offers = cluster.offers
    asking = EVERY_MACHINE if sees_all(group.sees) else ask_within_reach(group.sees, cluster, job)
    collect(cluster, view, asking, job, group.epsilon, GAINING, LOWEST)
    add_loads(offers, view, group.ties)
    best = cheapest(offers, LOWEST if group.ties == RANDOM else group.ties)
    for index in range(offers.count):
        quote = offers.quotes[index]
        is_tied = group.ties == RANDOM and quote <= offers.quotes[best] * (1 + TIE) + offers.slack
        can_be_best = index == best or is_tied or group.sees.sample > 0 or group.sees.probes > 0
        if can_be_best and probability(owners, group, view, job, offers.cost, offers.machines[index], quote) > 0:
            return True
    return False
