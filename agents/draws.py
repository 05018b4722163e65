"""Random numbers in kernels. They come from a NumPy generator's own state, and are those that NumPy gives."""

import ctypes
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numba.np.random.distributions import random_exponential, random_lognormal, random_pareto
from numba.np.random.generator_core import next_double, next_uint32

from machines.arrays import Ints
from machines.kernels.jit import inline, native_kernel

_BIT_GENERATOR = types.NumPyRandomBitGeneratorType("NumPyRandomBitGeneratorType")
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def address_of(rng: np.random.Generator) -> int:
    """What the kernels take for a generator: the address of its `bitgen_t`. The caller keeps the generator alive."""
    return _capsule_pointer(rng.bit_generator.capsule, b"BitGenerator")


@intrinsic
def _bits(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = builder.inttoptr(arguments[0], ir.IntType(64).as_pointer())
        bits = cgutils.create_struct_proxy(_BIT_GENERATOR)(context, builder)
        for index, name in enumerate(("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")):
            setattr(bits, name, builder.load(builder.gep(words, [ir.IntType(64)(index)])))
        return bits._getvalue()

    return _BIT_GENERATOR(numba.int64), generate


@native_kernel
def uniform(rng: int) -> float:
    return next_double(_bits(rng))


@native_kernel
def exponential(rng: int, mean: float) -> float:
    return random_exponential(_bits(rng), mean)


@native_kernel
def lognormal(rng: int, mean: float, sigma: float) -> float:
    return random_lognormal(_bits(rng), mean, sigma)


@native_kernel
def pareto(rng: int, shape: float) -> float:
    return random_pareto(_bits(rng), shape)


@inline
def _word(rng: int) -> int:
    return np.int64(next_uint32(_bits(rng)))  # type: ignore[return-value]


@native_kernel
def below(rng: int, count: int) -> int:
    """As `Generator.integers(count)`, which uses Lemire's method."""
    if count == 1:
        return 0
    product = _word(rng) * count
    while product & 0xFFFFFFFF < (2**32 - count) % count:
        product = _word(rng) * count
    return product >> 32


@native_kernel
def shuffle(rng: int, items: Ints) -> None:
    """As `Generator.shuffle`. A draw that is too large is rejected, here by swapping an item with itself."""
    last, mask = len(items) - 1, 1
    while mask < last:
        mask = 2 * mask + 1
    while last > 0:
        while last > mask >> 1:
            drawn = _word(rng) & mask
            here, other = last, min(drawn, last)
            items[here], items[other] = items[other], items[here]
            last -= drawn <= last
        mask >>= 1
