"""How soon do the owners converge again when a machine fails, and when it returns?"""

from pathlib import Path

import matplotlib.pyplot as plt
import typer

from coordsim import figures, generate, simulate, statistics

OUTAGE = {"machine": 0, "at": 40, "until": 80}


def main(out: Path = Path("recovery.png"), small: bool = False) -> None:
    instance = generate("uniform", 20 if small else 120, 6, seed=1)
    runs = [simulate(instance, failures=[OUTAGE], seed=seed) for seed in range(3 if small else 100)]
    for shock, name in enumerate(("failure", "return")):
        times = [run.trace.shocks["settle_time"].iloc[shock] for run in runs]
        print(f"Mean time to settle after the {name}: {statistics.mean(times)}")
    _, (top, bottom) = plt.subplots(2, figsize=(8, 8), layout="constrained")
    figures.convergence(runs[0], top)
    figures.loads(runs[0], bottom)
    figures.save(top, out)


if __name__ == "__main__":
    typer.run(main)
