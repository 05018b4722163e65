"""The owners herd, and a remedy is switched on. How soon do they converge?"""

from pathlib import Path
from typing import Any

import typer

from coordsim import Run, figures, generate, simulate, statistics

REMEDIES: dict[str, dict[str, Any]] = {"confirmation": {"confirm": True}, "slow start": {"rule": "slow-start"}}


def switched_on(remedy: dict[str, Any], seed: int) -> Run:
    instance = generate("uniform", 256, 4, seed=seed)
    return simulate(instance, refresh=2, changes=[{"at": 30, **remedy}], engine="compiled", seed=seed)


def main(out: Path = Path("switching.png"), small: bool = False) -> None:
    shown = []
    for name, remedy in REMEDIES.items():
        runs = [switched_on(remedy, seed) for seed in range(3 if small else 50)]
        times = [run.trace.shocks["settle_time"].iloc[0] for run in runs]
        print(f"Mean time to converge after switching to {name}: {statistics.mean(times)}")
        shown.append(runs[0])
    figures.save(figures.dynamics(shown, window=(0, 120), labels=list(REMEDIES)), out)


if __name__ == "__main__":
    typer.run(main)
