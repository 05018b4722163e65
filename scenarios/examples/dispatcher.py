"""How good is a dispatcher of one's own? This one is a Gymnasium environment, so an agent can learn to be it.

It needs `pip install gymnasium`. To try a log of your own, give `Dispatch` any instance with arrivals.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import matplotlib.pyplot as plt
import numpy as np
import typer

from coordsim import InputError, Instance, Simulation, figures, read_instance


def random_stream(jobs: int, random: np.random.Generator) -> Instance:
    return Instance(random.uniform(1, 15, (jobs, 4)), arrivals=random.exponential(2, jobs).cumsum())


class Dispatch(gymnasium.Env[np.ndarray, Any]):
    """A step sends one job to a machine. The agent sees its times and the loads, and pays for the time that jobs stay.

    `jobs` is an instance with arrivals, or the length of a random stream that is drawn anew for each episode. A job
    that is sent where it may not run goes to its fastest machine; the info's "action_mask" tells where it may.
    """

    def __init__(self, jobs: int | Instance = 1000) -> None:
        self.jobs = jobs
        sample = jobs if isinstance(jobs, Instance) else Instance(np.full((jobs, 4), 15), arrivals=np.zeros(jobs))
        if sample.arrivals is None:
            raise InputError("the instance has no arrivals; read a log, or give Instance(times, arrivals=…)")
        self.never = 2 * sample.times.max(axis=1, where=np.isfinite(sample.times), initial=0).sum()  # above any load
        self.action_space = gymnasium.spaces.Discrete(sample.machines)
        self.observation_space = gymnasium.spaces.Box(0, self.never, (2, sample.machines), np.float64)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        stream = self.jobs if isinstance(self.jobs, Instance) else random_stream(self.jobs, self.np_random)
        assert stream.arrivals is not None
        order = stream.arrivals.argsort(kind="stable")
        self.times = stream.times[order]
        self.gaps = np.diff(stream.arrivals[order])
        self.simulation = Simulation(machines=stream.machines, mechanism="equi", mode="live", rate=0)
        self.next = 0
        self.present = 0
        self.cost = 0.0
        return self._sight()

    def step(self, action: int) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """The last step lasts until all jobs have ended, so the rewards add up to minus the sum of the flow times.

        It counts as both terminated and truncated, so that a loop may wait for either.
        """
        times = self.times[self.next]
        env = self.simulation.env
        job = self.simulation.submit(times, machine=int(action if np.isfinite(times[action]) else times.argmin()))
        self.simulation.ended(job).callbacks.append(self._note_end)
        self.present = self.present + 1
        self.began = env.now
        self.cost = 0.0
        if over := self.next == len(self.gaps):
            while self.present:
                env.step()
        else:
            env.run(until=env.timeout(self.gaps[self.next]))
            self.next += 1
        seen, info = self._sight()
        return seen, -float(self.cost + self.present * (env.now - self.began)), over, over, info

    def _note_end(self, _: object) -> None:
        self.present = self.present - 1
        self.cost = self.cost + self.simulation.now - self.began

    def _sight(self) -> tuple[np.ndarray, dict[str, Any]]:
        times = self.times[self.next]
        seen = np.array([times, self.simulation.loads]).clip(0, self.never)
        return seen, {"action_mask": np.isfinite(times).astype(np.int8)}


POLICIES: dict[str, Callable[[np.ndarray, np.ndarray], Any]] = {
    "fastest machine": lambda times, loads: times.argmin(),
    "least load": lambda times, loads: loads.argmin(),
    "least load with the job": lambda times, loads: (loads + times).argmin(),
}


def main(out: Path = Path("dispatcher.png"), small: bool = False, log: Path | None = None) -> None:
    """The `log` is any file that holds an instance with arrivals."""
    env = Dispatch(read_instance(log) if log else 30 if small else 3000)
    flow_times = {}
    for name, policy in POLICIES.items():
        seen, _ = env.reset(seed=1)
        over = False
        total = 0.0
        while not over:
            seen, reward, over, _, _ = env.step(policy(*seen))
            total -= reward
        flow_times[name] = total / len(env.times)
        print(f"{name}: mean flow time {flow_times[name]:.1f}")
    _, ax = plt.subplots(figsize=(7, 2.5), layout="constrained")
    ax.barh(list(flow_times), list(flow_times.values()))
    ax.set_xlabel("mean flow time")
    figures.save(ax, out)


if __name__ == "__main__":
    typer.run(main)
