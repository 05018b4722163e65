"""Settings that cannot affect a run. Each gets one warning, which says why, and what to use."""

from collections.abc import Iterator
from dataclasses import dataclass

from agents.clock.kinds import Adversarial, Cyclic, HeavyTailed, Periodic, Poisson
from agents.rule.kinds import Backoff, BetterResponse, Damped, Logit
from agents.rule.migration import Migration, is_compiled
from agents.rule.slow_start import SlowStart
from machines.mechanisms.base import Mechanism
from sim.records.changes import entries_of
from sim.records.run_record import NO_EFFECT
from sim.records.settings import Behaviour, Change, Outage, Refresh, Settings

Warnings = dict[str, str]  # the text for each setting
_OF_A_WAKE = ("clock", "graph", "epsilon", "move_probability", "confirm", "factor")
_OF_A_VIEW = ("refresh", "project", "probes", "sample")
_NO_WAKE = 'no owner wakes. Give a rate above 0; even with start = "rule", it plays no part in the choice on arrival'
_NO_PERIOD = "its period is 0, so views are fresh, whatever its kind and loss. Give a period"
_NO_LOOK = 'no owner wakes, and jobs are placed on arrival without it. Give start = "rule", or a rate above 0'


@dataclass(frozen=True)
class Situation:
    """What decides which settings matter to one group of owners."""

    own: Behaviour
    settings: Settings
    group: int | None  # the entry of `groups`, or None for all other owners
    machines: int
    wakes: bool
    arrives_later: bool
    has_failures: bool
    graph_is_complete: bool
    has_company: bool  # whether other moves may commit together with theirs


def idle_settings(settings: Settings, situations: list[Situation], is_steered: bool, first_arrival: float) -> Warnings:
    """There is a situation for each group that has owners. A user's process may act on a run that `is_steered`."""
    causes = {one.group: dict(reversed(list(_causes(one)))) for one in situations}
    any_wakes = any(one.wakes for one in situations)
    found = dict(_causes_in_the_run(settings, any_wakes, is_steered, first_arrival))
    for key in _given(settings):
        heirs = [
            causes[group] for group in causes if group is None or key not in settings.groups[group].model_fields_set
        ]
        if all(key in own for own in heirs):
            found[key] = heirs[0][key] if heirs else "every owner is in a group that has its own. Set it there"
    for index, group in enumerate(settings.groups):
        if index not in causes:
            found[f"groups: entry {index}"] = "it has no owner. Give it jobs, or a larger share"
        else:
            found |= {
                f"groups: entry {index}: {key}": causes[index][key] for key in _given(group) if key in causes[index]
            }
    texts = {key: f"{key}{NO_EFFECT}{cause}" for key, cause in found.items()}
    for key in texts:
        if key.endswith("refresh") and found[key] != _NO_PERIOD:
            texts[key] += ". The board is still kept, and counts in updates"
    return texts | dict(_unmoved(settings, any_wakes, is_steered))


def idle_change(place: str, change: Change, phases: list[list[Situation]]) -> Warnings:
    """The `phases` are the situations just before the change, just after it, and after each later one."""
    entries = entries_of(change, phases[0][0].settings)
    concerned = [one for situations in phases for one in situations if one.group in entries]
    if not concerned:
        return {place: f"{place}{NO_EFFECT}its group has no owner. Give it jobs, or a larger share"}
    causes = [dict(reversed(list(_causes(one)))) for one in concerned]
    idle = [key for key in _given(change) if all(key in own for own in causes)]
    return {f"{place}: {key}": f"{place}: {key}{NO_EFFECT}{causes[-1][key]}" for key in idle}


def idle_degree(d: int | None, mechanism: Mechanism, machines: int) -> Warnings:
    if d is None or mechanism.degree(machines) == d:
        return {}
    return {"d": f"d = {d}{NO_EFFECT}{mechanism.name} takes no degree. Leave it out"}


def _given(behaviour: Behaviour) -> list[str]:
    return [key for key, field in Behaviour.model_fields.items() if getattr(behaviour, key) != field.default]


def _causes_in_the_run(
    settings: Settings, any_wakes: bool, is_steered: bool, first_arrival: float
) -> Iterator[tuple[str, str]]:
    if settings.horizon == "auto" and settings.mode != "settle":
        yield "horizon", f'"auto" is for the mode settle. In {settings.mode} a run goes on until its jobs have ended'
    if settings.max_wakes is not None and not any_wakes:
        yield "max_wakes", "no owner wakes. To stop the run early, give a horizon"
    if 0 < settings.warmup <= first_arrival and not is_steered:
        yield "warmup", f"the first job arrives at {first_arrival:g}. Give a later time"
    if settings.mode != "settle" and settings.failures and _late_failures(settings) == settings.failures:
        yield "failures", "all come after the horizon. Give a later horizon"


def _late_failures(settings: Settings) -> tuple[Outage, ...]:
    if settings.fixed_horizon is None or not isinstance(settings.failures, tuple):
        return ()
    return tuple(outage for outage in settings.failures if outage.at > settings.fixed_horizon)


