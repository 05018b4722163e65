"""How good is a dispatcher of one's own? This one is a Gymnasium environment, so an agent can learn to be it.

It needs `pip install gymnasium`.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import matplotlib.pyplot as plt
import numpy as np
import typer

from sim import Simulation, figures

MACHINES, ARRIVAL_RATE, MOST_LOAD = 4, 0.5, 1000


class Dispatch(gymnasium.Env[np.ndarray, Any]):
    """A step sends one job to a machine. The agent sees its times and the loads, and pays for each job present."""

    def __init__(self, jobs: int = 1000) -> None:
        self.jobs = jobs
        self.action_space = gymnasium.spaces.Discrete(MACHINES)
        self.observation_space = gymnasium.spaces.Box(0, MOST_LOAD, (2, MACHINES), np.float64)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self.simulation = Simulation(machines=MACHINES, mechanism="equi", mode="live", rate=0)
        return self._next_job(), {}

    def step(self, action: int) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        job, env = self.simulation.submit(self.times, machine=int(action)), self.simulation.env
        env.run(until=env.now + self.np_random.exponential(1 / ARRIVAL_RATE))
        present = np.count_nonzero(self.simulation.assignment >= 0)
        return self._next_job(), -float(present), False, job + 1 >= self.jobs, {}

    def _next_job(self) -> np.ndarray:
        self.times = self.np_random.uniform(1, 15, MACHINES)
        return np.array([self.times, self.simulation.loads.clip(0, MOST_LOAD)])


POLICIES: dict[str, Callable[[np.ndarray, np.ndarray], Any]] = {
    "fastest machine": lambda times, loads: times.argmin(),
    "least load": lambda times, loads: loads.argmin(),
    "least load with the job": lambda times, loads: (loads + times).argmin(),
}


def main(out: Path = Path("dispatcher.png"), small: bool = False) -> None:
    env, flow_times = Dispatch(30 if small else 3000), {}
    for name, policy in POLICIES.items():
        (seen, _), over = env.reset(seed=1), False
        while not over:
            seen, _, _, over, _ = env.step(policy(*seen))
        flow_times[name] = env.simulation.run().flow_times.mean()
        print(f"{name}: mean flow time {flow_times[name]:.1f}")
    _, ax = plt.subplots(figsize=(7, 2.5), layout="constrained")
    ax.barh(list(flow_times), list(flow_times.values()))
    ax.set_xlabel("mean flow time")
    figures.save(ax, out)


if __name__ == "__main__":
    typer.run(main)
