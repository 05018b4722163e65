"""`evaluate`: what one assignment is worth."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from machines.arrays import Floats, Ints, frozen
from machines.instance import Instance, as_instance
from machines.ledger import open_ledger
from machines.mechanisms import get_mechanism
from machines.mechanisms.base import Mechanism, Potential, check_placement
from sim.presentation.narration import job_table
from sim.text import Displayed, Rows, game_label, number, plain


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Displayed):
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

    def summary(self) -> dict[str, Any]:
        names = {"job_names": self.instance.job_names, "machine_names": self.instance.machine_names}
        return plain({key: value for key, value in vars(self).items() if key != "instance"} | names)

    def _title(self) -> str:
        return game_label(self.instance, self.mechanism, self.d)

    def _rows(self) -> Rows:
        ratio = number(self.max_completion_time / self.lower_bound, 4)
        return [
            ("equilibrium", "yes" if self.is_equilibrium else "no: some owner can gain by moving"),
            ("last job ends", f"{number(self.max_completion_time)}, {ratio} times the lower bound"),
            ("makespan", number(self.makespan)),
            ("lower bound", f"{number(self.lower_bound)} on the optimal makespan"),
            ("jobs", job_table(self.instance, self.assignment, self.completion_times, self.loads)),
        ]


def evaluate(
    instance: Instance | ArrayLike, mechanism: Mechanism | str | Mapping[str, Any], assignment: ArrayLike
) -> Evaluation:
    """The completion times and loads of `assignment`, which lists each job's machine, and whether it is stable."""
    instance, mechanism = as_instance(instance), get_mechanism(mechanism)
    where = check_placement(instance, mechanism, assignment, "the assignment")
    ledger = open_ledger(instance, mechanism, where)
    times, loads = ledger.completion_times(), instance.loads(where)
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
        is_equilibrium=ledger.is_equilibrium(),
    )
