"""Seeded families of random instances."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from machines.arrays import Floats, frozen
from machines.errors import InputError, require_whole, unknown
from machines.instance import Instance, check_size
from sim.engines.setup import Stream, stream
from sim.records.settings import Amount, Model, Positive, Whole

Size = Annotated[Whole, Field(ge=1)]
Range = Annotated[Positive, Field(ge=1, le=1e15)]


class Family(Model):
    jobs: Size
    machines: Size
    seed: Whole = 0

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Floats: ...


class Sized(Family):
    """A family whose basic times are uniform from `low` to `high`, and `whole` numbers unless told otherwise."""

    low: Positive = 1
    high: Annotated[Positive, Field(le=1e15)] = 100
    whole: bool = True

    def model_post_init(self, _: Any) -> None:
        if self.high < self.low or (self.whole and math.ceil(self.low) > self.high):
            raise InputError(f"no {'whole ' * self.whole}time lies from low ({self.low:g}) to high ({self.high:g})")

    def basic(self, rng: np.random.Generator, *shape: int) -> Floats:
        if not self.whole:
            return rng.uniform(self.low, self.high, shape)
        low, values = math.ceil(self.low), rng.random(shape)  # in place, because the matrix may fill the memory
        values *= math.floor(self.high) - low + 1
        values += low
        return np.floor(values, out=values)


class Uniform(Sized):
    """Unrelated machines: every time is drawn on its own."""

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.basic(rng, self.jobs, self.machines)


class Identical(Sized):
    def draw(self, rng: np.random.Generator) -> Floats:
        return self.basic(rng, self.jobs, 1).repeat(self.machines, axis=1)


class Related(Sized):
    """A job's size over a machine's speed, which is uniform from 1 to `max_speed`."""

    max_speed: Range = 4

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.basic(rng, self.jobs, 1) / rng.uniform(1, self.max_speed, self.machines)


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
        return self.model_copy(update={"low": 1, "high": self.spread}).basic(rng, self.jobs, self.machines)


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
}
GENERATORS: tuple[str, ...] = tuple(_FAMILIES)


def generate(generator: str, jobs: int, machines: int, *, seed: int = 0, **options: Any) -> Instance:
    """A random instance of one of `GENERATORS`. `docs/inputs.md` lists each one's `options`."""
    return prepare_generator(generator, {"jobs": jobs, "machines": machines, **options})(seed)


def prepare_generator(generator: Any, options: dict[str, Any]) -> Callable[[int], Instance]:
    """Check the options, and return the function from a seed to an instance. A seed among the options wins."""
    if not isinstance(generator, str) or generator not in _FAMILIES:
        raise unknown("generator", generator, GENERATORS)
    family = _FAMILIES[generator].read(options)
    check_size(family.jobs, family.machines)

    def draw(seed: int) -> Instance:
        own = family.seed if "seed" in options else require_whole("seed", seed, 0)
        return Instance(frozen(family.draw(stream(own, Stream.INSTANCE))), name=f"a generated {generator} instance")

    return draw
