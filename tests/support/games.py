"""Games for many tests: random combinations of settings, and games that are full of ties."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from machines import MECHANISMS, Instance, get_mechanism
from sim import simulate
from tests.support import literal

# Any other test fails at such a warning. `test_idle_settings.py` checks that they are true for these games.
crosses_settings = pytest.mark.filterwarnings(
    "ignore:no game is played", "ignore:.* has no effect", "ignore:.* after the horizon"
)


def draw(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    instance = literal.random_instance(rng, int(rng.integers(1, 11)), int(rng.integers(1, 5)), top=9)
    mode = pick("settle", "settle", "live", "batched", "booked")
    settings = {
        "seed": seed,
        "mode": mode,
        "restart": mode == "live" and pick(False, True),
        "start": pick("random", "fastest", "best", "shortest-queue"),
        "clock": pick("poisson", {"kind": "periodic", "jitter": 0.3}, "heavy-tailed", "synchronous", "round-robin"),
        "rule": pick("best", "best", "better", "damped", "backoff", {"kind": "logit", "temperature": 1.0}),
        "refresh": pick(0, 0, 0.3, 2),
        "latency": pick(None, None, 0.4),
        "sample": pick(None, None, 1),
        "graph": pick(None, None, nx.path_graph(instance.machines)),
        "move_probability": pick(1, 0.5),
        "delay": pick(None, None, 1, {"kind": "lognormal", "mean": 0.5}),
        "confirm": pick(False, True),
        "arrivals": pick(None, {"rate": 1.0}, rng.integers(0, 6, instance.jobs)),
        "failures": pick(None, [{"machine": 0, "at": 2, "until": 7}], {"mean_up": 8, "mean_down": 2, "until": 20}),
        "groups": pick((), (), [{"share": 0.5, "clock": "poisson", "rate": 3, "refresh": 1}]),
        "horizon": pick(12, 80, 80),
    }
    if seed % 3 == 0:
        settings["start"] = "rule"
    settings["epsilon"] = 0 if isinstance(settings["rule"], dict) else pick(0, 0, 0.1)
    mechanism = get_mechanism(pick(*MECHANISMS))
    settings |= {"project": pick(False, True), "probes": pick(None, 1, 2), "ties": pick("lowest", "lightest", "random")}
    return instance, mechanism, settings


def small_game(seed):
    """Whole times and settings in halves, as fractions."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    jobs, machines = int(rng.integers(2, 8)), pick(1, 2, 2, 2, 3, 3, 3)
    start = rng.integers(machines, size=jobs).tolist()
    name, top = pick(*MECHANISMS), pick(3, 6, 12)
    times = [[Fraction(int(time)) for time in rng.integers(1, top + 1, machines)] for _ in range(jobs)]
    for job, row in enumerate(times):
        if name in ("afjms2", "balance") and row[start[job]] > machines * min(row):
            start[job] = row.index(min(row))
        if (barred := int(rng.integers(3 * machines))) < machines and barred != start[job]:
            row[barred] = None
    half, mode = Fraction(1, 2), pick("settle", "live", "live", "batched", "booked", "booked")
    outage = {"machine": 0, "at": half * int(rng.integers(8))}
    settings = {
        "mode": mode,
        "start": start,
        "clock": pick("synchronous", "round-robin"),
        "rate": pick(half, Fraction(1), Fraction(2)),
        "horizon": Fraction(pick(6, 20)),
        "refresh": pick(0, 0, half, 1, 3 * half, 4) * Fraction(1),
        "latency": pick(0, 0, half, 1) * Fraction(1),
        "delay": pick(0, 0, half, 2) * Fraction(1),
        "epsilon": pick(0, 0, Fraction(1, 10), Fraction(1, 4)),
        "confirm": pick(False, False, True),
        "restart": mode == "live" and pick(False, False, True),
        "arrivals": [half * int(time) * pick(0, 1) for time in rng.integers(0, 9, jobs)],
        "failures": pick([], [], [outage], [outage | {"until": outage["at"] + half * int(rng.integers(1, 6))}]),
        "weights": [Fraction(pick(1, 1, 2, 3)) for _ in range(jobs)],
    }
    return times, name, settings


def in_floats(times, name, settings, unit, **more):
    """Play with every time multiplied by `unit`: exactly if that is a Fraction, and otherwise in floats."""

    def scaled(time):
        return float(time * unit)

    keys = settings | {key: scaled(settings[key]) for key in ("horizon", "refresh", "delay")}
    keys |= {
        "rate": float(settings["rate"] / unit),
        "epsilon": float(settings["epsilon"]),
        "latency": {"kind": "fixed", "mean": scaled(settings["latency"])},
        "arrivals": [scaled(time) for time in settings["arrivals"]],
        "failures": [
            {key: value if key == "machine" else scaled(value) for key, value in outage.items()}
            for outage in settings["failures"]
        ],
    }
    instance = Instance([[time and scaled(time) for time in row] for row in times], weights=keys.pop("weights"))
    return simulate(instance, name, **keys | more)


STREAM = {"generator": "identical", "machines": 8, "whole": False, "high": 15}
