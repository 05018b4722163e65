"""The gains that a run observes over time."""

import numpy as np
import pytest

from machines import MECHANISMS, get_mechanism
from sim import evaluate, simulate
from tests.support import literal, naive
from tests.support.games import crosses_settings, draw, in_floats, small_game


def literal_gains(instance, mechanism, where):
    def cost(job, machine):
        return literal.cost(instance, mechanism, literal.moved(where, job, machine), job)

    best = [min(cost(job, to) for to in literal.choices(instance, mechanism, job)) for job in range(instance.jobs)]
    gains = np.array([1 - best[job] / cost(job, where[job]) for job in range(instance.jobs)])
    return np.where(gains > 1e-12, gains, 0.0)


@pytest.mark.parametrize("name", MECHANISMS)
def test_observed_gains_are_those_of_a_replay_of_the_moves(name):
    instance, mechanism = literal.random_instance(np.random.default_rng(2), 8, 3), get_mechanism(name)
    run = simulate(instance, mechanism, clock="round-robin", refresh=1.5, horizon=5, observe=0.5, tolerance=0.1)
    for row in run.trace.observations.itertuples():
        where = run.trace.start.copy()
        for move in run.trace.moves.query(f"time <= {row.time}").itertuples():
            where[move.job] = move.target
        gains = literal_gains(instance, mechanism, where)
        wanted = 8, np.count_nonzero(gains), gains.max(), gains.mean()
        assert (row.present, row.unhappy, row.max_gain, row.mean_gain) == pytest.approx(wanted, abs=1e-12)
    assert (run.max_gain, run.unhappy) == (row.max_gain, row.unhappy)
    result = evaluate(instance, mechanism, run.trace.start)
    assert result.gains == pytest.approx(literal_gains(instance, mechanism, run.trace.start), abs=1e-12)
    for job, machine in enumerate(result.best_machines):
        after = literal.cost(instance, mechanism, literal.moved(run.trace.start, job, machine), job)
        assert after == pytest.approx(result.completion_times[job] * (1 - result.gains[job]))


@pytest.mark.parametrize("seed", range(3000, 3060))
@crosses_settings
def test_observed_gains_are_the_naive_simulators_in_every_mode(seed):
    times, name, settings = small_game(seed)
    settings["horizon"] = time = settings["horizon"] / 4
    exact, run = naive.Naive(times, name, **settings).run(), in_floats(times, name, settings, 1, observe=0.25)
    exact.now = time
    truth, gains = exact.snapshot(time), [0]
    for job in (job for job in exact.jobs if exact.where(job) is not None):
        gains.append(max(0, round(1 - exact.best(truth, job)[0] / exact.cost(truth, job), 20)))  # roots are rounded
    if run.outcome != "cycle":
        assert (run.max_gain, run.unhappy) == (pytest.approx(float(max(gains))), np.count_nonzero(gains))
    if run.outcome == "horizon":
        last = run.trace.observation_rows[-1]
        present = sum(arrival <= time for arrival in settings["arrivals"]) - len(exact.ends)
        assert last.item() == pytest.approx((time, present, run.unhappy, run.max_gain, sum(gains) / max(present, 1)))


@pytest.mark.parametrize("seed", range(2000, 2080))
@crosses_settings
def test_observing_changes_no_run(seed):
    instance, mechanism, settings = draw(seed)
    blind, watched = (simulate(instance, mechanism, observe=period, **settings) for period in (0, 0.1))
    skip = {"wall_seconds": 0, "mean_unhappy_share": 0}
    assert blind.summary() | skip == watched.summary() | skip
    assert blind.trace.events.equals(watched.trace.events) and blind.trace.timeline.equals(watched.trace.timeline)
    assert len(watched.trace.observations) > len(blind.trace.observations) == 0


def test_near_time_is_the_first_observation_from_which_gains_stay_small():
    settings = {"start": [0], "clock": "round-robin", "observe": 0.4, "graph": "path"}
    assert simulate([[10, 5, 4.9]], tolerance=0.05, **settings).near_time == pytest.approx(1.2)
    assert simulate([[10, 5, 4.9]], tolerance=0, **settings).near_time == pytest.approx(2.0)
    assert simulate([[10, 5, 4.9]], tolerance=0, horizon=1.5, **settings).near_time is None


def test_a_long_run_keeps_few_observations_on_an_even_grid():
    times = simulate([[1, 1], [1, 1]], rule={"kind": "logit", "temperature": 1}, horizon=9000).trace.observations[
        "time"
    ]
    assert times.tolist() == list(range(0, 9001, 8))
