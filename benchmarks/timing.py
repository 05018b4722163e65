"""Fair timing on a noisy computer, and the peak memory of a command."""

import gc
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def least(measures: Mapping[str, Callable[[], float]], rounds: int = 7) -> dict[str, float]:
    """Each measure's least value. They take turns, so that a busy moment hits all of them."""
    values = dict.fromkeys(measures, math.inf)
    for name in list(measures) * rounds:
        gc.collect()  # none pays for another's garbage
        values[name] = min(values[name], measures[name]())
    return values


# A child's peak memory starts at its parent's, so a small process stands between.
_WATCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


def python(*arguments: object, **environment: str) -> tuple[float, float, str]:
    """Run Python. Return its seconds, its peak resident megabytes (on Linux) and its output."""
    command = [sys.executable, "-c", _WATCHER, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)
    took, kibibytes = map(float, done.stderr.split())
    return took, kibibytes * 1024 / 1e6, done.stdout
