"""Streams beside Ciw, on 16 machines with exponential work at load 0.8. Ciw shares processors and routes by queues."""

import time
from functools import partial

import ciw
import numpy as np

from benchmarks.timing import least, python
from machines import Instance
from sim import Run, simulate

MACHINES, LOAD = 16, 0.8
MEMORY = "from benchmarks.streams import stream; print(stream({}, 'compiled', {!r}).outcome)"
CASES = {
    "Ciw's queue": {"mechanism": "equi", "mode": "live", "start": "shortest-queue"},
    "EQUI live, best quote": {"mechanism": "equi", "mode": "live", "start": "best"},
    "DCOORD booked, best quote": {"mechanism": "dcoord", "mode": "booked", "start": "best"},
    "the same by the rule": {"mechanism": "dcoord", "mode": "booked", "start": "rule"},
    "with project and 4 probes": {"mechanism": "dcoord", "mode": "booked", "start": "rule"}
    | {"refresh": 10, "project": True, "probes": 4, "ties": "random"},
}
BY_RULE = ("DCOORD booked, best quote", "the same by the rule", "with project and 4 probes")


def stream(jobs: int, engine: str, case: str) -> Run:
    times = np.random.default_rng(1).exponential(1, (jobs, 1)).repeat(MACHINES, axis=1)
    times.flags.writeable = False  # so that it need not be copied
    world = {"arrivals": {"rate": LOAD * MACHINES}, "rate": 0, **CASES[case]}
    return simulate(Instance(times), **world, engine=engine, record=False, seed=1)


def cost(jobs: int, engine: str, case: str) -> float:
    """Microseconds a job."""
    return 1e6 * stream(jobs, engine, case).wall_seconds / jobs


def ciw_cost(jobs: int) -> float:
    """The first node takes no time, and only routes."""
    machines = list(range(2, MACHINES + 2))
    routers = [ciw.routing.LoadBalancing(machines, tie_break="random"), *(ciw.routing.Leave() for _ in machines)]
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(LOAD * MACHINES), *[None] * MACHINES],
        service_distributions=[ciw.dists.Deterministic(0), *[ciw.dists.Exponential(1)] * MACHINES],
        number_of_servers=[float("inf")] * (MACHINES + 1),
        routing=ciw.routing.NetworkRouting(routers),
    )
    ciw.seed(1)
    simulation, began = ciw.Simulation(network, node_class=[ciw.Node, *[ciw.PSNode] * MACHINES]), time.perf_counter()
    simulation.simulate_until_max_customers(jobs)
    return 1e6 * (time.perf_counter() - began) / jobs


if __name__ == "__main__":
    measures = {"Ciw": partial(ciw_cost, 20_000), "Ciw's queue, SimPy": partial(cost, 100_000, "simpy", "Ciw's queue")}
    for case in CASES:
        measures |= {f"{case}, {jobs:,}": partial(cost, jobs, "compiled", case) for jobs in (100_000, 1_000_000)}
    measures |= {f"{case}, SimPy": partial(cost, 30_000, "simpy", case) for case in BY_RULE}
    costs = least(measures, 3)
    for name, value in costs.items():
        print(f"{name:40}{value:7.2f} µs a job, {costs['Ciw'] / value:5.1f} × Ciw")
    for size in ("100,000", "1,000,000", "SimPy"):
        best, *others = (costs[f"{case}, {size}"] for case in BY_RULE)
        print(f"{size}: by the rule {others[0] / best:.2f} × start = best, with both remedies {others[1] / best:.2f} ×")
    for case in CASES:
        idle, some, many = (python("-c", MEMORY.format(jobs, case))[1] for jobs in (1000, 100_000, 1_000_000))
        print(f"{case}: a million jobs add {many - idle:.0f} MB, {(many - idle) / (some - idle):.1f} × 100,000")
