"""Routines: functions that are written while the program runs, and that kernels call through their address."""

import ctypes
import functools
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from machines.arrays import Floats
from machines.compiler.interpreter import LOCK, backend
from machines.compiler.kernels import Kernel, primitive
from machines.compiler.layouts import Matrix

BLOCK = 128  # the most cases that one call works out


class Routine:
    """Its `text` defines `routine(cases, count, constants, tables)`, which may call the `helpers`.

    It works on `count` of the `BLOCK` columns of a matrix of cases, and writes each one's result into the first row.
    """

    def __init__(self, text: str, helpers: tuple[Callable[..., Any], ...], constants: Floats, tables: Floats) -> None:
        self._code = _compiled(text, helpers)
        self._numbers = constants, tables
        self._addresses = (ctypes.c_void_p * 3)(self._code and self._code.address, *map(_address_of, self._numbers))
        self.address = ctypes.addressof(self._addresses)


def _address_of(array: Floats) -> int:
    return array.ctypes.data


@functools.lru_cache(maxsize=256)
def _compiled(text: str, helpers: tuple[Callable[..., Any], ...]) -> Any:
    """The text says all that the code does, so two routines with one text can share it."""
    if not backend():
        return None
    names = {"math": math, "np": np} | {helper.__name__: backend().compile_helper(helper) for helper in helpers}
    exec(text, names)
    with LOCK:
        began = time.perf_counter()
        code = backend().compile_routine(names["routine"])
        Kernel.loading_seconds += time.perf_counter() - began
    return code


@primitive
def call(routine: int, cases: Matrix, count: int) -> None:
    """Call the `Routine` of this address. As plain Python it gives NaN, which leaves every case to its caller."""
    cases[0, :count] = np.nan
