"""The arithmetic that the formulas share. It works on floats, and in Python also on arrays and fractions.

A completion time is B·(ρ·s)^(1/d) for a base B and a stretch s, or just B for a mechanism with no degree. So every
power is taken of a number that is scaled into [0, 1], and none overflows.
"""

import math

import numpy as np

from machines.compiler import inline
from machines.mechanisms.policy import Policy


@inline
def power(base: float, exponent: int) -> float:
    result = 1.0
    while True:
        if exponent & 1:
            result = result * base
        exponent >>= 1
        if exponent <= 0:
            return result
        base = base * base


@inline
def geometric(base: float, degree: int) -> float:
    """1 + base + … + base^degree"""
    total = base + 1
    for _ in range(degree - 1):
        total = total * base + 1
    return total


@inline
def completion(policy: Policy, base: float, stretch: float, ratio: float) -> float:
    return base if policy.degree == 1 else base * (ratio * stretch) ** (1.0 / policy.degree)


@inline
def log_add(first: float, second: float) -> float:
    high = max(first, second)
    low = min(first, second)
    return high if low == -np.inf else high + math.log1p(math.exp(low - high))


@inline
def from_log_potential(policy: Policy, logarithm: float) -> float:
    """The potential in units of time: Φ^(1/(d+1)), or Φ itself for a mechanism with no degree."""
    return math.exp(logarithm if policy.degree == 1 else logarithm / (policy.degree + 1))
