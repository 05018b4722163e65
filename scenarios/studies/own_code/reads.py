"""What a function reads from outside itself, found in its bytecode."""

import builtins
import dis
import inspect
from collections.abc import Iterator, Mapping, Sequence
from types import CellType, FunctionType, ModuleType
from typing import Any

from machines.functions.copies import instructions, resolved

_LOADS_A_NAME = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF", "LOAD_CLASSDEREF")
_LOADS_A_CONSTANT = ("LOAD_CONST", "LOAD_SMALL_INT")
_LOADS_AN_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")
_MISSING = object()


def outside_values(function: FunctionType) -> dict[str, Any]:
    """Each value by the expression that reads it. Of `P["margin"]` or `config.margin`, only that entry is read."""
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    enclosing = {name: cell.cell_contents for name, cell in cells if cell != CellType()}
    steps = [step for step in instructions(function.__code__) if step.opname != "EXTENDED_ARG"]
    found = {}
    for index, step in enumerate(steps):
        if step.opname in _LOADS_A_NAME:
            scopes = [enclosing] if "DEREF" in step.opname else [function.__globals__, vars(builtins)]
            if values := [scope[step.argval] for scope in scopes if step.argval in scope]:
                expression, value = _followed(step.argval, resolved(values[0]), steps, index + 1)
                found[expression] = value
    return found


def imported_names(function: FunctionType) -> Iterator[str]:
    """The modules that a function imports as it runs."""
    return (step.argval for step in instructions(function.__code__) if step.opname == "IMPORT_NAME")


def _followed(expression: str, value: Any, steps: Sequence[dis.Instruction], index: int) -> tuple[str, Any]:
    """Follow the attributes and the constant keys that the steps from `index` on take of a value."""
    step = steps[index]
    if step.opname in _LOADS_AN_ATTRIBUTE and (attribute := _stored_attribute(value, step.argval)) is not _MISSING:
        return _followed(f"{expression}.{step.argval}", attribute, steps, index + 1)
    has_constant_key = step.opname in _LOADS_A_CONSTANT and _is_subscript(steps[index + 1])
    if has_constant_key and isinstance(value, Mapping) and step.argval in value:
        return _followed(f"{expression}[{step.argval!r}]", value[step.argval], steps, index + 2)
    return expression, value


def _is_subscript(step: dis.Instruction) -> bool:
    return step.opname == "BINARY_SUBSCR" or step.argrepr == "[]"


def _stored_attribute(holder: Any, name: str) -> Any:
    """A method or a property may read all of its object, so it is not followed."""
    if isinstance(holder, ModuleType):
        return getattr(holder, name, _MISSING)
    attribute = inspect.getattr_static(holder, name, _MISSING)
    return _MISSING if hasattr(type(attribute), "__get__") else attribute
