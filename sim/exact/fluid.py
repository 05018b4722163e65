"""`fluid_limit`: how stale the information may be, if every machine has many jobs.

`docs/research/staleness.md` derives it.
"""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from machines import BCoord, CCoord, DCoord, LCoord
from machines.arrays import Floats, frozen
from machines.errors import InputError
from machines.instance import Instance
from machines.instance.instance import as_instance
from machines.mechanisms import get_mechanism
from machines.mechanisms.base import Mechanism
from sim.text import Displayed, Rows, counted, game_label, number

if TYPE_CHECKING:
    from sim.exact.demand import Demand

COVERED = (DCoord, CCoord, BCoord, LCoord)  # With many jobs, their owners all take the least w·L^d.
_FAR_BELOW = 0.7
_ENOUGH_JOBS = 32  # on a machine; with 16, measured thresholds are half as long again as predicted
# temperatures
_HOTTEST = 0.25
_COLDEST = 1e-4
# The temperature is this part of the median gap between a job's two best machines. With more than so many jobs for
# each machine it falls as their cube root, so that the elasticity tends to the true one as the game grows.
_SMOOTHING = 0.25
_USUAL_JOBS = 256
# The elasticity is computed again with so many times less smoothing. If jobs are indifferent it grows by nearly that
# factor, and has no bound. In games without ties it changes by less than the last factor.
_SHARPER = 4
_UNBOUNDED = 3.5
_STEADY = 2.5


@dataclass(frozen=True, eq=False, repr=False)
class FluidLimit(Displayed):
    """The equilibrium of a game whose jobs are many and small, and its stability under stale information.

    Attributes:
        instance: The game.
        mechanism: The mechanism's name.
        d: Its degree.
        loads: Each machine's load at the equilibrium.
        elasticity: How strongly demand leaves a machine whose load rises. It is infinite if many jobs are indifferent.
        warnings: Why the prediction may not hold for this instance.
    """

    instance: Instance
    mechanism: str
    d: int
    loads: Floats
    elasticity: float
    warnings: tuple[str, ...] = ()

    @property
    def critical_refresh(self) -> float:
        """The refresh period above which a small deviation grows, for Poisson clocks of rate 1.

        It is local: a herd that has formed can persist below it. See `herd_refresh`.
        """
        return math.inf if self.elasticity <= 1 else abs(math.log1p(-2 / (1 + self.elasticity)))

    @cached_property
    def herd_refresh(self) -> float:
        """The least refresh period at which a herd persists, once all work is on one machine. It can take seconds."""
        from sim.exact.demand import Pairs
        from sim.exact.herds import least_swinging_period

        if not self.critical_refresh:
            return 0.0
        pairs = Pairs.of(self.instance)
        pairs = pairs.without(self.loads[pairs.used] == 0)
        return least_swinging_period(pairs, self.d, self.loads[pairs.used], self.critical_refresh)

    @property
    def critical_delay(self) -> float:
        """The fixed delay of a move above which a small deviation grows."""
        return math.pi / (2 * (1 + self.elasticity))

    def _title(self) -> str:
        return f"Fluid limit of {game_label(self.instance, self.mechanism, self.d)}"

    def _rows(self) -> Rows:
        return [
            ("elasticity", number(self.elasticity, 3)),
            ("herd refresh", f"{number(self.herd_refresh, 2)}: from this period on, a herd can persist"),
            ("critical refresh", f"{number(self.critical_refresh, 2)}: this is local, and only for small deviations"),
            ("critical delay", f"{number(self.critical_delay, 2)}: likewise local"),
            ("units", "Divide each of these three by the rate and the move probability."),
            ("loads", f"from {number(self.loads.min(), 3)} to {number(self.loads.max(), 3)}"),
            *(("warning", text) for text in self.warnings),
        ]


def fluid_limit(
    instance: Instance | ArrayLike, mechanism: Mechanism | str | Mapping[str, Any] = "dcoord", *, d: int | None = None
) -> FluidLimit:
    """Predict the refresh period and the delay at which owners in `settle` begin to oscillate.

    Args:
        instance: An `Instance`, or a matrix with a row for each job and a column for each machine.
        mechanism: DCOORD, CCOORD, BCOORD or LCOORD. The argument covers no other.
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.

    Returns:
        The loads, the elasticity, and the critical values at a rate of 1.

    Examples:
        >>> import numpy as np
        >>> times = np.random.default_rng(0).exponential(size=(50_000, 4))
        >>> round(fluid_limit(times, d=3).elasticity)
        6
    """
    limit = solve(as_instance(instance), get_mechanism(mechanism, d))
    for text in limit.warnings:
        warnings.warn(text, stacklevel=2)
    if math.isinf(limit.critical_refresh) and (text := early_herd(limit)):
        warnings.warn(text, stacklevel=2)
    return limit


