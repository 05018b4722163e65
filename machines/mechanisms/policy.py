"""A mechanism as the kernels see it: the numbers of its `Traits`, and what its formula needs."""

import math
from collections.abc import Callable
from typing import Any

from machines.arrays import Floats
from machines.compiler import Matrix, Struct, Table, callback
from machines.mechanisms.traits import IN_BANDS, LONGEST_FIRST, SHORTEST_FIRST

# Who gives the completion times: the parts of a built-in mechanism, a `Formula`, or a class of the user's.
BUILT_IN, FORMULA, PYTHON = range(3)


class Policy(Struct, constant=True):
    source: int
    number: int  # of a built-in mechanism in the catalogue
    order: int
    potential: int
    degree: int  # 1 for a mechanism that has none
    factor: float  # (d!)^(1/d) for CCOORD, b for AFJMS-2
    max_ratio: float
    lean: float  # a job that comes after the load A has P^d ≥ lean·ρ·A^d
    load_only: bool  # of the other jobs, a quote needs only their load
    polynomial: bool  # P^d/ρ is a polynomial in the job's work, whose coefficients each machine keeps
    ordered: bool  # a quote rises with the load ahead in the order
    pads: bool  # as in `Traits`
    shares: bool
    opaque: bool  # nothing is known of its shape, so no machine can be ruled out by its load
    keys_are_work: bool  # the order goes by the work that jobs have left
    keys_are_exact: bool  # it goes by nothing that is computed, so only equal keys tie
    constants: Matrix  # what the formula has worked out in advance
    scratch: Matrix

    # Only for one that is opaque:
    weights: Floats  # of each job
    arrivals: Floats
    end_routine: int  # a `Formula`'s two functions, and the table from which they take their arguments
    key_routine: int
    arguments: Matrix
    searches: Table  # for each search for a place: its first slot, how many are left, and its case
    needs_place: bool  # its completion time asks for what is ahead or behind

    def __init__(self, source: int, order: int, potential: int, degree: int = 1, max_ratio: float = math.inf) -> None:
        self.source = source
        self.order = order
        self.potential = potential
        self.degree = degree
        self.factor = 1.0
        self.lean = 1.0
        self.max_ratio = max_ratio
        self.opaque = self.pads = source != BUILT_IN
        self.keys_are_work = order in (SHORTEST_FIRST, LONGEST_FIRST, IN_BANDS)
        self.routines: list[Any] = []  # which must stay alive
        self.python_value: Callable[[Matrix, int, bool], float] | None = None

    @callback
    def ask_python(self, case: int, of_key: bool) -> float:
        """A `Formula`'s key or completion time in one case of the `arguments`."""
        assert self.python_value
        return self.python_value(self.arguments, case, of_key)
