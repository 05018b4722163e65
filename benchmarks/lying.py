"""What an owner gains under DCOORD if it claims four times its least time: python -m benchmarks.lying"""

import numpy as np

from coordsim import Formula, generate, simulate


def dcoord_with_a_liar(load: float, time: float, ratio: float, job: int, d: int) -> float:
    """DCOORD's time, in which job 0 has a quarter of its ratio. No job is promised less than its machine's load."""
    part = time / load
    stretch = (d * (1 - (1 - part) ** (d + 1)) + part ** (d + 1)) / ((d + 1) * part)
    return load * max(1, ratio / (4 if job == 0 else 1) * stretch) ** (1 / d)


if __name__ == "__main__":
    mechanisms = ("dcoord", Formula(dcoord_with_a_liar))
    for family, jobs, machines in (("uniform", 8, 4), ("uniform", 64, 8), ("braun", 64, 8), ("identical", 64, 8)):
        ratios = []
        for seed in range(30):
            game = generate(family, jobs, machines, seed=seed)
            honest, lying = (simulate(game, one, d=2, seed=seed, engine="compiled") for one in mechanisms)
            ratios.append(lying.completion_times[0] / honest.completion_times[0])
        print(
            f"{family} {jobs} × {machines}: least, median and greatest ratio", np.quantile(ratios, (0, 0.5, 1)).round(2)
        )
