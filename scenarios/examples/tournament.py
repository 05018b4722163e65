"""Which protocol copes best with stale information? Add your own to PROTOCOLS, and run this again."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
import typer

from coordsim import GENERATORS, figures, generate, simulate, statistics, study

PROTOCOLS: dict[str, dict[str, Any]] = {
    "inertia": {"move_probability": 0.05},
    "damped": {"rule": "damped"},
    "backoff": {"rule": "backoff"},
    "slow start": {"rule": "slow-start"},
    "probes": {"probes": 2},
    "confirmation": {"confirm": True},
    "probes and confirmation": {"probes": 2, "confirm": True},
}
# The jobs and machines, the refresh periods, and the replications.
ROUNDS: list[tuple[int, int, list[float], int]] = [
    (64, 2, [0, 0.5, 2, 10], 3),
    (512, 8, [0, 0.5, 2, 10], 1),
    (4096, 64, [2], 1),
]
MOST_WAKES = 8000  # of each owner


def play(jobs: int, machines: int, periods: list[float], replications: int, folder: Path | None) -> pd.DataFrame:
    """One size, on every generator, with and without a delay. A study in a folder keeps the runs that it has."""
    found = study(
        {"generator": "uniform", "jobs": jobs, "machines": machines},
        sweep={"variant": PROTOCOLS, "instance.generator": list(GENERATORS), "refresh": periods, "delay": [0, 1]},
        d=3,
        horizon="auto",
        max_wakes=MOST_WAKES * jobs,
        replications=replications,
        out=folder and folder / f"{jobs}x{machines}",
    )
    return found.runs


def ranking(runs: pd.DataFrame) -> pd.DataFrame:
    """Medians, in which a run that did not converge counts as infinite. Moves and true quotes are for each owner."""
    converged = runs["outcome"] == "converged"
    costs = runs[["moves", "true_quotes"]].div(runs["jobs"], axis=0).assign(time=runs["convergence_time"])
    table = costs.astype(float).where(converged, float("inf")).groupby(runs["variant"]).median()
    table.insert(0, "converged", converged.groupby(runs["variant"]).mean())
    return table.sort_values(["converged", "time", "moves", "true_quotes"], ascending=[False, True, True, True])


def advantage_of_defectors(jobs: int, seed: int) -> float:
    """A twentieth of the owners always best-respond. How much sooner do they end than if they kept to slow start?"""
    instance = generate("uniform", jobs, 8, seed=seed)
    ends = []
    for rule in ("slow-start", "best"):
        group = {"name": "defectors", "share": 0.05, "rule": rule}
        run = simulate(instance, rule="slow-start", groups=[group], refresh=2, horizon=30, seed=seed, engine="compiled")
        ends.append(run.groups["mean_completion"][0])
    return float(1 - ends[1] / ends[0])


def main(out: Path = Path("tournament.png"), small: bool = False, folder: Path | None = None) -> None:
    rounds = [(64, 2, [2.0], 1)] if small else ROUNDS
    runs = pd.concat([play(*one, folder) for one in rounds], ignore_index=True)
    is_stale = runs["refresh"] > 0
    parts = {
        "stale board": runs[is_stale & (runs["delay"] == 0)],
        "stale board and a delay": runs[is_stale & (runs["delay"] > 0)],
        "fresh quotes": runs[~is_stale & (runs["delay"] == 0)],
        "fresh quotes and a delay": runs[~is_stale & (runs["delay"] > 0)],
    }
    tables = {name: ranking(part) for name, part in parts.items() if len(part)}
    for name, table in tables.items():
        print(f"{name}:\n{table.round(2).to_string()}\n")
    gains = [advantage_of_defectors(64 if small else 512, seed) for seed in range(3 if small else 40)]
    print(f"At time 30, defectors have saved this part of their completion time: {statistics.mean(gains)}")

    _, ax = plt.subplots(figsize=(8, 5), layout="constrained")
    shares = pd.DataFrame({name: table["converged"] for name, table in tables.items()})
    shares.loc[list(PROTOCOLS)[::-1]].plot.barh(
        ax=ax, xlabel="share of the runs that converge", ylabel="", legend=False
    )
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    figures.save(ax, out)


if __name__ == "__main__":
    typer.run(main)
