"""Mechanisms, and how they are named in files and options."""

from collections.abc import Mapping
from typing import Any

from machines.errors import InputError, not_loaded, unknown
from machines.mechanisms.base import Mechanism, ratio_limit
from machines.mechanisms.builtin import BuiltIn, WithDegree, check_degree
from machines.mechanisms.catalogue import CATALOGUE
from machines.mechanisms.formula import Formula
from machines.mechanisms.gamma import Gamma
from machines.mechanisms.policy import PYTHON, Policy
from machines.mechanisms.traits import BY_INDEX, EXACT, NO_POTENTIAL

MECHANISMS: tuple[str, ...] = tuple(kind.name for kind in CATALOGUE)
_BY_LETTERS = {kind.name.replace("-", ""): kind for kind in CATALOGUE}


def get_mechanism(name: str | Mapping[str, Any] | Mechanism, d: int | None = None) -> Mechanism:
    """The mechanism that a name, or a table, stands for.

    Args:
        name: A built-in's name; a table with a `gamma`; or one with a `kind`, which is a name or a `Formula`, and
            values for its parameters.
        d: The degree. A mechanism without one ignores it.

    Returns:
        The mechanism.

    Examples:
        >>> get_mechanism("dcoord", 3)
        DCoord(d=3)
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
    if parameters:
        raise InputError(f"{mechanism.name} has no parameter {min(parameters)!r}; only a Formula has parameters")
    return mechanism


def is_built_in(mechanism: Mechanism) -> bool:
    return type(mechanism) in CATALOGUE


def compiled(mechanism: Mechanism) -> BuiltIn | None:
    """The mechanism, if the kernels know it by its traits. They do not know a user's subclass."""
    return mechanism if isinstance(mechanism, BuiltIn) and is_built_in(mechanism) else None


def policy_of(mechanism: Mechanism, machines: int) -> Policy:
    """What the kernels know of a mechanism. Of a class of the user's they know only that they must ask it."""
    if needs_python(mechanism):
        potential = EXACT if mechanism.has_potential else NO_POTENTIAL
        return Policy(PYTHON, BY_INDEX, potential, 1, ratio_limit(mechanism, machines))
    policy = mechanism._policy(machines)  # type: ignore[attr-defined]
    if compiled(mechanism):
        policy.number = CATALOGUE.index(type(mechanism))
    return policy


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
