"""A user's own mechanism, clock or rule, named in a file or an option as `file.py:Name`."""

import runpy
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from agents import Migration
from machines import Formula
from machines.errors import InputError, unknown


def is_reference(value: Any) -> bool:
    return isinstance(value, str) and ".py:" in value


def load_reference(reference: str, base: type) -> Any:
    """Run the file, and return its object of that name, or an object of its class of that name."""
    file, name = reference.rsplit(":", 1)
    if not Path(file).is_file():
        raise InputError(f"{reference}: there is no file {file}")
    try:
        names = runpy.run_path(file)
        found = names.get(name)
        found = found() if isinstance(found, type) else found
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
        raise InputError(f"{file}{f', line {lines[-1]}' if lines else ''}: {type(error).__name__}: {error}") from None
    if name not in names:
        raise unknown(f"name in {file}:", name, [key for key in names if not key.startswith("_")])
    if not isinstance(found, base):
        raise InputError(f"{reference} is not a {base.__name__}")
    if isinstance(found, Formula | Migration) and found.name in (Formula.name, Migration.name):
        found.name = name
    return found


def without_code(value: Any) -> Any:
    """Keys in which each reference is a mere name, so that using it is an error that asks for the code."""
    if isinstance(value, Mapping):
        return {key: without_code(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [without_code(entry) for entry in value]
    return {"custom": value} if is_reference(value) else value
