"""What a reader has found, and the last step that makes it an instance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from machines.arrays import Floats, frozen
from machines.errors import InputError
from machines.instance import Instance
from machines.instance.forms import Form, check_size
from machines.instance.instance import LONGEST_TIME, SHORTEST_TIME, note_seconds, time_fault
from sim.text import counted


class Account(NamedTuple):
    """What became of each column of a log, and the options that give this reading with nothing left to guess."""

    columns: list[tuple[str, str, str]]  # the heading, a few values, and the use
    options: dict[str, str]


ACCOUNTS: WeakKeyDictionary[Instance, Account] = WeakKeyDictionary()  # of the instances that were read from logs


@dataclass
class Draft:
    """`place` says where in the file a job's time on a machine stands. If times are `rounded`, a zero is a short one.

    A `benchmark` is no table, and takes none of a table's options. A `listed` file has no machines of its own.
    """

    format: str
    times: Any  # a matrix, or a form whose zeros are settled
    place: Callable[[int, int], str] = lambda job, machine: f"job {job} on machine {machine}"
    job_names: Sequence[str] | None = None
    machine_names: Sequence[str] | None = None
    arrivals: Floats | None = None
    weights: Floats | None = None
    rounded: bool = False
    benchmark: bool = False
    listed: bool = False
    heeded: tuple[str, ...] = ()  # options that this format takes, although others of its kind do not
    in_seconds: bool = False
    warnings: list[str] = field(default_factory=list)
    account: Account | None = None

    def finish(self, name: str, zeros: str | None) -> Instance:
        times = self.times
        jobs, machines = self.times.shape
        instance = Instance(
            times if isinstance(times, Form) else self._checked_matrix(zeros),
            job_names=self.job_names,
            machine_names=self.machine_names,
            arrivals=self.arrivals,
            weights=self.weights,
            name=name,
            warnings=self.warnings,
            understood=f"{self.format}: {counted(jobs, 'job')} × {counted(machines, 'machine')}",
        )
        note_seconds(instance, self.in_seconds)
        if self.account:
            ACCOUNTS[instance] = self.account
        return instance

    def _checked_matrix(self, zeros: str | None) -> Floats:
        check_size(*self.times.shape)
        if zeros is None and (self.rounded or self.benchmark) and 2 * np.count_nonzero(self.times) >= self.times.size:
            zeros = "tiny"  # Where most times are zero, they are more likely to be padding.
        width = self.times.shape[1]
        times = checked_times(self.times, lambda cell: self.place(*divmod(cell, width)), zeros, self.warnings)
        self.refuse_stranded(times.min(axis=1) == np.inf)
        return frozen(times) if times.flags.owndata else times

    def refuse_stranded(self, stranded: np.ndarray) -> None:
        for job in np.flatnonzero(stranded)[:1]:
            label = f"job {job}" + (f" ({self.job_names[job]!r})" if self.job_names else "")
            raise InputError(f"{self.place(job, 0)}: {label} has no allowed machine; give it a time, or leave it out")


def checked_times(times: Floats, place: Callable[[int], str], zeros: str | None, warnings: list[str]) -> Floats:
    """Times with their `zeros` settled, if all are in range. `place` says where one stands, by its flat index."""
    if not times.min() > 0:
        refuse_times(times, np.isnan(times) | (times < 0), place)
        times = _without_zeros(times, place, zeros, warnings)
    if times.min() < SHORTEST_TIME or times.max() > LONGEST_TIME:
        refuse_times(times, (times < SHORTEST_TIME) | ((times > LONGEST_TIME) & (times < np.inf)), place)
    return times


def refuse_times(times: Floats, bad: np.ndarray, place: Callable[[int], str]) -> None:
    if bad.any():
        raise InputError(f"{place(int(bad.argmax()))}: {time_fault(times.flat[bad.argmax()])}")


def tiny_time(least_other: float, count: int, warnings: list[str]) -> float:
    """What a zero becomes if it stands for a very short time."""
    tiny = max(least_other / 1000, SHORTEST_TIME) if least_other < np.inf else 1e-3
    zeros = counted(count, "time is", "times are")
    warnings.append(f"{zeros} zero, and became {tiny:g}, a thousandth of the least other time")
    return tiny


def _without_zeros(times: Floats, place: Callable[[int], str], meaning: str | None, warnings: list[str]) -> Floats:
    zero = times == 0
    if meaning is None:
        count = counted(int(zero.sum()), "time is", "times are")
        raise InputError(
            f"{place(int(zero.argmax()))}: the time is zero ({count}). If that means a very short time, give "
            "--zeros tiny; if it means that the job cannot run there, --zeros forbidden"
        )
    if meaning == "forbidden":
        return np.where(zero, np.inf, times)
    return np.where(zero, tiny_time(float(times.min(where=~zero, initial=np.inf)), int(zero.sum()), warnings), times)
