"""The built-in mechanisms. A new one goes at the end, since its place in the list is its number in the kernels."""

from machines.mechanisms.balance import Balance
from machines.mechanisms.base import Mechanism
from machines.mechanisms.by_load import BCoord, Makespan
from machines.mechanisms.ccoord import CCoord
from machines.mechanisms.dcoord import DCoord
from machines.mechanisms.equi import Equi
from machines.mechanisms.in_turn import AFJMS1, AFJMS2, ACoord, LongestFirst, ShortestFirst
from machines.mechanisms.lcoord import LCoord
from machines.mechanisms.weighted import Fifo, Proportional, Smith

CATALOGUE: tuple[type[Mechanism], ...] = (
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
    Fifo,
    Smith,
    Proportional,
)
