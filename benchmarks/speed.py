"""The cost of a wake beside Mesa's: by engine and size, by setting, and by mechanism.

Each run starts at random, on uniform times from 1 to 100. `wall_seconds` includes its set-up.
"""

import time
from collections.abc import Iterator
from functools import partial

import simpy

from benchmarks.peers import bare_simpy_speed, mesa_speed
from benchmarks.race import log
from benchmarks.timing import least
from machines import MECHANISMS, DCoord, Formula, Instance, Mechanism, Queue
from scenarios import generate
from sim import Simulation, simulate

SETTINGS: dict[str, dict] = {
    "plain": {},
    "sample": {"sample": 2},
    "graph": {"graph": "ring"},
    "latency": {"latency": 0.1},
    "delay": {"delay": 0.1},
    "failures": {"failures": [{"machine": 0, "at": 3, "until": 6}]},
    "better": {"rule": "better"},
    "logit": {"rule": {"kind": "logit", "temperature": 5}},
    "observed": {"observe": 1},
}
FORMULAS = {
    "BCOORD as a formula": Formula(lambda load, ratio, d: load * ratio ** (1 / d)),
    "EQUI as a formula": Formula(lambda ahead, time, behind: ahead + time * (behind + 1), order=lambda time: time),
}


class Subclassed(Mechanism):
    def completion_times(self, queue: Queue) -> object:
        return queue.load * queue.ratios**0.5


def cost(instance: Instance, engine: str, mechanism: object = "dcoord", **settings: object) -> float:
    """Microseconds a wake. SimPy keeps a trace, as in `run`, and the compiled engine none, as in a study."""
    run = simulate(instance, mechanism, seed=1, engine=engine, record=engine == "simpy", **{"observe": 0} | settings)
    return 1e6 * run.wall_seconds / run.wakes


def mesa_cost(instance: Instance) -> float:
    return 1e6 / mesa_speed(instance.times, DCoord().degree(instance.machines), 50_000)


def beside_mesa(title: str, instance: Instance, measures: dict, rounds: int) -> dict[str, float]:
    costs = least({"Mesa": partial(mesa_cost, instance), **measures}, rounds)
    print(f"{title}, {instance.jobs:,} × {instance.machines:,}")
    for name, value in costs.items():
        print(f"  {name:24}{value:7.2f} µs {costs['Mesa'] / value:6.1f} × Mesa's wakes a second")
    return costs


def sizes() -> None:
    for jobs, machines, rounds in ((1000, 10, 9), (10_000, 100, 5), (100_000, 1000, 1)):
        instance = generate("uniform", jobs, machines)
        plans = [(engine, mode) for mode in ("settle", "live") for engine in ("compiled", "simpy")]
        measures = {f"{engine} {mode}": partial(cost, instance, engine, mode=mode) for engine, mode in plans}
        if jobs > 10_000:
            del measures["simpy live"]  # its trace would be cut short
        measures["SimPy that only sleeps"] = lambda jobs=jobs: 1e6 / bare_simpy_speed(jobs)
        beside_mesa("To the end", instance, measures, rounds)


def settings() -> None:
    instance = generate("uniform", 10_000, 100)
    for engine, horizon in (("compiled", 20), ("simpy", 10)):
        measures = {name: partial(cost, instance, engine, horizon=horizon, **own) for name, own in SETTINGS.items()}
        beside_mesa(f"{engine}, up to time {horizon}", instance, measures, 4)
    measures = {
        f"{engine} {name}": partial(cost, instance, engine, mode="live", observe=period)
        for engine in ("compiled", "simpy")
        for name, period in (("plain", 0), ("observed", 1 / simulate(instance, mode="live", max_wakes=0).rate))
    }
    beside_mesa("live, observed once in a mean wake interval", instance, measures, 2)


def mechanisms() -> None:
    instance = generate("uniform", 10_000, 100)
    measures = {name: partial(cost, instance, "compiled", name, horizon=15) for name in MECHANISMS}
    measures |= {name: partial(cost, instance, "compiled", one, horizon=15) for name, one in FORMULAS.items()}
    measures["a subclass, on SimPy"] = partial(cost, instance, "simpy", Subclassed(), max_wakes=300)
    beside_mesa("compiled, up to time 15", instance, measures, 3)


def live_mechanisms() -> None:
    """Under a backlog: the log of `benchmarks.race`, whose owners wake often and see fresh quotes."""
    whole = log(0.8)
    instance = Instance(whole.times[:3000], arrivals=whole.arrivals[:3000])
    backlog: dict = {"mode": "live", "start": "best", "ties": "lightest", "rate": 15, "max_wakes": 60_000}
    measures = {name: partial(cost, instance, "compiled", name, **backlog) for name in MECHANISMS}
    beside_mesa("live under a backlog, compiled", instance, measures, 5)


def submitting() -> None:
    """A closed loop of 20 customers on 8 machines. The times are those of a job, from its submission to its end."""
    simulation = Simulation(machines=8, mechanism="equi", mode="live", start="best", rate=0.1)
    rows, marks = iter(generate("uniform", 105_000, 8).times), {}

    def customer() -> Iterator[simpy.Event]:
        for row in rows:
            job = simulation.submit(row)
            marks[job] = time.perf_counter()
            yield simulation.ended(job)

    for _ in range(20):
        simulation.env.process(customer())
    simulation.env.run()
    early, late = ((marks[first + 4000] - marks[first]) / 4000 * 1e6 for first in (1000, 100_000))
    print(f"A submitted job: {early:.0f} µs after 1,000 others, and {late:.0f} µs after 100,000")


if __name__ == "__main__":
    sizes()
    settings()
    mechanisms()
    live_mechanisms()
    submitting()
