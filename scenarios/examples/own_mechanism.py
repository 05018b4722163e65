"""From an idea to a verdict: does it help to delay a job by how ill the machine suits it?

The idea is ShortestFirst, stretched by the job's ratio to the power `tilt`. A study shows what a tilt does on
ordinary games, and then the search looks for its worst game.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import typer

from coordsim import Formula, figures, search, study


def tilted(tilt: float) -> Formula:
    return Formula(
        lambda ahead, time, ratio, tilt: (ahead + time) * ratio**tilt, order=lambda time: time, name="tilted", tilt=tilt
    )


def main(out: Path = Path("own_mechanism.png"), small: bool = False) -> None:
    games = {"generator": "braun", "jobs": 16 if small else 256, "machines": 8}
    sweep = {"mechanism.tilt": [0, 0.1, 0.25, 0.5, 1, 2]}
    found = study(games, mechanism=tilted(0), sweep=sweep, replications=3 if small else 40, workers=1)
    print(found)
    print(f"On these games, tilt = {found.rank()['mechanism.tilt'].iloc[0]:g} ends soonest.")
    for tilt in (0, 0.5, 2):
        worst = search("worst-poa", tilted(tilt), jobs=4, machines=3, steps=20 if small else 3000, time_limit=600)
        print(f"With tilt = {tilt:g}, the worst game found has a price of anarchy of {worst.ratio:.2f}.")
    panels = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")[1]
    for ax, measure in zip(panels, ("ratio_to_lower_bound", "median_time"), strict=True):
        figures.trend(found.runs, "mechanism.tilt", measure, ax=ax)
    figures.save(panels[0], out)


if __name__ == "__main__":
    typer.run(main)
