"""The process that changes the world: jobs arrive, and machines fail and return."""

import math
from collections import defaultdict
from collections.abc import Callable, Generator

import numpy as np
import simpy

from agents.views import View
from machines.events import Phase
from machines.ledger import cheapest
from sim.engines.game import Game
from sim.records.trace import ARRIVAL, EVICTION, PLACEMENT


def world(
    game: Game, view_of: Callable[[int], View], placed: Callable[[int], None]
) -> Generator[simpy.Event, None, None]:
    """At each instant: machines return, machines fail, dropped and waiting jobs are placed, and new jobs arrive."""
    cluster = game.cluster
    waiting: list[int] = []
    for time, (returns, failures, arrivals) in _schedule(game):
        yield game.env.at(time, Phase.SHOCK)
        if game.shocks and not cluster.executes and game.referee.at_rest(time):
            note_rest(game)
        game.shocks.append([time, len(arrivals), len(failures), len(returns), math.nan])
        for machine in returns:
            cluster.restore(machine)
        homeless, waiting = (waiting, []) if returns else ([], waiting)
        for machine in failures:
            for job in cluster.fail(machine):
                game.recorder.note(time, job, machine, -1, EVICTION, math.nan, math.nan, math.nan)
                homeless.append(job)
        for kind, jobs in ((PLACEMENT, sorted(homeless)), (ARRIVAL, arrivals)):
            for job in jobs:
                target = _first_choice(game, job, view_of(job)) if kind == ARRIVAL else -1
                if target < 0 or not cluster.ledger.up[target]:
                    target = _best_machine(game, job, view_of(job))
                if target < 0:
                    waiting.append(job)
                    if kind == ARRIVAL:
                        game.recorder.note(time, job, -1, -1, kind, math.nan, math.nan, math.nan)
                    continue
                cluster.place(job, target)
                got = time * cluster.executes + cluster.cost(cluster.ledger, job)
                game.recorder.note(time, job, -1, target, kind, math.nan, math.nan, got)
                placed(job)
    game.referee.shocks_to_come = False


def note_rest(game: Game) -> None:
    """Play has been at rest since the last change: close every shock that it had not yet recovered from."""
    for shock in reversed(game.shocks):
        if not math.isnan(shock[-1]):
            break
        shock[-1] = max(0.0, game.recorder.changed_at - shock[0])


def _schedule(game: Game) -> list[tuple[float, tuple[list[int], list[int], list[int]]]]:
    instants: dict[float, tuple[list[int], list[int], list[int]]] = defaultdict(lambda: ([], [], []))
    for machine, start, end in game.setup.outages.tolist():
        instants[start][1].append(machine)
        if end < math.inf:
            instants[end][0].append(machine)
    for job, time in enumerate(game.setup.arrivals.tolist()):
        if time > 0:
            instants[time][2].append(job)
    return sorted(instants.items())


def _first_choice(game: Game, job: int, view: View) -> int:
    if game.setup.homes[job] >= 0:
        return int(game.setup.homes[job])
    machines, quotes = view.offers(job)
    return int(machines[cheapest(quotes)]) if quotes.min() < np.inf else -1


def _best_machine(game: Game, job: int, view: View) -> int:
    """The best true quote among all machines that are up, or -1."""
    quotes = game.cluster.quotes(game.cluster.ledger_at(game.env.now), job, view.everything)
    return cheapest(quotes) if quotes.min() < np.inf else -1
