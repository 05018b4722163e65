"""What our structs and draws buy: a call from Python made our way, and by Numba's public ways.

The task is that of a step of the engines: find the least loaded machine of a few, in arrays that one object holds.
"""

import time
from typing import NamedTuple

import numba
import numpy as np
from numba.experimental import jitclass, structref

from benchmarks.timing import least
from machines.arrays import Floats, Ints
from machines.compiler import Struct, bound, draws, kernel

CALLS, SIZE = 200_000, 8


class Held(Struct):
    loads: Floats
    asked: Ints
    rng: int

    def __init__(self, loads: Floats, asked: Ints, rng: int) -> None:
        super().__init__()
        self.loads, self.asked, self.rng = loads, asked, rng


@kernel
def step(held: Held) -> float:
    lowest = np.inf
    for index in range(len(held.asked)):
        lowest = min(lowest, held.loads[held.asked[index]])
    return lowest


@kernel
def draw(held: Held) -> float:
    return draws.uniform(held.rng)


@jitclass([("loads", numba.float64[::1]), ("asked", numba.int64[::1])])
class PublicHeld:
    def __init__(self, loads: Floats, asked: Ints) -> None:
        self.loads, self.asked = loads, asked


@structref.register
class ReferredType(numba.types.StructRef):
    pass


class Referred(structref.StructRefProxy):
    pass


structref.define_proxy(Referred, ReferredType, ["loads", "asked"])


class Tupled(NamedTuple):
    loads: Floats
    asked: Ints


def nanoseconds(function, *arguments) -> float:
    began = time.perf_counter()
    for _ in range(CALLS):
        function(*arguments)
    return 1e9 * (time.perf_counter() - began) / CALLS


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    source, arrays = draws.Source(generator), (np.ones(SIZE), np.arange(SIZE))
    ours, theirs, tupled = Held(*arrays, source.address), PublicHeld(*arrays), Tupled(*arrays)
    public_step, public_draw = numba.njit(step.__wrapped__), numba.njit(lambda rng: rng.random())
    referred = Referred(*arrays)
    unchecked_step = public_step.compile((numba.typeof(referred),))
    measures = {
        "a call from Python, with our struct": lambda: nanoseconds(bound(step, ours)),
        "  with a structref": lambda: nanoseconds(public_step, referred),
        "  with a structref, and no check of its type": lambda: nanoseconds(unchecked_step, referred),
        "  with a jitclass": lambda: nanoseconds(public_step, theirs),
        "  with a named tuple": lambda: nanoseconds(public_step, tupled),
        "a draw from Python, by the generator's address": lambda: nanoseconds(bound(draw, ours)),
        "  with the generator as an argument": lambda: nanoseconds(public_draw, generator),
    }
    for name, value in least(measures, 4).items():
        print(f"{name:50}{value:9.1f} ns")
