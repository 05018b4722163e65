"""From a frozen function to a routine, which gives Python's value or else NaN.

The function is called on symbols, once for each way through its branches, and what they write down is the routine's
text. A path that they cannot follow gives NaN, and so does a case in which a line's condition fails. Whoever calls
the routine then asks the function itself. So a routine only ever saves time.
"""

import builtins
import functools
import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from types import BuiltinMethodType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from machines.compiler.routines import BLOCK, Routine
from machines.functions.copies import Copier, FrozenList, instructions
from machines.functions.kinds import PURE_BUILTINS, is_allowed_builtin, is_constant, is_library, own_methods
from machines.functions.operations import OPERATIONS, power
from machines.functions.symbols import Recorder, Symbol, UndecidedError, UntraceableError
from machines.functions.tables import Part, Table

# These limits keep the time to compile within seconds.
_MOST_LINES = 200
_MOST_DECISIONS = 24
# Instructions that act on a symbol without calling any of its methods, so that it could not record them.
_OPAQUE_STEPS = ("IS_OP", "PUSH_EXC_INFO", "MATCH_CLASS", "MATCH_SEQUENCE")
_ASK_PYTHON = "cases[case] = np.nan"

Decisions = tuple[bool, ...]


class Place(NamedTuple):
    """Where an argument stands among the cases: a row, with a column for each case if it `varies`, else the first."""

    row: int
    kind: type
    varies: bool


def translate(function: FunctionType, arguments: Mapping[str, Any]) -> Routine:
    """Each of the `arguments`, in the function's order, is a `Place` or a constant."""
    recorder = Recorder(_MOST_LINES)
    with np.errstate(all="ignore"):
        paths = _explore(function, arguments, recorder)
    before = [f"constant{index} = constants[{index}]" for index in range(len(recorder.constants))]
    within = ["sure = True"]
    for place in arguments.values():
        if isinstance(place, Place) and place.varies:
            within.append(f"argument{place.row} = cases[{place.row * BLOCK} + case]")
        elif isinstance(place, Place):
            before.append(f"argument{place.row} = cases[{place.row * BLOCK}]")
    loop = ["for case in range(count):", *_indented([*within, *_text_from((), paths)])]
    text = "\n".join(["def routine(cases, count, constants, tables):", *_indented([*before, *loop])])
    return Routine(text, (power,), np.array(recorder.constants), np.concatenate([*recorder.tables, [0.0]]))


def _indented(lines: Any) -> Iterator[str]:
    return (f"    {line}" for line in lines)


def _explore(function: FunctionType, arguments: Mapping[str, Any], recorder: Recorder) -> dict[Decisions, list[str]]:
    """The lines that follow each series of decisions, up to the next one. Short paths come first."""
    stand_ins = _StandIns()
    paths = {}
    waiting = deque[Decisions]([()])
    while waiting:
        decisions = waiting.popleft()
        recorder.follow(decisions)
        try:
            values = [
                Symbol(recorder, f"argument{one.row}", one.kind) if isinstance(one, Place) else stand_ins.copy(one)
                for one in arguments.values()
            ]
            result = stand_ins.copy(function)(*values)
            if not isinstance(result, Symbol) and float(result) != result:
                raise UntraceableError
            recorder.write(f"cases[case] = {recorder.name_of(result)} if sure else np.nan")
            paths[decisions] = recorder.lines
        except UndecidedError as branch:
            recorder.lines_left -= 2
            paths[decisions] = [*recorder.lines, f"if {branch} != 0:"]
            if len(decisions) < _MOST_DECISIONS and recorder.lines_left > 0:
                waiting += [(*decisions, True), (*decisions, False)]
        except Exception:  # If this is the function's own error, Python raises it again for a job on this path.
            continue
    return paths


def _text_from(decisions: Decisions, paths: Mapping[Decisions, list[str]]) -> list[str]:
    lines = paths.get(decisions, [_ASK_PYTHON])
    if not lines[-1].startswith("if "):
        return lines
    if_true, if_false = (_indented(_text_from((*decisions, choice), paths)) for choice in (True, False))
    return [*lines, *if_true, "else:", *if_false]


class _StandIns(Copier):
    """Copies a function, and replaces the tables and libraries that it uses by stand-ins that accept symbols."""

    def __init__(self) -> None:
        super().__init__()
        self._tables: dict[int, Table] = {}
        self._builtins = {name: getattr(builtins, name) for name in PURE_BUILTINS}
        self._builtins |= {"int": self.copy(int), "float": self.copy(float)}

    def copy(self, value: Any) -> Any:
        if (
            isinstance(value, list | tuple)
            and type(value) not in (list, tuple, FrozenList)
            and own_methods(type(value))
        ):
            raise UntraceableError
        if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
            return self._tables.setdefault(id(value), Table(value, self.copy))
        if isinstance(value, dict | np.vectorize):
            raise UntraceableError
        return super().copy(value)

    def copy_function(self, function: FunctionType, own_builtins: dict[str, Any] | None = None) -> FunctionType:
        if _has_opaque_step(function):
            raise UntraceableError
        return super().copy_function(function, self._builtins)

    def copy_other(self, value: Any) -> Any:
        is_data = is_constant(value) or isinstance(value, np.ndarray | frozenset)
        if not (is_data or is_library(value) or is_allowed_builtin(value) or _is_method_of_a_table(value)):
            raise UntraceableError
        if isinstance(value, ModuleType):
            return _Library(value, self.copy)
        if any(value is getattr(builtins, name) for name in PURE_BUILTINS):
            return value
        return functools.partial(self._call, value) if callable(value) else value

    def _call(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Record a call of a library's function on symbols. On constants, the function is simply called."""
        symbols = [one for one in arguments if isinstance(one, Symbol)]
        if not symbols:
            return self.copy(function(*map(_constant, arguments), **{k: _constant(v) for k, v in options.items()}))
        if function is math.log and len(arguments) == 2:
            return self._call(math.log, arguments[0]) / self._call(math.log, arguments[1])
        if function is np.clip and len(arguments) == 3 and not options:
            return np.minimum(np.maximum(arguments[0], arguments[1]), arguments[2])
        if options or function not in OPERATIONS:
            raise UntraceableError
        return symbols[0].recorder.apply(function, *arguments)


def _has_opaque_step(function: FunctionType) -> bool:
    """From Python 3.14 on, a call of `all`, `any` or `tuple` first tests by `is` whether the name is the built-in."""
    for before, step in itertools.pairwise(instructions(function.__code__)):
        tests_a_builtin = before.opname == "LOAD_COMMON_CONSTANT" and before.argrepr not in ("True", "False")
        if step.opname in _OPAQUE_STEPS and not (step.opname == "IS_OP" and tests_a_builtin):
            return True
    return False


def _is_method_of_a_table(value: Any) -> bool:
    return isinstance(value, BuiltinMethodType) and isinstance(value.__self__, np.ndarray | list | tuple)


class _Library:
    def __init__(self, module: ModuleType, stand_in: Callable[[Any], Any]) -> None:
        self._module = module
        self._stand_in = stand_in

    def __getattr__(self, name: str) -> Any:
        return self._stand_in(getattr(self._module, name))


def _constant(value: Any) -> Any:
    """What a stand-in stands for, if that is the same for every job."""
    if isinstance(value, Table):
        return value.table
    if isinstance(value, Symbol | Part) or callable(value) or isinstance(value, Iterator | dict):
        raise UntraceableError
    return type(value)(map(_constant, value)) if isinstance(value, list | tuple) else value
