"""Mechanisms, and how they are named in files and options."""

from collections.abc import Mapping
from typing import Any

from machines.errors import InputError, not_loaded, unknown
from machines.mechanisms.balance import Balance
from machines.mechanisms.base import Mechanism
from machines.mechanisms.builtin import WithDegree, check_degree, compiled
from machines.mechanisms.by_load import BCoord, Makespan
from machines.mechanisms.ccoord import CCoord
from machines.mechanisms.dcoord import DCoord
from machines.mechanisms.equi import Equi
from machines.mechanisms.gamma import Gamma
from machines.mechanisms.in_turn import AFJMS1, AFJMS2, ACoord, LongestFirst, ShortestFirst
from machines.mechanisms.lcoord import LCoord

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
    )
}
MECHANISMS: tuple[str, ...] = tuple(BUILT_IN)
_BY_LETTERS = {name.replace("-", ""): kind for name, kind in BUILT_IN.items()}


def get_mechanism(name: str | Mapping[str, Any] | Mechanism, d: int | None = None) -> Mechanism:
    """The mechanism that a name, or a table `{"gamma": {…}}`, stands for. Those without a degree ignore `d`."""
    if isinstance(name, Mechanism):
        if d is not None and isinstance(name, WithDegree) and compiled(name):
            return type(name)(d)
        return name
    if isinstance(name, Mapping):
        if "custom" in name:
            raise not_loaded("mechanism", name["custom"])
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


def mechanism_data(mechanism: Mechanism) -> str | dict[str, Any]:
    """What `get_mechanism` needs, beside the degree, to make the mechanism again."""
    if compiled(mechanism):
        return mechanism.name
    if type(mechanism) is Gamma:
        table = {"+".join(map(str, parts)): str(value) for parts, value in mechanism.table.items()}
        return {"gamma": table, "d": mechanism.d}
    return {"custom": mechanism.name}
