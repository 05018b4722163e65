"""The machine process: it plans shares for its promises, works through them, and reports each job that ends."""

import math
from collections.abc import Callable, Generator

import numpy as np
import simpy

from machines.arrays import Floats, Ints, Records
from machines.events import Calendar, Phase
from machines.kernels import shares
from machines.kernels.jit import entry


class Worklog:
    """The intervals that the machines have worked, up to a limit. From `cut` on, some are missing."""

    def __init__(self, limit: int) -> None:
        self._rows, self._count, self._limit = np.empty(min(limit, 4096), shares.INTERVAL), 0, limit
        self.cut = math.inf if limit else 0.0

    def add(self, machine: int, plan: "Plan", until: float) -> None:
        while self._count < self._limit:
            space = self._rows[self._count :]
            arguments = plan.jobs, plan.shares, plan.stacked, plan.start, plan.ends, until, space
            count = entry(shares.intervals, *arguments)(*arguments)
            if count < len(space):
                space["machine"][:count] = machine
                self._count += count
                return
            if len(self._rows) == self._limit:
                break
            self._rows = np.resize(self._rows, min(self._limit, 2 * len(self._rows)))
        self.cut = min(self.cut, plan.start)

    def intervals(self) -> Records:
        rows = self._rows[: self._count]
        return rows[np.lexsort((rows["start"], rows["machine"]))]


class Plan:
    """The shares that give each job its `work` and end it `promised` after `start`, and when that work will be done."""

    def __init__(self, start: float, jobs: Ints, work: Floats, promised: Floats) -> None:
        order = np.lexsort((work, promised))
        self.start, self.jobs, self.work = float(start), jobs[order], work[order]
        self.shares, self.ends = np.empty(len(jobs)), np.empty(len(jobs))
        self.stacked = shares.plan(self.work, promised[order], self.shares)
        shares.finishing_times(self.work, self.shares, self.stacked, self.ends)
        self.ends += start

    def progress(self, time: float, remaining: Floats) -> float:
        """Write each job's remaining work at `time` into `remaining`, and return the work done by then."""
        return shares.remaining(self.jobs, self.work, self.shares, self.stacked, time - self.start, remaining)


class Machine:
    """One processor. `busy` is the work it has done, and `occupied` the time for which it has held started jobs."""

    def __init__(
        self, env: Calendar, index: int, log: Worklog, remaining: Floats, finished: Callable[[int, int], None]
    ) -> None:
        self._env, self._index, self._log, self._remaining, self._finished = env, index, log, remaining, finished
        self.plan: Plan | None = None
        self.busy = self.occupied = 0.0
        self._process = env.process(self._work())

    def start(self, jobs: Ints, work: Floats, promised: Floats) -> None:
        """Begin a plan now. The last one must be over or stopped."""
        self.plan = Plan(self._env.now, jobs, work, promised)
        if self._env.active_process is not self._process:
            self._process.interrupt()

    def stop(self, time: float) -> None:
        """End the plan, and leave what each of its jobs still needs in `remaining`."""
        plan, self.plan = self.plan, None
        if plan is not None:
            over = time >= plan.ends[-1]
            self.busy += plan.progress(math.inf if over else time, self._remaining)
            self.occupied += min(time, plan.ends[-1]) - plan.start
            self._log.add(self._index, plan, float(time))

    def _work(self) -> Generator[simpy.Event, None, None]:
        while True:
            try:
                plan = self.plan
                if plan is None:
                    yield self._env.event()  # idle until interrupted
                    continue
                last = plan.jobs[-1]
                for job, end in zip(plan.jobs.tolist(), plan.ends.tolist(), strict=True):
                    yield self._env.at(end, Phase.FINISH)
                    if plan is not self.plan:
                        break
                    if job == last:
                        self.stop(end)
                    self._finished(self._index, job)
            except simpy.Interrupt:
                pass
