"""The operations that machine code can take, all on doubles, and when they give what Python gives."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Operation(NamedTuple):
    """In the texts, {0} and {1} are the operands and {result} the result."""

    code: str
    condition: str = ""  # under which Python gives that result, and raises no error
    logical: bool = False  # it is also right where the result is a bool


_FINITE = "abs({result}) < np.inf"
_DIVISIBLE = "({1} != 0) & (abs({0}) < np.inf) & (abs({1}) < np.inf)"
_COMPARISONS = {
    "<": (operator.lt, np.less),
    "<=": (operator.le, np.less_equal),
    ">": (operator.gt, np.greater),
    ">=": (operator.ge, np.greater_equal),
    "==": (operator.eq, np.equal),
    "!=": (operator.ne, np.not_equal),
}
_BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_ANALYTIC = ("sqrt", "exp", "expm1", "log", "log2", "log10", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh")

_TABLE: list[tuple[tuple[Callable[..., Any], ...], Operation]] = [
    ((operator.add, np.add), Operation("{0} + {1}")),
    ((operator.sub, np.subtract), Operation("{0} - {1}")),
    ((operator.mul, np.multiply), Operation("{0} * {1}")),
    ((operator.truediv, np.divide), Operation("{0} / {1}", "{1} != 0")),
    ((operator.floordiv, np.floor_divide), Operation("{0} // {1}", _DIVISIBLE)),
    ((operator.mod, np.remainder), Operation("{0} % {1}", _DIVISIBLE)),
    ((operator.pow, np.power, math.pow), Operation("power({0}, {1})", _FINITE)),
    ((operator.lshift,), Operation("{0} * 2.0 ** {1}", "{1} >= 0")),
    ((operator.rshift,), Operation("np.floor({0} / 2.0 ** {1})", "({1} >= 0) & ({1} < 64)")),
    ((operator.neg, np.negative), Operation("-{0}")),
    ((operator.pos, float, np.float64), Operation("{0}")),
    ((abs, np.absolute, math.fabs), Operation("abs({0})")),
    ((int, np.int64, math.trunc, np.trunc), Operation("np.trunc({0})")),
    ((math.floor, np.floor), Operation("np.floor({0})")),
    ((math.ceil, np.ceil), Operation("np.ceil({0})")),
    ((round, np.rint), Operation("np.rint({0})")),
    ((np.minimum,), Operation("np.minimum({0}, {1})")),
    ((np.maximum,), Operation("np.maximum({0}, {1})")),
    ((math.atan, np.arctan), Operation("math.atan({0})")),
    ((math.erf,), Operation("math.erf({0})")),
    ((math.hypot, np.hypot), Operation("math.hypot({0}, {1})", _FINITE)),
    *(((getattr(math, name), getattr(np, name)), Operation(f"math.{name}({{0}})", _FINITE)) for name in _ANALYTIC),
    *((both, Operation(f"1.0 if {{0}} {sign} {{1}} else 0.0", logical=True)) for sign, both in _COMPARISONS.items()),
    *(
        ((function,), Operation(f"float(int({{0}}) {sign} int({{1}})) if sure else 0.0", logical=True))
        for sign, function in _BITWISE.items()
    ),
]
OPERATIONS = {function: operation for functions, operation in _TABLE for function in functions}


def power(base: float, exponent: float) -> float:
    """The library's power is slow, so the commonest ones go without it. They can differ in the last digit."""
    if exponent == 2.0:
        return base * base
    if exponent == 0.5:
        return math.sqrt(base)
    if 0.0 <= exponent <= 8.0 and exponent == np.floor(exponent):
        result = 1.0
        for _ in range(int(exponent)):
            result *= base
        return result
    return base**exponent
