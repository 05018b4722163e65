"""The random streams of a run."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The random streams that one seed spawns."""

    START, CLOCKS, DECISIONS, ARRIVALS, FAILURES, GROUPS, INSTANCE, UPDATES, LOSSES, LIFETIMES = range(10)


def stream(seed: int, which: Stream) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=(int(which),))))
