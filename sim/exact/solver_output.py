"""Keeping the solver's own lines off standard output. HiGHS prints some from C, whatever its options say."""

import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from machines.compiler.interpreter import flush_c_streams

_STANDARD_OUTPUT = 1
_SOLVERS_LINE = re.compile(rb"^Highs\w*::.*\n", re.MULTILINE)

_lock = threading.Lock()
_redirection = ExitStack()
_solvers = 0  # how many are at work, in all threads


@contextmanager
def without_solver_lines() -> Iterator[None]:
    """Standard output belongs to the whole process, so it is held back until the last solver has ended."""
    global _solvers
    with _lock, suppress(OSError):  # There may be no standard output, or no folder for a temporary file.
        _solvers += 1
        if _solvers == 1:
            _redirection.enter_context(_held_back())
    try:
        yield
    finally:
        with _lock, suppress(OSError):
            _solvers -= 1
            if _solvers == 0:
                _redirection.close()


@contextmanager
def _held_back() -> Iterator[None]:
    """What other threads print meanwhile is passed on at the end."""
    with tempfile.TemporaryFile() as held, open(os.dup(_STANDARD_OUTPUT), "wb") as output:
        os.dup2(held.fileno(), _STANDARD_OUTPUT)
        try:
            yield
        finally:
            flush_c_streams()
            os.dup2(output.fileno(), _STANDARD_OUTPUT)
            held.seek(0)
            output.write(_SOLVERS_LINE.sub(b"", held.read()))
