"""How does a mechanism of one's own do beside DCOORD?"""

from pathlib import Path

import numpy as np
import typer

from machines import DCoord, Mechanism, Queue
from scenarios import generate
from sim import analyze, figures, simulate


class Penalised(Mechanism):
    """Jobs end with the machine's load, and later the worse the machine suits them."""

    def completion_times(self, queue: Queue) -> np.ndarray:
        return queue.load * (1 + np.log(queue.ratios))


def main(out: Path = Path("own_mechanism.png"), small: bool = False) -> None:
    instance, mechanisms = generate("uniform", 5 if small else 9, 3, seed=2), (Penalised(), DCoord())
    for mechanism in mechanisms:
        print(analyze(instance, mechanism))
    figures.save(figures.side_by_side([simulate(instance, mechanism, seed=1) for mechanism in mechanisms]), out)


if __name__ == "__main__":
    typer.run(main)
