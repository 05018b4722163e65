"""What a machine promises, and how it keeps the promise."""

from machines.errors import InputError
from machines.instance import Instance
from machines.mechanisms import MECHANISMS, get_mechanism
from machines.mechanisms.balance import Balance
from machines.mechanisms.base import Mechanism, Queue
from machines.mechanisms.by_load import BCoord, Makespan
from machines.mechanisms.ccoord import CCoord
from machines.mechanisms.dcoord import DCoord
from machines.mechanisms.equi import Equi
from machines.mechanisms.formula import Formula
from machines.mechanisms.gamma import Gamma
from machines.mechanisms.in_turn import AFJMS1, AFJMS2, ACoord, LongestFirst, ShortestFirst
from machines.mechanisms.lcoord import LCoord
from machines.mechanisms.weighted import Fifo as Fifo
from machines.mechanisms.weighted import Proportional as Proportional
from machines.mechanisms.weighted import Smith as Smith
from machines.pickles import publish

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
    "Formula",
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
publish(__name__, "machines.mechanisms.builtin")
