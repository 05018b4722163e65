"""Symbols: stand-ins for a function's arguments, which write down what is done with them.

A symbol knows the type that its value has in Python. Machine code holds every value as a double, so each line comes
with the conditions under which that is Python's value. The code keeps them in the flag `sure`.
"""

import itertools
import math
import operator
from collections import deque
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from machines.arrays import Floats
from machines.functions.operations import OPERATIONS

_LARGEST_WHOLE = 2**53 - 1  # up to this, a double holds every whole number
_REALS = (float, np.float64)
_BOOLS = (bool, np.bool_)


class UntraceableError(Exception):
    """Machine code cannot follow the function here, so Python must be asked."""


class UndecidedError(Exception):
    """The function has come to a branch on the symbol of this name, and its path does not say which way to go."""


def untraceable(*_: Any, **__: Any) -> NoReturn:
    raise UntraceableError


class Recorder:
    """It writes the lines of one path through a function. Those before its last decision are known, and are skipped."""

    def __init__(self, most_lines: int) -> None:
        self.constants: list[float] = []
        self.tables: list[Floats] = []
        self.lines_left = most_lines
        self.follow(())

    def follow(self, decisions: Sequence[bool]) -> None:
        self._decisions = deque(decisions)
        self._count = 0
        self.lines: list[str] = []

    def decide(self, name: str) -> bool:
        if not self._decisions:
            raise UndecidedError(name)
        return self._decisions.popleft()

    def write(self, line: str) -> None:
        if self._decisions:
            return
        if self.lines_left <= 0:
            raise UntraceableError
        self.lines_left -= 1
        self.lines.append(line)

    def assign(self, code: str, kind: type) -> "Symbol":
        self._count += 1
        self.write(f"value{self._count} = {code}")
        return Symbol(self, f"value{self._count}", kind)

    def require(self, condition: str) -> None:
        self.write(f"sure &= {condition}")

    def name_of(self, value: Any) -> str:
        """A constant stays out of the text, so that other values of it need no new machine code."""
        if isinstance(value, Symbol):
            return value.code
        if not self._decisions:
            self.constants.append(float(value))
        return f"constant{len(self.constants) - 1}"

    def start_of(self, table: Floats) -> int:
        """Where a table stands among the numbers of all tables."""
        if not any(table is known for known in self.tables):
            self.tables.append(table)
        return sum(map(len, itertools.takewhile(lambda known: known is not table, self.tables)))

    def apply(self, function: Callable[..., Any], *operands: Any) -> "Symbol":
        """The symbol for `function(*operands)`."""
        operation = OPERATIONS[function]
        kinds = list(map(kind_of, operands))
        if len(operands) != (2 if "{1}" in operation.code else 1):
            raise UntraceableError
        kind = type(function(*(one(1) for one in kinds)))
        if function in (operator.pow, np.power) and is_whole(kind) and operands[1] < 0:
            kind = type(function(kinds[0](1), kinds[1](-1)))
        if not (kind in _REALS or is_whole(kind) or (kind in _BOOLS and operation.logical)):
            raise UntraceableError
        rounds = kind in _REALS and any(one in _REALS for one in kinds)  # Python too then makes doubles of all
        for operand in operands:
            self._check_operand(operand, [*kinds, kind], rounds)
        names = list(map(self.name_of, operands))
        result = self.assign(operation.code.format(*names), kind)
        if operation.condition:
            self.require(operation.condition.format(*names, result=result.code))
        self.keep_in_range(result, [kind])
        return result

    def _check_operand(self, operand: Any, kinds: list[type], rounds: bool) -> None:
        kind = kind_of(operand)
        if issubclass(kind, np.floating) and kind is not np.float64:
            raise UntraceableError
        if rounds or kind in _REALS:
            return
        low, high = _range_of(kinds)
        if not isinstance(operand, Symbol):
            if not (low <= operand <= high and float(operand) == operand):
                raise UntraceableError
        elif (low, high) != _range_of([kind]):
            self.keep_in_range(operand, kinds)

    def keep_in_range(self, symbol: "Symbol", kinds: list[type]) -> None:
        """A whole number must be exact as a double, and must fit each of these NumPy types, which would overflow."""
        if is_whole(symbol.kind):
            low, high = _range_of(kinds)
            self.require(f"({symbol.code} >= {low}.0) & ({symbol.code} <= {high}.0)")


def is_whole(kind: type) -> bool:
    return kind is int or issubclass(kind, np.integer)


def kind_of(value: Any) -> type:
    if isinstance(value, Symbol):
        return value.kind
    if not isinstance(value, Real | np.bool_):
        raise UntraceableError
    return type(value)


def _range_of(kinds: list[type]) -> tuple[int, int]:
    limits = [np.iinfo(kind) for kind in kinds if issubclass(kind, np.integer)]
    return max([-_LARGEST_WHOLE, *(one.min for one in limits)]), min([_LARGEST_WHOLE, *(one.max for one in limits)])


def _method(function: Any) -> Any:
    return lambda self, *others: self.recorder.apply(function, self, *others)


def _with_reflection(function: Callable[..., Any]) -> tuple[Any, Any]:
    return _method(function), lambda self, other: self.recorder.apply(function, other, self)


class Symbol:
    """A number of the Python type `kind`, which the machine code has under the name `code`."""

    def __init__(self, recorder: Recorder, code: str, kind: type) -> None:
        self.recorder = recorder
        self.code = code
        self.kind = kind

    def __bool__(self) -> bool:
        return self.recorder.decide(self.code)

    def __index__(self) -> int:
        """Where Python needs the number itself, as `range` does, each value gets a path of its own."""
        if not is_whole(self.kind):
            raise UntraceableError
        return next(number for number in itertools.count() if self == number)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> "Symbol":
        if method != "__call__" or options:
            raise UntraceableError
        scalars = (one[()] if isinstance(one, np.ndarray) else one for one in operands)
        return self.recorder.apply(function, *scalars)

    __add__, __radd__ = _with_reflection(operator.add)
    __sub__, __rsub__ = _with_reflection(operator.sub)
    __mul__, __rmul__ = _with_reflection(operator.mul)
    __truediv__, __rtruediv__ = _with_reflection(operator.truediv)
    __floordiv__, __rfloordiv__ = _with_reflection(operator.floordiv)
    __mod__, __rmod__ = _with_reflection(operator.mod)
    __pow__, __rpow__ = _with_reflection(operator.pow)
    __lshift__, __rlshift__ = _with_reflection(operator.lshift)
    __rshift__, __rrshift__ = _with_reflection(operator.rshift)
    __and__, __rand__ = _with_reflection(operator.and_)
    __or__, __ror__ = _with_reflection(operator.or_)
    __xor__, __rxor__ = _with_reflection(operator.xor)
    __lt__, __le__, __gt__, __ge__ = map(_method, (operator.lt, operator.le, operator.gt, operator.ge))
    __eq__, __ne__ = map(_method, (operator.eq, operator.ne))
    __neg__, __pos__, __abs__, __round__ = map(_method, (operator.neg, operator.pos, abs, round))
    __floor__, __ceil__, __trunc__ = map(_method, (math.floor, math.ceil, math.trunc))
    __hash__ = __array__ = __format__ = __str__ = __float__ = untraceable
