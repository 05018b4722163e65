"""What a reader has found, and the last step that makes it an instance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from machines.arrays import Floats, frozen
from machines.errors import InputError
from machines.instance import LONGEST_TIME, SHORTEST_TIME, Instance, check_size, time_fault
from sim.text import counted


@dataclass
class Draft:
    """`place` says where in the file a job's time on a machine stands. If times are `rounded`, a zero is a short one.

    A `benchmark` is no table, and takes none of a table's options. A `listed` file has no machines of its own.
    """

    format: str
    times: Floats
    place: Callable[[int, int], str] = lambda job, machine: f"job {job} on machine {machine}"
    job_names: Sequence[str] | None = None
    machine_names: Sequence[str] | None = None
    arrivals: Floats | None = None
    rounded: bool = False
    benchmark: bool = False
    listed: bool = False
    warnings: list[str] = field(default_factory=list)

    def finish(self, name: str, zeros: str | None) -> Instance:
        times = self.times
        check_size(*times.shape)
        if not times.min() > 0:
            self._refuse(np.isnan(times) | (times < 0))
            times = self._without_zeros(zeros or ("tiny" if self.rounded or self.benchmark else None))
        if times.min() < SHORTEST_TIME or times.max() > LONGEST_TIME:
            self._refuse((times > 0) & ((times < SHORTEST_TIME) | ((times > LONGEST_TIME) & (times < np.inf))))
        for job in np.flatnonzero(times.min(axis=1) == np.inf)[:1]:
            label = f"job {job}" + (f" ({self.job_names[job]!r})" if self.job_names else "")
            raise InputError(f"{self.place(job, 0)}: {label} has no allowed machine; give it a time, or leave it out")
        return Instance(
            frozen(times) if times.flags.owndata else times,
            job_names=self.job_names,
            machine_names=self.machine_names,
            arrivals=self.arrivals,
            name=name,
            warnings=self.warnings,
            understood=f"{self.format}: {counted(len(times), 'job')} × {counted(times.shape[1], 'machine')}",
        )

    def _refuse(self, bad: np.ndarray) -> None:
        if bad.any():
            job, machine = divmod(int(bad.argmax()), bad.shape[1])
            raise InputError(f"{self.place(job, machine)}: {time_fault(self.times[job, machine])}")

    def _without_zeros(self, meaning: str | None) -> Floats:
        zero = self.times == 0
        count = counted(int(zero.sum()), "time is", "times are")
        if meaning is None:
            raise InputError(
                f"{self.place(*divmod(int(zero.argmax()), zero.shape[1]))}: the time is zero ({count}). If that means "
                "a very short time, give --zeros tiny; if it means that the job cannot run there, --zeros forbidden"
            )
        if meaning == "forbidden":
            return np.where(zero, np.inf, self.times)
        least = float(self.times.min(where=~zero, initial=np.inf))
        tiny = max(least / 1000, SHORTEST_TIME) if least < np.inf else 1e-3
        self.warnings.append(f"{count} zero, and became {tiny:g}, a thousandth of the least other time")
        return np.where(zero, tiny, self.times)
