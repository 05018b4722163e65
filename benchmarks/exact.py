"""Listing equilibria beside QuantEcon, and the sizes that a minute reaches. Files as arguments get `optimum`."""

import itertools
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from quantecon.game_theory import NormalFormGame, pure_nash_brute

from benchmarks.timing import least, python, seconds
from machines import Instance
from scenarios import generate, read_instance, write_instance
from sim import analyze, optimum


def payoffs(instance: Instance, d: int) -> np.ndarray:
    """DCOORD's whole table, in one vectorised expression."""
    jobs, machines = instance.times.shape
    where = np.array(list(itertools.product(range(machines), repeat=jobs)))
    work = instance.times[np.arange(jobs), where]
    load = ((where[:, :, None] == where[:, None, :]) * work[:, None, :]).sum(axis=2)
    cost = (d * (load ** (d + 1) - (load - work) ** (d + 1)) + work ** (d + 1)) / (d + 1) / instance.least
    return -cost.reshape(*[machines] * jobs, jobs)


def beside_quantecon() -> None:
    instance = generate("uniform", 8, 4, seed=1)
    game = NormalFormGame(payoffs(instance, 2))
    if sorted(pure_nash_brute(game)) != list(map(tuple, analyze(instance).equilibria.tolist())):
        raise RuntimeError("the equilibria differ")
    ours, theirs = lambda: seconds(lambda: analyze(instance)), lambda: seconds(lambda: pure_nash_brute(game))
    times = least({"ours": ours, "theirs": theirs}, 5)
    print(
        f"8 × 4: {1000 * times['ours']:.1f} ms, {times['theirs'] / times['ours']:.0f} × as fast as QuantEcon's search"
    )


def reach(family: str, machines: int, sizes: tuple[int, ...]) -> None:
    for jobs in sizes:
        with tempfile.TemporaryDirectory() as folder:
            write_instance(generate(family, jobs, machines, seed=1), file := Path(folder, "game.npy"))
            took, peak, output = python("-m", "scenarios.cli", "analyze", file, "--time-limit", 58, "--json")
        result = json.loads(output)
        state = "complete" if result["complete"] else "stopped early"
        print(f"{family} {jobs} × {machines}: {state}, {result['count']:,} equilibria, {took:.1f} s, {peak:.0f} MB")
        if not result["complete"]:
            return


def optima(files: list[str]) -> None:
    for file in files:
        best = optimum(read_instance(file), time_limit=15)
        print(f"{Path(file).name}: {best.lower:.2f} to {best.upper:.2f}, {best.upper / best.lower - 1:.2%} apart")


if __name__ == "__main__":
    if sys.argv[1:]:
        optima(sys.argv[1:])
    else:
        beside_quantecon()
        reach("uniform", 4, (14, 22, 24))
        reach("uniform", 2, (50, 56, 62))
        reach("identical", 4, (14,))
