"""A mechanism as the kernels see it. `formulas` leads from its formula to the code; all others go by its traits."""

import math

import numpy as np

from machines.compiler import Matrix, Struct

# The formula of a completion time. PYTHON stands for a mechanism that is not built in.
LOAD, DCOORD, CCOORD, LCOORD, IN_TURN, BALANCE, EQUI, PYTHON = range(8)
# The order of the jobs on a machine.
UNORDERED, BY_INDEX, BY_RATIO, SHORTEST_FIRST, LONGEST_FIRST, IN_BANDS = range(6)
# The potential: none; a number that changes as the mover's cost does; the sorted loads; or a list with one entry a job.
NO_POTENTIAL, EXACT, SORTED_LOADS, BY_JOB = range(4)


class Policy(Struct, constant=True):
    formula: int
    order: int
    potential: int
    degree: int  # 1 for a mechanism that has none
    factor: float  # (d!)^(1/d) for CCOORD, b for AFJMS-2
    max_ratio: float
    lean: float  # a job that comes after the load A has P^d ≥ lean·ρ·A^d
    load_only: bool  # of the other jobs, a quote needs only their load
    polynomial: bool  # P^d/ρ is a polynomial in the job's work, whose coefficients each machine keeps
    ordered: bool  # a quote rises with the load ahead in the order
    constants: Matrix  # what the formula has worked out in advance
    scratch: Matrix

    def __init__(self, formula: int, order: int, potential: int, degree: int = 1, max_ratio: float = math.inf) -> None:
        self.formula, self.order, self.potential, self.degree = formula, order, potential, degree
        self.factor, self.lean, self.max_ratio = 1.0, 1.0, max_ratio
        self.load_only = formula in (LOAD, DCOORD)
        self.polynomial = formula in (CCOORD, LCOORD)
        self.ordered = order != UNORDERED and formula != PYTHON
        self.constants = self.scratch = np.empty((0, 0))
