"""`Formula`: a mechanism as an order and a completion time, which are compiled."""

import copy
import hashlib
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cmp_to_key
from numbers import Real
from typing import Any, Self

import numpy as np

from machines.arrays import Floats
from machines.compiler.routines import BLOCK, UncompilableError, identity, snapshot
from machines.errors import InputError
from machines.mechanisms.base import Mechanism, Queue, checked_columns, ratio_limit
from machines.mechanisms.builtin import check_degree, default_degree
from machines.mechanisms.evaluation import (
    AHEAD,
    BEHIND,
    COUNT,
    LOAD,
    MACHINES,
    OF_JOB,
    OF_QUEUE,
    RATIO,
    RESULT,
    TIME,
    WEIGHT,
    WEIGHT_BEHIND,
    D,
    try_routine,
)
from machines.mechanisms.expression import Expression, values_of
from machines.mechanisms.policy import BY_FORMULA, BY_INDEX, EXACT, FORMULA, NO_POTENTIAL, Policy
from machines.tolerances import SAME


class Formula(Mechanism):
    """A mechanism from a `function` for a job's completion time, and perhaps one for its key in the machine's `order`.

    Each function names what it needs. Both may ask for `time` (the work left here), `ratio`, `weight`, `arrival`,
    `job`, `machine`, `machines`, `d` and the formula's own `parameters`, which are numbers or tables of numbers. The
    completion time may also ask for `load` and `count` (with the job), `ahead` (the load before it), and `behind` and
    `weight_behind` (the number and weight of the jobs after it). Lower keys go first, and ties to the lower index.

        bcoord = Formula(lambda load, ratio, d: load * ratio ** (1 / d))
        smith = Formula(lambda ahead, time: ahead + time, order=lambda time, weight: time / weight)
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
        self._end = Expression("completion time", function, (*OF_JOB, *OF_QUEUE), parameters)
        self._key = None if order is None else Expression("order", order, OF_JOB, parameters)
        self.d, self.parameters = check_degree(d), dict[str, Any]()
        if not isinstance(name, str | None):
            raise InputError(f"a formula's name must be a text, not {name!r}")
        self.name = name or (function.__name__ if function.__name__.isidentifier() else self.name)
        self._set((self._key.defaults if self._key else {}) | self._end.defaults | parameters)

    def _set(self, parameters: Mapping[str, Any]) -> None:
        own = [name for name in self._asks if name not in (*OF_JOB, *OF_QUEUE)]
        for name in parameters:
            if name not in own:
                raise InputError(
                    f"{self.name} has no parameter {name!r}; its functions ask for {', '.join(own) or 'none'}"
                )
        self.parameters = self.parameters | {name: _parameter(name, value) for name, value in parameters.items()}

    def _changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values of its parameters, or of `d`."""
        changed = copy.copy(self)
        changed.d = check_degree(changes.get("d", self.d))
        changed._set({name: value for name, value in changes.items() if name != "d"})
        return changed

    @property
    def _asks(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._end.asks + (self._key.asks if self._key else ())))

    @property
    def _keys_are_exact(self) -> bool:
        return not (self._key and {"time", "ratio"} & set(self._key.asks))

    def _identity(self) -> str:
        """A hash of all that decides its times."""
        parts = [self._end.identity(), self._key and self._key.identity(), *self.parameters]
        return hashlib.sha256(
            repr(parts + [identity(value) for value in self.parameters.values()]).encode()
        ).hexdigest()

    def degree(self, machines: int) -> int | None:
        return (self.d or default_degree(machines)) if "d" in self._asks else None

    def completion_times(self, queue: Queue) -> Any:
        exact = np.asarray(queue.times).dtype == object
        jobs = self._jobs_in_order(queue, exact)
        times, ahead = np.empty(len(jobs), object if exact else float), 0
        weights_behind = np.cumsum([0, *(values["weight"] for _, values in jobs[:0:-1])]).tolist()[::-1]
        whole = {"load": sum(values["time"] for _, values in jobs), "count": len(jobs)}
        for place, (index, values) in enumerate(jobs):
            own = {"ahead": ahead, "behind": len(jobs) - 1 - place, "weight_behind": weights_behind[place]}
            times[index] = self._value(self._end, values | whole | own)
            ahead += values["time"]
        return times

    def _jobs_in_order(self, queue: Queue, exact: bool) -> list[tuple[int, dict[str, Any]]]:
        """Each job's index in the queue, and what the functions may know of it."""
        checked_columns(queue)
        shared = {name: Fraction(repr(v)) if exact and type(v) is float else v for name, v in self.parameters.items()}
        shared |= {"machine": queue.machine, "machines": queue.machines, "d": self.degree(queue.machines)}
        columns = [
            np.asarray(one).tolist() for one in (queue.times, queue.ratios, queue.weights, queue.arrivals, queue.jobs)
        ]
        if len(set(map(len, columns))) > 1:
            raise InputError("a queue needs one weight and one arrival for each job")
        jobs = [shared | dict(zip(OF_JOB, row, strict=False)) for row in zip(*columns, strict=True)]
        keys = [self._value(self._key, values) if self._key else 0 for values in jobs]
        width = 0 if exact or self._keys_are_exact else SAME

        def compare(first: int, second: int) -> int:
            gap = keys[first] - keys[second]
            return (1 if gap > 0 else -1) if abs(gap) > width * abs(keys[second]) else first - second

        return [(index, jobs[index]) for index in sorted(range(len(jobs)), key=cmp_to_key(compare))]

    def _value(self, expression: Expression, values: Mapping[str, Any]) -> Any:
        try:
            with np.errstate(all="ignore"):
                value = expression(values)
        except Exception as error:
            raise self._fault(expression, values, f"raises {type(error).__name__}: {error}") from None
        if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
            raise self._fault(
                expression, values, f"is {'NaN' if value != value else value}, and must be a finite number"
            )
        if expression is self._end and not value >= values["time"] * (1 - 1e-10):
            kind = "negative" if value < 0 else f"infeasible, since the job's work is {float(values['time']):.10g}"
            raise self._fault(expression, values, f"is {float(value):.10g}, which is {kind}")
        return int(value) if isinstance(value, np.integer | np.bool_) else value

    def _fault(self, expression: Expression, values: Mapping[str, Any], fault: str) -> InputError:
        shown = [f"{name} = {float(values[name]):g}" for name in expression.asks if isinstance(values[name], Real)]
        place = f"job {values['job']} on machine {values['machine']}" + f" ({', '.join(shown)})" * bool(shown)
        return InputError(f"{self.name}: the {expression.role} of {place} {fault}")

    def _complain(self, arguments: Floats, of_key: bool) -> None:
        expression, values = self._key if of_key and self._key else self._end, values_of(arguments) | self.parameters
        value = self._value(expression, values)
        raise self._fault(expression, values, f"is out of range once compiled; in Python it is {float(value):g}")

    def _policy(self, machines: int) -> Policy:
        order, potential = BY_FORMULA if self._key else BY_INDEX, EXACT if self.has_potential else NO_POTENTIAL
        policy = Policy(FORMULA, order, potential, 1, ratio_limit(self, machines))
        numbers = [value if isinstance(value, Real) else 0 for value in self.parameters.values()]
        column = np.array([0] * (1 + len(OF_JOB + OF_QUEUE)) + numbers, dtype=float)
        policy.arguments, policy.searches = column[:, None].repeat(BLOCK, axis=1), np.zeros((3, BLOCK), np.int64)
        policy.arguments[MACHINES], policy.arguments[D] = machines, self.degree(machines) or 0
        policy.routines = [self._routine(one, policy.arguments) for one in (self._end, self._key) if one]
        policy.end_routine, policy.key_routine = policy.routines[0].address, policy.routines[-1].address
        policy.needs_place = bool({"ahead", "behind", "weight_behind"} & set(self._end.asks))
        policy.keys_are_work = bool(self._key and "time" in self._key.asks)
        policy.keys_are_exact, policy.complaint = self._keys_are_exact, self._complain
        return policy

    def _routine(self, expression: Expression, arguments: Floats) -> Any:
        """Machine code has other rules for whole numbers than Python, so it is tried on one job."""
        try:
            routine = expression.routine(self.parameters)
        except UncompilableError as error:
            raise InputError(
                f"{self.name}: Numba cannot compile its {expression.role}: {error}. A formula may use arithmetic, math "
                "and arrays; for more, subclass Mechanism"
            ) from None
        trial = arguments.copy()
        trial[[TIME, RATIO, WEIGHT, LOAD, COUNT, AHEAD, BEHIND, WEIGHT_BEHIND], 0] = 2, 1.5, 1, 40, 7, 10, 4, 4
        with np.errstate(all="ignore"):
            compiled = try_routine(routine.address, trial)
            routine.caller(trial.reshape(-1), 1)
        plain = trial[RESULT, 0]
        if math.isfinite(plain) and not math.isclose(compiled, plain, rel_tol=1e-6, abs_tol=1e-9):
            raise InputError(
                f"{self.name}: its {expression.role} gives {compiled:g} once compiled, and {plain:g} in Python. Whole "
                "numbers overflow there, and have no negative powers: write 1.0 * count"
            )
        return routine

    def __repr__(self) -> str:
        return f"Formula({self._label})"

    @property
    def _label(self) -> str:
        shown = [f"{name} = {v if isinstance(v, Real) else 'a table'}" for name, v in self.parameters.items()]
        return self.name + f" ({', '.join(shown)})" * bool(shown)


def _parameter(name: str, value: Any) -> Any:
    value = snapshot(
        value.item() if isinstance(value, np.generic) else list(value) if isinstance(value, tuple) else value
    )
    if not (isinstance(value, Real) and math.isfinite(value)) and not (
        isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
    ):
        raise InputError(f"the parameter {name} must be a finite number or a table of numbers, not {value!r}")
    return value
