"""The kinds of function that the compiler takes. Each is also plain Python, and gives the same result as such."""

import functools
import inspect
import time
import typing
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numpy as np

from machines.compiler.functions import Inline, Linked, Primitive
from machines.compiler.interpreter import LOCK, backend, has_time, with_attributes

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Kernel(Linked):
    """A function that is compiled, or loaded from the cache, when it is first called: from Python or from a kernel."""

    loading_seconds = 0.0  # the time that this process has spent on compiling and loading kernels

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.entry: Callable[..., Any] | None = None  # the machine code; it does not check the types of its arguments
        self._cached: bool | None = None

    def load(self) -> Callable[..., Any]:
        with LOCK:
            if not self.entry:
                began = time.perf_counter()
                entry, self.link.code = backend().compile_kernel(self)
                self.entry = entry
                Kernel.loading_seconds += time.perf_counter() - began
            return self.entry

    def is_interpreted(self) -> bool:
        if self.entry:
            return False
        if backend() is None:
            return True
        if has_time() and self._cached is None:
            self._cached = backend().is_cached(self)
        return has_time() and not self._cached

    def __call__(self, *arguments: Any) -> Any:
        if not self.is_interpreted():
            return (self.entry or self.load())(*arguments)
        *kinds, result = self.function.__annotations__.values()
        with np.errstate(all="ignore"):
            return _as_result(result, self.function(*map(_as_argument, kinds, arguments)))


def _as_argument(kind: Any, value: Any) -> Any:
    """A NumPy float divides by zero as machine code does, and a Python int is wide enough for any shift."""
    if isinstance(value, np.ndarray):
        return with_attributes(value)
    return np.float64(value) if kind is float else _as_result(kind, value)


def _as_result(kind: Any, value: Any) -> Any:
    if typing.get_origin(kind) is tuple:
        return tuple(map(_as_result, typing.get_args(kind), value))
    return kind(value) if kind in (int, float, bool) else value


def kernel(function: _Function) -> _Function:
    """A `Kernel`. Its annotations are its signature, in the types that a `Struct` can hold."""
    return cast(_Function, Kernel(function))


def inline(function: _Function) -> _Function:
    """A small function on a hot path, which the compiler inlines into the kernels that call it."""
    return cast(_Function, Inline(function, forceinline=True))


def inlined(function: _Function) -> _Function:
    """A kernel as an `inline` function, for a caller that cannot afford the call."""
    return inline(function.__wrapped__)  # type: ignore[attr-defined]


def macro(function: _Function) -> _Function:
    """A function that is pasted into its callers. Without reference counts, only such a one can return a slice."""
    return cast(_Function, Inline(function, inline="always"))


def switch(name: str, module: str, cases: Sequence[Any]) -> Callable[..., Any]:
    """An `inline` function of a number and further arguments, which calls the case of that number with them.

    A case that is None is never asked for. The `module` must import all cases, so that the cache knows of them.
    """
    functions = list(dict.fromkeys(case for case in cases if case))
    count = len(inspect.signature(getattr(functions[0], "py_func", functions[0])).parameters)
    arguments = ", ".join(f"argument{index}" for index in range(count))
    lines = [f"def {name}(number, {arguments}):"]
    for index, function in enumerate(functions[:-1]):
        numbers = sum(1 << number for number, case in enumerate(cases) if case is function)
        lines.append(f"    if {numbers} >> number & 1: return case{index}({arguments})")
    lines.append(f"    return case{len(functions) - 1}({arguments})")
    names: dict[str, Any] = {"__name__": module} | {f"case{index}": case for index, case in enumerate(functions)}
    exec("\n".join(lines), names)
    return inline(names[name])


def primitive(function: _Function) -> _Function:
    return cast(_Function, Primitive(function))


def bound(function: Any, struct: Any) -> Callable[..., Any]:
    """The quickest way to call a kernel on one struct again and again. The caller keeps the struct alive."""
    if function.is_interpreted():
        return functools.partial(function, struct)
    return functools.partial(function.load(), struct.address)


def load_kernels(*packages: str) -> None:
    """Compile or load now all kernels of these packages, for a run that cannot pause for that."""
    for one in Kernel.all if backend() else ():
        if one.function.__module__.startswith(packages):
            one.load()


def loading_seconds() -> float:
    """The time that this process has spent on compiling and loading machine code."""
    return Kernel.loading_seconds


@contextmanager
def on_compiling(action: Callable[[float], None]) -> Iterator[None]:
    """Within this, call `action` whenever compiling begins, with the seconds that it has taken so far."""
    if backend() is None:
        yield
        return
    with backend().listening(action):
        yield


@primitive
def prefetch(array: Any, row: int) -> None:
    """Start to load `array[row]` into the processor's cache: one line of it, or three for a row of a matrix."""


@primitive
def check_signals() -> None:
    """Let Python's signal handlers run, so that Ctrl-C can stop a long kernel."""


@inline
def poll_signals(step: int) -> None:
    """Check for Ctrl-C at every 256th `step`. Call this in each round of a loop that may be long."""
    if step & 255 == 255:
        check_signals()
