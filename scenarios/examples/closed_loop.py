"""How long do customers wait, if each submits a job only when its last one has ended?"""

from pathlib import Path

import matplotlib.pyplot as plt
import typer
from simpy.events import ProcessGenerator

from coordsim import Instance, Run, Simulation, figures, generate

THINKING = 10


def closed_loop(jobs: Instance, mechanism: str, customers: int) -> Run:
    """Each customer submits the next of the `jobs`, waits for its end, and thinks."""
    simulation = Simulation(machines=jobs.machines, mechanism=mechanism, mode="live", start="best", rate=0.1)
    waiting = iter(jobs.times)

    def customer() -> ProcessGenerator:
        for times in waiting:
            yield simulation.ended(simulation.submit(times))
            yield simulation.env.timeout(THINKING)

    for _ in range(customers):
        simulation.env.process(customer())
    return simulation.run()


def main(out: Path = Path("closed_loop.png"), small: bool = False) -> None:
    jobs = generate("uniform", 60 if small else 2000, 4, whole=False, high=15)
    crowds = (1, 4, 8, 16, 32)
    _, ax = plt.subplots(layout="constrained")
    for mechanism in ("shortest-first", "equi", "dcoord"):
        flow_times = [closed_loop(jobs, mechanism, customers).flow_times.mean() for customers in crowds]
        print(f"{mechanism}: mean flow times {', '.join(f'{time:.1f}' for time in flow_times)}")
        ax.plot(crowds, flow_times, marker="o", label=mechanism)
    ax.set(xlabel="customers, on 4 machines", ylabel="mean flow time", ylim=(0, None))
    ax.legend()
    figures.save(ax, out)


if __name__ == "__main__":
    typer.run(main)
