"""The board becomes stale, and then fresher again. Does the herd outlast its cause?"""

from pathlib import Path

import numpy as np
import typer

from coordsim import Run, figures, simulate

JOBS, MACHINES = 2048, 4
FIRST, RAISED, LAST = 0.1, 2, 0.7  # refresh periods


def game(seed: int) -> np.ndarray:
    """Each job has one machine that suits it, and is 1.5 to 2.5 times slower on the others."""
    rng = np.random.default_rng(seed)
    times = rng.uniform(1.5, 2.5, (JOBS, MACHINES))
    times[np.arange(JOBS), rng.integers(MACHINES, size=JOBS)] = 1
    return times


def play(seed: int, is_raised: bool) -> Run:
    """All jobs start on one machine. From time 10 on, both kinds of run have the same period."""
    changes = (
        [{"at": 0.5, "refresh": RAISED}, {"at": 10, "refresh": LAST}] if is_raised else [{"at": 3, "refresh": LAST}]
    )
    return simulate(
        game(seed), d=3, start=[0] * JOBS, refresh=FIRST, changes=changes, horizon=50, engine="compiled", seed=seed
    )


def main(out: Path = Path("hysteresis.png"), small: bool = False) -> None:
    shown = {}
    for name, is_raised in (("raised only a little", False), ("raised far, and lowered again", True)):
        runs = [play(seed, is_raised) for seed in range(2 if small else 20)]
        herds = sum(bool(run.oscillates) for run in runs)
        print(f"Runs that oscillate in the end, if the period is {name}: {herds} of {len(runs)}")
        shown[name] = runs[0]
    figures.save(figures.dynamics(list(shown.values()), window=(0, 30), labels=list(shown)), out)


if __name__ == "__main__":
    typer.run(main)
