"""The machines together, in each of the three modes: what they quote, and what a join or a departure does to them."""

import math
from collections.abc import Callable

import numpy as np

from machines.arrays import Floats, Ints
from machines.events import Calendar, Phase
from machines.instance import Instance
from machines.kernels import book
from machines.ledger import Ledger, open_ledger
from machines.mechanisms.base import Mechanism, Queue, promises, queue_of, queues
from machines.process import Machine, Worklog


class Cluster:
    """`settle`: the machines only quote. Nothing is executed while the owners move."""

    executes = False

    def __init__(self, env: Calendar, instance: Instance, mechanism: Mechanism, start: Ints, keeps: int) -> None:
        self.env, self.instance, self.mechanism = env, instance, mechanism
        self.ledger = open_ledger(instance, mechanism, start, keeps)
        self.where: list[int] = start.tolist()  # the machine that a job may move from; -1 if it cannot move
        self.watchers: list[Callable[[float], object]] = []  # called just before any change

    def ledger_at(self, time: float) -> Ledger:
        """The ledger as it stands at `time`, which is no earlier than the last change."""
        return self.ledger

    def cost(self, ledger: Ledger, job: int) -> float:
        """How long the job will take if it stays, according to `ledger`."""
        return ledger.quote(job, self.where[job], 1.0)

    def quotes(self, ledger: Ledger, job: int, machines: Ints) -> Floats:
        """How long the job would take on each of `machines`, according to `ledger`."""
        return ledger.quotes(job, machines, 1.0)

    def totals(self) -> tuple[float, float, float]:
        return self.ledger.totals()

    def place(self, job: int, target: int) -> None:
        """Put a job on `target`, from another machine or from none."""
        if self.watchers:
            self._announce()
        self.where[job] = target
        self.ledger.relocate(job, target, 1.0)

    def fail(self, machine: int) -> list[int]:
        """Take a machine down, and return the jobs that it drops."""
        self._announce()
        jobs = np.flatnonzero(self.ledger.where == machine).tolist()
        for job in jobs:
            self.where[job] = -1
            self.ledger.relocate(job, -1, 1.0)
        self.ledger.switch(machine, 0)
        return jobs

    def restore(self, machine: int) -> None:
        self._announce()
        self.ledger.switch(machine, 1)

    def _announce(self) -> None:
        for watcher in self.watchers:
            watcher(self.env.now)


class Workshop(Cluster):
    """Machines that execute. `ends` holds when each job finished, and `promised` its standing promise."""

    executes = True

    def __init__(self, env: Calendar, instance: Instance, mechanism: Mechanism, start: Ints, log: Worklog) -> None:
        super().__init__(env, instance, mechanism, start, book.QUOTES)
        self.host = start.copy()  # where a job waits or runs, or where it finished
        self.ends, self.promised = np.full(instance.jobs, np.nan), np.full(instance.jobs, np.nan)
        self.remaining = instance.times[np.arange(instance.jobs), start]
        self.unfinished, self.broken_promises, self.work_lost = instance.jobs, 0, 0.0
        self.on_finish: Callable[[int, int], None] = lambda machine, job: None
        self.machines = [Machine(env, index, log, self.remaining, self._finish) for index in range(instance.machines)]
        self._latest = np.zeros(instance.machines)  # each machine's last promise, kept or standing
        self._last_end = 0.0

    def totals(self) -> tuple[float, float, float]:
        return max(float(self._latest.max()), self._last_end), math.nan, math.nan

    def halt(self, time: float) -> None:
        for machine in self.machines:
            machine.stop(time)

    def _start(self, machine: int, queue: Queue) -> None:
        times = promises(self.instance, self.mechanism, machine, queue)
        self.promised[queue.jobs] = self.env.now + times
        self._latest[machine] = self.env.now + times.max()
        self.machines[machine].start(queue.jobs, queue.times, times)

    def _stop(self, machine: int) -> Ints:
        """Stop a machine, and return its unfinished jobs by rising index."""
        plan = self.machines[machine].plan
        self.machines[machine].stop(self.env.now)
        self._latest[machine] = 0.0
        return np.empty(0, dtype=np.int64) if plan is None else np.sort(plan.jobs[np.isnan(self.ends[plan.jobs])])

    def _drop(self, jobs: list[int]) -> None:
        self.host[jobs], self.promised[jobs] = -1, np.nan

    def _finish(self, machine: int, job: int) -> None:
        self.ends[job] = self._last_end = self.env.now
        self.where[job] = -1
        self.unfinished -= 1
        self.on_finish(machine, job)


