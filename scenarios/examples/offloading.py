"""Computation offloading: each device runs its task on its own processor, or sends it to one of a few servers.

A task on a server ends at that server's load, plus the delay between the two. How soon do selfish devices settle, what
does a task cost as the devices grow in number, and how much does selfishness lose?
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import typer

from coordsim import Formula, Instance, analyze, figures, study

SERVERS = 3
MOST_DEVICES = 64
# The servers are machines 0 to 2, and device j's own processor is machine 3 + j. The network is the same in all games.
DELAYS = np.c_[np.random.default_rng(0).uniform(0.5, 3, (MOST_DEVICES, SERVERS)), np.zeros((MOST_DEVICES,) * 2)]
OFFLOADING = Formula(lambda load, delay, job, machine: load + delay[job, machine], delay=DELAYS, name="offloading")


def tasks(seed: int, devices: int) -> Instance:
    """A server is ten times as fast as a device."""
    work = np.random.default_rng(seed).uniform(5, 15, devices)
    own = np.where(np.eye(devices), work, np.inf)
    return Instance(np.c_[np.repeat(work[:, None] / 10, SERVERS, axis=1), own])


def price_of_anarchy(devices: int, seed: int) -> float:
    """For the sum of all costs. The baseline must pay the delays too, so it is the best under the same mechanism."""
    found = analyze(tasks(seed, devices), OFFLOADING, objective="sum", baseline="mechanism")
    return found.price_of_anarchy or np.nan


def main(out: Path = Path("offloading.png"), small: bool = False) -> None:
    found = study(
        {"generator": tasks},
        mechanism=OFFLOADING,
        sweep={"instance.devices": [4, 8] if small else [4, 8, 16, 32, 64]},
        measures=["converged", "median_time", "mean_flow_time"],
        replications=3 if small else 40,
        workers=1,
    )
    print(found)
    prices = [price_of_anarchy(6, seed) for seed in range(2 if small else 30)]
    print(f"With 6 devices, the worst price of anarchy is {np.nanmax(prices):.3f} times the least sum with delays.")
    panels = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")[1]
    for ax, measure in zip(panels, ("median_time", "mean_flow_time"), strict=True):
        figures.trend(found.runs, "instance.devices", measure, ax=ax).set_xlabel("devices")
    figures.save(panels[0], out)


if __name__ == "__main__":
    typer.run(main)
