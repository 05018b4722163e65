"""`Migration`: a rule as the probability of taking the best response, which is compiled."""

import reprlib
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np

from agents.rule.arguments import DEGREE, JOBS, MACHINES, NAMES, Arguments
from agents.rule.base import MoveResult, Rule, Sight
from agents.rule.decider import best_machine
from machines.compiler.routines import Routine
from machines.errors import InputError
from machines.functions.copies import Copier
from machines.functions.translation import Place
from machines.mechanisms.expression import Expression, checked_parameter, label_of, packed, unpacked

_COUNTS = ("moves", "job", "jobs", "machines", "d")
_OF_TIME = {"now", "waited", "age"}


class _Probability(Expression):
    places: Mapping[str, Place] = {
        name: Place(row, int if name in _COUNTS else float, varies=False) for row, name in enumerate(NAMES, 1)
    }
    usual: Mapping[str, float] = {}
    settable = ()
    alternative = "Rule"


class Migration(Rule):
    """A rule in one line: take the best response, with the probability that a function gives.

    The function is called only where the owner sees a gain, and a value above 1 counts as 1. It names the arguments
    that it needs, among `cost`, `quote`, `gain`, `load`, `target_load`, `age`, `staleness`, `waited`, `moves`, `now`,
    `rate`, `job`, `jobs`, `machines`, `d` and the parameters. See `docs/reference/extending.md`.

    Args:
        function: It gives the probability.
        name: What results call it.
        **parameters: Numbers, or tables of numbers, that the function may ask for.

    Examples:
        >>> from sim import simulate
        >>> cautious = Migration(lambda gain, factor: factor * gain, factor=0.5)
        >>> simulate([[3, 9], [9, 2]], rule=cautious, refresh=2).assignment
        array([0, 1])
    """

    name = "migration"

    def __init__(self, function: Callable[..., Any], *, name: str | None = None, **parameters: Any) -> None:
        expression = self._expression = _Probability("probability", function, NAMES, parameters)
        if not isinstance(name, str | None):
            raise InputError(f"a migration's name must be a text, not {name!r}")
        self.name = name or (function.__name__ if function.__name__.isidentifier() else self.name)
        self._values = self._checked(expression.defaults | parameters)
        if expression.uncopied:
            warnings.warn(
                f"{self.name} uses {', '.join(expression.uncopied)}, which cannot be copied, so its value may change "
                "with it. A plain def avoids that",
                stacklevel=2,
            )

    def _checked(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        own = [name for name in self._expression.asks if name not in NAMES]
        if strangers := parameters.keys() - own:
            known = ", ".join(own) or "none"
            raise InputError(f"{self.name} has no parameter {min(strangers)!r}; its function asks for {known}")
        return {name: checked_parameter(name, value) for name, value in parameters.items()}

    def _changed(self, parameters: Mapping[str, Any]) -> Self:
        """A copy with other values of its parameters."""
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), _values=self._values | self._checked(parameters))
        vars(changed).pop("_routine", None)
        return changed

    @cached_property
    def _expression(self) -> Expression:
        """After unpickling, the function is loaded only when it is needed, since another Python cannot load it."""
        return _Probability("probability", unpacked(*vars(self)["_packed"]), NAMES, self._values)

    @cached_property
    def _routine(self) -> Routine:
        return self._expression.routine(self._values)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name not in ("_expression", "_routine")}
        function = state.get("_packed") or packed(self._expression.function)
        return state | {"_packed": function, "_values": Copier().copy(self._values)}

    def _check_degree(self, degree: int | None) -> None:
        if "d" in self._expression.asks and degree is None:
            raise InputError(f"{self.name} asks for d, but the mechanism has no degree")

    def _arguments(self, jobs: int, machines: int, degree: int | None) -> Arguments:
        """The kernels' form of the rule, in a game of this size."""
        asks = set(self._expression.asks)
        self._check_degree(degree)
        arguments = Arguments()
        arguments.table[[JOBS, MACHINES, DEGREE], 0] = jobs, machines, degree or 0
        arguments.routine = self._routine.address
        arguments.asks_for_loads = bool(asks & {"load", "target_load"})
        arguments.asks_for_age = "age" in asks
        arguments.can_rest = not asks & _OF_TIME
        arguments.python_value = lambda values: self._value(dict(zip(NAMES, values, strict=True)))
        return arguments

    def _value(self, seen: Mapping[str, float]) -> float:
        """What the function gives in Python, if that can be used."""
        values = {name: _Probability.places[name].kind(value) for name, value in seen.items()}
        try:
            with np.errstate(all="ignore"):
                value = self._expression(values | self._values)
        except Exception as error:
            raise self._fault(values, f"raises {type(error).__name__}: {error}") from None
        if isinstance(value, np.generic | np.ndarray) and not value.ndim:
            value = value.item()
        if not isinstance(value, Real) or value != value or value < 0:
            raise self._fault(values, f"is {reprlib.repr(value)}, and must be a number of at least 0")
        return float(value) if value < 1 else 1.0

    def _fault(self, values: Mapping[str, Any], fault: str) -> InputError:
        known = {**values, **self._values}
        shown = [f"{name} = {float(known[name]):g}" for name in self._expression.asks if isinstance(known[name], Real)]
        place = f"the owner of job {values['job']}" + (f" ({', '.join(shown)})" if shown else "")
        return InputError(f"{self.name}: the probability for {place} {fault}")

    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        """For a rule of your own that builds on this one. A sight does not tell the rate or the game's size."""
        target = best_machine(sight, rng)
        if sight.machine is None:
            return target
        if target is None:
            sight.memory.pop("gains_since", None)
            return None
        index = sight.machines.tolist().index(target)
        seen = {
            **{name: getattr(sight, name) for name in ("cost", "load", "age", "staleness", "job")},
            "quote": sight.quotes[index],
            "gain": 1 - sight.quotes[index] / sight.cost,
            "target_load": sight.loads[index] if len(sight.loads) else np.nan,
            "waited": sight.time - sight.memory.setdefault("gains_since", sight.time),
            "moves": sight.memory.get("moves", 0),
            "now": sight.time,
        }
        if missing := set(self._expression.asks) - seen.keys() - self._values.keys():
            raise InputError(f"{self.name} asks for {min(missing)!r}, which a sight does not tell; give it as the rule")
        probability = self._value(seen)
        return target if probability >= 1 or rng.random() < probability else None

    def after_move(self, result: MoveResult) -> None:
        if result.source is not None and not np.isnan(result.got):
            result.memory["moves"] = result.memory.get("moves", 0) + 1
            result.memory.pop("gains_since", None)

    def __repr__(self) -> str:
        return f"Migration({self._label})"

    @property
    def _label(self) -> str:
        return label_of(self.name, self._values)


def is_compiled(rule: Rule) -> bool:
    """Whether the rule is a `Migration` that has no steps of its own."""
    steps = ("choose", "at_rest", "after_move", "only_gains")
    return isinstance(rule, Migration) and all(getattr(type(rule), step) is getattr(Migration, step) for step in steps)