class Live(Workshop):
    """`live`: a machine plans its remaining work again whenever a job joins or leaves."""

    def __init__(
        self, env: Calendar, instance: Instance, mechanism: Mechanism, start: Ints, log: Worklog, restart: bool
    ) -> None:
        super().__init__(env, instance, mechanism, start, log)
        self._restart, self._time = restart, 0.0
        self._spent = np.zeros(instance.jobs)  # processor time that a restart would waste
        for machine, queue in queues(instance, start):
            self._start(machine, queue)

    def ledger_at(self, time: float) -> Ledger:
        if time != self._time:
            self._time = time
            for machine in self.machines:
                if machine.plan is not None:
                    machine.plan.progress(time, self.remaining)
            self.ledger.rescale(self.remaining)
        return self.ledger

    def cost(self, ledger: Ledger, job: int) -> float:
        return float(self.promised[job]) - self.env.now

    def quotes(self, ledger: Ledger, job: int, machines: Ints) -> Floats:
        return ledger.quotes(job, machines, self._fraction(job))

    def place(self, job: int, target: int) -> None:
        self._announce()
        source, fraction = self.where[job], self._fraction(job)
        if source >= 0:
            jobs = self._stop(source)
            self._replan(source, jobs[jobs != job])
            if self._restart:
                self._waste([job])
        jobs = self._stop(target)
        self.where[job] = self.host[job] = target
        self.remaining[job], self.promised[job] = fraction * self.instance.times[job, target], np.nan
        self.ledger.relocate(job, target, fraction)
        self._replan(target, np.insert(jobs, jobs.searchsorted(job), job))

    def fail(self, machine: int) -> list[int]:
        jobs = super().fail(machine)
        self._stop(machine)
        self._waste(jobs)
        self._drop(jobs)
        self.broken_promises += len(jobs)
        return jobs

    def _fraction(self, job: int) -> float:
        """How much of a job would be left to do after a move now."""
        here = self.where[job]
        plan = None if here < 0 or self._restart else self.machines[here].plan
        if plan is None:
            return 1.0
        plan.progress(self.env.now, self.remaining)
        return float(self.remaining[job] / self.instance.times[job, here])

    def _stop(self, machine: int) -> Ints:
        plan, jobs = self.machines[machine].plan, super()._stop(machine)
        if plan is not None:
            self._spent[plan.jobs] += plan.work - self.remaining[plan.jobs]
        return jobs

    def _replan(self, machine: int, jobs: Ints) -> None:
        if len(jobs):
            before, ratios = self.promised[jobs], self.instance.times[jobs, machine] / self.instance.least[jobs]
            self._start(machine, Queue(jobs, self.remaining[jobs], ratios, self.instance.machines))
            self.broken_promises += int((self.promised[jobs] > before * (1 + 1e-9)).sum())

    def _waste(self, jobs: list[int]) -> None:
        self.work_lost += float(self._spent[jobs].sum())
        self._spent[jobs] = 0.0

    def _finish(self, machine: int, job: int) -> None:
        self._announce()
        self.ledger.relocate(job, -1, 1.0)
        super()._finish(machine, job)


class Batched(Workshop):
    """`batched`: the ledger holds the waiting sets, and a free machine takes its whole set as the next batch."""

    def __init__(self, env: Calendar, instance: Instance, mechanism: Mechanism, start: Ints, log: Worklog) -> None:
        super().__init__(env, instance, mechanism, start, log)
        for machine in np.unique(start[start >= 0]).tolist():
            self._offer(machine)

    def cost(self, ledger: Ledger, job: int) -> float:
        return super().cost(ledger, job) + max(0.0, float(ledger.free_at[self.where[job]]) - self.env.now)

    def quotes(self, ledger: Ledger, job: int, machines: Ints) -> Floats:
        return super().quotes(ledger, job, machines) + np.maximum(0.0, ledger.free_at[machines] - self.env.now)

    def place(self, job: int, target: int) -> None:
        super().place(job, target)
        self.host[job] = target
        self._offer(target)

    def fail(self, machine: int) -> list[int]:
        waiting, running = super().fail(machine), self._stop(machine)
        self.work_lost += float((self.instance.times[running, machine] - self.remaining[running]).sum())
        self.broken_promises += len(running)
        self.ledger.free_at[machine] = 0.0
        jobs = sorted(waiting + running.tolist())
        self._drop(jobs)
        return jobs

    def _offer(self, machine: int) -> None:
        if self.machines[machine].plan is None:
            self.env.call(self.env.now, Phase.BATCH, lambda _: self._start_batch(machine))

    def _start_batch(self, machine: int) -> None:
        jobs = np.flatnonzero(self.ledger.where == machine)
        if self.machines[machine].plan is None and len(jobs):
            self._announce()
            for job in jobs.tolist():
                self.where[job] = -1
                self.ledger.relocate(job, -1, 1.0)
            self._start(machine, queue_of(self.instance, machine, jobs))
            self.ledger.free_at[machine] = self._latest[machine]

    def _finish(self, machine: int, job: int) -> None:
        self._offer(machine)
        super()._finish(machine, job)


def execute(instance: Instance, assignment: Ints, promised: Floats, log: Worklog) -> Floats:
    """Let machine processes work through an assignment from time 0, and return when each job ended."""
    env, ends, remaining = Calendar(), np.full(instance.jobs, np.nan), np.empty(instance.jobs)

    def finished(machine: int, job: int) -> None:
        ends[job] = env.now

    for machine, queue in queues(instance, assignment):
        Machine(env, machine, log, remaining, finished).start(queue.jobs, queue.times, promised[queue.jobs])
    env.run()
    return ends
