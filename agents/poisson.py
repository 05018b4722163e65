"""Poisson wake times, one owner at a time or all owners merged. Both give the same numbers.

Each owner has a SplitMix64 sequence of its own (Steele, Lea and Flood, 2014), seeded from the run's clock stream.
Its wake times then depend on no other owner, and it needs eight bytes of state in place of a NumPy generator.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from machines.arrays import Floats, Ints
from machines.kernels.jit import entry, kernel


@kernel
def _gap(seed: int, index: int, rate: float) -> float:
    """An owner's `index`-th time between wakes."""
    word: Any = np.uint64(seed) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    word ^= word >> np.uint64(31)
    return -math.log((np.int64(word >> np.uint64(12)) + 0.5) * 2.0**-52) / rate


def own_wakes(seed: int, time: float, rate: float) -> Iterator[float]:
    gap, index = entry(_gap, 0, 0, 1.0), 0
    while True:
        time += gap(seed, index, rate)
        index += 1
        yield time


@kernel
def _window(
    seeds: Ints, rates: Floats, upcoming: Floats, drawn: Ints, start: float, end: float, times: Floats, jobs: Ints
) -> int:
    """Write the wakes before `end` to row 1 of `times` and `jobs` in order, and count them; -1 if they do not fit.

    They are spread evenly, so a bucket sort leaves almost nothing for the insertion sort after it.
    """
    count, room = 0, times.shape[1] - 1
    loose_times, loose_jobs, sorted_times, sorted_jobs, buckets = times[0], jobs[0], times[1], jobs[1], jobs[2]
    for job in range(len(seeds)):
        time, index = upcoming[job], drawn[job]
        while time < end:
            if index:
                if count == room:
                    return -1
                loose_times[count], loose_jobs[count] = time, job
                count += 1
            time += _gap(seeds[job], index, rates[job])
            index += 1
        upcoming[job], drawn[job] = time, index
    scale = (room - 1) / (end - start)
    for index in range(room + 1):
        buckets[index] = 0
    for index in range(count):
        buckets[np.uint64((loose_times[index] - start) * scale) + np.uint64(1)] += 1
    for index in range(room):
        buckets[index + 1] += buckets[index]
    for index in range(count):
        bucket = np.uint64((loose_times[index] - start) * scale)
        place = np.uint64(buckets[bucket])
        buckets[bucket] += 1
        sorted_times[place], sorted_jobs[place] = loose_times[index], loose_jobs[index]
    for index in range(1, count):
        time, job, hole = sorted_times[index], sorted_jobs[index], index
        while hole and sorted_times[hole - 1] > time:
            sorted_times[hole], sorted_jobs[hole] = sorted_times[hole - 1], sorted_jobs[hole - 1]
            hole -= 1
        sorted_times[hole], sorted_jobs[hole] = time, job
    return count


def merged_wakes(seeds: Ints, rates: Floats) -> Iterator[tuple[Floats, Ints]]:
    """All owners' wakes from time 0, as (times, jobs) in order. Each pair is valid until the next is asked for."""
    total, start, size = float(rates.sum()), 0.0, 0
    upcoming, drawn = np.zeros(len(seeds)), np.zeros(len(seeds), dtype=np.int64)
    while total > 0:
        size = max(min(4 * len(seeds), 16384), len(seeds), min(2 * size, 2048), 64)
        room, count = size + size // 4 + 64, -1
        while count < 0:
            times, jobs, state = (
                np.empty((2, room)),
                np.empty((3, room), dtype=np.int64),
                (upcoming.copy(), drawn.copy()),
            )
            count = _window(seeds, rates, *state, start, start + size / total, times, jobs)
            room *= 2
        (upcoming, drawn), start = state, start + size / total
        yield times[1, :count], jobs[1, :count]
