"""Swing, the verdict and the period, against exact cases and against the trace."""

import math

import numpy as np
import pytest

from machines import Formula
from scenarios import generate, study
from sim import Simulation, simulate

FAST = {"engine": "compiled", "record": False}
HERD = generate("uniform", 64, 4)


@pytest.mark.parametrize("refresh", [0.5, 1, 2])
@pytest.mark.parametrize("rate", [1, 1000])
def test_equal_jobs_on_two_machines_have_the_exact_swing_and_period(refresh, rate):
    run = simulate(np.ones((4001, 2)), refresh=refresh / rate, rate=rate, horizon=60 / rate, **FAST)
    assert run.oscillates is True and run.period * rate == pytest.approx(2 * refresh, rel=0.01)
    assert run.swing == pytest.approx(math.sqrt(1 - math.tanh(refresh / 2) / (refresh / 2)), rel=0.04)


@pytest.mark.parametrize(("horizon", "since"), [(100, 64), (70, 32), (128, 64)])
def test_the_swing_is_that_of_the_literal_definition(horizon, since):
    run = simulate(HERD, refresh=2, horizon=horizon, failures=[{"machine": 1, "at": 66, "until": 68}])
    where, last, spans, loads = run.trace.start.copy(), since, [], []
    for time, job, target in [*run.trace.event_rows[["time", "job", "target"]].tolist(), (horizon, 0, 0)]:
        spans.append(max(0, time - last))
        loads.append([HERD.times[where == machine, machine].sum() for machine in range(4)])
        where[job], last = target, max(last, time)
    means = np.average(loads, axis=0, weights=spans)
    swing = np.average((loads - means) ** 2, axis=0, weights=spans).mean() ** 0.5 / means.mean()
    assert run.swing == pytest.approx(swing)


def test_a_converged_run_has_no_swing_and_other_modes_have_no_values():
    run, live = simulate(HERD), simulate(HERD, mode="live")
    assert (run.swing, run.oscillates, run.period) == (0, False, None)
    assert (live.swing, live.oscillates, live.period) == (None, None, None)


@pytest.mark.parametrize(("refresh", "rate", "period"), [(0, 1, 2), (0.7, 1, 2), (3, 1, 6), (0, 4, 0.5)])
def test_a_cycle_has_the_least_period_of_its_assignments(refresh, rate, period):
    run = simulate(np.ones((3, 2)), clock="synchronous", start=[0, 0, 0], refresh=refresh, rate=rate)
    assert (run.outcome, run.oscillates, run.period) == ("cycle", True, period)


def verdicts(jobs, seeds=12, **settings):
    games = {"generator": "uniform", "jobs": jobs, "machines": 4}
    return study(games, replications=seeds, workers=1, **settings).runs["oscillates"]


@pytest.mark.parametrize("jobs", [8, 64, 512])
@pytest.mark.parametrize(
    "slow",
    [
        {"rule": "damped", "refresh": 2},
        {"sample": 1},
        {"clock": "heavy-tailed"},
        {"move_probability": 0.02, "delay": 1},
    ],
)
def test_runs_that_converge_slowly_are_not_said_to_oscillate(jobs, slow):
    assert not any(verdicts(jobs, horizon=horizon, **slow).any() for horizon in (3, 20, 60))


def test_a_herd_is_recognised_unless_its_run_is_too_short():
    assert verdicts(256, refresh=2, horizon=60).fillna(False).all()
    assert verdicts(256, refresh=2, horizon=5).isna().all()


def test_moves_that_follow_shocks_are_no_oscillation():
    run = simulate(generate("uniform", 600, 4), refresh=0.1, arrivals={"rate": 5}, horizon=100, **FAST)
    assert run.moves > 400 and run.oscillates is None


def test_a_look_at_a_run_in_progress_changes_no_value():
    paused = Simulation(HERD, refresh=2, horizon=100)
    paused.run(until=70)
    whole = simulate(HERD, refresh=2, horizon=100)
    done = paused.run()
    assert (done.swing, done.period) == (whole.swing, whole.period)


@pytest.mark.parametrize("mode", ["settle", "live", "batched", "booked"])
@pytest.mark.parametrize("more", [{}, {"probes": 2}, {"delay": 0.5}])
def test_every_move_gains_by_what_its_owner_saw(mode, more):
    moves = simulate(HERD, mode=mode, refresh=2, rate=1, horizon=60, arrivals={"rate": 8}, **more).trace.moves
    assert len(moves) and (moves["expected"] < moves["saw"]).all()


def test_what_an_owner_saw_is_its_quote_on_the_board():
    run = simulate(np.ones((6, 2)), "makespan", start=[0] * 6, clock="round-robin", refresh=1, horizon=0.9)
    assert run.trace.moves["saw"].tolist() == [6] * 5 and run.trace.moves["before"].tolist() == [6, 5, 4, 3, 2]


@pytest.mark.parametrize(
    ("mechanism", "family", "refresh"),
    [("longest-first", "identical", 0), ("smith", "identical", 0), ("fifo", "uniform", 1), ("acoord", "braun", 9)],
)
def test_a_run_that_is_sure_to_converge_does_not_oscillate(mechanism, family, refresh):
    game = generate(family, 300, 4)
    assert simulate(game, mechanism, refresh=refresh, horizon=100, **FAST).oscillates is False
    assert simulate(game, mechanism, refresh=refresh, horizon=10_000, **FAST).outcome == "converged"


@pytest.mark.parametrize("refresh", [0, 1])
def test_nor_is_it_said_to_if_its_mechanism_is_the_users(refresh):
    longest_first = Formula(lambda ahead, time: ahead + time, order=lambda time: -time)
    games = {"generator": "identical", "jobs": 600, "machines": 4}
    found = study(games, mechanism=longest_first, refresh=refresh, horizon=100, replications=8, workers=1)
    assert (found.runs["outcome"] == "horizon").all() and not found.runs["oscillates"].any()


def test_a_period_is_seldom_far_from_that_of_a_long_run():
    def period(seed, horizon):
        return simulate(generate("uniform", 64, 4, seed=seed), refresh=2, horizon=horizon, seed=seed, **FAST).period

    pairs = [(period(seed, 100), period(seed, 1000)) for seed in range(200)]
    multiples = np.array([short / long for short, long in pairs if short and long])
    assert len(multiples) > 100 and np.mean(abs(np.log(multiples)) > math.log(1.5)) < 0.03 and multiples.max() < 2.5
