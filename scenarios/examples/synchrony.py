"""Does it matter whether owners act together or on their own clocks?"""

from pathlib import Path

import typer

from coordsim import figures, study

TIMINGS = {
    "own Poisson clocks": {},
    "one at a time": {"clock": "round-robin"},
    "all together": {"clock": "synchronous"},
    "all together, with inertia": {"clock": "synchronous", "move_probability": 0.2},
    "all together, confirmed": {"clock": "synchronous", "confirm": True},
}


def main(out: Path = Path("synchrony.png"), small: bool = False) -> None:
    workload = {"generator": "uniform", "jobs": 16 if small else 64, "machines": 8}
    found = study(workload, sweep={"variant": TIMINGS}, replications=5 if small else 200, horizon=200, workers=1)
    print(found)
    figures.save(figures.survival(found.runs, by="variant"), out)


if __name__ == "__main__":
    typer.run(main)
