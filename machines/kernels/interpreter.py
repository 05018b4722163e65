"""Running kernels as the plain Python that they are, so that a first small game need not wait for the compiler."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

SECONDS = 2.0  # that a process may spend so; whoever plays more than that is better off with machine code

_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)
_spent = 0.0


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
    return _deadline.get() is not None


def has_time() -> bool:
    deadline = _deadline.get()
    return deadline is not None and time.perf_counter() < deadline


def with_attributes(array: np.ndarray) -> np.ndarray:
    """The same records, with fields that read as attributes, as they do in machine code."""
    return array.view((np.record, array.dtype)) if array.dtype.names and may_interpret() else array