def _unmoved(settings: Settings, any_wakes: bool, is_steered: bool) -> Iterator[tuple[str, str]]:
    """Warnings for the settings that change no move, but do change what the run reports."""
    if settings.restart and not (any_wakes or is_steered):
        yield "restart", "restart changes only the gains that are reported, since no owner wakes. Give a rate above 0"
    if settings.mode == "settle" and (late := _late_failures(settings)):
        cause = f"the one at {late[0].at:g} comes after the horizon"
        yield "failures", f"failures: {cause}, and no run converges before its last failure. Give a later horizon"


def _causes(situation: Situation) -> Iterator[tuple[str, str]]:
    """Why each setting cannot affect these owners. The first cause that is given for a setting counts."""
    own = situation.own
    start = situation.settings.start
    looks = situation.wakes or start == "rule"
    sees_on_arrival = start == "rule" or (start in ("best", "shortest-queue") and situation.arrives_later)
    if situation.machines == 1:
        keys = ["sample", *_OF_A_WAKE[1:], "ties"]
        keys += [] if sees_on_arrival else ["refresh", "project", "probes"]  # which decide what a new job is quoted
        keys += [] if start == "rule" else ["delay"]
        keys += ["rule"] if start != "rule" and own.takes_the_best else []
        yield from ((key, "there is only one machine to choose") for key in keys)
    if not situation.wakes:
        yield from ((key, _NO_WAKE) for key in _OF_A_WAKE)
    if not looks:
        yield from ((key, _NO_LOOK) for key in ("latency", "delay"))
    if not looks and (own.takes_the_best or not own.probes):  # With fresh views, only other rules keep the probes.
        yield "rule", _NO_LOOK
    if not (looks or sees_on_arrival):
        yield from ((key, _NO_LOOK) for key in _OF_A_VIEW if key != "sample" or start != "shortest-queue")
    yield from _causes_in_the_view(situation, sees_on_arrival or start == "shortest-queue")
    yield from _causes_in_the_rule(situation)
    by_rule = looks and (own.probes or not isinstance(own.rule, BetterResponse | Logit))
    by_start = start == "best" or (start == "fastest" and own.ties == "random") or (own.probes and sees_on_arrival)
    if not (by_rule or by_start or situation.has_failures):
        yield "ties", 'no owner takes the best quote. Give start = "rule" or a rate above 0, with the rule "best"'


def _causes_in_the_view(situation: Situation, sees_on_arrival: bool) -> Iterator[tuple[str, str]]:
    own = situation.own
    most_seen = situation.machines if sees_on_arrival else situation.machines - 1
    if isinstance(own.refresh, Refresh) and not own.refresh and (own.refresh.loss or own.refresh.kind != "together"):
        yield "refresh", _NO_PERIOD
    if not own.refresh:
        yield "project", "views are fresh, so there is no board to project. Give a refresh period"
    if situation.settings.mode == "settle":
        yield "project", 'in settle no machine works while owners look. Use the mode "booked", "live" or "batched"'
    if not own.refresh and own.takes_the_best:
        yield "probes", "views are fresh, so every quote is true already. Give a refresh period, or use sample"
    if _never_reads_the_board(situation, min(own.sample or most_seen, most_seen)):
        cause = "the probes cover every machine that an owner sees, so the board is never read. Give fewer probes"
        yield from (("refresh", cause), ("project", cause))
    if own.sample and own.sample >= most_seen:
        yield "sample", f"an owner then still sees every machine. Give a number below {most_seen}"
    if situation.graph_is_complete:
        yield "graph", "it joins every machine to every other. Give a sparser graph"


def _never_reads_the_board(situation: Situation, seen: int) -> bool:
    """A board also says which machines are down, and its period counts in some rules and in the proof of a cycle."""
    own = situation.own
    period_counts = situation.wakes and (isinstance(own.rule, Damped | Migration) or isinstance(own.clock, Cyclic))
    return (own.probes or 0) >= seen and own.takes_the_best and not (situation.has_failures or period_counts)


def _causes_in_the_rule(situation: Situation) -> Iterator[tuple[str, str]]:
    own = situation.own
    is_stale = own.refresh or own.latency or own.delay
    wakes_alone = type(own.clock) in (Poisson, HeavyTailed, Periodic) or isinstance(own.clock, Adversarial)
    if (type(own.rule) in (Damped, Backoff) or is_compiled(own.rule)) and not situation.wakes:
        yield "rule", "it holds back only moves, and no owner wakes to make one. Give a rate above 0"
    gets_its_quote = wakes_alone and not situation.has_company and situation.settings.mode != "booked"
    if not is_stale and (type(own.rule) in (Damped, SlowStart) or (type(own.rule) is Backoff and gets_its_quote)):
        cause = "with fresh views and no latency or delay, the rule is best response. Give a refresh period"
        yield from (("rule", cause), ("factor", cause))
