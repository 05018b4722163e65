"""`evaluate`: what one assignment is worth."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Floats, Ints, frozen
from machines.execution.cluster import Cluster
from machines.execution.gains import all_gains
from machines.instance import Instance
from machines.instance.instance import as_instance
from machines.mechanisms import get_mechanism
from machines.mechanisms.base import Mechanism, Potential, check_placement
from machines.pickles import set_state
from sim.presentation.narration import job_table
from sim.text import Displayed, Rows, counted, game_label, grid, named, number, percent, plain

_GAINS_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Displayed):
    """What one assignment is worth.

    Attributes:
        instance: The game.
        mechanism: The mechanism's name.
        d: Its degree, if it has one.
        assignment: Each job's machine.
        completion_times: When each job ends.
        loads: Each machine's work.
        makespan: The greatest load.
        max_completion_time: When the last job ends.
        lower_bound: A lower bound on the optimal makespan.
        potential: The mechanism's potential, if it has one.
        is_equilibrium: Whether no job can gain by moving alone.
        gains: The part of its completion time that each job could save alone.
        best_machines: Where it could. A job that cannot gain has its own machine.
        weighted_sum: The sum of weight × completion time.
    """

    instance: Instance
    mechanism: str
    d: int | None
    assignment: Ints
    completion_times: Floats
    loads: Floats
    makespan: float
    max_completion_time: float
    lower_bound: float
    potential: Potential | None
    is_equilibrium: bool
    gains: Floats = field(default_factory=lambda: np.empty(0))
    best_machines: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    weighted_sum: float | None = None

    __setstate__ = set_state

    def summary(self) -> dict[str, Any]:
        names = {"job_names": self.instance.job_names, "machine_names": self.instance.machine_names}
        return plain({key: value for key, value in vars(self).items() if key != "instance"} | names)

    def _title(self) -> str:
        return game_label(self.instance, self.mechanism, self.d)

    def _rows(self) -> Rows:
        ratio = number(self.max_completion_time / self.lower_bound, 4)
        unhappy = np.flatnonzero(self.gains)
        return [
            (
                "equilibrium",
                "yes" if self.is_equilibrium else f"no: {counted(len(unhappy), 'owner')} can gain by moving",
            ),
            *([("gains", self._gain_table(unhappy))] if len(unhappy) else []),
            ("last job ends", f"{number(self.max_completion_time)}, {ratio} times the lower bound"),
            ("makespan", number(self.makespan)),
            ("weighted sum", number(self.weighted_sum)),
            ("lower bound", f"{number(self.lower_bound)} on the optimal makespan"),
            ("jobs", job_table(self.instance, self.assignment, self.completion_times, self.loads)),
        ]

    def _gain_table(self, unhappy: Ints) -> str:
        jobs = self.instance.job_names
        machines = self.instance.machine_names
        rows = [
            [
                named(job, jobs),
                named(self.assignment[job], machines),
                named(self.best_machines[job], machines),
                number(self.completion_times[job] * (1 - self.gains[job])),
                percent(self.gains[job]),
            ]
            for job in unhappy[np.argsort(-self.gains[unhappy], kind="stable")[:_GAINS_SHOWN]]
        ]
        caption = f"the {_GAINS_SHOWN} greatest\n" if len(unhappy) > _GAINS_SHOWN else ""
        return caption + grid(("job", "from", "to", "would end", "gain"), rows, 3)


def evaluate(
    instance: Instance | ArrayLike,
    mechanism: Mechanism | str | Mapping[str, Any],
    assignment: ArrayLike,
    *,
    d: int | None = None,
) -> Evaluation:
    """What one assignment is worth.

    Args:
        instance: An `Instance`, or a matrix with a row for each job and a column for each machine.
        mechanism: A built-in's name, or a `Mechanism`.
        assignment: Each job's machine.
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.

    Returns:
        The completion times and loads, and who could gain.

    Examples:
        >>> state = evaluate([[3, 4], [2, 5]], "makespan", [0, 0])
        >>> state.completion_times, state.is_equilibrium
        (array([5., 5.]), False)
    """
    instance = as_instance(instance)
    mechanism = get_mechanism(mechanism, d)
    where = check_placement(instance, mechanism, assignment, "the assignment")
    cluster = Cluster(instance, mechanism, where)
    cluster.use_shortlist()
    times = cluster.completion_times()
    loads = instance.loads(where)
    best_machines = np.empty(instance.jobs, np.int64)
    gains = np.empty(instance.jobs)
    all_gains(cluster, best_machines, gains)
    return Evaluation(
        instance=instance,
        mechanism=mechanism.name,
        d=mechanism.degree(instance.machines),
        assignment=frozen(where),
        completion_times=frozen(times),
        loads=frozen(loads),
        makespan=float(loads.max()),
        max_completion_time=float(times.max()),
        lower_bound=instance.lower_bound,
        potential=mechanism.potential(instance, where),
        is_equilibrium=not gains.any(),
        gains=frozen(gains),
        best_machines=frozen(best_machines),
        weighted_sum=float(instance.weights @ times),
    )
