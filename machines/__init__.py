"""What a machine promises, and how it keeps the promise."""

from machines.errors import InputError
from machines.instance import Instance
from machines.mechanisms import MECHANISMS, get_mechanism
from machines.mechanisms.base import Mechanism, Queue
from machines.mechanisms.builtin import (
    AFJMS1,
    AFJMS2,
    ACoord,
    Balance,
    BCoord,
    CCoord,
    DCoord,
    Equi,
    LCoord,
    LongestFirst,
    Makespan,
    ShortestFirst,
)
from machines.mechanisms.gamma import Gamma

__all__ = [
    "AFJMS1",
    "AFJMS2",
    "MECHANISMS",
    "ACoord",
    "BCoord",
    "Balance",
    "CCoord",
    "DCoord",
    "Equi",
    "Gamma",
    "InputError",
    "Instance",
    "LCoord",
    "LongestFirst",
    "Makespan",
    "Mechanism",
    "Queue",
    "ShortestFirst",
    "get_mechanism",
]
