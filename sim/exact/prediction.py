"""What the fluid limit predicts for the settings of a run, where its argument applies to them."""

import math

from agents.clock.kinds import Poisson
from agents.rule.kinds import BestResponse
from machines.instance import Instance
from machines.mechanisms.base import Mechanism
from sim.exact.fluid import COVERED, FluidLimit
from sim.records.settings import Settings


def applies(instance: Instance, mechanism: Mechanism, settings: Settings) -> bool:
    """To best response on Poisson clocks of one rate, with a plain board or a fixed delay, and with nothing else."""
    others = ("groups", "sample", "graph", "probes", "confirm", "epsilon", "latency", "arrivals", "failures")
    if settings.changes or settings.lifetime:
        return False
    if any(getattr(settings, key) for key in others) or instance.arrivals is not None or settings.mode != "settle":
        return False
    if type(settings.clock) is not Poisson or type(settings.rule) is not BestResponse or type(mechanism) not in COVERED:
        return False
    has_plain_delay = settings.delay is not None and settings.delay.kind == "fixed" and not settings.refresh
    has_plain_board = settings.delay is None and settings.plain_refresh > 0
    return (has_plain_delay or has_plain_board) and not isinstance(settings.rate, tuple) and settings.rate != 0


def overshoot(limit: FluidLimit, settings: Settings) -> float:
    """The staleness as a multiple of the critical one.

    It is in proportion to the refresh period or the delay, to the rate, and to the move probability.
    """
    critical = limit.critical_delay if settings.delay else limit.critical_refresh
    return settings.information_age * _moving_rate(settings) / critical if critical else math.inf


def herd_overshoot(limit: FluidLimit, settings: Settings) -> float:
    """Likewise of the least staleness at which a herd persists. Where both are short, a delay counts as 4/π periods."""
    period = settings.information_age * _moving_rate(settings) * (4 / math.pi if settings.delay else 1)
    return max(overshoot(limit, settings), period / limit.herd_refresh if limit.herd_refresh else math.inf)


def _moving_rate(settings: Settings) -> float:
    return (settings.rate if isinstance(settings.rate, float) else 1.0) * settings.move_probability
