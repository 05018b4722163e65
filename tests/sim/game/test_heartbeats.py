"""Machines that post their own entries: against the naive simulator, on both engines, and by their statistics."""

from fractions import Fraction

import numpy as np
import pytest
import simpy
from scipy import stats

from machines import MECHANISMS, Formula, InputError, Mechanism
from machines.modes import MODES
from scenarios import generate, study, threshold
from sim import Simulation, figures, load_run, simulate
from tests.support import naive
from tests.support.games import crosses_settings, draw, in_floats, small_game
from tests.support.sameness import assert_same, same_run

GAME = generate("uniform", 40, 4)
LOSSY = {"period": 1.5, "kind": "staggered", "loss": 0.3}


def table_for(seed, machines):
    rng = np.random.default_rng([seed, 2])
    periods = (rng.integers(1, 9, machines) / 2).tolist()
    kind = ("together", "together", "staggered", "poisson")[seed % 4]
    return {"period": periods if seed % 3 else periods[0], "kind": kind, "loss": 0.4 * (seed % 5 < 2)}


@pytest.mark.parametrize("seed", range(240))
@crosses_settings
def test_runs_equal_those_of_a_naive_simulator_that_is_told_the_updates(seed):
    times, name, settings = small_game(seed + 5000)
    machines, rng = len(times[0]), np.random.default_rng([seed, 1])
    settings |= {"project": bool(rng.integers(2)), "probes": [None, None, 1][rng.integers(3)], "refresh": Fraction(1)}
    settings |= {"confirm": False} | ({"start": "rule"} if rng.integers(3) == 0 else {})
    table = table_for(seed, machines)
    if table["kind"] == "together" and not table["loss"] and len(set(np.ravel(table["period"]))) == 1:
        table["loss"] = 0.2
    run = in_floats(times, name, settings, 1, refresh=table, engine=("simpy", "compiled")[seed // 4 % 2])
    rows = run.trace.update_rows
    updates = [list(map(Fraction, rows["time"][rows["machine"] == machine])) for machine in range(machines)]
    exact = naive.Naive(times, name, **settings, updates=updates).run()
    assert run.trace.moves[["job", "source", "target"]].to_numpy().tolist() == [list(move[1:]) for move in exact.moves]
    if run.mode != "settle":
        ends = [float(exact.ends.get(job, np.nan)) for job in range(len(times))]
        np.testing.assert_allclose(run.completion_times, ends, rtol=1e-10)


@pytest.mark.parametrize("seed", range(60))
@crosses_settings
def test_both_engines_give_the_same_run_with_any_other_settings(seed):
    instance, mechanism, settings = draw(seed)
    same_run(instance, mechanism, **settings | {"refresh": table_for(seed, instance.machines)})


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("mode", MODES)
def test_entries_that_arrive_together_give_the_run_of_a_plain_board(mechanism, mode):
    settings = {"mode": mode, "rate": 1, "horizon": 25, "engine": "compiled", "arrivals": {"rate": 20, "initial": 30}}
    game = generate("uniform", 90, 10)
    plain, table, posted = (
        simulate(game, mechanism, refresh=refresh, **settings)
        for refresh in (1.5, {"period": 1.5}, {"period": 1.5, "loss": 1e-12})
    )
    assert_same(plain, table)
    assert len(posted.trace.updates) and posted.trace.events.equals(plain.trace.events)


class ByLoad(Mechanism):
    name = "by load"

    def completion_times(self, queue):
        return np.full(len(queue.jobs), queue.times.sum())


def test_a_herd_that_every_entry_lists_is_counted_once_whoever_computes_the_quotes():
    settings = {"refresh": {"period": 3, "kind": "poisson", "loss": 0.5}, "horizon": 60}
    game = generate("identical", 60, 12)
    runs = [simulate(game, one, **settings) for one in ("makespan", Formula(lambda load: load), ByLoad())]
    assert runs[0].moves > 500 and all(
        run.trace.moves[["job", "target"]].equals(runs[0].trace.moves[["job", "target"]]) for run in runs
    )


def gaps(**table):
    updates = simulate(
        np.ones((9, 3)), refresh=table, horizon=1500, rule={"kind": "logit", "temperature": 1}, engine="compiled"
    ).trace.updates
    return [np.diff(own["time"]) for _, own in updates.groupby("machine")]


def test_updates_come_as_their_kind_and_loss_say():
    assert all(np.allclose(own, period) for own, period in zip(gaps(period=[1, 2, 5]), (1, 2, 5), strict=True))
    staggered = gaps(period=2, kind="staggered")
    assert len({own[0] for own in staggered}) == 3 and all(
        0 < own[0] <= 2 and np.allclose(own[1:], 2) for own in staggered
    )
    assert stats.kstest(np.concatenate(gaps(period=1, kind="poisson", loss=0.5)), "expon", (0, 2)).pvalue > 0.001
    lossy = np.concatenate(gaps(period=1, loss=0.25))
    assert [np.mean(lossy == gap) for gap in (1, 2)] == pytest.approx([0.75, 0.1875], abs=0.025)


def test_updates_leave_the_wakes_of_a_seed_as_they_are():
    plain, posted = (simulate(GAME, refresh=refresh, horizon=8).trace.wakes for refresh in (2, LOSSY))
    assert plain.equals(posted)


@pytest.mark.parametrize("seed", range(150))
def test_no_move_follows_convergence(seed):
    """A failure long after keeps the second run from stopping.

    Convergence is also checked at the horizon, so the first run is cut at every whole time until it has converged.
    """
    game, settings = generate("uniform", 4, 3, seed=seed), {"seed": seed, "refresh": LOSSY | {"loss": 0.6}}
    runs = (simulate(game, **settings, horizon=horizon, engine="compiled", record=False) for horizon in range(1, 400))
    short = next(run for run in runs if run.outcome == "converged")
    with pytest.warns(UserWarning, match="after the horizon"):
        long = simulate(game, **settings, horizon=500, failures=[{"machine": 0, "at": 600}], engine="compiled")
    assert short.moves == long.moves


@pytest.mark.parametrize("mode", MODES)
@crosses_settings
def test_jobs_that_are_submitted_meet_the_same_board_as_those_that_arrive(mode):
    arrivals, env = np.append(np.arange(20) / 2, 900 + np.arange(20) / 2), simpy.Environment()
    settings = {"mode": mode, "refresh": LOSSY, "start": "best", "rate": 0.3, "project": True}
    steered = Simulation(GAME.times[:1], env=env, **settings)

    def submit():
        for times, time in zip(GAME.times[1:], arrivals[1:], strict=True):
            yield env.timeout(time - env.now)
            steered.submit(times)

    env.process(submit())
    run, planned = steered.run(), simulate(GAME, arrivals=arrivals, **settings)
    assert run.trace.events[["job", "target"]].equals(planned.trace.events[["job", "target"]])


def test_the_keys_can_be_swept_and_searched():
    found = study(GAME, refresh=1, sweep={"refresh.loss": [0, 0.5], "refresh.kind": ["poisson"]}, horizon=9, workers=1)
    assert found.repeat(1).settings["refresh"] == {"period": 1, "loss": 0.5, "kind": "poisson"}
    asked = {"refresh": {"period": 0.2, "kind": "staggered"}, "horizon": 40, "precision": 0.3, "workers": 1}
    for setting, between in (("refresh.loss", (0, 0.98)), ("refresh", (0.05, 9))):
        found = threshold(GAME, setting, between=between, **asked)
        assert found.thresholds["flaw"].isna().all() and found.repeat(0).settings["refresh"]["kind"] == "staggered"


def test_the_updates_are_stored_and_drawn(tmp_path):
    simulate(GAME, refresh=LOSSY, horizon=20).save(tmp_path)
    run = load_run(tmp_path)
    dots = [line.get_xdata() for line in figures.dynamics(run, window=(0, 20))[0].lines if line.get_marker() == "o"]
    assert [list(own) for own in dots] == [own["time"].tolist() for _, own in run.trace.updates.groupby("machine")]


@pytest.mark.parametrize(
    ("refresh", "error"),
    [
        ({"period": 1, "loss": 1}, "loss must be below 1"),
        ({"period": -1}, "at least 0"),
        ({"period": [1, 2]}, "2 periods for 4 machines"),
        ({"period": []}, "0 periods for 4 machines"),
        ({"period": [1, 0, 1, 1]}, "machine 1"),
        ({"period": 1, "kind": "stagered"}, "Did you mean 'staggered'"),
        ({"loss": 0.1}, "'period' is missing"),
        ({"period": 1e-12, "kind": "poisson"}, "give a longer period"),
        ({"period": [1, 1, 1e-8, 1]}, "between two wakes"),
        ([1, 2, 3, 4], "goes in a table"),
    ],
)
def test_a_bad_table_gets_a_clear_error(refresh, error):
    with pytest.raises(InputError, match=f"refresh: .*{error}"):
        simulate(GAME, refresh=refresh)
