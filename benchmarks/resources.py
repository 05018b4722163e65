"""Start-up, compiling, memory, and what a second worker gives."""

import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import least, python

CLI = ("-m", "scenarios.cli")
LARGE = """
from scenarios import generate
from sim import simulate
print(simulate(generate("uniform", 100_000, 1000), seed=1, engine="compiled", record=False).is_equilibrium)
"""


EPISODES = """
import resource, psutil
from scenarios.examples.dispatcher import Dispatch
env, process = Dispatch(10), psutil.Process()
for episode in range(10_001):
    (seen, _), over = env.reset(seed=episode), False
    while not over:
        seen, _, over, _, _ = env.step(seen[1].argmin())
    if episode == 0:
        start = process.memory_info().vms
        resource.setrlimit(resource.RLIMIT_AS, (start + 2 * 10**9, resource.RLIM_INFINITY))
print((process.memory_info().vms - start) // 10**6)
"""


def episodes() -> None:
    seconds, _, output = python("-c", EPISODES)
    print(
        f"10,000 Gymnasium episodes under a cap of 2 GB more address space: {seconds:.0f} s, {output.strip()} MB more"
    )


def start() -> None:
    times = least({"help": lambda: python(*CLI, "--help")[0], "numpy": lambda: python("-c", "import numpy")[0]}, 15)
    print(f"--help: {times['help']:.2f} s, {times['help'] / times['numpy']:.1f} × import numpy")
    game = "dcoord-stability"
    for command in (("demo", "--out", "OUT"), ("run", game, "--engine", "compiled"), ("analyze", game)):
        with tempfile.TemporaryDirectory() as cache:
            words = [Path(cache, "out") if word == "OUT" else word for word in command]
            cold, warm = (python(*CLI, *words, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
            print(f"{' '.join(command)}: {cold:.1f} s at first, then {warm:.1f} s")


def memory() -> None:
    seconds, peak, output = python("-c", LARGE)
    print(f"100,000 × 1,000: equilibrium {output.strip()}, {seconds:.1f} s, {peak / 800:.2f} × the matrix's 800 MB")


def study(jobs: int, machines: int, runs: int, workers: int) -> tuple[float, float, str]:
    """The whole command, from start-up to the report."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "study.toml")
        file.write_text(f"instance = {{generator = 'uniform', jobs = {jobs}, machines = {machines}}}")
        return python(*CLI, "study", file, "--replications", runs, "--workers", workers, "--out", Path(folder, "out"))


def studies() -> None:
    times = least({str(n): partial(lambda n: study(512, 16, 10_000, n)[0], n) for n in (1, 2)}, 1)
    print(
        f"10,000 runs of 512 × 16: {times['1']:.0f} s with one worker; two are {times['1'] / times['2']:.2f} × as fast"
    )
    for runs in (5000, 20_000):
        seconds, peak, _ = study(8, 3, runs, 2)
        print(f"{runs:,} runs of 8 × 3: {seconds:.0f} s, {peak:.0f} MB in the largest process")


if __name__ == "__main__":
    start()
    memory()
    episodes()
    studies()
