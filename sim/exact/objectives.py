"""What an outcome is judged by: its last completion time, or the weighted sum of all."""

import numpy as np

from machines.errors import unknown
from machines.instance.instance import Instance
from machines.mechanisms import is_built_in
from machines.mechanisms.base import Mechanism
from machines.mechanisms.dcoord import DCoord
from machines.mechanisms.equi import Equi
from machines.mechanisms.in_turn import ShortestFirst
from machines.mechanisms.lcoord import LCoord

OPTIMA = {"max": "the optimal makespan", "sum": "the optimal weighted sum"}
_BEST_UNDER_THE_MECHANISM = {"max": "the least maximum completion time", "sum": "the least weighted sum"}
BASELINES = ("optimum", "mechanism")
# Prices of anarchy for the sum, by Cole, Correa, Gkatzelis, Mirrokni and Olver (2011).
_WITH_ANY_WEIGHTS = {"smith": 4.0, "proportional": (3 + 5**0.5) / 2}
_WITH_EQUAL_WEIGHTS = {"smith": 4.0, "shortest-first": 4.0, "proportional": 2.5, "equi": 2.5}


def check_objective(objective: str) -> str:
    if not isinstance(objective, str) or objective not in OPTIMA:
        raise unknown("objective", objective, OPTIMA)
    return objective


def baseline_label(objective: str, baseline: str) -> str:
    """What a ratio is over."""
    return (
        OPTIMA[objective] if baseline == "optimum" else f"{_BEST_UNDER_THE_MECHANISM[objective]} under this mechanism"
    )


def proved_bounds(instance: Instance, mechanism: Mechanism, objective: str) -> tuple[float | None, float | None]:
    """Those on the prices of anarchy and of stability, where a theorem covers this mechanism and this objective."""
    if not is_built_in(mechanism):
        return None, None
    if objective == "sum":
        return (_WITH_ANY_WEIGHTS if np.ptp(instance.weights) else _WITH_EQUAL_WEIGHTS).get(mechanism.name), None
    if isinstance(mechanism, DCoord | LCoord):
        return mechanism.anarchy_bound(instance.machines), mechanism.stability_bound(instance.machines)
    if isinstance(mechanism, ShortestFirst | Equi):
        return mechanism.anarchy_bound(instance.machines, instance.jobs), None
    return None, None
