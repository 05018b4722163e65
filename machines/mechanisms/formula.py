"""`Formula`: a mechanism as an order and a completion time, which are compiled."""

import hashlib
import reprlib
import warnings
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cmp_to_key
from numbers import Real
from typing import Any, Self

import numpy as np

from machines.compiler import Matrix
from machines.compiler.routines import BLOCK, Routine
from machines.errors import InputError
from machines.functions.copies import Copier
from machines.functions.identity import identity
from machines.mechanisms.base import (
    LATEST_PROMISE,
    InfeasibleError,
    Mechanism,
    Queue,
    checked_columns,
    latest_promise,
    ratio_limit,
)
from machines.mechanisms.builtin import check_degree, default_degree
from machines.mechanisms.evaluation import OF_JOB, OF_QUEUE, OF_RUN, ROWS
from machines.mechanisms.expression import (
    Expression,
    checked_parameter,
    fits_a_double,
    label_of,
    packed,
    unpacked,
    values_of,
)
from machines.mechanisms.policy import FORMULA, Policy
from machines.mechanisms.traits import BY_FORMULA, BY_INDEX, EXACT, NO_POTENTIAL
from machines.tolerances import SAME

_OF_ORDER = (*OF_JOB, *OF_RUN)
_OF_END = (*_OF_ORDER, *OF_QUEUE)


