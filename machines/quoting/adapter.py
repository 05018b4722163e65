"""How the kernels ask a mechanism that is not built in. It is asked about one machine at a time."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np

from machines.arrays import Floats, Ints, Records, frozen
from machines.errors import InputError
from machines.instance import Instance
from machines.instance.instance import job_label, machine_label
from machines.instance.lookup import look_up
from machines.mechanisms.base import LATEST_PROMISE, Mechanism, Queue, Quoter, promises
from machines.mechanisms.gamma import Gamma
from machines.quoting.queues import Queues
from machines.tolerances import SAME


class _Answers:
    """What the mechanism says of one machine with one set of jobs, each worked out when it is first asked for."""

    def __init__(self, instance: Instance, mechanism: Mechanism, machine: int, queues: Queues) -> None:
        self._instance = instance
        self._mechanism = mechanism
        self._machine = machine
        slots = _slots(queues, machine)
        self.places = slots["job"].argsort()
        jobs, times, ratios = (frozen(slots[name][self.places]) for name in ("job", "work", "ratio"))
        facts: Any = {"weights": frozen(queues.policy.weights[jobs]), "arrivals": frozen(queues.policy.arrivals[jobs])}
        self.queue = Queue(frozen(jobs.astype(np.int64)), times, ratios, instance.machines, **facts, machine=machine)

    @cached_property
    def times(self) -> Floats:
        if not len(self.queue.jobs):
            return np.empty(0)
        return promises(self._instance, self._mechanism, self._machine, self.queue)

    @cached_property
    def quoter(self) -> Quoter:
        return self._mechanism._quoter(self.queue)


class Adapter:
    def __init__(self, instance: Instance, mechanism: Mechanism) -> None:
        self._instance = instance
        self._mechanism = mechanism
        self.whole_instance: Callable[[], Instance] = lambda: instance  # with the jobs that were added in play
        self._known: dict[int, tuple[tuple[int, float], _Answers]] = {}

    def fresh(self) -> Self:
        adapter = type(self)(self._instance, self._mechanism)
        adapter.whole_instance = self.whole_instance
        return adapter

    def quote(self, queues: Queues, job: int, machine: int, work: float) -> float:
        answers = self._answers(queues, machine)
        if queues.jobs[job][0] == machine:
            return float(answers.times[answers.queue.jobs.searchsorted(job)])
        ratio = look_up(queues.times, job, machine) / queues.jobs[job]["least"].item()
        offer = answers.quoter(job, work, ratio, queues.policy.weights[job], queues.policy.arrivals[job])
        if not work * (1 - 1e-10) <= offer <= LATEST_PROMISE * min(work, 1.0):
            raise InputError(
                f"{self._mechanism.name} is infeasible on {machine_label(self._instance, machine)}: it quotes "
                f"{job_label(self._instance, job)} the time {offer:.10g} for work of {work:.10g}"
            )
        return offer

    def price(self, queues: Queues, machine: int) -> None:
        self._known.pop(machine, None)
        answers = self._answers(queues, machine)
        _slots(queues, machine)["end"][answers.places] = answers.times

    def potential(self, where: Ints) -> float:
        instance = self.whole_instance()
        potential = self._mechanism.potential(instance, where[: instance.jobs]) if instance.jobs else None
        return math.nan if potential is None or isinstance(potential, tuple) else float(potential)

    def rises(self, where: Ints, job: int, source: int, lost: bool) -> bool:
        """Whether the potential rose with a move that did not gain. Where it is exact or not given, `lost` decides."""
        instance = self.whole_instance()
        where = where[: instance.jobs]
        after = None if type(self._mechanism) is Gamma else self._mechanism.potential(instance, where.copy())
        if after is None:
            return lost
        where[job] = source
        before = self._mechanism.potential(instance, where)
        for new, old in zip(np.ravel(after), np.ravel(before or 0.0), strict=False):
            if not math.isclose(new, old, rel_tol=SAME):
                return bool(new > old)
        return False

    def _answers(self, queues: Queues, machine: int) -> _Answers:
        state = queues.machines[machine]
        version = state["stamp"], state["as_of"]
        if machine not in self._known or self._known[machine][0] != version:
            self._known[machine] = version, _Answers(self._instance, self._mechanism, machine, queues)
        return self._known[machine][1]


def _slots(queues: Queues, machine: int) -> Records:
    state = queues.machines[machine]
    return queues.slots[state["start"] : state["start"] + state["count"]]
