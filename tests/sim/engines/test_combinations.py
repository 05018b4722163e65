"""Whatever parts are combined, nothing is lost, timelines are true, and no outcome is claimed wrongly."""

import os
import subprocess
import sys

import numpy as np
import pytest

from machines import Instance
from sim import simulate
from tests.support import literal
from tests.support.games import crosses_settings, draw
from tests.support.paths import ROOT
from tests.support.sameness import fingerprint


@pytest.mark.parametrize("seed", range(250))
@crosses_settings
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
@crosses_settings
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


@crosses_settings
def test_a_seed_repeats_its_run_under_another_hash_seed():
    code = "from tests.support.sameness import fingerprint; print([fingerprint(seed) for seed in range(30)])"
    environment = os.environ | {"PYTHONHASHSEED": "4242"}
    other = subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=ROOT, text=True)
    assert other.strip() == str([fingerprint(seed) for seed in range(30)])
