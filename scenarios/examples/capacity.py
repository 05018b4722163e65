"""What throughput does a mechanism reach? Keep a standing backlog of work, and see how fast the machines take more."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import typer
from simpy.events import ProcessGenerator

from coordsim import Instance, Simulation, figures, generate


def capacity(jobs: Instance, mechanism: str, depth: float) -> float:
    """The least times that can be submitted, for each machine and unit of time, with `depth` mean jobs left on each.

    The first third of the jobs is a warm-up. Owners choose on arrival, and do not wake.
    """
    owners: Any = {"start": "best", "ties": "lightest", "rate": 0}
    simulation = Simulation(machines=jobs.machines, mechanism=mechanism, mode="live", record=False, **owners)
    mean_job = jobs.least.mean()
    submitted = []

    def feeder() -> ProcessGenerator:
        for times in jobs.times:
            while simulation.loads.mean() > depth * mean_job:
                yield simulation.env.timeout(mean_job / 4)
            simulation.submit(times)
            submitted.append(simulation.now)

    simulation.env.run(until=simulation.env.process(feeder()))
    first = jobs.jobs // 3
    return float(jobs.least[first + 1 :].sum() / (submitted[-1] - submitted[first]) / jobs.machines)


def main(out: Path = Path("capacity.png"), small: bool = False) -> None:
    jobs = generate("identical", 200 if small else 3000, 8, whole=False, high=15)
    depths = np.array([1, 2, 4, 8, 16, 32])
    depths = depths[:2] if small else depths
    _, ax = plt.subplots(layout="constrained")
    for mechanism in ("equi", "lcoord", "dcoord"):
        loads = [capacity(jobs, mechanism, depth) for depth in depths]
        print(f"{mechanism}: {', '.join(f'{load:.3f}' for load in loads)}")
        ax.plot(depths, loads, marker="o", label=mechanism)
    ax.axhline(3 ** (-1 / 3), color="black", linestyle=":", label="d^(−1/d), for d = 3")
    ax.set(
        xscale="log",
        xlabel="standing backlog, in mean jobs for each machine",
        ylabel="throughput ÷ capacity",
        ylim=(0, 1.05),
    )
    ax.legend()
    figures.save(ax, out)


if __name__ == "__main__":
    typer.run(main)
