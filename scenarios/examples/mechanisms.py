"""How do the mechanisms compare on a typical workload?"""

from pathlib import Path

import typer

from coordsim import compare, figures


def main(out: Path = Path("mechanisms.png"), small: bool = False) -> None:
    workload = {"generator": "braun", "jobs": 24 if small else 256, "machines": 8}
    found = compare(workload, degrees=[3], replications=3 if small else 50, horizon=200, seed=1, workers=1)
    print(found)
    figures.save(figures.comparison(found.runs), out)


if __name__ == "__main__":
    typer.run(main)
