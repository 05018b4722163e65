"""The cache of machine code. It only ever saves time: whatever goes wrong with it, the kernel is compiled again."""

import os
import re
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)|^import ([\w.]+)", re.MULTILINE)


@cache
def checksum(module: str) -> int:
    """Of a module's source and all that it imports from this project, since any of that may be compiled in.

    Numba itself renews a cached function only when its own file changes.
    """
    found, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting += _source(name)[1]
    return zlib.crc32(repr(sorted(_source(name)[0] for name in found)).encode())


@cache
def _source(module: str) -> tuple[int, list[str]]:
    """A module's own checksum, and the names in its imports that may be modules."""
    try:
        text = _ROOT.joinpath(*module.split(".")).with_suffix(".py").read_bytes()
    except OSError:
        return 0, []
    names = []
    for package, members, whole in _IMPORT.findall(text):
        names.append((package or whole).decode())
        if _ROOT.joinpath(*names[-1].split(".")).is_dir():
            names += [f"{package.decode()}.{member}" for member in re.findall(r"\w+", members.decode())]
    ours = ("machines", "agents", "sim")
    return zlib.crc32(text), [name for name in names if name.split(".")[0] in ours]


class ForgivingCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):  # a full disk, or an index that is damaged and cannot be replaced
            super().save_overload(signature, result)


def enable_cache(dispatcher: Any) -> None:
    with suppress(RuntimeError, OSError):  # no folder can be written to
        dispatcher._cache = ForgivingCache(dispatcher.py_func)


def is_cached(dispatcher: Any) -> bool:
    cache = dispatcher._cache
    return isinstance(cache, ForgivingCache) and os.path.exists(cache._cache_file._index_path)
