"""Mechanisms, and how they are named in files and options."""

from collections.abc import Mapping
from typing import Any

from machines.errors import InputError, not_loaded, unknown
from machines.mechanisms.balance import Balance
from machines.mechanisms.base import Mechanism, ratio_limit
from machines.mechanisms.builtin import WithDegree, check_degree, compiled
from machines.mechanisms.by_load import BCoord, Makespan
from machines.mechanisms.ccoord import CCoord
from machines.mechanisms.dcoord import DCoord
from machines.mechanisms.equi import Equi
from machines.mechanisms.formula import Formula
from machines.mechanisms.gamma import Gamma
from machines.mechanisms.in_turn import AFJMS1, AFJMS2, ACoord, LongestFirst, ShortestFirst
from machines.mechanisms.lcoord import LCoord
from machines.mechanisms.policy import BY_INDEX, EXACT, NO_POTENTIAL, PYTHON, Policy
from machines.mechanisms.weighted import Fifo, Proportional, Smith

BUILT_IN: dict[str, type[Mechanism]] = {
    kind.name: kind
    for kind in (
        DCoord,
        CCoord,
        ACoord,
        BCoord,
        Balance,
        AFJMS1,
        AFJMS2,
        Makespan,
        ShortestFirst,
        LongestFirst,
        Equi,
        LCoord,
        Fifo,
        Smith,
        Proportional,
    )
}
MECHANISMS: tuple[str, ...] = tuple(BUILT_IN)
_BY_LETTERS = {name.replace("-", ""): kind for name, kind in BUILT_IN.items()}


def get_mechanism(name: str | Mapping[str, Any] | Mechanism, d: int | None = None) -> Mechanism:
    """The mechanism that a name, or a table, stands for. Those without a degree ignore `d`.

    A table has a `gamma`; or a `kind`, which is a name or a `Formula`, with values for its parameters.
    """
    if isinstance(name, Mechanism):
        if d is not None and isinstance(name, WithDegree) and compiled(name):
            return type(name)(d)
        if d is not None and isinstance(name, Formula) and "d" in name._asks:
            return name._changed({"d": d})
        return name
    if isinstance(name, Mapping):
        if "custom" in name:
            raise not_loaded("mechanism", name["custom"])
        if "kind" in name:
            return _with_parameters(get_mechanism(name["kind"], name.get("d", d)), name)
        if "gamma" not in name or set(name) - {"gamma", "d"}:
            raise InputError(f"a mechanism's table has the keys 'gamma' and 'd', not {list(name)}")
        return Gamma(name["gamma"], name.get("d", d))
    if not isinstance(name, str):
        raise InputError(f"a mechanism is a name or an object such as DCoord(), not {name!r}")
    kind = _BY_LETTERS.get(name.lower().replace("-", "").replace("_", ""))
    if kind is None:
        raise unknown("mechanism", name, MECHANISMS)
    if issubclass(kind, WithDegree):
        return kind(d)
    check_degree(d)
    return kind()


def _with_parameters(mechanism: Mechanism, table: Mapping[str, Any]) -> Mechanism:
    parameters = {name: value for name, value in table.items() if name not in ("kind", "d")}
    if isinstance(mechanism, Formula):
        return mechanism._changed(parameters)
    for name in parameters:
        raise InputError(f"{mechanism.name} has no parameter {name!r}; only a Formula has parameters")
    return mechanism


def is_built_in(mechanism: Mechanism) -> bool:
    return type(mechanism) in BUILT_IN.values()


def policy_of(mechanism: Mechanism, machines: int) -> Policy:
    """What the kernels know of a mechanism. Of a class of the user's they know only that they must ask it."""
    if needs_python(mechanism):
        potential = EXACT if mechanism.has_potential else NO_POTENTIAL
        return Policy(PYTHON, BY_INDEX, potential, 1, ratio_limit(mechanism, machines))
    return mechanism._policy(machines)  # type: ignore[attr-defined]


def needs_python(mechanism: Mechanism) -> bool:
    return not (is_built_in(mechanism) or type(mechanism) is Formula)


def has_open_degree(mechanism: Mechanism) -> bool:
    """Whether it takes a degree, and has not been given one."""
    takes_one = isinstance(mechanism, WithDegree | Formula) and not needs_python(mechanism) and mechanism.degree(2)
    return bool(takes_one) and mechanism.d is None  # type: ignore[attr-defined]


def mechanism_data(mechanism: Mechanism) -> str | dict[str, Any]:
    """What `get_mechanism` needs, beside the degree, to make the mechanism again."""
    if is_built_in(mechanism):
        return mechanism.name
    if isinstance(mechanism, Formula):
        return {"custom": mechanism._label}
    if type(mechanism) is Gamma:
        table = {"+".join(map(str, parts)): str(value) for parts, value in mechanism.table.items()}
        return {"gamma": table, "d": mechanism.d}
    return {"custom": mechanism.name}
