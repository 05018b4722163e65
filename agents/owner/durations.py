"""Lengths of time that are drawn afresh for each probe or move."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from machines.compiler import draws, kernel
from machines.errors import InputError, require_number, unknown

KINDS = ("fixed", "exponential", "uniform", "lognormal")
_FIXED, _EXPONENTIAL, _UNIFORM, _LOGNORMAL = range(4)


@dataclass(frozen=True)
class Duration:
    """A time with this `mean`: fixed, exponential, uniform on [0, 2·mean], or lognormal with σ = 1."""

    kind: str
    mean: float


@kernel
def draw_duration(rng: int, kind: int, mean: float) -> float:
    if kind == _EXPONENTIAL:
        return draws.exponential(rng, mean)
    if kind == _UNIFORM:
        return 2 * mean * draws.uniform(rng)
    if kind == _LOGNORMAL:
        return mean * draws.lognormal(rng, -0.5, 1.0)
    return mean


def as_duration(value: Any, usual_kind: str) -> Duration | None:
    """A number is the mean of the `usual_kind`, and a table gives `kind` and `mean`. A mean of 0 is no duration."""
    if value is None or isinstance(value, Duration):
        return value
    options = {"kind": usual_kind, **(value if isinstance(value, Mapping) else {"mean": value})}
    if strangers := options.keys() - {"kind", "mean"}:
        raise unknown("key", min(strangers, key=str), ["kind", "mean"])
    if options["kind"] not in KINDS:
        raise unknown("kind of duration", options["kind"], KINDS)
    if "mean" not in options:
        raise InputError("the table needs a 'mean'")
    mean = require_number("the mean", options["mean"], 0)
    return Duration(options["kind"], mean) if mean else None
