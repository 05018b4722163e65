"""The rule "slow-start", which is a `Migration` with no parameter."""

from dataclasses import dataclass
from typing import Any

from agents.rule.migration import Migration


def slow_start(gain: float, machines: int, staleness: float, rate: float, waited: float) -> float:
    """Begin with a probability at which the movers just fill one machine, and double it while the gain persists.

    A board shows one best machine at a time. With more machines an owner waits longer for its turn, so the doubling
    must be slower. `docs/research/protocols.md` says how that pace was chosen, and where it was tested.
    """
    if not staleness:
        return 1.0
    wakes_to_double = (1 + machines**0.5 / 2) * (staleness + 1)
    return gain / (machines * staleness) * 2 ** min(rate * waited / wakes_to_double, 100)


_PROTOTYPE = Migration(slow_start, name="slow-start")


@dataclass(frozen=True)
class SlowStart(Migration):
    """Like every built-in rule it has no state of its own, so all its objects share one compiled function."""

    name = _PROTOTYPE.name
    _values = _PROTOTYPE._values
    _expression = _PROTOTYPE._expression
    _routine = property(lambda self: _PROTOTYPE._routine)

    def __getstate__(self) -> dict[str, Any]:
        return {}
