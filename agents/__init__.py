"""When an owner wakes, what it sees, and what it does."""

from agents.clock.kinds import Clock, HeavyTailed, Periodic, Poisson, RoundRobin, Scripted, Seat, Synchronous
from agents.rule.base import MoveResult, Rule, Sight
from agents.rule.kinds import Backoff, BestResponse, BetterResponse, Damped, Logit
from agents.rule.migration import Migration
from machines.pickles import publish

__all__ = [
    "Backoff",
    "BestResponse",
    "BetterResponse",
    "Clock",
    "Damped",
    "HeavyTailed",
    "Logit",
    "Migration",
    "MoveResult",
    "Periodic",
    "Poisson",
    "RoundRobin",
    "Rule",
    "Scripted",
    "Seat",
    "Sight",
    "Synchronous",
]
publish(__name__, "agents.clocks", "agents.rules", "agents.rule.kinds")
