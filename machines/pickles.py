"""The paths under which pickles know the public classes."""

import dataclasses
import sys
from types import ModuleType
from typing import Any


def publish(package: str, *earlier_paths: str) -> None:
    """Give each class that a package holds the package's own path, so that its file can move.

    Pickles of earlier releases look for the classes in the modules of `earlier_paths`. One that is gone is made up.
    """
    classes = {name: value for name, value in vars(sys.modules[package]).items() if isinstance(value, type)}
    for name, kind in classes.items():
        kind.__module__ = package
        for path in earlier_paths:
            vars(sys.modules.setdefault(path, ModuleType(path))).setdefault(name, kind)


def set_state(self: Any, state: dict[str, Any]) -> None:
    """The `__setstate__` of a dataclass that has gained fields, which an earlier pickle lacks."""
    fields = [field for field in dataclasses.fields(self) if field.name not in state]
    vars(self).update(
        {field.name: field.default_factory() for field in fields if callable(field.default_factory)} | state
    )
