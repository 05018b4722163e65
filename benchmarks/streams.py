"""A stream beside Ciw: 16 machines, processor sharing, shortest-queue routing, exponential work, load 0.8."""

import time
from functools import partial

import ciw
import numpy as np

from benchmarks.timing import least, python
from machines import Instance
from sim import Run, simulate

MACHINES, LOAD = 16, 0.8
MEMORY = "from benchmarks.streams import stream; print(stream({}, 'compiled').outcome)"


def stream(jobs: int, engine: str) -> Run:
    times = np.random.default_rng(1).exponential(1, (jobs, 1)).repeat(MACHINES, axis=1)
    times.flags.writeable = False  # so that it need not be copied
    world = {"mode": "live", "arrivals": {"rate": LOAD * MACHINES}, "start": "shortest-queue", "rate": 0}
    return simulate(Instance(times), "equi", **world, engine=engine, record=False, seed=1)


def cost(jobs: int, engine: str) -> float:
    """Microseconds a job."""
    return 1e6 * stream(jobs, engine).wall_seconds / jobs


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
    measures = {"Ciw": partial(ciw_cost, 20_000), "SimPy": partial(cost, 100_000, "simpy")}
    measures |= {f"compiled, {jobs:,}": partial(cost, jobs, "compiled") for jobs in (100_000, 1_000_000)}
    costs = least(measures, 3)
    for name, value in costs.items():
        print(f"{name:20}{value:7.2f} µs a job, {costs['Ciw'] / value:5.1f} × Ciw")
    idle, peak = (python("-c", MEMORY.format(jobs))[1] for jobs in (1000, 1_000_000))
    print(f"A million arrivals add {peak - idle:.0f} MB, {(peak - idle) / (8 * MACHINES):.1f} × the matrix")