def early_herd(limit: FluidLimit) -> str:
    """A warning if a herd persists far below the critical period, or else nothing."""
    if limit.herd_refresh >= _FAR_BELOW * limit.critical_refresh:
        return ""
    return (
        f"the critical refresh period of {limit.critical_refresh:.2g} is only local. A herd can persist from "
        f"{limit.herd_refresh:.2g} on, which is herd_refresh"
    )


def solve(instance: Instance, mechanism: Mechanism) -> FluidLimit:
    degree = mechanism.degree(instance.machines)
    if type(mechanism) not in COVERED or degree is None:
        raise InputError(
            f"the fluid limit covers dcoord, ccoord, bcoord and lcoord, and not {mechanism.name}, whose owners need "
            "not take the least w·L^d. Measure its threshold with `threshold`"
        )
    smooth = _smoothed(instance, degree)
    sharp = _cooled(smooth, smooth.temperature / _SHARPER)
    pairs = smooth.pairs
    elasticity, doubts = _elasticity(smooth, sharp)
    loads = np.zeros(instance.machines)
    loads[pairs.used] = pairs.by_machine(sharp.shares * np.exp(pairs.log_times))
    jobs = pairs.by_machine(sharp.shares * pairs.each(pairs.jobs))
    if not smooth.is_balanced:
        doubts = ["no equilibrium of the smoothed game was found, so these values are only rough"]
    if jobs.min() < _ENOUGH_JOBS:
        doubts = [
            f"machine {pairs.used[jobs.argmin()]} has only about {counted(round(jobs.min()), 'job')}, which is too "
            f"few for the fluid limit. It needs {_ENOUGH_JOBS} on each, and smaller games tolerate more staleness"
        ]
    return FluidLimit(instance, mechanism.name, degree, frozen(loads), elasticity, tuple(doubts))


def _smoothed(instance: Instance, degree: int) -> "Demand":
    """The equilibrium at the usual temperature. That depends on the loads, so it is lowered step by step."""
    from sim.exact.demand import Demand, Pairs

    pairs = Pairs.of(instance)
    while True:
        even = np.full(len(pairs.used), math.log(instance.lower_bound))
        demand = _cooled(Demand(pairs, degree, even, 4.0).balanced(), _HOTTEST)
        if not (shunned := demand.shunned()).any():
            break
        pairs = pairs.without(shunned)
    part = _SMOOTHING * min(1.0, _USUAL_JOBS * len(pairs.used) / instance.jobs) ** (1 / 3)
    while np.isfinite(gaps := demand.gaps()).any():
        wanted = max(_COLDEST, part * float(np.median(gaps[np.isfinite(gaps)])))
        if wanted > 0.9 * demand.temperature:
            break
        demand = _cooled(demand, max(wanted, demand.temperature / 4))
    return demand


def _cooled(demand: "Demand", temperature: float) -> "Demand":
    while demand.temperature > temperature:
        cooler = max(temperature, demand.temperature / 4)
        demand = type(demand)(demand.pairs, demand.degree, demand.log_loads, cooler).balanced()
    return demand


def _elasticity(smooth: "Demand", sharp: "Demand") -> tuple[float, list[str]]:
    """With less smoothing it stays the same, unless a whole class of jobs is indifferent, or no job is."""
    usual = smooth.elasticity()
    finer = sharp.elasticity()
    indifferent = sharp.pairs.jobs[sharp.gaps() < 4 * sharp.temperature].sum()
    if finer > _UNBOUNDED * usual > 0 and indifferent > min(4 * len(sharp.pairs.used), sharp.pairs.jobs.sum() / 2):
        return math.inf, []
    if finer < usual / _SHARPER or usual < 1e-6:
        return round(finer, 6), []
    if usual / _STEADY < finer < _STEADY * usual:
        return usual, []
    doubt = f"the elasticity is uncertain: it is {usual:.3g}, but {finer:.3g} with less smoothing"
    if finer > usual:
        doubt += ". Many jobs change machines at the same loads, and such games tolerate less staleness"
    return usual, [doubt]
