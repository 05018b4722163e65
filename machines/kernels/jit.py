"""How kernels are compiled, cached and called."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.extending import intrinsic

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Numba renews a cached function only when its own file changes, not when a callee's does. Kernels call across files
# only into this folder, so a checksum of the folder in each cache name keeps stale machine code from running.
_CHECKSUM = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))


def _compiled(function: _Function, **options: bool) -> _Function:
    function.__qualname__ += f"_{_CHECKSUM:08x}"
    return numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)


def kernel(function: _Function) -> _Function:
    """A cached kernel that Python calls. It cannot allocate, and so pays for no reference counts."""
    return _compiled(function, cache=True, _nrt=False)


def inner(function: _Function) -> _Function:
    """A function that only kernels call."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def inline(function: _Function) -> _Function:
    """A small function on a hot path that only kernels call."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def macro(function: _Function) -> _Function:
    """A function that is pasted into its callers. Without reference counts, only such a one can return a slice."""
    return numba.njit(inline="always")(function)


_entries: dict[Any, Callable[..., Any]] = {}


def entry(function: Any, *example: Any) -> Callable[..., Any]:
    """The machine code of a kernel for arguments typed like `example`, without Numba's dispatch.

    Dispatch on a tuple of record arrays costs ten times as much as a quote. The entry checks no array types, so
    every call must pass the same ones as the first example.
    """
    if function not in _entries:
        _entries[function] = function.compile(tuple(numba.typeof(argument) for argument in example))
    return _entries[function]


@intrinsic
def prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    """Start to load `array[row]` into the processor's cache: one line of it, or four for a row of a matrix."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(signature.args[0])(context, builder, arguments[0])
        byte, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        offset = builder.mul(arguments[1], builder.extract_value(view.strides, 0))
        address = builder.gep(builder.bitcast(view.data, byte), [offset])
        shape = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [byte], shape)
        for line in range(4 if signature.args[0].ndim > 1 else 1):
            builder.call(hint, [builder.gep(address, [word(64 * line)]), word(0), word(3), word(1)])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate
