"""Does the order in which owners are let move decide how many moves it takes?

The orders are those of Even-Dar, Kesselman and Mansour (2003), on identical machines under Makespan.
"""

from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import typer

from machines import Instance
from scenarios import generate
from sim import Run, Simulation, figures

Priority = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the jobs' sizes and gains; the highest moves
ORDERS: dict[str, Priority] = {
    "largest job first": lambda sizes, gains: sizes,
    "greatest gain first": lambda sizes, gains: gains,
    "smallest job first": lambda sizes, gains: -sizes,
}


def play(instance: Instance, priority: Priority) -> Run:
    """No owner wakes. All jobs start on one machine, and of those that can gain, one at a time is moved."""
    simulation = Simulation(instance, "makespan", rate=0, start=[0] * instance.jobs)
    while (gains := simulation.gains()).any():
        job = int(np.where(gains > 0, priority(instance.least, gains), -np.inf).argmax())
        simulation.move(job, int(simulation.quotes(job).argmin()))
    return simulation.result()


def main(out: Path = Path("activation.png"), small: bool = False) -> None:
    instance = generate("identical", 20 if small else 200, 8, whole=False, seed=1)
    _, ax = plt.subplots(layout="constrained")
    for name, priority in ORDERS.items():
        run = play(instance, priority)
        print(f"{name}: {run.moves:,} moves")
        ax.plot(np.arange(1, run.moves + 1), run.trace.moves["makespan"], label=name)
    ax.set(xscale="log", xlabel="moves", ylabel="makespan")
    ax.legend()
    figures.save(ax, out)


if __name__ == "__main__":
    typer.run(main)
