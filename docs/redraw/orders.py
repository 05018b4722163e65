"""The number of moves under adversarial orders."""

from typing import Any

import numpy as np
from tables import rewrite

from scenarios import hard_family, study
from sim import search, simulate

JOBS = (64, 128, 256, 512)
MOST_MOVES = 400_000
MECHANISMS: dict[str, dict[str, Any]] = {
    **{f"dcoord (d = {d})": {"d": d} for d in (2, 3, 12)},
    **{name: {"mechanism": name} for name in ("makespan", "shortest-first")},
}
ORDERS = {
    "largest-gain": {"clock": "largest-gain"},
    "poisson": {},
    "smallest-gain": {"clock": "smallest-gain"},
    "smallest-gain, least": {"clock": "smallest-gain", "rule": "least"},
    "smallest-job, least": {"clock": "smallest-job", "rule": "least"},
    "job-correlated: smallest-gain, least": {"clock": "smallest-gain", "rule": "least", "generator": "job-correlated"},
}


def growth_of(generator: str = "uniform", **settings: Any) -> tuple[str, str]:
    """The median moves with 512 jobs, and their exponent in the jobs."""
    medians = []
    for jobs in JOBS:
        games = {"generator": generator, "jobs": jobs, "machines": 8, "whole": False}
        medians.append(study(games, replications=5, max_wakes=MOST_MOVES, **settings).runs["moves"].median())
        if medians[-1] >= MOST_MOVES:
            return f"over {MOST_MOVES:,}", "–"
    return f"{float(f'{medians[-1]:.2g}'):,.0f}", f"{np.polyfit(np.log(JOBS), np.log(medians), 1)[0]:.1f}"


def orders() -> None:
    found = {name: [growth_of(**own, **order) for order in ORDERS.values()] for name, own in MECHANISMS.items()}
    for part, table in enumerate(("orders", "exponents")):
        rewrite(table, ("Mechanism", *ORDERS), [(name, *(pair[part] for pair in row)) for name, row in found.items()])


def slow_games() -> None:
    sizes, ks, rows = (4, 5, 6), (4, 6, 8, 10), []
    for name, own in MECHANISMS.items():
        found = [search("slow", jobs=jobs, machines=3, steps=30_000, time_limit=600, **own) for jobs in sizes]
        games = [hard_family("slow", k) for k in ks]
        settings = {"clock": "smallest-job", "engine": "compiled", "record": False, "max_wakes": 10**8, **own}
        runs = [simulate(game.instance, start=game.assignment, **settings) for game in games]
        rows.append((name, *(len(one.order) for one in found), *(f"{run.moves:,}" for run in runs)))
    rewrite(
        "slow", ("Mechanism", "Search, 4 jobs", "5 jobs", "6 jobs", "`slow`, k = 4", "k = 6", "k = 8", "k = 10"), rows
    )
