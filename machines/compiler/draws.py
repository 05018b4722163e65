"""Random numbers in kernels. They come from a NumPy generator's own state, and are those that NumPy gives."""

import ctypes
import weakref

import numpy as np

from machines.arrays import Ints
from machines.compiler.kernels import kernel, primitive

_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Source:
    """A generator as kernels take it: they pass its `address`. The caller keeps the source alive."""

    def __init__(self, generator: np.random.Generator) -> None:
        self.generator = generator
        self._cell = ctypes.c_void_p(_capsule_pointer(generator.bit_generator.capsule, b"BitGenerator"))
        self.address = ctypes.addressof(self._cell)
        _sources[self.address] = self


_sources: weakref.WeakValueDictionary[int, Source] = weakref.WeakValueDictionary()


@primitive
def uniform(rng: int) -> float:
    return _sources[rng].generator.random()


@primitive
def exponential(rng: int, mean: float) -> float:
    return _sources[rng].generator.exponential(mean)


@primitive
def lognormal(rng: int, mean: float, sigma: float) -> float:
    return _sources[rng].generator.lognormal(mean, sigma)


@primitive
def pareto(rng: int, shape: float) -> float:
    return _sources[rng].generator.pareto(shape)


@primitive
def word(rng: int) -> int:
    """32 random bits."""
    return int(_sources[rng].generator.integers(2**32, dtype=np.uint32))


@kernel
def below(rng: int, count: int) -> int:
    """As `Generator.integers(count)`, which uses Lemire's method."""
    if count == 1:
        return 0
    product = word(rng) * count
    while product & 0xFFFFFFFF < (2**32 - count) % count:
        product = word(rng) * count
    return product >> 32


@kernel
def shuffle(rng: int, items: Ints) -> None:
    """As `Generator.shuffle`. A draw that is too large is rejected, here by swapping an item with itself."""
    last = len(items) - 1
    mask = 1
    while mask < last:
        mask = 2 * mask + 1
    while last > 0:
        while last > mask >> 1:
            drawn = word(rng) & mask
            here = last
            other = min(drawn, last)
            items[here], items[other] = items[other], items[here]
            last -= drawn <= last
        mask >>= 1
