"""The cost of a wake: both engines beside Mesa and sleeping SimPy processes, then by mechanism and by size.

Each run goes from a random start to equilibrium on uniform times from 1 to 100. `wall_seconds` includes its set-up.
"""

from functools import partial

from benchmarks.peers import floor_speed, mesa_speed
from benchmarks.timing import least
from machines import MECHANISMS, DCoord, Instance
from scenarios import generate
from scenarios.examples.own_mechanism import Penalised
from sim import simulate


def cost(instance: Instance, engine: str, mechanism: object = "dcoord", **settings: object) -> float:
    """Nanoseconds a wake."""
    run = simulate(instance, mechanism, seed=1, engine=engine, record=engine == "simpy", **settings)
    return 1e9 * run.wall_seconds / run.wakes


def engines(jobs: int, machines: int, rounds: int) -> None:
    instance = generate("uniform", jobs, machines)
    wakes = simulate(instance, seed=1, engine="compiled", record=False).wakes
    costs = least(
        {
            "Mesa": lambda: 1e9 / mesa_speed(instance.times, DCoord().degree(machines), min(wakes, 200_000)),
            "floor": lambda: 1e9 / floor_speed(jobs, wakes),
            "SimPy": partial(cost, instance, "simpy"),
            "compiled": partial(cost, instance, "compiled"),
        },
        rounds,
    )
    print(f"{jobs:,} × {machines:,}, {wakes:,} wakes:", ", ".join(f"{k} {v:,.0f} ns" for k, v in costs.items()))
    print(
        f"  SimPy engine: {costs['floor'] / costs['SimPy']:.2f} of the floor, {costs['Mesa'] / costs['SimPy']:.1f} × "
        f"Mesa; compiled: {costs['Mesa'] / costs['compiled']:.0f} × Mesa"
    )


def mechanisms() -> None:
    sizes = [generate("uniform", jobs, 100) for jobs in (1000, 10_000, 100_000)]
    plans = [(name, size) for name in MECHANISMS for size in sizes]
    measures = {f"{name} {size.jobs}": partial(cost, size, "compiled", name, horizon=15) for name, size in plans}
    costs = least(measures, 2)
    print("Compiled, 100 machines, up to time 15: cost beside DCOORD's at 10,000 jobs, and for ten times the jobs")
    for name in MECHANISMS:
        small, middle, large = (costs[f"{name} {size.jobs}"] for size in sizes)
        ratios = middle / costs["dcoord 10000"], middle / small, large / middle
        print(
            "  {:15}{:6,.0f} ns {:5.1f} ×   1,000 → 10,000: {:.1f} ×   → 100,000: {:.1f} ×".format(
                name, middle, *ratios
            )
        )


def unpruned() -> None:
    """What the compiled engine does not cover, over the first 5,000 wakes."""
    variants = {
        "best response": {},
        "sample": {"sample": 2},
        "better response": {"rule": "better"},
        "live": {"mode": "live"},
    }
    variants["own mechanism"] = {"mechanism": Penalised()}
    for jobs, machines in ((512, 16), (4096, 64)):
        instance = generate("uniform", jobs, machines)
        costs = least(
            {name: partial(cost, instance, "simpy", max_wakes=5000, **own) for name, own in variants.items()}, 2
        )
        print(
            f"SimPy, {jobs:,} × {machines}:",
            ", ".join(f"{k} {v / costs['best response']:.0f} ×" for k, v in costs.items()),
        )


if __name__ == "__main__":
    engines(512, 16, 25)
    engines(10_000, 100, 7)
    engines(100_000, 1000, 2)
    mechanisms()
    unpruned()
