"""The checkout beside an earlier commit, such as the last release: python -m benchmarks.release COMMIT

Both play the same runs, in turns. A ratio above 1 means that the checkout is faster.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.speed import SETTINGS
from benchmarks.timing import python

LARGE, SMALL = (10_000, 100), (512, 16)
COMPILED = {"engine": "compiled", "record": False}
CASES = {
    **{f"compiled settle, {name}": (LARGE, COMPILED | own | {"horizon": 15}) for name, own in SETTINGS.items()},
    "compiled settle, recorded": (LARGE, COMPILED | {"record": True}),
    "compiled settle, 512 × 16": (SMALL, COMPILED),
    "compiled live": (LARGE, COMPILED | {"mode": "live"}),
    "compiled live, recorded": (LARGE, COMPILED | {"mode": "live", "record": True}),
    "SimPy settle": (LARGE, {"engine": "simpy", "horizon": 5}),
    "SimPy live": (LARGE, {"engine": "simpy", "mode": "live", "max_wakes": 50_000}),
}
PLAY = """
import json, sys
from scenarios import generate
from sim import simulate
for size, settings in json.loads(sys.argv[1]):
    instance = generate("uniform", *size)
    print(min(simulate(instance, seed=1, **settings).wall_seconds for _ in range(3 if size[0] > 1000 else 100)))
"""


def play(tree: Path) -> list[float]:
    with contextlib.chdir(tree):
        return list(map(float, python("-c", PLAY, json.dumps(list(CASES.values())))[2].split()))


def compare(earlier: Path, rounds: int = 3) -> None:
    turns = [(play(earlier), play(Path.cwd())) for _ in range(rounds)]
    for index, name in enumerate(CASES):
        then, now = (min(turn[side][index] for turn in turns) for side in range(2))
        print(f"{name:30}{1000 * then:9.2f} ms then, {1000 * now:9.2f} ms now: {then / now:.2f} ×")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", sys.argv[1]], check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        compare(Path(folder))
