"""The smoothed demand for each machine when every job takes the least w·L^d, and the loads at which that is met.

A job splits itself among its machines in proportion to (w·L^d)^(−1/τ), where τ is the temperature. With the price
p = L^d, its cost is then (Σ (w·p)^(−1/τ))^(−τ). The demand is the gradient of the summed costs in the prices, so its
Jacobian is symmetric once it is scaled.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg, eigsh

from machines.arrays import Floats, Ints
from machines.instance import Instance
from machines.instance.forms import Sparse, WorkOverSpeed

MOST_PAIRS = 20_000_000  # Of a matrix with more, only every so many jobs are read.
_FEW_MACHINES = 400  # whose Jacobian is kept as a matrix


@dataclass(frozen=True)
class Pairs:
    """The allowed pairs, row by row. A row stands for `jobs` jobs that choose alike, and has their summed times."""

    starts: Ints
    columns: Ints  # which count only the machines in `used`
    log_times: Floats
    jobs: Floats
    used: Ints

    @classmethod
    def of(cls, instance: Instance) -> Self:
        form = instance._form
        if isinstance(form, Sparse):
            times = sparse.csr_array((form.values, form.columns, form.starts))
            jobs = np.ones(instance.jobs)
        elif isinstance(form, WorkOverSpeed):
            types, rows, counts = np.unique(form.types, return_inverse=True, return_counts=True)
            times = sparse.csr_array(form.speeds[types])
            jobs = counts.astype(float)
            times.data = np.bincount(rows, form.work).repeat(np.diff(times.indptr)) / times.data
        else:
            step = -(-instance._allowed // MOST_PAIRS)
            blocks = (block[-first % step :: step] for first, block in form.blocks())
            times = sparse.vstack([sparse.csr_array(np.where(block < np.inf, block, 0.0)) for block in blocks], "csr")
            jobs = np.full(times.shape[0], instance.jobs / times.shape[0])
            times.data *= jobs[0]
        used, columns = np.unique(times.indices, return_inverse=True)
        return cls(times.indptr, columns, np.log(times.data), jobs, used)

    def without(self, machines: np.ndarray) -> Self:
        """Less the pairs of these of the `used` machines. Each row must have another."""
        kept = ~machines[self.columns]
        starts = np.append(0, kept.cumsum())[self.starts]
        columns = np.cumsum(~machines)[self.columns[kept]] - 1
        return type(self)(starts, columns, self.log_times[kept], self.jobs, self.used[~machines])

    def each(self, of_rows: np.ndarray) -> np.ndarray:
        """A value of each row, for each of its pairs."""
        return of_rows.repeat(np.diff(self.starts))

    def by_machine(self, of_pairs: np.ndarray) -> Floats:
        return np.bincount(self.columns, of_pairs, len(self.used)).astype(float)


class Demand:
    """At a temperature, and at loads in given proportions. The demand depends only on those, and sets their scale."""

    def __init__(self, pairs: Pairs, degree: int, log_loads: Floats, temperature: float) -> None:
        self.pairs = pairs
        self.degree = degree
        self.temperature = temperature
        log_costs = pairs.log_times + degree * log_loads[pairs.columns]
        firsts = pairs.starts[:-1]
        least = np.minimum.reduceat(log_costs, firsts)
        self._excess = log_costs - pairs.each(least)
        weights = np.exp(-np.minimum(self._excess / temperature, 300))
        totals = np.add.reduceat(weights, firsts)
        self.shares = weights / pairs.each(totals)
        self._costs = np.exp(least - least.max()) * totals**-temperature
        self._spent = np.maximum(pairs.by_machine(self.shares * pairs.each(self._costs)), 1e-300)
        residual = np.log(self._spent) + least.max() - (degree + 1) * log_loads  # ln demand − ln load
        self.log_loads = log_loads + residual.mean()
        self.residual = residual - residual.mean()

    @property
    def is_balanced(self) -> bool:
        return bool(np.abs(self.residual).max() < 0.005)

    def balanced(self) -> "Demand":
        """At the loads that equal the demand, by Newton's method with a backtracking line search."""
        demand = self
        scale = (self.degree + 1.0) / self.temperature
        for _ in range(60):
            if demand.is_balanced:
                break
            step = demand._newton_step()
            step -= step.mean()
            step *= min(1.0, 20 / scale / np.abs(step).max())
            for length in 0.5 ** np.arange(8):
                trial = Demand(self.pairs, self.degree, demand.log_loads + length * step, self.temperature)
                if np.linalg.norm(trial.residual) < np.linalg.norm(demand.residual):
                    break
            demand = trial
        return demand

    def _newton_step(self) -> Floats:
        roots = np.sqrt(self._spent / self._spent.max())
        flight = self._flight()
        system = LinearOperator(flight.shape, lambda vector: flight @ vector + vector, dtype=float)
        return cg(system, roots * self.residual, rtol=1e-4, maxiter=300)[0] / roots

    def _flight(self) -> Any:
        """A symmetric operator with the eigenvalues of −∂ ln demand/∂ ln load."""
        pairs = self.pairs
        factor = self.degree * (1 + 1 / self.temperature)
        entries = self.shares * pairs.each(np.sqrt(self._costs)) / np.sqrt(self._spent)[pairs.columns]
        entries[entries < 1e-100] = 0.0  # Their products would be subnormal, which is slow.
        split = sparse.csr_array((entries, pairs.columns, pairs.starts))
        machines = len(pairs.used)
        if machines <= _FEW_MACHINES and len(pairs.jobs) * machines <= 2 * MOST_PAIRS:
            dense = split.toarray()
            return factor * (np.eye(machines) - dense.T @ dense)
        return LinearOperator((machines, machines), lambda v: factor * (v - split.T @ (split @ v)), dtype=float)

    def elasticity(self) -> float:
        flight = self._flight()
        machines = len(self.pairs.used)
        if machines <= _FEW_MACHINES:
            return max(0.0, float(np.linalg.eigvalsh(flight @ np.eye(machines))[-1]))
        shifted = LinearOperator(flight.shape, lambda vector: flight @ vector + vector, dtype=float)
        return max(0.0, float(eigsh(shifted, 1, which="LA", v0=np.cos(np.arange(machines)), tol=1e-4)[0][0]) - 1)

    def shunned(self) -> np.ndarray:
        """The machines on which every job would cost more, even alone, than it does on joining some other.

        The fluid limit cannot see that, since it leaves a job's own time out of the load.
        """
        pairs = self.pairs
        log_own = pairs.log_times - pairs.each(np.log(pairs.jobs))
        joined = log_own + self.degree * np.logaddexp(log_own, self.log_loads[pairs.columns])
        best = pairs.each(np.minimum.reduceat(joined, pairs.starts[:-1]))
        return pairs.by_machine((self.degree + 1) * log_own <= best) == 0

    def gaps(self) -> Floats:
        """For each row, by how much ln(w·L^d) on its second best machine exceeds the least; infinite if it has none."""
        firsts = self.pairs.starts[:-1]
        is_best = self._excess == 0
        second = np.minimum.reduceat(np.where(is_best, np.inf, self._excess), firsts)
        return np.where(np.add.reduceat(is_best, firsts) > 1, 0.0, second)
