"""Monomial symmetric sums, for the mechanisms of M(d).

m_μ sums every monomial of the jobs' times whose exponents are the partition μ. A job with time x joins by
m_μ += x^t·m_(μ∖t) for each distinct part t of μ. A row of `steps` is one such (μ, μ∖t, t), larger μ first, so that
the update works in place.
"""

from machines.arrays import Floats
from machines.compiler import Matrix, Table, inline, kernel


@inline
def _fill_powers(powers: Floats, share: float) -> None:
    powers[0] = 1.0
    for exponent in range(1, len(powers)):
        powers[exponent] = powers[exponent - 1] * share


@kernel
def add_jobs(steps: Table, shares: Floats, sums: Floats, powers: Floats) -> None:
    for share in shares:
        _fill_powers(powers, share)
        for step in range(len(steps)):
            sums[steps[step, 0]] += powers[steps[step, 2]] * sums[steps[step, 1]]


@kernel
def stretches(steps: Table, shares: Floats, before: Matrix, after: Floats, powers: Floats, out: Floats) -> None:
    """Λ_u/x_u for each job u, in time linear in the jobs and with no subtraction.

    Row u of `before` becomes the sums of the jobs before u (row 0 is given). `after` starts as γ, and is carried back
    through the jobs after u, so that it weighs each partition by what those jobs complete it to.
    """
    for job in range(1, len(shares)):
        for index in range(before.shape[1]):
            before[job, index] = before[job - 1, index]
        add_jobs(steps, shares[job - 1 : job], before[job], powers)
    for job in range(len(shares) - 1, -1, -1):
        _fill_powers(powers, shares[job])
        total = 0.0
        for step in range(len(steps)):
            total += after[steps[step, 0]] * powers[steps[step, 2] - 1] * before[job, steps[step, 1]]
        out[job] = total
        for step in range(len(steps) - 1, -1, -1):
            after[steps[step, 1]] += powers[steps[step, 2]] * after[steps[step, 0]]
