"""Whatever parts are combined, nothing is lost, timelines are true, and no outcome is claimed wrongly."""

import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from machines import MECHANISMS, Instance, get_mechanism
from sim import simulate
from tests import literal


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


def fingerprint(seed):
    instance, mechanism, settings = draw(seed)
    run = simulate(instance, mechanism, **settings)
    return repr([run.summary() | {"wall_seconds": 0}, run.trace.event_rows.tolist(), run.trace.interval_rows.tolist()])


@pytest.mark.parametrize("seed", range(250))
def test_any_combination(seed):
    instance, mechanism, settings = draw(seed)
    run = simulate(instance, mechanism, **settings)
    trace, instance = run.trace, Instance(instance.times, arrivals=run.trace.arrivals)
    assert run.audit() == []

    where = trace.start.copy()
    for event in trace.event_rows:
        assert where[event["job"]] == event["source"]
        where[event["job"]] = event["target"]
    assert (where == run.assignment).all()
    assert run.moves == len(trace.moves)
    outages = trace.outage_rows
    now = settings["horizon"] if run.outcome == "converged" else run.end_time
    up = set(range(instance.machines)) - set(outages["machine"][(outages["start"] <= now) & (outages["end"] > now)])
    for job in np.flatnonzero((where < 0) & (trace.arrivals <= now)):
        is_on_its_way = settings["start"] == "rule" and run.outcome == "horizon"
        assert is_on_its_way or not up & set(literal.choices(instance, mechanism, job))

    if run.mode != "settle":
        rows = trace.interval_rows
        assert (rows["share"] * (rows["end"] - rows["start"])).sum() == pytest.approx(run.loads.sum())
        assert (run.outcome == "completed") == np.isfinite(run.completion_times).all()
        if run.outcome == "completed" and (settings["restart"] or run.mode != "live"):
            assert run.loads.sum() == pytest.approx(instance.loads(where).sum() + run.work_lost)
    if run.outcome == "completed":
        assert run.ratio_to_lower_bound >= 1 - 1e-9
    if settings["confirm"] and not (run.mode == "booked" and run.broken_promises):  # a promise can slip at once
        assert (trace.moves["got"] < trace.moves["before"]).all()
        assert not run.potential_rises

    if run.outcome == "converged":
        for job in np.flatnonzero(where >= 0):
            seen = up & {where[job] - 1, where[job] + 1} if settings["graph"] else up
            assert not literal.can_gain(instance, mechanism, where, job, seen, settings["epsilon"])
        stable = (where >= 0).all() and not any(
            literal.can_gain(instance, mechanism, where, job, up) for job in range(instance.jobs)
        )
        assert run.is_equilibrium == stable


@pytest.mark.parametrize("seed", range(80))
def test_after_converged_or_cycle_playing_on_shows_nothing_new(seed, monkeypatch):
    instance, mechanism, settings = draw(seed)
    settings |= {"mode": "settle", "restart": False}
    if seed % 2:
        settings = {"seed": seed, "clock": "synchronous", "refresh": [0, 2, 1.5][seed % 3], "horizon": 80}
    run = simulate(instance, mechanism, **settings)
    monkeypatch.setattr("sim.game.limits.Limits.review", lambda self: None)
    longer = simulate(instance, mechanism, **settings | {"horizon": 150})
    assert longer.trace.events[: len(run.trace.events)].equals(run.trace.events)
    if run.outcome == "converged":
        assert longer.moves == run.moves
    if run.outcome == "cycle":
        assert longer.trace.moves["time"].iloc[-1] > 130


def test_a_seed_repeats_its_run_under_another_hash_seed():
    code = "from tests.sim.test_combinations import fingerprint; print([fingerprint(seed) for seed in range(30)])"
    environment = os.environ | {"PYTHONHASHSEED": "4242"}
    other = subprocess.check_output(
        [sys.executable, "-c", code], env=environment, cwd=Path(__file__).parents[2], text=True
    )
    assert other.strip() == str([fingerprint(seed) for seed in range(30)])
