"""When does stale information cause herding, and do inertia, two choices or confirmation cure it?"""

from pathlib import Path

import matplotlib.pyplot as plt
import typer

from coordsim import figures, study

REMEDIES = {
    "no remedy": {},
    "inertia": {"move_probability": 0.2},
    "two choices": {"sample": 2},
    "confirmation": {"confirm": True},
}


def main(out: Path = Path("herding.png"), small: bool = False) -> None:
    found = study(
        {"generator": "braun", "jobs": 24 if small else 128, "machines": 8},
        sweep={"variant": REMEDIES, "refresh": [0, 2] if small else [0, 0.25, 0.5, 1, 2, 4]},
        replications=3 if small else 20,
        horizon=250,
        seed=1,
        workers=1 if small else None,
    )
    print(found)
    _, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    figures.trend(found.runs, "refresh", "converged", by="variant", ax=left)
    figures.trend(found.runs, "refresh", "ratio_to_lower_bound", by="variant", ax=right)
    figures.save(left, out)


if __name__ == "__main__":
    typer.run(main)
