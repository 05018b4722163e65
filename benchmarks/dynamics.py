"""What thresholds, heartbeats, adversarial orders and a rule of one's own cost: python -m benchmarks.dynamics [PART]"""

import sys
import time
from functools import partial
from typing import Any

import numpy as np

from agents import Migration, Rule, Sight
from benchmarks.timing import least, seconds
from scenarios import generate, study, threshold
from scenarios.studies.planning.question import Question
from scenarios.studies.thresholds.evidence import Evidence
from sim import evaluate, fluid_limit, simulate

COMPILED: dict[str, Any] = {"engine": "compiled", "record": False}
RANGE = 0.05, 2.0


def thresholds() -> None:
    """The peer is a grid of 20 values, evenly spaced or evenly on a log scale. It gets the same fit and precision."""
    game = {"instance": {"generator": "uniform", "jobs": 2048, "machines": 8}, "d": 3, "horizon": 100}
    for seed in range(2):
        began = time.perf_counter()
        found = threshold(setting="refresh", between=RANGE, seed=seed, workers=2, **game)
        wakes = found.runs["wakes"].sum()
        print(f"threshold: {len(found.runs)} runs in {time.perf_counter() - began:.0f} s", end="", flush=True)
        for space in (np.linspace, np.geomspace):
            evidence, grid_wakes = Evidence(Question("refresh", *RANGE, "converged", 0.5, 0.05)), 0
            while not evidence.is_precise() and grid_wakes < 12 * wakes:
                grid = {"refresh": space(*RANGE, 20)}
                runs = study(sweep=grid, seed=1000 * seed + evidence.runs, replications=3, workers=2, **game).runs
                evidence.add(zip(runs["refresh"], runs["outcome"] == "converged", strict=True))
                grid_wakes += runs["wakes"].sum()
            bound = "" if evidence.is_precise() else "under "
            print(f"; {bound}{wakes / grid_wakes:.2f} × the wakes of {space.__name__}", end="", flush=True)
        print()


def fluid() -> None:
    instance = generate("uniform", 10_000, 100, sizes="exponential")
    best = least({"fluid": lambda: seconds(lambda: fluid_limit(instance)), "run": lambda: _run_time(instance)}, 3)
    print(f"fluid_limit at 10,000 × 100: {best['fluid']:.2f} s, {best['fluid'] / best['run']:.0f} × one compiled run")


def _fastest(instance: Any, variants: dict[str, dict[str, Any]], **settings: Any) -> list[float]:
    """The least time of a run with each of some variants of the settings."""
    return [*least({name: partial(_run_time, instance, **settings, **own) for name, own in variants.items()}).values()]


def _run_time(instance: Any, **settings: Any) -> float:
    return simulate(instance, **COMPILED | settings).wall_seconds


def heartbeats() -> None:
    instance = generate("uniform", 10_000, 100, sizes="exponential")
    for mode, period in (("settle", 0.02), ("settle", 0.1), ("settle", 1), ("live", 0.1), ("live", 1)):
        rate = 1 if mode == "settle" else 10 / instance.lower_bound
        kinds = {kind: {"refresh": {"period": period / rate, "kind": kind}} for kind in ("together", "staggered")}
        together, staggered = _fastest(instance, kinds, mode=mode, max_wakes=100_000, rate=rate)
        print(f"{mode}, period {period}: staggered takes {staggered / together:.2f} × together")


def _loop_over_evaluate(instance: Any, where: np.ndarray, moves: int) -> None:
    """The smallest gain first, to the machine that gains least."""
    for _ in range(moves):
        state = evaluate(instance, "dcoord", where)
        job = np.where(state.gains > 0, state.gains, np.inf).argmin()
        quotes = np.zeros(instance.machines)
        for where[job] in range(instance.machines):
            quotes[where[job]] = evaluate(instance, "dcoord", where).completion_times[job]
        where[job] = np.where(quotes < state.completion_times[job], quotes, 0).argmax()


def orders() -> None:
    instance, settings = generate("uniform", 512, 8), {"clock": "smallest-gain", "rule": "least", **COMPILED}
    start, moves = simulate(instance, max_wakes=0).trace.start, simulate(instance, **settings).moves
    measures = {
        "ours": lambda: _run_time(instance, **settings) / moves,
        "loop": lambda: seconds(lambda: _loop_over_evaluate(instance, start.copy(), 100)) / 100,
        "once": lambda: seconds(lambda: evaluate(instance, "dcoord", start)),
    }
    ours, loop, once = least(measures, 5).values()
    print(f"{moves:,} moves at {ours * 1e6:.0f} µs: {loop / ours:.0f} × a loop, {once / ours:.0f} × one evaluate")


class Stay(Rule):
    def choose(self, sight: Sight, rng: np.random.Generator) -> None:
        """All that this costs is the product's share."""


def own_rule() -> None:
    for machines in (8, 100):
        rules = {engine: {"rule": Stay(), "engine": engine} for engine in ("simpy", "compiled")}
        slow, fast = _fastest(generate("uniform", 1000, machines), rules, max_wakes=20_000)
        print(f"{machines} machines: an empty rule takes {fast / 0.02:.1f} µs a wake, or {fast / slow:.2f} × SimPy's")


def migration() -> None:
    damped = Migration(lambda gain, staleness: gain / staleness)
    rules = {"built-in": {"rule": "damped"}, "formula": {"rule": damped}}
    built_in, formula = _fastest(generate("job-correlated", 512, 8), rules, refresh=2, max_wakes=500_000)
    print(f"damped as a Migration takes {formula / built_in:.2f} × the built-in rule")


def turnover() -> None:
    def each(jobs: int) -> float:
        return _run_time(generate("uniform", jobs, 4), arrivals={"rate": 20}, lifetime=5, max_wakes=10**9) / jobs

    each(1000)
    print(f"with lifetimes, each of a million arrivals takes {each(10**6) / each(10**5):.2f} × each of 100,000")


if __name__ == "__main__":
    for part in (thresholds, fluid, heartbeats, orders, own_rule, migration, turnover):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
