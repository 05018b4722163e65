"""Seeded families of random instances."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from machines.arrays import Floats, frozen
from machines.errors import InputError, require_whole, unknown
from machines.instance import Instance
from machines.instance.conversion import from_work
from machines.instance.forms import Form, Sparse, check_counts, check_size
from sim.records.declarations import Amount, Count, Factor, Model, Positive, Whole
from sim.records.streams import Stream, stream

Range = Annotated[Factor, Field(le=1e15)]


class Family(Model):
    jobs: Count
    machines: Count
    seed: Whole = 0

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Floats | Form: ...

    def check_limits(self) -> None:
        check_size(self.jobs, self.machines)


class Sized(Family):
    """A family whose basic times are uniform from `low` to `high`, and `whole` numbers unless told otherwise.

    With a `mean`, or other `sizes`, they are real numbers. `shape` is the lognormal's σ or Pareto's tail index.
    """

    sizes: Literal["uniform", "exponential", "lognormal", "pareto"] = "uniform"
    mean: Annotated[Positive, Field(ge=1e-15, le=1e15)] | None = None
    shape: Annotated[Positive, Field(le=100)] | None = None
    low: Positive = 1
    high: Annotated[Positive, Field(le=1e15)] = 100
    whole: bool = True

    def model_post_init(self, _: Any) -> None:
        ranged = [key for key in ("low", "high", "whole") if key in self.model_fields_set and getattr(self, key)]
        if ranged and not self._is_ranged:
            raise InputError(f"{ranged[0]} belongs to uniform sizes with no mean; leave it out")
        if self.shape and (self.sizes not in ("lognormal", "pareto") or (self.sizes == "pareto" and self.shape <= 1)):
            raise InputError("shape is the σ of lognormal sizes, or the tail index, above 1, of pareto ones")
        if self.high < self.low or (self.whole and math.ceil(self.low) > self.high):
            what = "whole time" if self.whole else "time"
            raise InputError(f"no {what} lies from low ({self.low:g}) to high ({self.high:g})")

    @property
    def _is_ranged(self) -> bool:
        return self.sizes == "uniform" and self.mean is None

    def _of_mean_one(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        if self.sizes == "lognormal":
            sigma = self.shape or 1.0
            return rng.lognormal(-(sigma**2) / 2, sigma, shape)
        if self.sizes == "pareto":
            index = self.shape or 2.5
            return (1 + rng.pareto(index, shape)) * (index - 1) / index
        return rng.exponential(1, shape) if self.sizes == "exponential" else rng.uniform(0, 2, shape)

    def basic(self, rng: np.random.Generator, *shape: int) -> Floats:
        if not self._is_ranged:
            return (self._of_mean_one(rng, shape) * (self.mean or 1.0)).clip(1e-100, 1e100)
        if not self.whole:
            return rng.uniform(self.low, self.high, shape)
        # in place, because the matrix may fill the memory
        low = math.ceil(self.low)
        values = rng.random(shape)
        values *= math.floor(self.high) - low + 1
        values += low
        return np.floor(values, out=values)


class Uniform(Sized):
    """Unrelated machines: every time is drawn on its own."""

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.basic(rng, self.jobs, self.machines)


class Identical(Sized):
    def speeds(self, rng: np.random.Generator) -> Floats:
        return np.ones(self.machines)

    def draw(self, rng: np.random.Generator) -> Form:
        return from_work(self.basic(rng, self.jobs), self.speeds(rng), None)

    def check_limits(self) -> None:
        check_counts(self.jobs, self.machines)


class Related(Identical):
    """A job's size over a machine's speed, which is uniform from 1 to `max_speed`."""

    max_speed: Range = 4

    def speeds(self, rng: np.random.Generator) -> Floats:
        return rng.uniform(1, self.max_speed, self.machines)


class FewChoices(Sized):
    """Each job may use so many machines, drawn at random, and has a time of its own on each. By default that is 8."""

    choices: Count | None = None

    @property
    def _count(self) -> int:
        return self.choices or min(8, self.machines)

    def check_limits(self) -> None:
        if self._count > self.machines:
            raise InputError(f"choices is {self._count}, but there are only {self.machines} machines")
        check_counts(self.jobs, self.machines, self.jobs * self._count)

    def draw(self, rng: np.random.Generator) -> Form:
        count = self._count
        columns = np.empty((self.jobs, self._count), np.int32)
        if count > 64:
            for row in columns:
                row[:] = rng.choice(self.machines, count, replace=False)
        for taken, last in enumerate(range(self.machines - count, self.machines) if count <= 64 else ()):
            drawn = rng.integers(last + 1, size=self.jobs)  # Floyd's way to draw without replacement
            columns[:, taken] = np.where((columns[:, :taken] == drawn[:, None]).any(axis=1), last, drawn)
        columns.sort(axis=1)
        return Sparse(np.arange(self.jobs + 1) * count, columns.ravel(), self.basic(rng, columns.size), self.machines)


class Restricted(Sized):
    """Identical machines. A job may use one drawn for it, and each other with the chance `density`."""

    density: Annotated[Amount, Field(le=1)] = 0.3

    def draw(self, rng: np.random.Generator) -> Floats:
        allowed = rng.random((self.jobs, self.machines)) < self.density
        allowed[np.arange(self.jobs), rng.integers(self.machines, size=self.jobs)] = True
        return np.where(allowed, self.basic(rng, self.jobs, 1), np.inf)


class Correlated(Sized):
    """A basic time, plus noise from 1 to `spread` for each pair."""

    spread: Range = 20

    def noise(self, rng: np.random.Generator) -> Floats:
        return self.model_copy(update={"low": 1, "high": self.spread, "sizes": "uniform", "mean": None}).basic(
            rng, self.jobs, self.machines
        )


class JobCorrelated(Correlated):
    def draw(self, rng: np.random.Generator) -> Floats:
        return self.basic(rng, self.jobs, 1) + self.noise(rng)


class MachineCorrelated(Correlated):
    def draw(self, rng: np.random.Generator) -> Floats:
        return self.basic(rng, 1, self.machines) + self.noise(rng)


class Braun(Family):
    """The range method: a job's factor from 1 to `job_range`, times one from 1 to `machine_range` for each pair.

    A consistent matrix has every row sorted, and a semi-consistent one only the even columns of each row.
    """

    job_range: Range = 3000
    machine_range: Range = 1000
    consistency: Literal["consistent", "semi-consistent", "inconsistent"] = "inconsistent"

    def draw(self, rng: np.random.Generator) -> Floats:
        factors = rng.uniform(1, self.job_range, (self.jobs, 1))
        times = rng.uniform(1, self.machine_range, (self.jobs, self.machines))
        times *= factors
        if self.consistency != "inconsistent":
            times[:, :: 1 if self.consistency == "consistent" else 2].sort(axis=1)
        return times


_FAMILIES: dict[str, type[Family]] = {
    "uniform": Uniform,
    "identical": Identical,
    "related": Related,
    "restricted": Restricted,
    "job-correlated": JobCorrelated,
    "machine-correlated": MachineCorrelated,
    "braun": Braun,
    "sparse": FewChoices,
}
GENERATORS: tuple[str, ...] = tuple(_FAMILIES)


def generate(generator: str, jobs: int, machines: int, *, seed: int = 0, **options: Any) -> Instance:
    """Draw a random instance.

    Args:
        generator: One of `GENERATORS`.
        jobs: The number of jobs.
        machines: The number of machines.
        seed: The same seed gives the same result.
        **options: The generator's own, which `docs/reference/inputs.md` lists.

    Returns:
        The instance.

    Examples:
        >>> generate("uniform", 20, 4, seed=1).times.shape
        (20, 4)
    """
    return prepare_generator(generator, {"jobs": jobs, "machines": machines, **options})(seed)


def prepare_generator(generator: Any, options: dict[str, Any]) -> Callable[[int], Instance]:
    """Check the options, and return the function from a seed to an instance. A seed among the options wins."""
    if not isinstance(generator, str) or generator not in _FAMILIES:
        raise unknown("generator", generator, GENERATORS)
    family = _FAMILIES[generator].read(options)
    family.check_limits()

    def draw(seed: int) -> Instance:
        own = family.seed if "seed" in options else require_whole("seed", seed, 0)
        times = family.draw(stream(own, Stream.INSTANCE))
        return Instance(times if isinstance(times, Form) else frozen(times), name=f"a generated {generator} instance")

    return draw
