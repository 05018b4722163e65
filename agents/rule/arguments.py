"""How kernels evaluate a `Migration`: they write what its function may ask for into a table, and call it."""

from collections.abc import Callable

import numpy as np

from machines.compiler import Matrix, Struct, callback, inline
from machines.compiler.routines import BLOCK, call

NAMES = (
    *("cost", "quote", "gain", "load", "target_load", "age", "staleness", "waited"),
    *("moves", "now", "rate", "job", "jobs", "machines", "d"),
)
RESULT, COST, QUOTE, GAIN, LOAD, TARGET_LOAD, AGE, STALENESS, WAITED = range(9)
MOVES, NOW, RATE, JOB, JOBS, MACHINES, DEGREE = range(9, 16)


class Arguments(Struct):
    table: Matrix  # a row for the result and for each of NAMES; only the first column is used
    routine: int
    asks_for_loads: bool
    asks_for_age: bool
    can_rest: bool  # whether a probability of 0 stays so for as long as the owner sees the same

    def __init__(self) -> None:
        self.table = np.zeros((1 + len(NAMES), BLOCK))
        self.python_value: Callable[[list[float]], float] | None = None

    @callback
    def ask_python(self) -> float:
        assert self.python_value
        return self.python_value(self.table[1:, 0].tolist())


@inline
def evaluate(arguments: Arguments) -> float:
    """Where the machine code gives no sound value, the function itself is asked, and gives one or raises the error."""
    call(arguments.routine, arguments.table, 1)
    probability = arguments.table[RESULT, 0]
    return probability if probability >= 0 else arguments.ask_python()
