"""Rest: the state of `settle` in which no owner will move again unless the world changes."""

from agents.owner.group import Group
from agents.owner.migration import may_take_an_offer
from agents.owner.state import Owners, staleness_of
from agents.rule.own import describe
from agents.view import ask_within_reach
from machines.arrays import Ints
from machines.compiler import inline, kernel, poll_signals
from machines.execution.gains import best_asked, best_of_all, best_true, choose_representatives, collect, cost
from machines.quoting.offers import ALL, LOWEST, gather_gaining
from machines.quoting.queues import Queues
from machines.tolerances import goal_for


@inline
def _would_move(owners: Owners, group: Group, view: Queues, job: int) -> bool:
    if not _has_an_offer(owners, group, view, job):
        return False
    return not group.arguments.can_rest or may_take_an_offer(owners, group, view, job)


@kernel
def _has_an_offer(owners: Owners, group: Group, view: Queues, job: int) -> bool:
    cluster = owners.cluster
    wanders = not (group.only_gains or group.confirm)
    if len(group.sees.first_neighbours) == 0 and not (wanders or group.tells_rest):
        if not view.updates.period:
            return best_true(cluster, job, group.epsilon)[0] >= 0
        return best_of_all(cluster, view, job, group.epsilon, LOWEST)[0] >= 0
    asking = ask_within_reach(group.sees, cluster, job)
    if not (wanders or group.tells_rest):
        return best_asked(cluster, view, asking, job, group.epsilon, LOWEST)[0] >= 0
    collect(cluster, view, asking, job, group.epsilon, ALL, LOWEST)
    if cluster.offers.count == 0 or not group.tells_rest:
        return cluster.offers.count > 0
    describe(group.own_rule, cluster, view, job, staleness_of(owners, group, job))
    return not group.own_rule.is_at_rest(job, not wanders)


@kernel
def first_that_would_move(owners: Owners, jobs: Ints, first: int) -> int:
    """The index in `jobs` of one that may move by the true state or by a stale board, or -1. It begins at `first`.

    Owners with a rate of 0 take no part. If all have that rate, only a true gain counts, whatever their settings.
    """
    queues = owners.cluster.queues
    choose_representatives(owners.cluster)
    first = min(first, len(jobs))
    for step in range(len(jobs)):
        index = first + step - (len(jobs) if first + step >= len(jobs) else 0)
        job = jobs[index]
        poll_signals(step)
        if queues.jobs[job].machine < 0 or (owners.any_wakes and owners.rates[job] == 0):
            continue
        if _may_move(owners, job):
            return index
    return -1


@inline
def _may_move(owners: Owners, job: int) -> bool:
    if not owners.any_wakes:
        return best_true(owners.cluster, job, 0.0)[0] >= 0
    group = owners.groups[owners.group_of[job]]
    if _would_move(owners, group, owners.cluster.queues, job):
        return True
    acts_on_board = group.sees.queues.updates.period > 0 and not (group.confirm or group.sees.probes)
    if acts_on_board and _would_move(owners, group, group.sees.queues, job):
        return True
    return acts_on_board and group.sees.queues.updates.is_posted and _gains_by_a_mix(owners, group, job)


@kernel
def _gains_by_a_mix(owners: Owners, group: Group, job: int) -> bool:
    """Entries are renewed one by one, so an owner may yet see its own machine's old one beside another's new one.

    It may also see the reverse. Of the two, the mix with the higher cost of staying can show more gain.
    """
    cluster = owners.cluster
    board = group.sees.queues
    offers = owners.cluster.offers
    old = cost(cluster, board, job)
    true = cost(cluster, cluster.queues, job)
    if old == true:
        return False
    asking = ask_within_reach(group.sees, cluster, job)
    offers.goal = goal_for(max(old, true), group.epsilon, 0.0)
    offers.slack = 0.0
    others = cluster.queues if old > true else board
    gather_gaining(others, offers, asking, job, cluster.queues.jobs[job].machine, 1.0, LOWEST)
    return offers.count > 0
