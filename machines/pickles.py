"""The paths under which pickles know the public classes."""

import dataclasses
import sys
from types import ModuleType
from typing import Any


class _ModuleName(str):
    """The name of the module that defines a class, which is where `inspect` looks for its source.

    A pickle gets the name of the public `package` instead, so that the class can move to another file.
    """

    package: str

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (self.package,)


def pickle_under(package: str, kind: type) -> None:
    """Let pickles name a class as a member of this public package."""
    name = _ModuleName(kind.__module__)
    name.package = package
    first_line = vars(kind).get("__firstlineno__")  # From Python 3.13 on, setting the module deletes this.
    kind.__module__ = name
    if first_line is not None:
        kind.__firstlineno__ = first_line  # type: ignore[attr-defined]


def publish(package: str, *earlier_paths: str) -> None:
    """Let pickles name each class that a package holds by the package's own path.

    Pickles of earlier releases look for the classes in the modules of `earlier_paths`. One that is gone is made up.
    """
    classes = {name: value for name, value in vars(sys.modules[package]).items() if isinstance(value, type)}
    for name, kind in classes.items():
        pickle_under(package, kind)
        for path in earlier_paths:
            vars(sys.modules.setdefault(path, ModuleType(path))).setdefault(name, kind)


def set_state(self: Any, state: dict[str, Any]) -> None:
    """The `__setstate__` of a dataclass that has gained fields, which an earlier pickle lacks."""
    fields = [field for field in dataclasses.fields(self) if field.name not in state]
    vars(self).update(
        {field.name: field.default_factory() for field in fields if callable(field.default_factory)} | state
    )
