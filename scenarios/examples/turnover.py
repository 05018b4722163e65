"""Owners come and go. What share of those present could gain by a move?"""

from pathlib import Path

import pandas as pd
import typer

from coordsim import figures, study

MACHINES = 8
LIFETIMES = (1, 3, 10, 30, 100)  # in mean intervals between an owner's wakes


def runs_with(lifetime: float, present: int, generations: int, replications: int, family: str) -> pd.DataFrame:
    """The arrival rate keeps so many owners `present` on average. The run stops before the stream runs out."""
    found = study(
        {"generator": family, "jobs": present * (generations + 3), "machines": MACHINES},
        sweep={"mechanism": ["dcoord", "equi", "shortest-first"]},
        arrivals={"rate": present / lifetime, "initial": present},
        lifetime=lifetime,
        start="best",
        horizon=generations * lifetime,
        observe=lifetime / 10,
        replications=replications,
    )
    return found.runs.assign(lifetime=lifetime)


def main(out: Path = Path("turnover.png"), small: bool = False, present: int = 128, family: str = "uniform") -> None:
    generations, replications = (3, 2) if small else (20, 10)
    runs = pd.concat([runs_with(time, present, generations, replications, family) for time in LIFETIMES])
    shares = runs.groupby(["mechanism", "lifetime"], as_index=False)["mean_unhappy_share"].mean()
    print(shares.to_string(index=False))
    figures.save(figures.trend(runs, "lifetime", "mean_unhappy_share", by="mechanism"), out)


if __name__ == "__main__":
    typer.run(main)
