"""How a board is kept up to date. `boards.py` has the steps."""

from machines.compiler import Struct
from machines.quoting.listings import Listings

_NO_LISTINGS = Listings()


class Updates(Struct):
    period: float  # of the refreshes; 0 for the true queues, which need none
    origin: float  # the time of the first
    refreshes: float
    projected: bool  # whether the board is read as the machines would stand now
    next_change: float  # on a projected board, no job or batch ends before this time
    changes: int  # how often projection has changed one of the board's machines
    is_posted: bool  # whether machines post their own entries; its `jobs` then hold only what `focus` puts there
    listings: Listings  # of a posted board
    epoch: float  # what the time counts from, which is 0 except on a posted board

    def __init__(self, period: float = 0.0, projected: bool = False, listings: Listings | None = None) -> None:
        """A board that has `listings` is posted."""
        self.period = period
        self.refreshes = -1.0
        self.projected = projected
        self.is_posted = listings is not None
        self.listings = listings or _NO_LISTINGS


ALWAYS_TRUE = Updates()
