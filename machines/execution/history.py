"""The history of the loads and the moves in `settle`, in a fixed amount of memory and with no need of a trace.

The end of a run is not known in advance. So moves are counted in bins, whose width doubles whenever they are full.
"""

from typing import Annotated

import numpy as np

from machines.arrays import Floats, Ints, Records
from machines.compiler import Matrix, Struct, inline, kernel
from machines.quoting.queues import Queues

BINS = 64
SAMPLES = 1024
_CHANNELS = 8
BIN = np.dtype([("moves", "i8"), ("futile", "i8")])  # A futile move does not gain.
# A machine has had its `load` since the time `since`. Up to then, `first` and `second` are the integrals of the load
# and of its square. Loads count in units of the typical load, and times in units of `History.unit`.
MOMENTS = np.dtype([(name, "f8") for name in ("load", "since", "first", "second")])


class History(Struct):
    unit: float  # of time; 0 if no history is kept
    width: float  # of a bin
    bins: Annotated[Records, BIN]
    moments: Annotated[Records, MOMENTS]
    at_half: Annotated[Records, MOMENTS]  # as they were after half of the bins
    at_quarter: Annotated[Records, MOMENTS]
    moved_in: Ints  # for each job, a bit for each pair of bins in which it has moved
    disturbed_at: float  # when a user's process last moved a job

    # The latest samples of the loads, in a ring. Machines share the channels, each with a weight of its own.
    step: float
    sampled: float  # how many multiples of the step have been sampled
    weights: Floats
    channels: Floats
    samples: Matrix

    def __init__(self, jobs: int = 0, machines: int = 0, unit: float = 0.0, step: float = 0.0) -> None:
        self.unit = unit
        self.width = 2.0**-12
        self.step = step
        self.bins = np.zeros(BINS, BIN)
        self.moved_in = np.zeros(jobs, np.int64)
        self.moments, self.at_half, self.at_quarter = np.zeros((3, machines), MOMENTS)
        self.weights = np.cos(np.arange(machines) // _CHANNELS * 2.0)
        self.channels = np.zeros(min(machines, _CHANNELS))
        self.samples = np.empty((SAMPLES, len(self.channels)))
        self.first_sample = 0.0

    def sample_anew(self, now: float, step: float) -> None:
        """Forget the samples so far, and go on with this step."""
        self.step = step
        self.sampled = self.first_sample = min(np.ceil(now / self.unit / step), 2.0**52)


@kernel
def begin(history: History, queues: Queues) -> None:
    """Take the loads of time 0."""
    for machine in range(len(history.moments)):
        _follow_load(history, queues, machine, 0.0)


@kernel
def note_change(
    history: History, queues: Queues, now: float, job: int, source: int, target: int, is_futile: bool
) -> None:
    """A job has just changed its machine. Either machine may be -1, for none."""
    time = now / history.unit
    if time >= BINS * history.width or time > history.sampled * history.step:
        advance(history, time)
    if source >= 0:
        _follow_load(history, queues, source, time)
    if target >= 0:
        _follow_load(history, queues, target, time)
    if source >= 0 and target >= 0:
        index = min(int(time / history.width), BINS - 1)
        history.bins[index].moves += 1
        history.bins[index].futile += is_futile
        history.moved_in[job] |= 1 << (index // 2)


@inline
def _follow_load(history: History, queues: Queues, machine: int, time: float) -> None:
    load = queues.machines[machine].load * queues.pruning.inverse_scale
    row = history.moments[machine]
    history.channels[machine % _CHANNELS] += history.weights[machine] * (load - row.load)
    integrate(history, machine, time)
    row.load = load


@inline
def integrate(history: History, machine: int, time: float) -> None:
    row = history.moments[machine]
    area = row.load * (time - row.since)
    row.first = row.first + area
    row.second = row.second + area * row.load
    row.since = time


@kernel
def advance(history: History, time: float) -> None:
    """Make the bins and the samples reach a time, up to which the loads have not changed."""
    while BINS * history.width <= time < np.inf:
        _double_bins(history)
    due = min(np.ceil(time / history.step), 2.0**52)
    for sample in range(int(max(history.sampled, due - SAMPLES)), int(due)):
        for channel in range(len(history.channels)):
            history.samples[sample % SAMPLES, channel] = history.channels[channel]
    history.sampled = max(history.sampled, due)


@inline
def _double_bins(history: History) -> None:
    for machine in range(len(history.moments)):
        integrate(history, machine, BINS * history.width)
        history.at_quarter[machine] = history.at_half[machine]
        history.at_half[machine] = history.moments[machine]
    bins = history.bins
    for index in range(BINS):
        moves = bins[index].moves
        futile = bins[index].futile
        bins[index].moves = 0
        bins[index].futile = 0
        bins[index // 2].moves += moves
        bins[index // 2].futile += futile
    for job in range(len(history.moved_in)):
        history.moved_in[job] = _joined_in_pairs(history.moved_in[job])
    history.width *= 2


@inline
def _joined_in_pairs(bits: int) -> int:
    """From 32 bits to 16: bit k is set if bit 2k or bit 2k + 1 was."""
    bits = (bits | bits >> 1) & 0x55555555
    bits = (bits | bits >> 1) & 0x33333333
    bits = (bits | bits >> 2) & 0x0F0F0F0F
    bits = (bits | bits >> 4) & 0x00FF00FF
    return (bits | bits >> 8) & 0x0000FFFF
