"""FIFO, and the mechanisms that heed weights. Each is a `Formula`. `builtin` defines the letters."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from machines.instance.assignments import check_partial
from machines.instance.instance import Instance
from machines.mechanisms.base import queues
from machines.mechanisms.formula import Formula
from machines.mechanisms.orders import are_ordered_alike


def _in_turn(ahead: float, time: float) -> float:
    return ahead + time


def _by_smiths_rule(time: float, weight: float) -> float:
    return time / weight


class BuiltInFormula(Formula):
    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class Fifo(BuiltInFormula):
    """P = A+w, in order of arrival."""

    name = "fifo"
    anonymous = False
    preemptive = False

    def __init__(self) -> None:
        super().__init__(_in_turn, order=lambda arrival: arrival, name=self.name)

    def _settles_in_order(self, instance: Instance) -> bool:
        return True


class Smith(BuiltInFormula):
    """P = A+w, in order of w over the job's weight. Some games have no equilibrium."""

    name = "smith"
    anonymous = False
    preemptive = False
    has_potential = False

    def __init__(self) -> None:
        super().__init__(_in_turn, order=_by_smiths_rule, name=self.name)

    def _settles_in_order(self, instance: Instance) -> bool:
        is_shortest_first = not np.ptp(instance.weights)
        return is_shortest_first or are_ordered_alike(instance, lambda times: times / instance.weights[:, None])


class Proportional(BuiltInFormula):
    """Shares in proportion to weight: P = A + w + (w/weight) × the weight behind, in Smith's order.

    The potential is ½·Σ weight·(P+w) over all jobs (Cole, Correa, Gkatzelis, Mirrokni and Olver, 2011).
    """

    name = "proportional"
    anonymous = True
    preemptive = True

    def __init__(self) -> None:
        super().__init__(
            lambda ahead, time, weight, weight_behind: ahead + time + time / weight * weight_behind,
            order=_by_smiths_rule,
            name=self.name,
        )

    def potential(self, instance: Instance, assignment: ArrayLike) -> float:
        own = [queue for _, queue in queues(instance, check_partial(instance, assignment))]
        return float(sum(queue.weights @ (self.completion_times(queue) + queue.times) for queue in own) / 2)
