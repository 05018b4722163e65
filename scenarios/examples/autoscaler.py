"""How much better does an autoscaler use its machines, and what does that cost in flow time?"""

from pathlib import Path

import numpy as np
import typer
from simpy.events import ProcessGenerator

from coordsim import Simulation, figures, generate, simulate

MACHINES = 6
PERIOD = 20
# the work that is left, for each machine that is up
HIGH = 25
LOW = 2


def autoscaler(simulation: Simulation) -> ProcessGenerator:
    """Bring a machine up when the backlog is high, and take an idle one down when it is low."""
    while not simulation.done.triggered:
        loads = simulation.loads
        up = simulation.up
        idle = np.flatnonzero(up & (loads == 0))
        if loads[up].mean() > HIGH and not up.all():
            simulation.restore(int(up.argmin()))
        elif loads[up].mean() < LOW and up.sum() > 1 and len(idle):
            simulation.fail(int(idle[-1]))
        yield simulation.env.timeout(PERIOD)


def main(out: Path = Path("autoscaler.png"), small: bool = False) -> None:
    jobs = 90 if small else 600
    instance = generate("identical", jobs, MACHINES, high=15)
    rates = np.repeat([0.1, 0.55, 0.1], jobs // 3)  # a rush between two quiet spells
    arrivals = np.random.default_rng(1).exponential(1 / rates).cumsum()

    simulation = Simulation(instance, "equi", mode="live", start="best", arrivals=arrivals)
    simulation.env.process(autoscaler(simulation))
    scaled = simulation.run()
    fixed = simulate(instance, "equi", mode="live", start="best", arrivals=arrivals)
    for name, run in (("all machines", fixed), ("autoscaler", scaled)):
        print(f"{name}: mean flow time {run.mean_flow_time:.1f}, {run.utilisation:.0%} utilised")
    figures.save(figures.timeline(scaled), out)


if __name__ == "__main__":
    typer.run(main)
