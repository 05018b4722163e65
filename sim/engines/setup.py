"""All that is decided before a run starts: arrivals, outages, the start, the groups and the limits."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from agents.clocks import Cyclic, Scripted
from machines.arrays import Floats, Ints, Records
from machines.errors import InputError
from machines.instance import Instance, check_arrivals
from machines.kernels.book import QUOTES
from machines.ledger import cheapest, open_ledger
from machines.mechanisms.base import Mechanism, accepted, check_placement, ratio_limit
from sim.records.settings import Behaviour, Graph, PoissonArrivals, RandomOutages, Settings
from sim.records.trace import OUTAGE

MAX_OUTAGES = 1_000_000


class Stream(IntEnum):
    """The random streams that one seed spawns."""

    START, CLOCKS, DECISIONS, ARRIVALS, FAILURES, GROUPS, INSTANCE = range(7)


def stream(seed: int, which: Stream) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(int(which),))))


@dataclass(frozen=True)
class Crowd:
    """A group of owners, with its settings resolved."""

    behaviour: Behaviour
    jobs: Ints
    rates: Floats
    neighbours: list[Ints] | None


class Setup:
    def __init__(self, instance: Instance, mechanism: Mechanism, settings: Settings) -> None:
        self.instance, self.mechanism, self.settings = instance, mechanism, settings
        self.arrivals = _arrivals(instance, settings)
        self.outages = _outages(instance, settings)
        self.homes = _homes(instance, mechanism, settings, self.arrivals)  # -1 where a job will take the best quote
        self.start: Ints = np.where(self.arrivals > 0, -1, self.homes)
        self.seeds: Ints = stream(settings.seed, Stream.CLOCKS).integers(2**62, size=instance.jobs)
        usual_rate = 1.0 if settings.mode == "settle" else 10 / _time_scale(instance, self.arrivals)
        self.crowds = [_crowd(instance, settings, *group, usual_rate) for group in _groups(instance, settings)]
        total_rate = sum(float(crowd.rates.sum()) for crowd in self.crowds)
        first = self.crowds[0].rates[0]
        self.rate = float(first if all((c.rates == first).all() for c in self.crowds) else total_rate / instance.jobs)

        self.changing = bool(len(self.outages) or self.arrivals.any())
        self.horizon = math.inf if settings.horizon is None else settings.horizon
        self.max_wakes = math.inf if settings.max_wakes is None else settings.max_wakes
        if settings.horizon is None and settings.max_wakes is None:
            self.max_wakes = 1000 * max(instance.jobs, 10 if settings.mode == "settle" else 100)
            if settings.mode == "settle" and self.changing:  # leave the usual room after the last shock
                shocks = np.concatenate([self.arrivals, self.outages["start"], self.outages["end"]])
                self.max_wakes += int(min(total_rate * shocks[np.isfinite(shocks)].max(), 10 * self.max_wakes))


def _arrivals(instance: Instance, settings: Settings) -> Floats:
    given = settings.arrivals
    if isinstance(given, PoissonArrivals):
        if given.initial > instance.jobs:
            raise InputError(f"arrivals: initial is {given.initial}, but there are only {instance.jobs} jobs")
        gaps = stream(settings.seed, Stream.ARRIVALS).exponential(1 / given.rate, instance.jobs - given.initial)
        return np.concatenate([np.zeros(given.initial), gaps.cumsum()])
    if given is not None:
        return check_arrivals(given, instance.jobs)
    return np.zeros(instance.jobs) if instance.arrivals is None else instance.arrivals


def _outages(instance: Instance, settings: Settings) -> Records:
    given, rows = settings.failures, []
    if not given:
        return np.empty(0, OUTAGE)
    if isinstance(given, RandomOutages):
        expected = instance.machines * given.until / (given.mean_up + given.mean_down)
        if expected > MAX_OUTAGES:
            raise InputError(f"failures: these means make about {expected:.3g} outages; the limit is {MAX_OUTAGES:,}")
        rng = stream(settings.seed, Stream.FAILURES)
        for machine in range(instance.machines):
            end = 0.0
            while (start := end + rng.exponential(given.mean_up)) <= given.until:
                end = max(start + rng.exponential(given.mean_down), math.nextafter(start, math.inf))
                rows.append((machine, start, end))
    else:
        rows = sorted((one.machine, one.at, math.inf if one.until is None else one.until) for one in given)
    for index, (machine, start, _) in enumerate(rows):
        if machine >= instance.machines:
            raise InputError(f"failures: there is no machine {machine}; they count from 0 to {instance.machines - 1}")
        if index and rows[index - 1][0] == machine and rows[index - 1][2] > start:
            raise InputError(f"failures: machine {machine} fails at {start:g} while it is still down")
    return np.array(rows, OUTAGE)


def _homes(instance: Instance, mechanism: Mechanism, settings: Settings, arrivals: Floats) -> Ints:
    """The machine on which each job starts or arrives."""
    if not ratio_limit(mechanism, instance.machines) >= 1:
        raise InputError(f"{mechanism.name}.max_ratio is below 1, so every machine would refuse every job")
    if not isinstance(settings.start, str):
        return check_placement(instance, mechanism, settings.start, "start")
    if settings.start == "fastest":
        return instance.times.argmin(axis=1)
    if settings.start == "best":
        ledger, everything = (
            open_ledger(instance, mechanism, np.full(instance.jobs, -1), QUOTES),
            np.arange(instance.machines),
        )
        for job in np.flatnonzero(arrivals == 0).tolist():
            ledger.relocate(job, cheapest(ledger.quotes(job, everything, 1.0)), 1.0)
        return ledger.where.copy()
    # Drawing again only where a draw is forbidden, and then where it is refused, is uniform over the accepted
    # machines and leaves two mechanisms as much of the same start as they can share.
    rng, jobs = stream(settings.seed, Stream.START), np.arange(instance.jobs)
    homes = rng.integers(instance.machines, size=instance.jobs)
    for job in np.flatnonzero(np.isinf(instance.times[jobs, homes])).tolist():
        homes[job] = _any_of(np.isfinite(instance.times[job]), rng)
    if (limit := ratio_limit(mechanism, instance.machines)) < math.inf:
        for job in np.flatnonzero(instance.times[jobs, homes] / instance.least > limit).tolist():
            homes[job] = _any_of(accepted(instance, mechanism, job), rng)
    return homes


def _any_of(allowed: np.ndarray, rng: np.random.Generator) -> int:
    machines = allowed.nonzero()[0]
    return int(machines[int(rng.random() * len(machines))])


def _time_scale(instance: Instance, arrivals: Floats) -> float:
    """How long a job stays, roughly: the mean, over jobs, of the backlog that it meets or of its own least time.

    The backlog is that of one server with the speed of all machines, each job bringing its least time.
    """
    order = np.argsort(arrivals, kind="stable")
    times, least = arrivals[order], instance.least[order]
    work = least.cumsum() / instance.machines
    backlog = work - times + np.maximum.accumulate(times - (work - least / instance.machines))
    return float(np.maximum(backlog[times.searchsorted(times, side="right") - 1], least).mean())


def _groups(instance: Instance, settings: Settings) -> list[tuple[str, Behaviour, Ints]]:
    if not settings.groups:
        return [("", settings, np.arange(instance.jobs))]
    free, members = np.ones(instance.jobs, dtype=bool), {}
    for index, group in enumerate(settings.groups):
        for job in group.jobs or ():
            if job >= instance.jobs or not free[job]:
                cause = "is in a group already" if job < instance.jobs else f"is past the last, {instance.jobs - 1}"
                raise InputError(f"groups: entry {index}: job {job} {cause}")
            free[job] = False
        members[index] = np.array(group.jobs or (), dtype=np.int64)
    pool, share, taken = stream(settings.seed, Stream.GROUPS).permutation(np.flatnonzero(free)), 0.0, 0
    for index, group in enumerate(settings.groups):
        if group.share is not None:
            share += group.share
            end = round(share * instance.jobs)
            if end > len(pool) or share > 1 + 1e-9:
                raise InputError(f"groups: entry {index}: the groups together hold more than all {instance.jobs} jobs")
            members[index], taken = np.sort(pool[taken:end]), end
    groups = [(f"groups: entry {i}: ", settings.behaviour_of(g), members[i]) for i, g in enumerate(settings.groups)]
    return [group for group in [*groups, ("", settings, np.sort(pool[taken:]))] if len(group[2])]


def _crowd(instance: Instance, settings: Settings, place: str, behaviour: Behaviour, jobs: Ints, usual: float) -> Crowd:
    rate, clock = behaviour.rate, behaviour.clock
    if isinstance(rate, tuple):
        own = behaviour.rate is not settings.rate
        if len(rate) != (len(jobs) if own else instance.jobs):
            raise InputError(f"{place}rate lists {len(rate)} rates for {len(jobs) if own else instance.jobs} owners")
        rates = np.array(rate) if own else np.array(rate)[jobs]
        if isinstance(clock, Cyclic) and np.ptp(rates):
            raise InputError(f"{place}owners that take turns on a {type(clock).__name__} clock cannot differ in rate")
    else:
        rates = np.full(len(jobs), usual if rate is None else rate)
    if isinstance(clock, Scripted):
        for job in sorted(set(clock.order) - set(jobs.tolist())):
            raise InputError(f"{place}clock: the order names job {job}, which is not one of this clock's owners")
    if behaviour.epsilon and not (behaviour.rule.only_gains or behaviour.confirm):
        raise InputError(
            f"{place}epsilon has no effect on a rule that also moves without a gain, unless confirm is set"
        )
    return Crowd(behaviour, jobs, rates, _neighbours(place, behaviour.graph, instance.machines))


def _neighbours(place: str, graph: str | Graph | None, machines: int) -> list[Ints] | None:
    if graph is None:
        return None
    if isinstance(graph, str):
        pairs = [(0 if graph == "star" else machine - 1, machine) for machine in range(1, machines)]
        graph = Graph(edges=tuple(pairs + [(machines - 1, 0)] * (graph == "ring")))
    seen: list[set[int]] = [set() for _ in range(machines)]
    for first, second in graph.edges:
        if max(first, second) >= machines:
            raise InputError(
                f"{place}graph: there is no machine {max(first, second)}; they count from 0 to {machines - 1}"
            )
        seen[first].add(second)
        if not graph.directed:
            seen[second].add(first)
    return [np.array(sorted(others - {machine}), dtype=np.int64) for machine, others in enumerate(seen)]
