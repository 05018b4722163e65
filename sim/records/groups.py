"""Who is in which group of owners, and what the groups are called."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from machines.arrays import Ints
from machines.errors import InputError
from sim.records.streams import Stream, stream

GROUP = np.dtype([("moves", "i8"), ("max_gain", "f8")])


def names_of(given: Sequence[str | None]) -> list[str]:
    """Those of the groups, and last that of the owners who are in none."""
    return [*(name or f"group {index}" for index, name in enumerate(given)), "other owners"]


def members_of(groups: Sequence[Mapping[str, Any]], jobs: int, seed: int, open_ended: bool = False) -> list[Ints]:
    """The jobs of each group, and last all others. An `open_ended` run may list jobs that are still to come."""
    free = np.ones(jobs, dtype=bool)
    members = []
    for index, group in enumerate(groups):
        listed = [job for job in group.get("jobs") or () if job < jobs or not open_ended]
        for job in listed:
            if job >= jobs or not free[job]:
                cause = "is in a group already" if job < jobs else f"is past the last, {jobs - 1}"
                raise InputError(f"groups: entry {index}: job {job} {cause}")
            free[job] = False
        members.append(np.array(listed, dtype=np.int64))
    pool = stream(seed, Stream.GROUPS).permutation(np.flatnonzero(free))
    share = 0.0
    taken = 0
    for index, group in enumerate(groups):
        if group.get("share") is not None:
            share += group["share"]
            end = round(share * jobs)
            if end > len(pool) or share > 1 + 1e-9:
                raise InputError(f"groups: entry {index}: the groups together hold more than all {jobs} jobs")
            members[index] = np.sort(pool[taken:end])
            taken = end
    return [*members, np.sort(pool[taken:])]
