"""Sparing a run the garbage collector, which would walk the processes of all owners again and again."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_THRESHOLD = 200_000
_lock = threading.Lock()
_saved: list[tuple[int, int, int]] = []  # the thresholds that each run under way found; the first are the user's


@contextmanager
def fewer_collections() -> Iterator[None]:
    """The threshold belongs to the whole process, so the last run to end, in whatever thread, puts it back."""
    with _lock:
        _saved.append(gc.get_threshold())
        if 0 < _saved[0][0] < _THRESHOLD:
            gc.set_threshold(_THRESHOLD)
    try:
        yield
    finally:
        with _lock:
            thresholds = _saved.pop()
            if not _saved:
                gc.set_threshold(*thresholds)
