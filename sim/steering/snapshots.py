"""The record of a run that is still in progress, taken so that the run can go on as if nothing had happened."""

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from machines.arrays import Records
from machines.compiler import Struct
from machines.instance import Instance
from machines.modes import SETTLE
from sim.game.game import Game
from sim.game.limits import Limits
from sim.game.results import conclude
from sim.game.setup import Setup, mean_rate
from sim.records.run_record import RunRecord
from sim.records.settings import Change
from sim.records.trace import OUTAGE

Switch = tuple[float, int, bool]  # at a time, a machine comes up or goes down


def snapshot(game: Game, setup: Setup, limits: Limits, now: float, reason: str, seconds: float) -> RunRecord:
    """What the run would be if it were cut off `now`, for this `reason`."""
    cluster = game.cluster
    with _preserved(game):
        if not cluster.agenda.over:
            cluster.agenda.now = max(now, cluster.agenda.now)
            cluster.queues.time = cluster.agenda.now * (cluster.mode != SETTLE)
        return conclude(game, setup, limits.conclude_early(cluster.agenda.now, reason), "simpy", seconds)


@contextmanager
def _preserved(game: Game) -> Iterator[None]:
    """Put back the whole state afterwards, since concluding a game halts the machines, and observes up to the end."""
    cluster = game.cluster
    structs = [cluster, cluster.queues, *_with_parts(cluster.agenda), cluster.log, game.world.shocks, game.observer]
    structs += [cluster.history, cluster.execution, cluster.holds, cluster.queues.pruning]
    fields = [struct.numbers() | struct.arrays() for struct in structs]
    copies = [(array, array.copy()) for struct in structs for array in struct.arrays().values()]
    try:
        yield
    finally:
        for struct, values in zip(structs, fields, strict=True):
            for name, value in values.items():
                setattr(struct, name, value)
        for array, before in copies:
            array[...] = before


def _with_parts(struct: Struct) -> Iterator[Struct]:
    yield struct
    for part in vars(struct).values():
        if isinstance(part, Struct):
            yield from _with_parts(part)


def as_played(
    game: Game, instance: Instance, arrivals: np.ndarray, switches: list[Switch], changes: list[Change]
) -> Setup:
    """The game's set-up, with the jobs, the outages and the changes that a user's processes have added."""
    setup = copy.copy(game.setup)
    setup.instance = instance
    setup.arrivals = arrivals
    setup.outages = outages_with(setup.outages, switches)
    setup.grain = game.cluster.agenda.grain
    if instance.jobs > game.setup.instance.jobs:
        setup.rate = mean_rate([game.owners.rates[: instance.jobs]])
        if not any("rate" in change.model_fields_set for change in (*setup.settings.changes, *changes)):
            setup.first_rate = setup.rate
    if changes:
        setup.settings = setup.settings.model_copy(update={"changes": (*setup.settings.changes, *changes)})
    return setup


def outages_with(planned: Records, switches: list[Switch]) -> Records:
    """The outages that come of the `planned` ones and of further `switches`, which go last in their instant."""
    if not switches:
        return planned
    events = [(end, machine, True, False) for machine, _, end in planned.tolist()]
    events += [(start, machine, False, False) for machine, start, _ in planned.tolist()]
    events += [(*switch, True) for switch in switches]
    rows = []
    down_since = dict[int, float]()
    kept_down = dict[int, bool]()
    for time, machine, up, by_user in sorted(events, key=lambda event: event[0]):
        if by_user:
            kept_down[machine] = not up
        if not up:
            down_since.setdefault(machine, time)
        elif machine in down_since and not kept_down.get(machine):
            rows.append((machine, down_since.pop(machine), time))
    rows += [(machine, start, math.inf) for machine, start in down_since.items()]
    return np.array(sorted(row for row in rows if row[1] < row[2]), OUTAGE)
