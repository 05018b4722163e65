"""Views: which machines an owner asks."""

from agents import draws
from agents.group import Group
from agents.owners import Owners
from machines.kernels.jit import inline, kernel
from machines.kernels.offers import EVERY_MACHINE
from machines.kernels.quotes import accepts


@inline
def sees_all(group: Group) -> bool:
    return group.sample == 0 and len(group.first_neighbours) == 0


@kernel
def ask_within_reach(owners: Owners, group: Group, job: int) -> None:
    """Ask every other machine that accepts the job and that its owner can see. No graph binds a job on no machine."""
    queues, offers, count = owners.cluster.queues, owners.cluster.offers, 0
    here, asked = queues.jobs[job].machine, offers.asked
    linked = here >= 0 and len(group.first_neighbours) > 0
    if not linked and owners.all_accepted:
        offers.asking = len(queues.machines) - (here >= 0)
        for index in range(offers.asking):
            asked[index] = index + ((index >= here) & (here >= 0))
        return
    first = group.first_neighbours[here] if linked else 0
    for index in range(first, group.first_neighbours[here + 1] if linked else len(queues.machines)):
        machine = group.neighbours[index] if linked else index
        asked[count] = machine
        count += machine != here and accepts(queues, job, queues.times[job, machine])
    offers.asking = count


@kernel
def _ask_a_sample(owners: Owners, sample: int) -> None:
    offers = owners.cluster.offers
    asked = offers.asked
    draws.shuffle(owners.rng, asked[: offers.asking])
    offers.asking = min(offers.asking, sample)
    for index in range(1, offers.asking):
        machine, hole = asked[index], index
        while hole and asked[hole - 1] > machine:
            asked[hole] = asked[hole - 1]
            hole -= 1
        asked[hole] = machine


@kernel
def ask_some(owners: Owners, group: Group, job: int) -> None:
    """List the machines that an owner asks at one look, and count the messages."""
    ask_within_reach(owners, group, job)
    if group.sample:
        _ask_a_sample(owners, group.sample)
    owners.messages += owners.cluster.offers.asking


@inline
def look(owners: Owners, group: Group, job: int) -> None:
    """The same at a wake, with no list for an owner that sees all."""
    if sees_all(group):
        owners.cluster.offers.asking = EVERY_MACHINE
        owners.messages += owners.rows[job].choices - 1
    else:
        ask_some(owners, group, job)


@kernel
def count_choices(owners: Owners, job: int) -> int:
    """How many machines accept a job."""
    queues, count = owners.cluster.queues, 0
    if owners.all_accepted:
        return len(queues.machines)
    for machine in range(len(queues.machines)):
        count += accepts(queues, job, queues.times[job, machine])
    return count
