"""What a best response uses to rule machines out without quoting them. `floors.py` keeps it up to date."""

from typing import Annotated

import numpy as np

from machines.arrays import Floats, Records
from machines.compiler import Matrix, Struct
from machines.instance.instance import LONGEST_TIME
from machines.mechanisms.policy import Policy
from machines.mechanisms.traits import BY_RATIO, IN_BANDS
from machines.quoting.shortlist import NEAR

CLASSES = 32  # of the keys of an order
IN_BAND = 8  # the classes of one band


class Pruning(Struct, constant=True):
    near: Annotated[Records, NEAR, 2]  # each job's shortlist; it has no columns where best responses go without
    ahead: Matrix  # for each class of keys and each machine, a load that surely comes first
    floors: Matrix  # likewise, a number that bounds the quotes there from below
    inverse_scale: float  # 1/S, for a typical load S
    origin: float  # where the classes of keys begin
    index_scale: float  # the classes for each job, where the key is a job's index

    def __init__(self, policy: Policy, least: Floats, machines: int) -> None:
        classes = (machines.bit_length() + 1) * IN_BAND if policy.order == IN_BANDS else CLASSES
        self.near = np.empty((len(least), 0), NEAR)
        self.ahead, self.floors = np.zeros((2, classes if policy.ordered else 1, machines))
        self.origin = 1.0 if policy.order == BY_RATIO else least.min(initial=LONGEST_TIME)
        self.index_scale = CLASSES / max(len(least), 1)

    def follow(self, other: "Pruning") -> None:
        """A board copies its floors from the true queues, so it needs their classes and their scale."""
        self.near = other.near
        self.inverse_scale = other.inverse_scale
        self.origin = other.origin
        self.index_scale = other.index_scale

    def drop_shortlist(self) -> None:
        self.near = np.empty((0, 0), NEAR)
