"""The cache of machine code. It only ever saves time: whatever is wrong with it, the kernel is compiled again.

Numba would load a damaged file and crash. So each kernel's files have a seal beside them, which holds their checksum.
"""

import os
import re
import sys
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)|^import ([\w.]+)", re.MULTILINE)


@cache
def checksum(module: str) -> int:
    """Of a module's source and all that it imports from this project, since any of that may be compiled in.

    Numba itself renews a cached function only when its own file changes.
    """
    found = set()
    waiting = [module]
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
        path = _ROOT.joinpath(*module.split("."))
        text = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_bytes()
    except OSError:
        return 0, []
    names = []
    for package, members, whole in _IMPORT.findall(text):
        names.append((package or whole).decode())
        if _ROOT.joinpath(*names[-1].split(".")).is_dir():
            names += [f"{package.decode()}.{member}" for member in re.findall(r"\w+", members.decode())]
    ours = ("machines", "agents", "sim")
    return zlib.crc32(text), [name for name in names if name.split(".")[0] in ours]


class Seal:
    """The files in which Numba keeps the function of this `name`, and the checksum that vouches for them."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder = Path(folder)
        self._mark = f".{name}-"
        self._version = f".py{sys.version_info.major}{sys.version_info.minor}"
        self._path = self._folder / f"{name}{self._version}.seal"

    def exists(self) -> bool:
        return os.path.exists(self._path)

    def check(self) -> None:
        """Delete the files unless they are as they were sealed. An OSError means that they must not be used."""
        sealed = self._path.read_bytes() if self.exists() else None
        if self._checksum() != sealed:
            for file in self._files():
                file.unlink(missing_ok=True)

    def renew(self) -> None:
        scratch = self._path.with_suffix(f".{os.getpid()}")
        with suppress(OSError):
            scratch.write_bytes(self._checksum())
            os.replace(scratch, self._path)

    def _files(self) -> list[Path]:
        names = (name for name in os.listdir(self._folder) if self._mark in name and self._version in name)
        return [self._folder / name for name in sorted(names) if name.endswith((".nbi", ".nbc"))]

    def _checksum(self) -> bytes:
        return b" ".join(b"%x" % zlib.crc32(file.read_bytes()) for file in self._files())
