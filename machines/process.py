"""The machine process, and the SimPy environment in which the processes sleep."""

from collections.abc import Callable, Generator, Mapping

import simpy

from machines import steps
from machines.agenda import BATCH, FINISH, STOP
from machines.cluster import Cluster
from machines.kernels.jit import bound


class Alarm(simpy.Event):
    """An event that rings again and again. Its value is the phase for which the process is woken."""

    def wait(self) -> simpy.Event:
        self.callbacks = []
        return self


class Environment(simpy.Environment):
    """It takes its events from the cluster's agenda.

    SimPy's own queue knows no instants that are equal but for rounding, and is slow with thousands of sleepers. This
    class sets the private state of SimPy's events, which is why SimPy is pinned below version 5.
    """

    def __init__(self, cluster: Cluster) -> None:
        super().__init__()
        self.cluster = cluster
        self.machines = [Alarm(self) for _ in range(cluster.agenda.machines)]
        self.owners: dict[int, Alarm] = {}
        for index in range(len(self.machines)):
            self.start(machine(self, index))

    @property
    def now(self) -> float:
        return self.cluster.agenda.now

    def start(self, process: Generator[simpy.Event, int, None]) -> None:
        """Let a new process run up to its first sleep."""
        self.process(process)
        self._drain()

    def play(self, others: Mapping[int, Callable[[int], object]]) -> None:
        """Wake the processes in the agenda's order until it says to stop. `others` handle the remaining phases."""
        next_event, machines, owners = bound(steps.next_event, self.cluster), self.machines, self.owners
        while True:
            phase, index = next_event()
            if phase in others:
                others[phase](index)
            elif phase == STOP:
                return
            else:
                alarm = machines[index] if phase in (FINISH, BATCH) else owners[index]
                alarm._ok, alarm._value = True, phase
                resume = alarm.callbacks.pop()
                resume(alarm)
                if self._queue:
                    self._drain()

    def close(self) -> None:
        """Let go of the sleeping processes, which hold the whole run."""
        for alarm in (*self.machines, *self.owners.values()):
            alarm.callbacks = []
        self.machines, self.owners = [], {}

    def _drain(self) -> None:
        """SimPy's own events: a process starts, ends or raises."""
        while self._queue:
            self.step()


def machine(env: Environment, index: int) -> Generator[simpy.Event, int, None]:
    """Work through the plan and report each job that ends; when free in `batched`, plan the jobs that wait.

    A move or an arrival in `live` changes the plan, and the alarm with it.
    """
    cluster, alarm = env.cluster, env.machines[index]
    while True:
        if (yield alarm.wait()) == BATCH:
            steps.start_batch(cluster, index)
        else:
            steps.finish(cluster, index)


def execute(cluster: Cluster) -> None:
    """Let the machines of a `live` cluster work through their jobs from time 0, with no owners."""
    steps.begin(cluster, True)
    env = Environment(cluster)
    env.play({})
    env.close()
