"""Bringing a job that has no machine onto one. `first_choice` says which."""

import numpy as np

from agents.owner.first_choice import best_true_machine, choose_at_once, choose_before_time_zero
from agents.owner.state import BY_RULE, MUST_LOOK, PLACED, STRANDED, Owners
from machines.arrays import Ints
from machines.compiler import inline, kernel, poll_signals
from machines.events.agenda import START_OWNER, schedule_now
from machines.events.heap import discard, pop, push
from machines.execution.gains import cost
from machines.execution.log import ARRIVAL, PLACEMENT
from machines.execution.steps import note, place
from machines.modes import BOOKED, SETTLE
from machines.quoting.upkeep import insert


@inline
def _goes_by_rule(owners: Owners, job: int) -> bool:
    return owners.placing.start == BY_RULE and owners.placing.homes[job] < 0


@inline
def _let_owner_choose(owners: Owners, job: int) -> None:
    owners.rows[job].stage = MUST_LOOK
    owners.placing.choosing += 1


@kernel
def admit(owners: Owners, job: int) -> None:
    """A job arrives. It is placed at once, unless its owner is to choose by the rule."""
    if _goes_by_rule(owners, job):
        note(owners.cluster, ARRIVAL, job, -1, -1, np.nan, np.nan, np.nan, np.nan)
        _let_owner_choose(owners, job)
        schedule_now(owners.cluster.agenda, START_OWNER, job)
    else:
        put(
            owners,
            ARRIVAL,
            job,
            owners.placing.homes[job] if owners.placing.homes[job] >= 0 else choose_at_once(owners, job),
            np.nan,
        )


@kernel
def put(owners: Owners, kind: int, job: int, target: int, expected: float) -> None:
    """Put a job on `target` if that is up, or else on the best true quote. With no machine to go to, it waits."""
    cluster = owners.cluster
    poll_signals(job)
    if target < 0 or not cluster.queues.machines[target].up:
        target = best_true_machine(owners, job)
    if target < 0:
        push(owners.placing.waiting, job)
        if kind == ARRIVAL:
            note(cluster, kind, job, -1, -1, np.nan, np.nan, np.nan, np.nan)
        return
    place(cluster, job, target)
    got = cluster.queues.time + cost(cluster, cluster.queues, job) if cluster.log.records else np.nan
    note(cluster, kind, job, -1, target, np.nan, np.nan, expected, got)
    if owners.rates[job] and not owners.rows[job].alive:
        schedule_now(cluster.agenda, START_OWNER, job)


@kernel
def place_unplaced(owners: Owners) -> None:
    """Place the jobs that a failure has dropped, and those that waited for a machine to return."""
    while owners.placing.unplaced.count:
        job = pop(owners.placing.unplaced)
        if owners.placing.start == BY_RULE and owners.rows[job].stage == STRANDED:
            _let_owner_choose(owners, job)
            schedule_now(owners.cluster.agenda, START_OWNER, job)
        else:
            put(owners, PLACEMENT, job, -1, np.nan)


@kernel
def admit_first_jobs(owners: Owners, jobs: Ints) -> None:
    """Before the machines begin to work, the owners of the `jobs` that are there at time 0 choose in turn."""
    cluster = owners.cluster
    for job in jobs:
        poll_signals(job)
        if _goes_by_rule(owners, job):
            _let_owner_choose(owners, job)
        else:
            target = choose_before_time_zero(owners, job)
            insert(cluster.queues, job, target)
            if cluster.mode != SETTLE:
                cluster.execution.host[job] = target


@kernel
def admit_another_first_job(owners: Owners, job: int) -> int:
    """Add a job to those that are there at time 0. Return its machine, or -1 if its owner is to choose by the rule."""
    cluster = owners.cluster
    if _goes_by_rule(owners, job):
        _let_owner_choose(owners, job)
        return -1
    target = owners.placing.homes[job] if owners.placing.homes[job] >= 0 else choose_before_time_zero(owners, job)
    place(cluster, job, target)
    if cluster.mode != BOOKED:  # The first plan is made for all of these jobs together, so it breaks no promise.
        cluster.execution.broken_promises = 0
    return target


@kernel
def withdraw(owners: Owners, job: int) -> None:
    """A cancelled job no longer looks or waits for a machine. Its owner stops at its next wake."""
    placing = owners.placing
    if placing.start == BY_RULE and owners.rows[job].stage != PLACED:
        placing.choosing -= owners.rows[job].stage != STRANDED
        owners.rows[job].stage = PLACED
    if owners.cluster.queues.jobs[job].machine < 0:
        discard(placing.waiting, job)
