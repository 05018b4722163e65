"""Telling the files that coordsim wrote from all others, which it never replaces or deletes."""

import hashlib
import os
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path

from machines.errors import InputError

Recogniser = Callable[[Path], bool]
Inputs = Iterable[str | PathLike[str]]


def check_replaceable(path: Path, is_ours: Recogniser, inputs: Inputs = ()) -> None:
    """Refuse to go on if writing `path` would lose something."""
    if not os.path.lexists(path):
        return
    if is_input(path, inputs):
        raise InputError(f"{path} is an input, and the results would replace it. Write them somewhere else")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not (recognised(path, is_ours) or recognised(path, lambda file: file.stat().st_size == 0)):
        raise InputError(
            f"{path} would be replaced, and it is not a file as coordsim wrote it. Move it, or write somewhere else"
        )


def is_input(path: Path, inputs: Inputs) -> bool:
    return path.exists() and any(os.path.exists(source) and path.samefile(source) for source in inputs)


def recognised(path: Path, is_ours: Recogniser) -> bool:
    """coordsim makes no links, and what cannot be read is not known to be its own."""
    try:
        return path.is_file() and not path.is_symlink() and is_ours(path)
    except (OSError, ValueError):
        return False


def beginning(path: Path, size: int = 65536) -> bytes:
    """A file's first bytes, with LF for CRLF. Releases up to 0.4 wrote CRLF on Windows, and git may convert to it."""
    with path.open("rb") as file:
        return file.read(size).replace(b"\r\n", b"\n")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_page(path: Path) -> bool:
    return beginning(path).startswith(b"<!DOCTYPE html>") and "· coordsim</title>".encode() in beginning(path)


def is_figure(path: Path, width: int | None = None) -> bool:
    """Whether Matplotlib drew this, and if `width` is given, as a PNG file of so many pixels."""
    content = path.read_bytes()
    return b"Matplotlib" in content and (width is None or int.from_bytes(content[16:20]) == width)
