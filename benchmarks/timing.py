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


def python(*arguments: object, **environment: str) -> tuple[float, float, str]:
    """Run Python. Return its seconds, its peak resident megabytes (on Linux) and its output."""
    began, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command, env=os.environ | environment, text=True, **streams)
    output, (_, status, usage) = process.stdout.read(), os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6, output
