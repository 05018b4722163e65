from agents import Rule
from machines import Formula

P = {"margin": 0.1}


class Margin(Rule):
    def choose(self, sight, rng):
        best = sight.quotes.argmin()
        return sight.machines[best] if sight.quotes[best] < (1 - P["margin"]) * sight.cost else None


def times(seed, jobs):
    return [[1 + (seed + job) % 7, 1 + job % 5] for job in range(jobs)]


KEYS = {
    "instance": {"generator": times, "jobs": 6},
    "mechanism": Formula(lambda load, ratio: load * ratio**0.5, name="root"),
    "rule": Margin(),
    "measures": {"spread": lambda run: run.loads.std()},
    "sweep": {"refresh": [0, 0.5]},
    "horizon": 10,
}
