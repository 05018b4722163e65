"""The settings of a run, declared once for `simulate`, scenario files, studies and the command line."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator
from pydantic.functional_validators import model_validator

from agents.clock.kinds import CLOCKS, Adversarial, Clock, Poisson
from agents.owner.durations import Duration, as_duration
from agents.rule.base import Rule
from agents.rule.kinds import RULES, Backoff, BestResponse, Damped
from agents.rule.migration import Migration, is_compiled
from machines.errors import InputError, require_number, require_whole, unknown
from machines.modes import ModeName
from machines.quoting.offers import BEST
from sim.records.declarations import Amount, Count, Model, Positive, Whole, plain_number, setting
from sim.records.groups import names_of
from sim.records.parts import build_part, part_data

STARTS = ("random", "fastest", "best", "shortest-queue", "rule")
GRAPHS = ("ring", "path", "star")


def _is_list(value: Any) -> bool:
    return (
        value.ndim > 0
        if isinstance(value, np.ndarray)
        else isinstance(value, Sequence) and not isinstance(value, str | bytes)
    )


def _tables(model: type[Model], value: Any) -> tuple[Any, ...]:
    if not _is_list(value):
        raise InputError(f"must be a list of tables, not {value!r}")
    tables = []
    for index, entry in enumerate(value):
        try:
            tables.append(model.read(entry))
        except InputError as error:
            raise InputError(f"entry {index}: {error}") from None
    return tuple(tables)


def _plain(value: Any) -> Any:
    if isinstance(value, Model):
        return value.data()
    if isinstance(value, Duration):
        return dataclasses.asdict(value)
    if isinstance(value, Clock | Rule):
        return part_data(CLOCKS if isinstance(value, Clock) else RULES, value)
    return [_plain(entry) for entry in value] if isinstance(value, tuple) else value


def _read_by(reader: Any) -> PlainValidator:
    return PlainValidator(lambda value: None if value is None else reader(value))


_Plain = PlainSerializer(_plain)


class Graph(Model):
    """Who sees whom: an owner on the first machine of an edge sees the second, and unless `directed` the reverse."""

    edges: tuple[tuple[Whole, Whole], ...]
    directed: bool = False


class PoissonArrivals(Model):
    """The first `initial` jobs are there at time 0, and the rest arrive in index order at this `rate`."""

    rate: Positive
    initial: Whole = 0


class Outage(Model):
    """A machine is down from `at` until `until`, or for ever."""

    machine: Whole
    at: Amount
    until: Amount | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.until is not None and self.until <= self.at:
            raise InputError(f"until ({self.until:g}) must be later than at ({self.at:g})")
        return self


class RandomOutages(Model):
    """Each machine is up and down for exponential times. No failure begins after `until`."""

    mean_up: Positive
    mean_down: Positive
    until: Positive


def _period(value: Any) -> float:
    return require_number("the period", float(value) if isinstance(value, Decimal) else plain_number(value), 0)


def _periods(value: Any) -> float | tuple[float, ...]:
    if not _is_list(value):
        return _period(value)
    return tuple(require_number(f"that of machine {k}", period, 0, above=True) for k, period in enumerate(value))


class Refresh(Model):
    """Each machine updates its own entry of the board once in its `period`, and a part of the updates is lost."""

    period: Annotated[float | tuple[float, ...], PlainValidator(_periods), _Plain]
    kind: Literal["together", "staggered", "poisson"] = "together"
    loss: Amount = 0.0

    @model_validator(mode="after")
    def _arrives(self) -> Self:
        if self.loss >= 1:
            raise InputError(f"loss must be below 1, not {self.loss:g}, or no update would ever arrive")
        return self

    def __bool__(self) -> bool:
        return self.period != 0

    @property
    def mean_gap(self) -> float:
        """Between two updates that arrive, as a mean over the machines."""
        periods = self.period if isinstance(self.period, tuple) else (self.period,)
        return sum(periods) / max(len(periods), 1) / (1 - self.loss)


def _refresh(value: Any) -> float | Refresh:
    if _is_list(value):
        raise InputError("a period for each machine goes in a table, as in {period = [1, 2]}")
    return Refresh.read(value) if isinstance(value, Mapping | Refresh) else _period(value)


def _rate(value: Any) -> float | tuple[float, ...]:
    if _is_list(value):
        return tuple(require_number(f"entry {index}", rate, 0, 1e150) for index, rate in enumerate(value))
    return require_number("the rate", value, 0, 1e150)


def _graph(value: Any) -> str | Graph:
    if isinstance(value, str):
        if value not in GRAPHS:
            raise unknown("graph", value, GRAPHS)
        return value
    if hasattr(value, "is_directed"):  # a NetworkX graph
        for node in value.nodes:
            require_whole("a node (networkx.convert_node_labels_to_integers renames them)", node, 0)
        value = {"edges": list(value.edges()), "directed": value.is_directed()}
    return Graph.read({"edges": np.asarray(value, dtype=object).tolist()} if _is_list(value) else value)


def _start(value: Any) -> str | tuple[int, ...]:
    if isinstance(value, str):
        return value if value in STARTS else parse_assignment(value, STARTS)
    if not _is_list(value):
        raise InputError(f"must be one of {', '.join(STARTS)} or a list of machines, not {value!r}")
    return tuple(require_whole(f"the machine of job {job}", machine, 0) for job, machine in enumerate(value))


def parse_assignment(text: str, words: Sequence[str] = ()) -> tuple[int, ...]:
    try:
        return tuple(int(part) for part in text.strip("[] ").split(","))
    except ValueError:
        if words and text[:1].isalpha():
            raise unknown("start", text, words) from None
        raise InputError(f"{text!r} is not a list of machine numbers such as 0,2,1") from None


def _arrivals(value: Any) -> PoissonArrivals | tuple[float, ...]:
    if _is_list(value):
        return tuple(require_number(f"the arrival of job {job}", time, 0) for job, time in enumerate(value))
    return PoissonArrivals.read(value)


def _failures(value: Any) -> RandomOutages | tuple[Outage, ...]:
    if isinstance(value, Mapping) and "machine" in value:
        value = [value]
    return _tables(Outage, value) if _is_list(value) else RandomOutages.read(value)


def _horizon(value: Any) -> float | str:
    if isinstance(value, str):
        if value != "auto":
            raise InputError(f'must be a number or "auto", not {value!r}')
        return value
    return require_number("the time", float(value) if isinstance(value, Decimal) else plain_number(value), 0)


def _lifetime(value: Any) -> Duration | tuple[float, ...]:
    if _is_list(value):
        return tuple(
            math.inf if time is None or time == math.inf else require_number(f"that of job {job}", time, 0, above=True)
            for job, time in enumerate(value)
        )
    if duration := as_duration(value, "exponential"):
        return duration
    raise InputError("the mean must be above 0. If no job is to be cancelled, leave it out")


def _group(value: Any) -> int | str:
    return value if isinstance(value, str) else require_whole("its number", value, 0)


def _clock(value: Any) -> Clock:
    return build_part("clock", Clock, CLOCKS, value)


def _rule(value: Any) -> Rule:
    return build_part("rule", Rule, RULES, value)


class Behaviour(Model):
    """How owners act: their clock, their view, their rule, and how their moves commit."""

    clock: Annotated[Clock, PlainValidator(_clock), _Plain] = setting(
        Poisson(), f"When owners wake: {', '.join(CLOCKS)}; a table with a kind and its options; or a Clock."
    )
    rate: Annotated[float | tuple[float, ...] | None, _read_by(_rate), _Plain] = setting(
        None, "Wakes per unit of time, for all owners or for each. By default 1 in settle, else ten in a job's stay."
    )

    refresh: Annotated[float | Refresh, PlainValidator(_refresh), _Plain] = setting(
        0.0, "The period at which the owners' board is refreshed, or 0 for none; or a table with period, kind and loss."
    )
    project: bool = setting(False, "Read the board as the machines would stand now, had no job joined or left since.")
    probes: Count | None = setting(
        None, "Rank the machines by the view, ask so many of the best for true quotes, and choose among those."
    )
    latency: Annotated[Duration | None, _read_by(lambda v: as_duration(v, "exponential")), _Plain] = setting(
        None, "How long a probe takes: the mean of an exponential, or a table with a kind and a mean."
    )
    sample: Count | None = setting(None, "How many other machines an owner sees at a look.")
    graph: Annotated[str | Graph | None, _read_by(_graph), _Plain] = setting(
        None,
        f"Which machines an owner sees from its own: {', '.join(GRAPHS)}; a list of edges; or a NetworkX graph.",
        None,
    )

    rule: Annotated[Rule, PlainValidator(_rule), _Plain] = setting(
        BestResponse(), f"What owners do: {', '.join(RULES)}; a table with a kind and its options; or a Rule."
    )
    factor: Positive | None = setting(None, "The factor of the rule damped (by default 1) or backoff (0.5).")
    ties: Literal["lowest", "lightest", "random"] = setting(
        "lowest", "Which of equal quotes an owner takes: the lowest machine's, the least loaded one's, or a random one."
    )
    epsilon: Annotated[Amount, Field(lt=1)] = setting(0.0, "The least relative gain that is worth a move.")
    move_probability: Annotated[Positive, Field(le=1)] = setting(1.0, "Inertia: the chance that a chosen move is made.")

    delay: Annotated[Duration | None, _read_by(lambda v: as_duration(v, "fixed")), _Plain] = setting(
        None, "How long a move takes: a fixed time, or a table with a kind and a mean."
    )
    confirm: bool = setting(False, "Drop a move that no longer gains when it commits.")

    @property
    def takes_the_best(self) -> bool:
        """Whether the rule only ever chooses the best quote."""
        is_built_in = type(self.rule) in RULES.values()
        return is_compiled(self.rule) or (is_built_in and getattr(self.rule, "_needs", None) == BEST)

    @property
    def plain_refresh(self) -> float:
        """The period of a board that is updated for all machines at once, and loses no update; else 0."""
        refresh = self.refresh
        if not isinstance(refresh, Refresh):
            return refresh
        periods = set(np.ravel(refresh.period).tolist())
        return periods.pop() if refresh.kind == "together" and not refresh.loss and len(periods) == 1 else 0.0

    @property
    def mean_refresh(self) -> float:
        """The mean time between two updates of an entry of the board."""
        return self.refresh.mean_gap if isinstance(self.refresh, Refresh) else self.refresh

    @property
    def information_age(self) -> float:
        """The refresh period plus the mean latency and delay."""
        return self.mean_refresh + sum(duration.mean for duration in (self.latency, self.delay) if duration)

    def own_keys(self) -> dict[str, Any]:
        """Of a group or a change, the keys that it sets. With a rule, the factor of another rule goes."""
        own = {key: getattr(self, key) for key in Behaviour.model_fields if key in self.model_fields_set}
        return ({"factor": None} if "rule" in own else {}) | own

    def whole_rule(self) -> Rule:
        """The rule, with `factor` if that is given."""
        if self.factor is None:
            return self.rule
        if isinstance(self.rule, Migration):
            return self.rule._changed({"factor": self.factor})
        if not isinstance(self.rule, Damped | Backoff):
            raise InputError("factor belongs to the rules 'damped' and 'backoff'; choose one with rule")
        return dataclasses.replace(self.rule, factor=self.factor)


class Group(Behaviour):
    """Owners that act differently: the listed `jobs`, or a random `share` of all. Keys left out are inherited."""

    name: Annotated[str, Field(min_length=1)] | None = None
    jobs: Annotated[tuple[Whole, ...] | None, BeforeValidator(lambda v: tuple(v) if _is_list(v) else v)] = None
    share: Annotated[Amount, Field(le=1)] | None = None

    @model_validator(mode="after")
    def _members(self) -> Self:
        if (self.jobs is None) == (self.share is None):
            raise InputError("a group needs either 'jobs' or 'share'")
        return self


class Change(Behaviour):
    """At the time `at`, these keys are set for all owners, or for one `group`, by its number or its name."""

    at: Amount
    group: Annotated[int | str | None, _read_by(_group), _Plain] = None

    @classmethod
    def check_keys(cls, keys: Iterable[str], others: Sequence[str] = ()) -> None:
        for key in keys:
            if key in (*Settings.model_fields, "mechanism", "d") and key not in CHANGEABLE:
                raise InputError(f"{key} cannot change during a run. These can: {', '.join(CHANGEABLE)}")
        super().check_keys(keys, others)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.own_keys():
            raise InputError("it sets nothing; give a key such as refresh or confirm")
        return self


CHANGEABLE = tuple(key for key in Behaviour.model_fields if key not in ("clock", "graph"))


class Settings(Behaviour):
    seed: Whole = setting(0, "The same seed gives the same result.")
    start: Annotated[str | tuple[int, ...], PlainValidator(_start), _Plain] = setting(
        "random", f"Where jobs start or arrive: {', '.join(STARTS)}; or each job's machine, as in 0,2,1."
    )
    mode: ModeName = setting(
        "settle",
        "Whether machines execute after the moves, during them, in batches, or ahead of promises that they keep. "
        "An instance with arrivals is batched.",
    )
    restart: bool = setting(False, "In live, a moved job loses its progress.")
    arrivals: Annotated[PoissonArrivals | tuple[float, ...] | None, _read_by(_arrivals), _Plain] = setting(
        None, "Each job's arrival time, or a table with the rate of a Poisson stream and the initial jobs.", None
    )
    failures: Annotated[RandomOutages | tuple[Outage, ...] | None, _read_by(_failures), _Plain] = setting(
        None, "Tables with machine, at and until; or one with mean_up, mean_down and until.", None
    )
    groups: Annotated[tuple[Group, ...], PlainValidator(lambda v: _tables(Group, v)), _Plain] = setting(
        (), "Tables with jobs or a share, perhaps a name, and the settings in which those owners differ.", None
    )
    changes: Annotated[tuple[Change, ...], PlainValidator(lambda v: _tables(Change, v)), _Plain] = setting(
        (), "Tables with a time at, perhaps a group, and the settings of the owners that change then.", None
    )
    lifetime: Annotated[Duration | tuple[float, ...] | None, _read_by(_lifetime), _Plain] = setting(
        None, "Cancel each job so long after its arrival: the mean of an exponential, a kind and a mean, or a list."
    )
    horizon: Annotated[float | Literal["auto"] | None, _read_by(_horizon), _Plain] = setting(
        None, "Stop at this simulated time; or with auto, once the owners converge or plainly oscillate."
    )
    max_wakes: Whole | None = setting(None, "Stop after this many wakes. With no fixed horizon there is a default.")
    engine: Literal["simpy", "compiled", "auto"] = setting(
        "simpy", "Both give the same run. Compiled is faster, also with code of your own, so auto takes it."
    )
    record: bool = setting(True, "Keep a trace, for pictures, the report and the audit.", None)
    observe: Amount | None = setting(
        None, "The period at which gains are observed, or 0 for never. A recorded run has about one for each wake."
    )
    tolerance: Annotated[Amount, Field(lt=1)] | None = setting(
        None, "near_time is the first observation from which no owner can gain more than this part."
    )
    warmup: Amount = setting(0.0, "Jobs that arrive before this time are left out of the flow-time values.")

    @property
    def fixed_horizon(self) -> float | None:
        return None if isinstance(self.horizon, str) else self.horizon

    @model_validator(mode="after")
    def _combinable(self) -> Self:
        if self.restart and self.mode != "live":
            raise InputError(f"restart needs mode 'live': in {self.mode!r} no job that has started is ever moved")
        if self.tolerance is not None and self.observe == 0:
            raise InputError("tolerance needs observations, and observe = 0 turns them off")
        if any(isinstance(clock, Adversarial) for clock in (self.clock, *(group.clock for group in self.groups))):
            self._check_adversarial()
        names = names_of([group.name for group in self.groups])
        if len(set(names)) < len(names):
            raise InputError(f"groups: two have the name {max(names, key=names.count)!r}")
        self.whole_rule()
        for group in self.groups:
            self.behaviour_of(group).whole_rule()
        return self

    def _check_adversarial(self) -> None:
        obstacles = [key for key in ("refresh", "latency", "delay", "sample", "graph", "groups") if getattr(self, key)]
        obstacles += [] if self.mode == "settle" else [f"the mode {self.mode!r}"]
        if obstacles:
            raise InputError(
                "an adversarial clock orders the moves of all owners in settle, who see every machine as it is, so it "
                f"cannot go with {' or '.join(obstacles)}"
            )

    def behaviour_of(self, group: Group) -> Behaviour:
        return self.model_copy(update=group.own_keys())
