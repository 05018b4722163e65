"""The machine code of each `Primitive`."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numba.np.random.distributions import random_exponential, random_lognormal, random_pareto
from numba.np.random.generator_core import next_double, next_uint32

_POINTER = ir.IntType(8).as_pointer()
_BIT_GENERATOR = types.NumPyRandomBitGeneratorType("NumPyRandomBitGeneratorType")
_compiled = numba.njit(
    error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
)


@intrinsic
def _prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(signature.args[0])(context, builder, arguments[0])
        word = ir.IntType(32)
        offset = builder.mul(arguments[1], builder.extract_value(view.strides, 0))
        address = builder.gep(builder.bitcast(view.data, _POINTER), [offset])
        shape = ir.FunctionType(ir.VoidType(), [_POINTER, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [_POINTER], shape)
        for line in range(3 if signature.args[0].ndim > 1 else 1):
            builder.call(hint, [builder.gep(address, [word(64 * line)]), word(0), word(3), word(1)])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


@intrinsic
def _check_signals(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        check = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.IntType(32), []), "PyErr_CheckSignals"
        )
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, builder.call(check, []))):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return numba.void(), generate


@intrinsic
def _bits(typing_context: Any, address: Any) -> Any:
    """The generator whose `bitgen_t` the cell at this address points to."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.IntType(64).as_pointer()
        words = builder.inttoptr(builder.load(builder.inttoptr(arguments[0], pointer)), pointer)
        bits = cgutils.create_struct_proxy(_BIT_GENERATOR)(context, builder)
        for index, name in enumerate(("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")):
            setattr(bits, name, builder.load(builder.gep(words, [ir.IntType(64)(index)])))
        return bits._getvalue()

    return _BIT_GENERATOR(numba.int64), generate


@intrinsic
def _call(typing_context: Any, cell: Any, table: Any, cases: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[1])(context, builder, values[1]).data
        words = builder.inttoptr(values[0], data.type.as_pointer())
        code, constants, tables = (builder.load(builder.gep(words, [ir.IntType(64)(index)])) for index in range(3))
        shape = ir.FunctionType(ir.VoidType(), [data.type, ir.IntType(64), data.type, data.type])
        builder.call(builder.bitcast(code, shape.as_pointer()), [data, values[2], constants, tables])
        return context.get_dummy_value()

    return numba.void(numba.int64, table, numba.int64), generate


@_compiled
def call(routine: int, table: Any, cases: int) -> None:
    _call(routine, table, cases)


@_compiled
def prefetch(array: Any, row: int) -> None:
    _prefetch(array, row)


@_compiled
def check_signals() -> None:
    _check_signals()


@_compiled
def uniform(rng: int) -> float:
    return next_double(_bits(rng))


@_compiled
def exponential(rng: int, mean: float) -> float:
    return random_exponential(_bits(rng), mean)


@_compiled
def lognormal(rng: int, mean: float, sigma: float) -> float:
    return random_lognormal(_bits(rng), mean, sigma)


@_compiled
def pareto(rng: int, shape: float) -> float:
    return random_pareto(_bits(rng), shape)


@_compiled
def word(rng: int) -> Any:
    return np.int64(next_uint32(_bits(rng)))
