"""The board becomes stale, and then fresher again. Does the herd outlast its cause?"""

from pathlib import Path

import numpy as np
import typer

from coordsim import Run, figures, simulate

JOBS, MACHINES = 2048, 4
USUAL, RAISED = 0.7, 4  # refresh periods


def game(seed: int) -> np.ndarray:
    """Each job has one machine that suits it, and is 1.5 to 2.5 times slower on the others."""
    rng = np.random.default_rng(seed)
    times = rng.uniform(1.5, 2.5, (JOBS, MACHINES))
    times[np.arange(JOBS), rng.integers(MACHINES, size=JOBS)] = 1
    return times


def play(seed: int, is_raised: bool) -> Run:
    """Jobs start on random machines. The period is raised before they have found their own, and lowered at 20."""
    changes = [{"at": 0.5, "refresh": RAISED}, {"at": 20, "refresh": USUAL}] if is_raised else []
    return simulate(game(seed), d=3, refresh=USUAL, changes=changes, horizon=60, engine="compiled", seed=seed)


def main(out: Path = Path("hysteresis.png"), small: bool = False) -> None:
    shown = []
    for name, is_raised in (("never raised", False), ("raised, and lowered again", True)):
        runs = [play(seed, is_raised) for seed in range(2 if small else 20)]
        herds = sum(bool(run.oscillates) for run in runs)
        print(f"Runs that oscillate in the end, if the period is {name}: {herds} of {len(runs)}")
        shown.append(runs[0])
    figures.save(figures.dynamics(shown, labels=["never raised", "raised, and lowered again"]), out)


if __name__ == "__main__":
    typer.run(main)
