"""What every rule is, and what it is told."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from machines.arrays import Floats, Ints
from machines.pickles import set_state


@dataclass(frozen=True)
class Sight:
    """What an owner sees when it looks, all by its own view. Where machines execute, cost and quotes count from now.

    Attributes:
        job: Its job's number.
        machine: Where that is; None if the job has just arrived, and has no machine yet.
        cost: Its completion time if it stays, which is infinite if it has no machine.
        machines: The others that it sees, by rising index. All accept the job.
        quotes: Its completion time on each.
        gaining: Which of them beat the cost by the owner's ε.
        times: The job's own processing time on each.
        time: The time of the look.
        age: How old the view is. If each machine posts its own entry, that is of the oldest that it sees.
        staleness: The owner's rate times the sum of the refresh period and the mean latency and delay.
        loads: The work that each of `machines` still has.
        counts: Likewise its jobs.
        load: The work on the owner's own machine.
        count: Likewise its jobs.
        memory: A dictionary that is the owner's alone, and lasts for the run.
    """

    job: int
    machine: int | None
    cost: float
    machines: Ints
    quotes: Floats
    gaining: np.ndarray
    _: KW_ONLY
    times: Floats = field(default_factory=lambda: np.empty(0))
    time: float = 0.0
    age: float = 0.0
    staleness: float = 0.0
    loads: Floats = field(default_factory=lambda: np.empty(0))
    counts: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    load: float = 0.0
    count: int = 0
    memory: dict[Any, Any] = field(default_factory=dict)
    _slack: float = field(default=0.0, repr=False)  # quotes that differ by less are equal
    _ties: str = field(default="lowest", repr=False)  # which of equal quotes is the best

    def __setstate__(self, state: dict[str, Any]) -> None:
        set_state(self, {"_ties": "lightest"} | state if state.get("_lightest") else state)  # as up to release 0.4


@dataclass(frozen=True)
class MoveResult:
    """What came of a move, once all that commit together with it have. Completion times count from `time`.

    Attributes:
        job: The job that moved.
        source: The machine that it left; None if it has joined its first.
        target: The one that it chose.
        time: When the move committed.
        saw: The cost of staying, as the owner saw it.
        expected: The quote that it saw on the target.
        before: What it really had. This is NaN if the move was dropped.
        got: What it really got, or likewise NaN.
        memory: The owner's own dictionary, as in its `Sight`.
    """

    job: int
    source: int | None
    target: int
    time: float
    saw: float
    expected: float
    before: float
    got: float
    memory: dict[Any, Any]


class Rule(ABC):
    """What an owner does with what it sees. Subclass it and give `choose`; the rest is optional."""

    # A rule that may move without a gain must set this to False. Its runs then never converge.
    only_gains: bool = True

    @abstractmethod
    def choose(self, sight: Sight, rng: np.random.Generator) -> int | None:
        """One of `sight.machines` to go to, or None to stay. A job that has no machine then waits for a wake."""

    def at_rest(self, sight: Sight) -> bool:
        """Whether the owner would never move while it sees this. The sight has all machines within its reach.

        A rule that declines some gains, as one with a cost of moving does, says so here, or its run cannot converge.
        """
        return not (sight.gaining.any() if self.only_gains else len(sight.machines))

    def after_move(self, result: MoveResult) -> None:  # noqa: B027
        """Learn what a move really got."""