class Formula(Mechanism):
    """A mechanism in one line. Each function names the arguments that it needs.

    Both may ask for `time` (the work left here), `ratio`, `weight`, `arrival`, `job`, `machine`, `machines`, `d` and
    the parameters. The completion time may also ask for `load` and `count` (with the job), `ahead` (the load before
    it), and `behind` and `weight_behind` (the number and weight of the jobs after it).

    Args:
        function: It gives a job's completion time.
        order: It gives a job's key in the machine's order. Lower keys go first, and ties to the lower index.
        name: What results call it.
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
        **parameters: Numbers, or tables of numbers, that the functions may ask for.

    Examples:
        >>> from sim import evaluate
        >>> shortest_first = Formula(lambda ahead, time: ahead + time, order=lambda time: time)
        >>> evaluate([[3], [1]], shortest_first, [0, 0]).completion_times
        array([4., 1.])
    """

    name = "formula"

    def __init__(
        self,
        function: Callable[..., Any],
        *,
        order: Callable[..., Any] | None = None,
        name: str | None = None,
        d: int | None = None,
        **parameters: Any,
    ) -> None:
        self._read(function, order, parameters)
        if not isinstance(name, str | None):
            raise InputError(f"a formula's name must be a text, not {name!r}")
        self.name = name or (function.__name__ if function.__name__.isidentifier() else self.name)
        given = parameters if d is None else parameters | {"d": d}
        self.d: int | None = None
        self._values: dict[str, Any] = {}  # each parameter's value, in a copy that cannot change
        self._set(self._defaults(given) | given)
        if self._uncopied:
            warnings.warn(
                f"{self.name} uses {', '.join(self._uncopied)}, which cannot be copied. The formula's value may change "
                "with it, so a stored study repeats its runs each time. A plain def avoids that",
                stacklevel=2,
            )

    def _read(self, function: Any, order: Any, parameters: Mapping[str, Any]) -> None:
        self._end = Expression("completion time", function, _OF_END, parameters)
        self._key = None if order is None else Expression("order", order, _OF_ORDER, parameters)

    def _defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        of_key = self._key.defaults if self._key else {}
        for name, default in self._end.defaults.items():
            if name in of_key and name not in given and identity(default) != identity(of_key[name]):
                raise InputError(f"{self.name}: its two functions have different defaults for {name!r}; rename one")
        return of_key | self._end.defaults

    def _set(self, changes: Mapping[str, Any]) -> None:
        """Give values to parameters, or to `d`."""
        own = [name for name in self._asks if name not in _OF_END]
        for name in changes:
            if name not in (*own, "d"):
                known = ", ".join(own) or "none"
                raise InputError(f"{self.name} has no parameter {name!r}; its functions ask for {known}")
        self.d = check_degree(changes.get("d", self.d))
        self._values = self._values | {name: checked_parameter(name, changes[name]) for name in changes if name != "d"}
        self._translated: tuple[Any, list[Routine]] = None, []

    @property
    def parameters(self) -> dict[str, Any]:
        """Each parameter's value, as a number or an array."""
        return {name: value if isinstance(value, Real) else np.asarray(value) for name, value in self._values.items()}

    def __getstate__(self) -> dict[str, Any]:
        if "_unloaded" in vars(self):
            return self._unloaded[1]
        state = {name: value for name, value in vars(self).items() if name not in ("_end", "_key", "_translated")}
        functions = [one and packed(one.function) for one in (self._end, self._key)]
        return state | {"_functions": functions, "_values": Copier().copy(self._values)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Code from another Python cannot be loaded. The results that were pickled with it can still be read."""
        whole = state
        state = dict(state)
        values = state.pop("parameters" if "parameters" in state else "_values")  # Release 0.3 used "parameters".
        if functions := state.pop("_functions", None):
            try:
                function, order = (one and unpacked(*one) for one in functions)
            except InputError as error:
                fault = f"the formula {state['name']!r} cannot be used: {error}"
                vars(self).update(state, _values=values, _unloaded=(fault, whole))
                warnings.warn(fault, stacklevel=2)
                return
            self._read(function, order, values)
        vars(self).update(state, _values={})
        self._set(values)

    def __getattr__(self, name: str) -> Any:
        if name in ("_end", "_key", "_translated") and "_unloaded" in vars(self):
            raise InputError(self._unloaded[0])
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values of its parameters, or of `d`."""
        changed = object.__new__(type(self))
        vars(changed).update(vars(self))
        changed._set(changes)
        return changed

    @property
    def _asks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._end.asks + (self._key.asks if self._key else ())))

    @property
    def _keys_are_exact(self) -> bool:
        return not (self._key and {"time", "ratio"} & set(self._key.asks))

    @property
    def _uncopied(self) -> list[str]:
        """What its functions use that could not be copied, and that its identity therefore does not cover."""
        return list(dict.fromkeys(self._end.uncopied + (self._key.uncopied if self._key else [])))

    def _identity(self, typed: bool = True) -> str:
        """A hash of all that decides its times. With `typed` false, it is the hash that release 0.4 stored."""
        functions = [one and identity(one.function, typed) for one in (self._end, self._key)]
        values = [identity(value, typed) for value in self._values.values()]
        return hashlib.sha256(repr([*functions, *self._values, *values]).encode()).hexdigest()

    def _constants(self, machines: int) -> dict[str, Any]:
        return self._values | {"machines": machines, "d": self.degree(machines)}

    def degree(self, machines: int) -> int | None:
        return (self.d or default_degree(machines)) if "d" in self._asks else None

    def completion_times(self, queue: Queue) -> Any:
        exact = np.asarray(queue.times).dtype == object
        jobs = self._jobs_in_order(queue, exact)
        times = np.empty(len(jobs), object if exact else float)
        ahead = 0 if exact else 0.0
        weights_behind = np.cumsum([ahead, *(values["weight"] for _, values in jobs[:0:-1])]).tolist()[::-1]
        whole = {"load": sum(values["time"] for _, values in jobs), "count": len(jobs)}
        for place, (index, values) in enumerate(jobs):
            own = {"ahead": ahead, "behind": len(jobs) - 1 - place, "weight_behind": weights_behind[place]}
            times[index] = self._value(self._end, values | whole | own)
            ahead += values["time"]
        return times

    def _jobs_in_order(self, queue: Queue, exact: bool) -> list[tuple[int, dict[str, Any]]]:
        """Each job's index in the queue, and what the functions may know of it."""
        checked_columns(queue)
        shared = self._constants(queue.machines) | {"machine": queue.machine}
        if exact:
            shared |= {name: Fraction(repr(value)) for name, value in shared.items() if type(value) is float}
        columns = [
            np.asarray(one).tolist() for one in (queue.times, queue.ratios, queue.weights, queue.arrivals, queue.jobs)
        ]
        if len(set(map(len, columns))) > 1:
            raise InputError("a queue needs one weight and one arrival for each job")
        jobs = [shared | dict(zip(OF_JOB, row, strict=False)) for row in zip(*columns, strict=True)]
        keys = [self._value(self._key, values) if self._key else 0 for values in jobs]
        width = 0 if self._keys_are_exact else SAME

        def compare(first: int, second: int) -> int:
            gap = keys[first] - keys[second]
            return (1 if gap > 0 else -1) if abs(gap) > width * abs(keys[second]) else first - second

        return [(index, jobs[index]) for index in sorted(range(len(jobs)), key=cmp_to_key(compare))]

    def _value(self, expression: Expression, values: Mapping[str, Any]) -> Any:
        """What one of the functions gives in Python, if that can be used."""
        try:
            with np.errstate(all="ignore"):
                value = expression(values)
        except Exception as error:
            raise self._fault(expression, values, f"raises {type(error).__name__}: {error}") from None
        if isinstance(value, np.generic | np.ndarray) and not value.ndim:
            value = value.item()
        if not isinstance(value, Real) or value != value:
            shown = "NaN" if isinstance(value, Real) else reprlib.repr(value)
            raise self._fault(expression, values, f"is {shown}, and must be a finite number")
        if not fits_a_double(value):
            raise self._fault(expression, values, "is too large, and must be a finite number")
        is_end = expression is self._end
        fault = _end_fault(value, float(values["time"])) if is_end else _key_fault(value)
        if fault:
            refusal = self._fault(expression, values, f"is {float(value):.10g}, {fault}")
            raise InfeasibleError(*refusal.args) if is_end else refusal
        return value

    def _fault(self, expression: Expression, values: Mapping[str, Any], fault: str) -> InputError:
        shown = [f"{name} = {float(values[name]):g}" for name in expression.asks if isinstance(values[name], Real)]
        place = f"job {values['job']} on machine {values['machine']}"
        if shown:
            place += f" ({', '.join(shown)})"
        return InputError(f"{self.name}: the {expression.role} of {place} {fault}")

    def _policy(self, machines: int) -> Policy:
        order = BY_FORMULA if self._key else BY_INDEX
        potential = EXACT if self.has_potential else NO_POTENTIAL
        policy = Policy(FORMULA, order, potential, 1, ratio_limit(self, machines))
        constants = self._constants(machines)

        def python_value(cases: Matrix, case: int, of_key: bool) -> float:
            expression = self._key if of_key and self._key else self._end
            return float(self._value(expression, values_of(cases, case) | constants))

        policy.arguments = np.zeros((1 + len(ROWS), BLOCK))
        policy.searches = np.zeros((3, BLOCK), np.int64)
        policy.routines = self._routines(machines)
        policy.python_value = python_value
        policy.end_routine = policy.routines[0].address
        policy.key_routine = policy.routines[-1].address
        policy.needs_place = bool({"ahead", "behind", "weight_behind"} & set(self._end.asks))
        policy.keys_are_work = bool(self._key and "time" in self._key.asks)
        policy.keys_are_exact = self._keys_are_exact
        return policy

    def _routines(self, machines: int) -> list[Routine]:
        """The compiled functions for so many machines. They are kept, since a study runs one size many times."""
        size, routines = self._translated
        if size != (machines, self.d):
            routines = [one.routine(self._constants(machines)) for one in (self._end, self._key) if one]
            self._translated = (machines, self.d), routines
        return routines

    def __repr__(self) -> str:
        return f"Formula({self._label})"

    @property
    def _label(self) -> str:
        return label_of(self.name, self._values)


def _end_fault(end: Any, work: float) -> str | None:
    """Why a completion time cannot be used, or None if it can."""
    if end < 0:
        return "which is negative"
    if end < work * (1 - 1e-10):
        return f"which is infeasible, since the job's work is {work:.10g}"
    if end > float(latest_promise(work)):
        return f"but must be at most {LATEST_PROMISE:g}, and at most so many times the job's work"
    return None


def _key_fault(key: Any) -> str | None:
    """Why a key cannot be used, if so. A whole number that a float rounds could tie with its neighbour."""
    if isinstance(key, int) and float(key) != key:
        return "a whole number with more digits than a key can hold; make it smaller, or a float"
    return None
