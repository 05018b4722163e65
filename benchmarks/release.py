"""The checkout beside an earlier commit, such as the last release: python -m benchmarks.release COMMIT

It takes as long as that commit needs for `live`, which for release 0.1 is five minutes or more.
"""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import python

PLAY = """
from scenarios import generate
from sim import simulate
settings = {"mode": "%s", "engine": "%s", "seed": 1}
settings["record"] = settings["engine"] == "simpy"
simulate(generate("uniform", 200, 10), **settings)
instance = generate("uniform", 10_000, 100)
print(min(simulate(instance, **settings).wall_seconds for _ in range(%d)))
"""


def play(tree: Path, mode: str, engine: str, rounds: int) -> float:
    with contextlib.chdir(tree):
        return float(python("-c", PLAY % (mode, engine, rounds))[2])


def compare(earlier: Path) -> None:
    slow = play(earlier, "live", "simpy", 1)
    for mode, engine in (("live", "simpy"), ("live", "compiled"), ("settle", "simpy"), ("settle", "compiled")):
        before = slow if mode == "live" else play(earlier, mode, engine, 9)
        now = play(Path.cwd(), mode, engine, 3 if mode == "live" else 9)
        print(f"{mode}, {engine}, 10,000 × 100: {before:.3f} s then, {now:.3f} s now: {before / now:.2f} × as fast")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", sys.argv[1]], check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        compare(Path(folder))
