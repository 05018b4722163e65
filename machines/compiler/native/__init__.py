"""All that touches Numba. `setup.cfg` caps Numba at the newest release that this was tested with.

Numba's extension interface is public. `docs/architecture.md` lists the private parts that are used beyond it, each
with what the public way costs.
"""

import ctypes
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils, event, types
from numba.core.typing.templates import make_concrete_template
from numba.extending import typeof_impl

from machines.compiler.cache import Seal, checksum
from machines.compiler.functions import Inline, Linked, Primitive
from machines.compiler.native import primitives
from machines.compiler.native.structs import add_lowering, call_method, signature_of

_POINTER = ir.IntType(8).as_pointer()
_alive: list[Any] = []  # Numba holds a dispatcher only weakly


def is_disabled() -> bool:
    return bool(numba.config.DISABLE_JIT)


def _jitted(function: Callable[..., Any], name: str, **options: Any) -> Any:
    twin = FunctionType(function.__code__, function.__globals__)
    twin.__qualname__ = name
    return numba.njit(error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options)(twin)


def _name_of(kernel: Linked) -> str:
    """It changes with all that may be compiled in, since Numba's cache notices only the kernel's own file."""
    return f"{kernel.function.__name__}_{kernel.checksum:08x}" + ("_checked" if numba.config.BOUNDSCHECK else "")


def _with_cache(kernel: Linked) -> tuple[Any, Seal]:
    """It raises a RuntimeError or an OSError if no folder can be written to."""
    dispatcher = _jitted(kernel.function, _name_of(kernel), cache=True)
    return dispatcher, Seal(dispatcher.stats.cache_path, _name_of(kernel))


def is_cached(kernel: Linked) -> bool:
    with suppress(RuntimeError, OSError):
        return _with_cache(kernel)[1].exists()
    return False


def compile_kernel(kernel: Linked) -> tuple[Callable[..., Any], int]:
    """Its entry for Python, and its address for other kernels."""
    signature = signature_of(kernel.function)
    while Linked.unannounced:  # cached code refers to the links by name
        other = Linked.unannounced.pop()
        binding.add_symbol(other.symbol, ctypes.addressof(other.link))
    try:
        dispatcher, seal = _with_cache(kernel)
        seal.check()
        entry = dispatcher.compile(signature)
        if dispatcher.stats.cache_misses:
            seal.renew()
    except (RuntimeError, OSError, EOFError):  # the cache cannot be written, or another process is writing it
        dispatcher = _jitted(kernel.function, _name_of(kernel))
        entry = dispatcher.compile(signature)
    (result,) = dispatcher.overloads.values()
    _alive.append(dispatcher)
    return entry, result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


@cache
def compile_helper(function: Callable[..., Any]) -> Any:
    return numba.njit(error_model="numpy", forceinline=True)(function)


def compile_routine(function: FunctionType) -> Any:
    """An object whose `address` is that of the machine code, for as long as it lives."""
    numbers = types.CPointer(types.float64)
    return numba.cfunc(types.void(numbers, types.int64, numbers, numbers), error_model="numpy")(function)


@cache
def _kernel_type(kernel: Linked) -> Any:
    signature = signature_of(kernel.function)
    symbol = kernel.symbol

    def emit_call(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        link = builder.module.globals.get(symbol) or ir.GlobalVariable(builder.module, _POINTER, symbol)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(link))):
            owner = builder.load(builder.gep(link, [ir.IntType(64)(1)]))
            context.get_python_api(builder).decref(call_method(context, builder, owner, "load", []))
        result = signature.return_type
        kinds = signature.args
        code = builder.bitcast(builder.load(link), context.call_conv.get_function_type(result, kinds).as_pointer())
        status, value = context.call_conv.call_function(builder, code, result, kinds, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return value

    add_lowering(symbol, signature.args, emit_call)
    return types.Function(make_concrete_template(symbol, symbol, [signature]))


@cache
def _inline_type(function: Inline) -> Any:
    if isinstance(function, Primitive):
        return numba.typeof(getattr(primitives, function.py_func.__name__))
    name = f"{function.py_func.__name__}_{checksum(function.py_func.__module__):08x}"
    _alive.append(_jitted(function.py_func, name, no_cpython_wrapper=True, **function.targetoptions))
    return numba.typeof(_alive[-1])


typeof_impl.register(Linked)(lambda kernel, _: _kernel_type(kernel))
typeof_impl.register(Inline)(lambda function, _: _inline_type(function))


def listening(action: Callable[[float], None]) -> AbstractContextManager[Any]:
    class Listener(event.Listener):
        """A function is compiled within the one that calls it, so there are many events in a long wait."""

        depth = 0
        seconds = 0.0
        last = 0.0

        def on_start(self, _: object) -> None:
            self._note(+1)
            action(self.seconds)

        def on_end(self, _: object) -> None:
            self._note(-1)

        def _note(self, change: int) -> None:
            now = time.perf_counter()
            if self.depth:
                self.seconds += now - self.last
            self.depth = self.depth + change
            self.last = now

    return event.install_listener("numba:compile", Listener())
