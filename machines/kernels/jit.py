"""How kernels are compiled and called."""

import ctypes
import functools
import time
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.core.typing.templates import make_concrete_template
from numba.extending import intrinsic, lower_builtin, typeof_impl

from machines.kernels.cache import checksum, enable_cache, is_cached
from machines.kernels.interpreter import has_time
from machines.kernels.structs import call_method, signature_of

_Function = TypeVar("_Function", bound=Callable[..., Any])
_POINTER = ir.IntType(8).as_pointer()
_PLAIN = {types.int64: int, types.float64: float, types.boolean: bool}


def _jitted(function: Callable[..., Any], **options: Any) -> Any:
    """No kernel allocates, and so none pays for reference counts."""
    twin = FunctionType(function.__code__, function.__globals__)
    twin.__qualname__ = f"{function.__name__}_{checksum(function.__module__):08x}"
    return numba.njit(error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options)(twin)


class Kernel:
    """A function that is compiled, or loaded from the cache, when it is first called: from Python or from a kernel.

    Kernels call each other through a pointer that starts empty. So a run compiles only the steps that it takes.
    """

    loading_seconds = 0.0  # that this process has spent on compiling and loading kernels

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self._signature = function, signature_of(function)
        self.interpretable = True
        self._symbol = f"coordsim.{function.__module__}.{function.__name__}"
        self._link = (ctypes.c_void_p * 2)(None, id(self))  # the machine code, and whom to ask for it
        binding.add_symbol(self._symbol, ctypes.addressof(self._link))
        self._type = types.Function(make_concrete_template(self._symbol, self._symbol, [self._signature]))
        lower_builtin(self._symbol, *self._signature.args)(self._emit_call)

    @functools.cached_property
    def _dispatcher(self) -> Any:
        dispatcher = _jitted(self._function)
        enable_cache(dispatcher)
        return dispatcher

    @functools.cached_property
    def native(self) -> Callable[..., Any]:
        """The machine code, with no Python frame before it. It does not check the types of arrays and structs."""
        began = time.perf_counter()
        entry = self._dispatcher.compile(self._signature)
        Kernel.loading_seconds += time.perf_counter() - began
        (result,) = self._dispatcher.overloads.values()
        self._link[0] = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        return entry

    @functools.cached_property
    def _is_cached(self) -> bool:
        return is_cached(self._dispatcher)

    def is_interpreted(self) -> bool:
        return has_time() and self.interpretable and not self._link[0] and not self._is_cached

    def __call__(self, *arguments: Any) -> Any:
        if not self.is_interpreted():
            return self.native(*arguments)
        with np.errstate(all="ignore"):
            result = self._function(*map(_as_argument, self._signature.args, arguments))
        return _as_result(self._signature.return_type, result)

    def link(self) -> None:
        _ = self.native

    def _emit_call(self, context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        link = builder.module.globals.get(self._symbol) or ir.GlobalVariable(builder.module, _POINTER, self._symbol)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(link))):
            owner = builder.load(builder.gep(link, [ir.IntType(64)(1)]))
            context.get_python_api(builder).decref(call_method(context, builder, owner, "link", []))
        result, kinds = self._signature.return_type, self._signature.args
        code = builder.bitcast(builder.load(link), context.call_conv.get_function_type(result, kinds).as_pointer())
        status, value = context.call_conv.call_function(builder, code, result, kinds, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return value


def _as_argument(kind: Any, value: Any) -> Any:
    """A NumPy float divides by zero as machine code does, and a Python int is wide enough for any shift."""
    return np.float64(value) if kind == types.float64 else _as_result(kind, value)


def _as_result(kind: Any, value: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        return tuple(map(_as_result, kind, value))
    return _PLAIN[kind](value) if kind in _PLAIN else value


class Inline:
    """A function that is compiled into the kernels that call it."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.py_func, self.targetoptions = function, options  # Numba looks for these two names

    @functools.cached_property
    def _type(self) -> Any:
        self._dispatcher = _jitted(self.py_func, no_cpython_wrapper=True, **self.targetoptions)
        return types.Dispatcher(self._dispatcher)  # which holds it only weakly

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)


typeof_impl.register(Kernel)(lambda function, _: function._type)
typeof_impl.register(Inline)(lambda function, _: function._type)


def kernel(function: _Function) -> _Function:
    """A `Kernel`. Its annotations are its signature, in the types that a `Struct` can hold."""
    return cast(_Function, Kernel(function))


def native_kernel(function: _Function) -> _Function:
    """A kernel that only machine code can run."""
    compiled = Kernel(function)
    compiled.interpretable = False
    return cast(_Function, compiled)


def bound(function: Any, struct: Any) -> Callable[..., Any]:
    """The quickest way to call a kernel on one struct again and again. The caller keeps the struct alive."""
    if function.is_interpreted():
        return functools.partial(function, struct)
    return functools.partial(function.native, struct.address)


def inline(function: _Function) -> _Function:
    """A small function on a hot path, which only kernels call."""
    return cast(_Function, Inline(function, forceinline=True))


def inlined(function: _Function) -> _Function:
    """A kernel as an `inline` function, for a caller that cannot afford the call."""
    return inline(function.__wrapped__)  # type: ignore[attr-defined]


def macro(function: _Function) -> _Function:
    """A function that is pasted into its callers. Without reference counts, only such a one can return a slice."""
    return cast(_Function, Inline(function, inline="always"))


@intrinsic
def prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    """Start to load `array[row]` into the processor's cache: one line of it, or three for a row of a matrix."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view, word = context.make_array(signature.args[0])(context, builder, arguments[0]), ir.IntType(32)
        offset = builder.mul(arguments[1], builder.extract_value(view.strides, 0))
        address = builder.gep(builder.bitcast(view.data, _POINTER), [offset])
        shape = ir.FunctionType(ir.VoidType(), [_POINTER, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [_POINTER], shape)
        for line in range(3 if signature.args[0].ndim > 1 else 1):
            builder.call(hint, [builder.gep(address, [word(64 * line)]), word(0), word(3), word(1)])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


@intrinsic
def check_signals(typing_context: Any) -> Any:
    """Let Python's signal handlers run, so that a long kernel hears Ctrl-C."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        check = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.IntType(32), []), "PyErr_CheckSignals"
        )
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, builder.call(check, []))):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return numba.void(), generate
