"""When an owner wakes, what it sees, and what it does."""

from agents.clocks import Clock, HeavyTailed, Periodic, Poisson, RoundRobin, Scripted, Seat, Synchronous
from agents.rules import BestResponse, BetterResponse, Logit, Rule, Sight

__all__ = [
    "BestResponse",
    "BetterResponse",
    "Clock",
    "HeavyTailed",
    "Logit",
    "Periodic",
    "Poisson",
    "RoundRobin",
    "Rule",
    "Scripted",
    "Seat",
    "Sight",
    "Synchronous",
]
