"""A seeded sweep of extreme but legal settings. Each case must play or raise InputError, within a cap on time.

CI runs it with bounds checks on: NUMBA_BOUNDSCHECK=1 python -m tests.extremes 1500
"""

import faulthandler
import sys
import warnings

import numpy as np

from agents import Clock
from machines import MECHANISMS, InputError, Mechanism
from machines.execution.posts import KINDS
from machines.modes import MODES
from sim import Simulation, simulate

MOST, LEAST, SECONDS = sys.float_info.max, 5e-324, 100
TIMES = (LEAST, 1e-300, 1e-140, 1e-9, 0.5, 3, 1.7e9, 1e18, 1e150, 1e300, MOST)


class Late(Mechanism):
    def __init__(self, time):
        self.time = time

    def completion_times(self, queue):
        return np.full(len(queue.jobs), max(self.time, queue.load))


class Listed(Clock):
    def __init__(self, times):
        self.times = sorted(times)

    def wakes(self, seat):
        return (time for time in self.times if time >= seat.since)


def draw(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def time():
        return pick(*TIMES)

    jobs, machines = pick(1, 1, 3, 70), pick(1, 2, 3, 40)
    sizes = pick([1.0, 2.0, 7.0], [1e-120], [1e120], [1e-120, 1.0, 1e120, np.inf])
    times = rng.choice(sizes, (jobs, machines))
    times[:, 0] = np.minimum(times[:, 0], 1e120)
    down, up = sorted([time(), time()])
    choices = {
        "rate": pick(0, time(), 1e150),
        "refresh": pick(time(), {"period": time(), "kind": pick(*KINDS), "loss": pick(0, LEAST, 0.5, 1 - 1e-16)}),
        "latency": {"kind": pick("fixed", "exponential", "uniform", "lognormal"), "mean": time()},
        "delay": {"kind": pick("fixed", "lognormal"), "mean": time()},
        "sample": pick(1, 10**18),
        "graph": pick("ring", "star", []),
        "epsilon": pick(LEAST, 1 - 1e-16),
        "move_probability": LEAST,
        "confirm": True,
        "lifetime": time(),
        "changes": [
            {"at": time(), "rate": pick(0, time())},
            {"at": time(), "refresh": pick(0, time()), "delay": time()},
        ],
        "ties": "lightest",
        "clock": pick(
            "synchronous",
            "round-robin",
            pick("largest-gain", "smallest-gain", "largest-job", "smallest-job"),
            {"kind": "periodic", "jitter": 1},
            {"kind": "heavy-tailed", "shape": pick(1 + 1e-15, MOST)},
            {"kind": "scripted", "order": [0], "repeat": pick(False, True)},
            Listed([time(), time()]),
        ),
        "rule": pick(
            "better",
            "least",
            {"kind": "logit", "temperature": time(), "relative": pick(False, True)},
            {"kind": "damped", "factor": time()},
            {"kind": "backoff", "factor": LEAST, "recovery": time()},
        ),
        "start": pick("best", "fastest", "shortest-queue"),
        "arrivals": pick([pick(0, time()) for _ in range(jobs)], {"rate": time()}),
        "failures": pick(
            [{"machine": machine, "at": pick(0, down), "until": pick(None, up)} for machine in range(machines)],
            {"mean_up": up, "mean_down": time(), "until": down},
        ),
        "groups": pick([{"jobs": []}], [{"share": 0, "refresh": 1}], [{"share": 1, "rate": 0}, {"share": 0}]),
        "observe": pick(0, time()),
        "tolerance": pick(0, 0.5),
        "warmup": time(),
        "horizon": pick(0, time(), MOST),
    }
    settings = {key: value for key, value in choices.items() if rng.random() < 0.2}
    settings |= {"seed": pick(seed, 2**200), "mode": pick(*MODES), "record": pick(False, True)}
    if settings.get("observe"):  # or else it may rightly be observed a million times, which is slow
        settings["horizon"] = min(MOST, 1000 * settings["observe"])
    # Play that never rests may go on up to a far horizon, as it was asked to.
    endless = settings["mode"] == "settle" and settings.get("horizon", 0) > 10 and jobs + machines > 2
    if endless or settings.keys() & {"arrivals", "failures", "observe"} or rng.random() < 0.7:
        settings["max_wakes"] = pick(0, 300, 3000)
    return times, pick(*MECHANISMS, Late(time())), pick(None, 2, 20), settings


def play(seed):
    """Whether the case played."""
    times, mechanism, d, settings = draw(seed)
    try:
        if seed % 3:
            run = simulate(
                times,
                mechanism,
                d=d,
                engine="auto" if seed % 3 == 1 or "max_wakes" not in settings else "simpy",
                **settings,
            )
        else:
            simulation = Simulation(times, mechanism, d=d, **{"max_wakes": 3000} | settings)
            simulation.run(until=1)
            simulation.submit(times[0])
            run = simulation.run()
    except InputError:
        return False
    assert run.outcome in ("converged", "completed", "cycle", "horizon") and str(run)
    return True


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    played = 0
    for seed in range(int(sys.argv[1])):
        faulthandler.dump_traceback_later(SECONDS, exit=True)
        print(seed, end="\r", file=sys.stderr)
        played += play(seed)
    print(f"{played} of {seed + 1} extreme cases played, and the others were refused")
    assert played > seed / 2
