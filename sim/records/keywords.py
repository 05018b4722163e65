"""The settings as keywords, so that an editor completes them and `help` explains them."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypedDict, TypeVar

from numpy.typing import ArrayLike

from agents import Clock, Rule
from machines.modes import ModeName
from sim.records.settings import Settings

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Table = Mapping[str, Any]


class Keywords(TypedDict, total=False):
    """What may be given for each key of `Settings`, which holds its default, its meaning and its checks."""

    seed: int
    start: str | ArrayLike
    mode: ModeName
    restart: bool
    clock: str | _Table | Clock
    rate: ArrayLike | None
    refresh: float | _Table
    project: bool
    probes: int | None
    latency: float | _Table | None
    sample: int | None
    graph: Any
    rule: str | _Table | Rule
    factor: float | None
    ties: Literal["lowest", "lightest", "random"]
    epsilon: float
    move_probability: float
    delay: float | _Table | None
    confirm: bool
    groups: Sequence[_Table]
    arrivals: ArrayLike | _Table | None
    failures: Sequence[_Table] | _Table | None
    changes: Sequence[_Table]
    lifetime: ArrayLike | _Table | None
    horizon: float | Literal["auto"] | None
    max_wakes: int | None
    engine: Literal["simpy", "compiled", "auto"]
    record: bool
    observe: float | None
    tolerance: float | None
    warmup: float


def with_keywords(**defaults: Any) -> Callable[[_Function], _Function]:
    """List the settings in the signature and the docstring of a function that takes them as `**settings`."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        lines = [inspect.getdoc(function) or "", "", "Settings:"]
        *parameters, rest = signature.parameters.values()
        for name in dict.fromkeys([*Keywords.__annotations__, *Settings.model_fields]):
            field = Settings.model_fields[name]
            kind = Keywords.__annotations__.get(name, Any)
            default = defaults.get(name, field.default)
            parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind))
            lines += textwrap.wrap(f"{name}: {field.description}", 100, initial_indent="  ", subsequent_indent="    ")
        function.__signature__ = signature.replace(parameters=[*parameters, rest])  # type: ignore[attr-defined]
        function.__doc__ = "\n".join(lines)
        return function

    return decorate
