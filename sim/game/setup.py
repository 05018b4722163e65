"""All that is decided before a run starts: arrivals, outages, the start, the groups and the limits."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agents.clock.kinds import Adversarial, Cyclic, Scripted
from agents.rule.migration import Migration
from machines.arrays import Floats, Ints, Records
from machines.errors import InputError
from machines.instance import Instance
from machines.instance.instance import check_arrivals
from machines.mechanisms.base import Mechanism, check_placement, ratio_limit
from machines.tolerances import GRAIN, SAME
from sim.game.idle import Situation, Warnings, idle_change, idle_settings
from sim.game.lifetimes import Lifetimes, aligned
from sim.records.changes import check_change, entries_of
from sim.records.groups import members_of
from sim.records.measures import after_warmup
from sim.records.resolution import check_resolved, grain_of, instant_ends
from sim.records.run_record import idle_game
from sim.records.settings import Behaviour, Change, Graph, PoissonArrivals, RandomOutages, Refresh, Settings
from sim.records.streams import Stream, stream
from sim.records.trace import OUTAGE

MAX_OUTAGES = 1_000_000
MAX_OBSERVATIONS = 1_000_000
_MOST_SLOWING = 1000  # the greatest factor by which "auto" raises the limit on wakes
_MOST_POSTS = 1_000_000  # for each wake of any owner
_USUAL_OBSERVATIONS = 2000  # the most that are kept where no period is given


@dataclass(frozen=True)
class Members:
    """The owners of one group, with their settings resolved."""

    entry: int | None  # its place in `groups`, or None for the owners that are in no group
    behaviour: Behaviour
    jobs: Ints
    rates: Floats
    neighbours: list[list[int]] | None

    @property
    def reaches_all(self) -> bool:
        """Whether an owner can see every machine from every other."""
        return all(len(seen) == len(self.neighbours or ()) - 1 for seen in self.neighbours or ())


class Setup:
    """An `open_ended` run may get more jobs, so it keeps the groups that are still empty."""

    def __init__(self, instance: Instance, mechanism: Mechanism, settings: Settings, open_ended: bool = False) -> None:
        self.instance = instance
        self.mechanism = mechanism
        self.settings = settings
        arrivals = _arrivals(instance, settings)
        outages = _outages(instance, settings)
        if settings.mode != "settle":
            check_resolved(instance.least, arrivals)
        self.grain = grain_of(instance.least, arrivals, outages)
        self.arrivals, self.outages = _joined(arrivals, outages, self.grain)
        self.changing = bool(len(self.outages) or self.arrivals.any() or settings.changes or settings.lifetime)
        self.lifetimes = Lifetimes(settings, instance.jobs, open_ended) if settings.lifetime is not None else None
        self.departures = self._departures()
        self.start_draws = stream(settings.seed, Stream.START)
        self.clock_draws = stream(settings.seed, Stream.CLOCKS)
        self.homes = _homes(instance, mechanism, settings, self.start_draws)
        self.seeds: Ints = self.clock_draws.integers(2**62, size=instance.jobs)
        groups = _groups(instance, settings, open_ended)
        self.groups = [self._members(*group) for group in groups if len(group[2]) or open_ended]
        if settings.start == "fastest":
            self._spread_over_fastest()
        self.rate = mean_rate([group.rates for group in self.groups]) if instance.jobs else self.rate_for(settings)
        self.first_rate = self.rate  # The other follows the changes, as the groups do.
        for group in self.groups:
            _check_posts(group, self.rate * instance.jobs, instance.machines)
        self.horizon = math.inf if settings.fixed_horizon is None else settings.fixed_horizon
        self.is_auto = settings.horizon == "auto" and settings.mode == "settle"
        self.max_wakes, self.default_wakes = self._wake_limit()
        self.observing = self._observing()
        self.idle = self._idle_settings(open_ended)
        none_counts = settings.warmup and not after_warmup(self.arrivals, settings.warmup).any()
        if none_counts and not open_ended and not isinstance(settings.arrivals, PoissonArrivals):
            raise InputError(
                f"warmup: the last job arrives at {self.arrivals.max():g}, so {settings.warmup:g} would leave out all"
            )

    @property
    def warnings(self) -> Warnings:
        """Of each setting that has no effect; and under "mode", that owners have nothing to do at all."""
        no_game = idle_game(self.settings.mode, self.settings.start, self.arrivals, self.outages)
        return ({"mode": no_game[0]} if no_game else {}) | self.idle

    @cached_property
    def usual_rate(self) -> float:
        """The default. With no job yet in `live` or `batched` there is nothing to go by, and it is 0."""
        if self.settings.mode == "settle":
            return 1.0
        return default_rate(self.instance.least, self.arrivals, self.instance.machines) if self.instance.jobs else 0.0

    def rate_for(self, behaviour: Behaviour) -> float:
        """That of an owner who is in no list of rates."""
        if isinstance(behaviour.rate, tuple):
            return sum(behaviour.rate) / max(len(behaviour.rate), 1)
        return self.usual_rate if behaviour.rate is None else behaviour.rate

    def _members(self, entry: int | None, behaviour: Behaviour, jobs: Ints, rates: Floats | None = None) -> Members:
        place = "" if entry is None else f"groups: entry {entry}: "
        _check_behaviour(place, behaviour, jobs)
        _check_refresh(place, behaviour.refresh, self.instance.machines)
        if rates is None and isinstance(behaviour.rate, tuple):
            rates = _listed_rates(place, behaviour, jobs, behaviour.rate is self.settings.rate, self.instance.jobs)
        elif rates is None:
            rates = np.broadcast_to(self.rate_for(behaviour), len(jobs))
        return Members(entry, behaviour, jobs, rates, _neighbours(place, behaviour.graph, self.instance.machines))

    def _departures(self) -> Floats:
        """When each job's lifetime ends, if the jobs have any."""
        if not self.lifetimes:
            return np.empty(0)
        return aligned(self.arrivals + self.lifetimes.take(self.instance.jobs), self._planned_times(), self.grain)

    def _planned_times(self) -> Floats:
        changes = [change.at for change in self.settings.changes]
        return np.concatenate([self.arrivals, self.outages["start"], self.outages["end"], changes])

    def after(self, groups: list[Members], change: Change) -> list[Members]:
        """The groups after a change, or the error for which it is refused."""
        check_change(change, self.settings)
        entries = entries_of(change, self.settings)
        changed = [self._changed(group, change) if group.entry in entries else group for group in groups]
        for group in changed:
            _check_posts(group, sum(float(one.rates.sum()) for one in changed), self.instance.machines)
        return changed

    def _changed(self, group: Members, change: Change) -> Members:
        behaviour = group.behaviour.model_copy(update=change.own_keys())
        if isinstance(rule := behaviour.whole_rule(), Migration):
            rule._check_degree(self.mechanism.degree(self.instance.machines))
        if "rate" not in change.model_fields_set:
            return self._members(group.entry, behaviour, group.jobs, group.rates)
        if change.group is None and isinstance(change.rate, tuple):
            rates = _listed_rates("", behaviour, group.jobs, True, self.instance.jobs)
            return self._members(group.entry, behaviour, group.jobs, rates)
        return self._members(group.entry, behaviour, group.jobs)

    def _spread_over_fastest(self) -> None:
        """Under random ties, a job starts on any of its fastest machines."""
        is_random = np.zeros(self.instance.jobs, bool)
        for group in self.groups:
            is_random[group.jobs] = group.behaviour.ties == "random"
        if is_random.any():
            step = max(1, 2**20 // self.instance.machines)
            self.homes = self.homes.copy()
            for first in range(0, self.instance.jobs, step):
                drawn = any_fastest(self.instance._form.rows(first, first + step), self.start_draws)
                np.copyto(self.homes[first : first + step], drawn, where=is_random[first : first + step])

    def _idle_settings(self, open_ended: bool) -> Warnings:
        """The warnings for the settings that cannot affect this run, before or after any of its changes."""
        phases = [self.groups]
        changes = sorted(enumerate(self.settings.changes), key=lambda entry: entry[1].at)
        for index, change in changes:
            try:
                phases.append(self.after(phases[-1], change))
            except InputError as error:
                raise InputError(f"changes: entry {index}: {error}") from None
        situations = [self.situations(groups, open_ended) for groups in phases]
        first_arrival = float(self.arrivals.min(initial=math.inf))
        first, *later = (idle_settings(self.settings, one, open_ended, first_arrival) for one in situations)
        found = {key: text for key, text in first.items() if all(key in warnings for warnings in later)}
        for place, (index, change) in enumerate(changes, 1):
            found |= idle_change(f"changes: entry {index}", change, situations[place - 1 :])
        return found

    def reads_board(self, group: Members) -> bool:
        is_own = group.entry is not None and "refresh" in self.settings.groups[group.entry].model_fields_set
        return (f"groups: entry {group.entry}: refresh" if is_own else "refresh") not in self.idle

    def situations(self, groups: list[Members], open_ended: bool) -> list[Situation]:
        return [
            Situation(
                own=group.behaviour,
                settings=self.settings,
                group=group.entry,
                machines=self.instance.machines,
                wakes=bool(group.rates.any()) or (open_ended and group.behaviour.rate != 0),
                arrives_later=open_ended or bool(self.arrivals[group.jobs].any()),
                has_failures=open_ended or bool(len(self.outages)),
                graph_is_complete=group.neighbours is not None and group.reaches_all,
                has_company=len(groups) > 1 or bool(self.settings.changes),
            )
            for group in groups
        ]

    def usual_wakes(self, jobs: int) -> int:
        """The default limit on wakes. With the horizon "auto" it allows for inertia, and for a slow board."""
        usual = 1000 * max(jobs, 10 if self.settings.mode == "settle" else 100)
        if not self.is_auto:
            return usual
        owners = [group.behaviour for group in self.groups]
        wakes_for_a_step = max(max(1 / own.move_probability, self.rate * own.mean_refresh) for own in owners)
        return int(usual * min(wakes_for_a_step, _MOST_SLOWING))

    def _wake_limit(self) -> tuple[float, int]:
        """The limit on wakes; and, if shocks are too late for it, the room that must be left after the last."""
        settings = self.settings
        if settings.fixed_horizon is not None or settings.max_wakes is not None:
            return math.inf if settings.max_wakes is None else settings.max_wakes, 0
        usual = self.usual_wakes(self.instance.jobs)
        if settings.mode != "settle" or not self.changing:
            return usual, 0
        shocks = np.append(self._planned_times(), self.departures)
        before = self.rate * self.instance.jobs * shocks[np.isfinite(shocks)].max(initial=0.0)
        return usual + int(min(before * (1 + SAME), 10 * usual)), usual * (before > 10 * usual)

    def _observing(self) -> tuple[float, int]:
        """The period of observations, or 0 for none, and how many are kept."""
        settings = self.settings
        if settings.observe is not None:
            if settings.observe and MAX_OBSERVATIONS * settings.observe < self.horizon < math.inf:
                raise InputError(
                    f"observe: every {settings.observe:g} up to {self.horizon:g} makes more than the limit of "
                    f"{MAX_OBSERVATIONS:,} observations; give a longer period"
                )
            return settings.observe, MAX_OBSERVATIONS + 2
        has_turnover = settings.lifetime and settings.mode == "settle"
        if not (settings.record or has_turnover) and settings.tolerance is None:
            return 0.0, 0
        span = float(self.arrivals.max(initial=0.0))
        if self.rate:  # an observation costs about as much as one wake of each owner
            return max(1 / self.rate, span / 1000), _USUAL_OBSERVATIONS
        if settings.mode != "settle":
            span = max(span, self.instance.lower_bound, self.instance.loads(self.homes).max())
        return span / 20 or 1.0, 64


def mean_rate(groups: list[Floats]) -> float:
    """The mean of the groups' rates, with no rounding if all are equal."""
    rates = [own for own in groups if len(own)]
    if all((own == rates[0][0]).all() for own in rates):
        return float(rates[0][0])
    return float(sum(own.sum() for own in rates) / sum(map(len, rates)))


def _joined(arrivals: Floats, outages: Records, grain: float) -> tuple[Floats, Records]:
    """Times that are equal but for rounding become the latest of them."""
    if not (len(outages) or arrivals.any()):
        return arrivals, outages
    times = np.sort(np.concatenate([arrivals, outages["start"], outages["end"]]))
    apart = times[1:] > instant_ends(times[:-1], grain)
    if not (apart | (times[1:] == times[:-1])).all():
        lasts = times[np.append(apart, True)]
        arrivals = lasts[lasts.searchsorted(arrivals)]
        for column in ("start", "end"):
            outages[column] = lasts[lasts.searchsorted(outages[column])]
        outages = outages[outages["start"] < outages["end"]]
    return arrivals, outages


def _arrivals(instance: Instance, settings: Settings) -> Floats:
    given = settings.arrivals
    if isinstance(given, PoissonArrivals):
        if given.initial > instance.jobs:
            raise InputError(f"arrivals: initial is {given.initial}, but there are only {instance.jobs} jobs")
        gaps = stream(settings.seed, Stream.ARRIVALS).exponential(1 / given.rate, instance.jobs - given.initial)
        with np.errstate(over="ignore"):
            return check_arrivals(np.concatenate([np.zeros(given.initial), gaps.cumsum()]), instance.jobs)
    if given is not None:
        return check_arrivals(given, instance.jobs)
    return np.zeros(instance.jobs) if instance.arrivals is None else instance.arrivals


def _outages(instance: Instance, settings: Settings) -> Records:
    given = settings.failures
    rows = []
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
        if index and rows[index - 1][0] == machine and rows[index - 1][2] > start * (1 + SAME):
            raise InputError(f"failures: machine {machine} fails at {start:g} while it is still down")
    return np.array(rows, OUTAGE)


def _homes(instance: Instance, mechanism: Mechanism, settings: Settings, rng: np.random.Generator) -> Ints:
    """The machine on which each job starts or arrives; -1 if its owner is to choose."""
    if not ratio_limit(mechanism, instance.machines) >= 1:
        raise InputError(f"{mechanism.name}.max_ratio is below 1, so every machine would refuse every job")
    if not isinstance(settings.start, str):
        return check_placement(instance, mechanism, settings.start, "start")
    if settings.start == "fastest":
        return instance._form.fastest()
    if settings.start != "random":
        return np.full(instance.jobs, -1)
    # Drawing again only where a draw is forbidden, and then where it is refused, is uniform over the accepted
    # machines and leaves two mechanisms as much of the same start as they can share.
    jobs = np.arange(instance.jobs)
    homes = rng.integers(instance.machines, size=instance.jobs)
    form = instance._form
    limit = ratio_limit(mechanism, instance.machines)
    if instance._allowed < instance._entries:
        barred = np.flatnonzero(np.isinf(form[jobs, homes]))
        homes[barred] = form.pick(barred, rng.random(len(barred)))
    for job in np.flatnonzero(form[jobs, homes] / instance.least > limit).tolist() if limit < math.inf else ():
        machines = form.choices(job)
        homes[job] = any_of(machines[form[job, machines] <= instance.least[job] * limit], rng)
    return homes


def any_of(machines: Ints, rng: np.random.Generator) -> int:
    return int(machines[int(rng.random() * len(machines))])


def any_fastest(times: Floats, rng: np.random.Generator) -> Ints:
    """For each row of times, one of the machines with the least, at random."""
    counted_up = (times == times.min(axis=1, keepdims=True)).cumsum(axis=1)
    return (counted_up > (rng.random(len(times)) * counted_up[:, -1])[:, None]).argmax(axis=1)


def ideal_backlog(least: Floats, arrivals: Floats, machines: int) -> tuple[Floats, Floats, Floats]:
    """The jobs' arrivals and least times by arrival, and how long the backlog would take just after each has come.

    That is the backlog of one server with the speed of all machines, to which each job brings its least time.
    """
    order = np.argsort(arrivals, kind="stable")
    times = arrivals[order]
    least = least[order]
    if SAME * times[0] > GRAIN * least.min():  # a late clock would cost the sums their digits
        times = times - times[0]
    work = least.cumsum() / machines
    return times, least, work - times + np.maximum.accumulate(times - (work - least / machines))


def default_rate(least: Floats, arrivals: Floats, machines: int) -> float:
    """Ten wakes in a job's stay: the mean, over jobs, of the ideal backlog that it meets or of its own least time."""
    times, least, backlog = ideal_backlog(least, arrivals, machines)
    return 10 / float(np.maximum(backlog[times.searchsorted(times, side="right") - 1], least).mean())


def _groups(instance: Instance, settings: Settings, open_ended: bool) -> list[tuple[int | None, Behaviour, Ints]]:
    if not settings.groups:
        return [(None, settings, np.arange(instance.jobs))]
    tables = [{"jobs": group.jobs, "share": group.share} for group in settings.groups]
    *members, others = members_of(tables, instance.jobs, settings.seed, open_ended)
    groups = [(index, settings.behaviour_of(group), members[index]) for index, group in enumerate(settings.groups)]
    return [*groups, (None, settings, others)]


def _listed_rates(place: str, behaviour: Behaviour, jobs: Ints, inherited: bool, all_jobs: int) -> Floats:
    """The scenario's list has a rate for each job. A group's own list may have one only for each of its owners."""
    rates = np.array(behaviour.rate)
    wanted = all_jobs if inherited else len(jobs)
    if len(rates) not in (wanted, all_jobs):
        raise InputError(f"{place}rate lists {len(rates)} rates for {wanted} owners")
    if inherited or len(rates) != wanted:
        rates = rates[jobs]
    if isinstance(behaviour.clock, Cyclic | Adversarial) and len(rates) and np.ptp(rates):
        raise InputError(
            f"{place}owners that take turns on a {type(behaviour.clock).__name__} clock cannot differ in rate"
        )
    return rates


def _check_refresh(place: str, refresh: float | Refresh, machines: int) -> None:
    periods = refresh.period if isinstance(refresh, Refresh) else refresh
    if isinstance(periods, tuple) and len(periods) != machines:
        raise InputError(f"{place}refresh: period lists {len(periods)} periods for {machines} machines")
    if 0 < (shortest := min(periods) if isinstance(periods, tuple) else periods) < 1e-150:
        raise InputError(f"{place}refresh: {shortest:g} is too short to count in; 0 gives fresh views")


def _check_posts(group: Members, all_wakes: float, machines: int) -> None:
    """Each post of a machine is an event, while a plain board costs nothing between two looks."""
    refresh = group.behaviour.refresh
    if isinstance(refresh, Refresh) and refresh and not group.behaviour.plain_refresh and all_wakes:
        periods = np.broadcast_to(refresh.period, machines)
        posts = float(((1 - refresh.loss) / periods).sum()) / all_wakes
        if posts > _MOST_POSTS:
            raise InputError(
                f"refresh: machines would post {posts:.2g} updates between two wakes, and the limit is "
                f"{_MOST_POSTS:,}; give a longer period, or a plain number"
            )


def _check_behaviour(place: str, behaviour: Behaviour, jobs: Ints) -> None:
    clock = behaviour.clock
    if isinstance(clock, Scripted) and (strangers := set(clock.order) - set(jobs.tolist())):
        job = min(strangers)
        raise InputError(f"{place}clock: the order names job {job}, which is not one of this clock's owners")
    if behaviour.epsilon and not (behaviour.rule.only_gains or behaviour.confirm):
        raise InputError(
            f"{place}epsilon has no effect on a rule that also moves without a gain, unless confirm is set"
        )


def _neighbours(place: str, graph: str | Graph | None, machines: int) -> list[list[int]] | None:
    if graph is None:
        return None
    if isinstance(graph, str):
        pairs = [(0 if graph == "star" else machine - 1, machine) for machine in range(1, machines)]
        graph = Graph(edges=tuple(pairs + ([(machines - 1, 0)] if graph == "ring" else [])))
    seen: list[set[int]] = [set() for _ in range(machines)]
    for first, second in graph.edges:
        if max(first, second) >= machines:
            raise InputError(
                f"{place}graph: there is no machine {max(first, second)}; they count from 0 to {machines - 1}"
            )
        seen[first].add(second)
        if not graph.directed:
            seen[second].add(first)
    return [sorted(others - {machine}) for machine, others in enumerate(seen)]
