"""What if machines run different policies? The first few serve the longest job first, and the rest the shortest."""

from pathlib import Path

import matplotlib.pyplot as plt
import typer

from coordsim import Formula, figures, study

MACHINES = 6
MIXED = Formula(
    lambda ahead, time: ahead + time,
    order=lambda time, machine, longest_first: -time if machine < longest_first else time,
    longest_first=0,
    name="mixed",
)


def main(out: Path = Path("mixed_policies.png"), small: bool = False) -> None:
    measures = ["ratio_to_lower_bound", "mean_flow_time", "converged"]
    found = study(
        {"generator": "identical", "jobs": 12 if small else 30, "machines": MACHINES, "whole": False},
        mechanism=MIXED,
        sweep={"mechanism.longest_first": range(MACHINES + 1)},
        measures=measures,
        horizon=20 if small else 200,
        replications=3 if small else 40,
        workers=1,
    )
    print(found)
    panels = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")[1]
    for ax, measure in zip(panels, measures, strict=True):
        figures.trend(found.runs, "mechanism.longest_first", measure, ax=ax).set_xlabel("longest-first machines")
    figures.save(panels[0], out)


if __name__ == "__main__":
    typer.run(main)
