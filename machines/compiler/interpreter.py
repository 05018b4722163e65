"""When kernels run as the plain Python that they are: if there is no compiler, and for a first small game."""

import ctypes
import os
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np

SECONDS = 2.0  # that a process may spend on small games; whoever plays more is better off with machine code
LOCK = threading.RLock()  # held while anything is compiled or loaded

_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)
_spent = 0.0


def backend() -> Any:
    """The module `native`, or None if all must run as plain Python."""
    with LOCK:
        return _load()


@cache
def _load() -> Any:
    try:
        import machines.compiler.native as native

        if not native.is_disabled():
            return native
        cause = "NUMBA_DISABLE_JIT is set"
    except Exception as error:  # another release of Numba can fail in any way
        cause = f"Numba cannot be used ({type(error).__name__}: {error})"
    warnings.warn(f"{cause}, so coordsim runs as plain Python: the same runs, but far more slowly", stacklevel=2)
    return None


@contextmanager
def interpreting(allowed: bool) -> Iterator[None]:
    """Within this, a kernel that is not in the cache is interpreted. Its structs must be made within it too."""
    global _spent
    if not allowed or _spent >= SECONDS:
        yield
        return
    began = time.perf_counter()
    token = _deadline.set(began + SECONDS - _spent)
    try:
        yield
    finally:
        _deadline.reset(token)
        _spent += time.perf_counter() - began


def may_interpret() -> bool:
    return _deadline.get() is not None or backend() is None


def has_time() -> bool:
    deadline = _deadline.get()
    return deadline is not None and time.perf_counter() < deadline


def with_attributes(array: np.ndarray) -> np.ndarray:
    """The same records, with fields that read as attributes, as they do in machine code."""
    return array.view((np.record, array.dtype)) if array.dtype.names and may_interpret() else array


def flush_c_streams() -> None:
    """Write out what machine code, ours or a library's, has printed."""
    ctypes.CDLL(None if os.name == "posix" else "ucrtbase").fflush(None)
