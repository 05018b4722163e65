import os
import signal

import numpy as np
import pytest

from machines import MECHANISMS, Gamma, InputError, get_mechanism
from machines.execution import log
from sim import Interrupted, evaluate, simulate
from tests.support import definitions, literal

TWINS = [[1, 1], [1, 1]]


@pytest.mark.parametrize("case", literal.reference("convergence"), ids=lambda case: case["mechanism"])
def test_simulated_means_match_the_exact_ones(case):
    mechanism = get_mechanism(case["mechanism"], case["d"])
    runs = [simulate(case["times"], mechanism, start=case["start"], seed=seed, record=False) for seed in range(300)]
    for name, key in (("convergence_time", "expected_time"), ("moves", "expected_moves")):
        values = np.array([getattr(run, name) for run in runs])
        assert abs(values.mean() - case[key]) < 4 * values.std(ddof=1) / np.sqrt(len(values))


@pytest.mark.parametrize("name", [name for name in MECHANISMS if get_mechanism(name).has_potential])
def test_potential_games_end_in_a_true_equilibrium(name):
    instance, mechanism = literal.random_instance(np.random.default_rng(8), 14, 4), get_mechanism(name)
    run = simulate(instance, mechanism, seed=2)
    assert (run.outcome, run.is_equilibrium) == ("converged", True)
    assert literal.is_equilibrium(instance, mechanism, run.assignment)
    assert run.convergence_time == run.trace.moves["time"].iloc[-1]
    assert run.worse_moves == run.potential_rises == 0


@pytest.mark.parametrize(
    ("own", "twin"),
    [
        (literal.OwnMakespan(), "makespan"),
        (literal.OwnBCoord(), "bcoord"),
        (Gamma(definitions.dcoord_gamma, 2), "dcoord"),
    ],
)
@pytest.mark.parametrize("settings", [{}, {"refresh": 0.7, "horizon": 9}, {"mode": "live"}])
def test_a_users_mechanism_plays_as_its_built_in_twin(own, twin, settings):
    times = np.random.default_rng(9).uniform(1, 9, (20, 4))
    first, second = (simulate(times, mechanism, seed=1, **settings).trace.moves for mechanism in (own, twin))
    assert len(first) > 5
    assert first[["time", "job", "target"]].equals(second[["time", "job", "target"]])


def test_recorded_values_are_those_of_each_state():
    instance = literal.random_instance(np.random.default_rng(10), 15, 4)
    run = simulate(instance, refresh=1.5, horizon=6, seed=1)
    where, area, last, rises = run.trace.start.copy(), 0.0, 0.0, 0
    state = evaluate(instance, "dcoord", where)
    for move in run.trace.moves.itertuples():
        assert where[move.job] == move.source
        assert move.before == pytest.approx(state.completion_times[move.job])
        area, last, potential = area + state.max_completion_time * (move.time - last), move.time, state.potential
        where[move.job] = move.target
        state = evaluate(instance, "dcoord", where)
        wanted = state.completion_times[move.job], state.max_completion_time, state.makespan, state.potential
        assert (move.got, move.max_completion_time, move.makespan, move.potential) == pytest.approx(wanted)
        rises += state.potential > potential * (1 + 1e-13)
    assert (where == run.assignment).all()
    assert run.potential_rises == rises > 0
    assert run.time_averaged_cost == pytest.approx((area + state.max_completion_time * (6 - last)) / 6)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_twins_in_synchronous_rounds_cycle_and_inertia_cures_it(engine):
    settings = {"start": [0, 0], "clock": "synchronous", "engine": engine}
    run = simulate(TWINS, **settings)
    assert (run.outcome, run.convergence_time, run.is_equilibrium) == ("cycle", None, False)
    assert run.worse_moves == 0 < run.potential_rises  # each round leaves both as well off as before
    assert {simulate(TWINS, **settings, move_probability=0.5, seed=seed).outcome for seed in range(9)} == {"converged"}
    assert simulate(TWINS, **settings, confirm=True).dropped_moves == 1


def test_a_game_without_equilibrium_stops_at_the_default_limit():
    case = next(case for case in literal.reference("equilibria") if not case["equilibria"])
    run = simulate(case["times"], case["mechanism"])
    assert (run.outcome, run.stopped_by, run.wakes, run.convergence_time) == ("horizon", "wakes", 10_000, None)
    assert simulate(case["times"], case["mechanism"], clock="round-robin").outcome == "cycle"


def test_an_owner_that_never_wakes_is_no_cycle_and_no_convergence():
    run = simulate([[1, 1], [1, None]], start=[0, 0], clock={"kind": "scripted", "order": [1]}, horizon=50)
    assert run.outcome == "horizon"
    assert simulate(TWINS, start=[0, 0], rate=0).stopped_by == "standstill"


def test_a_start_at_equilibrium_converges_at_zero():
    run = simulate(TWINS, start=[0, 1])
    assert (run.outcome, run.convergence_time, run.moves, run.wakes) == ("converged", 0.0, 0, 0)


def test_rest_with_a_least_gain_need_not_be_an_equilibrium():
    run = simulate([[10, 11]], "makespan", start=[1], epsilon=0.2)
    assert (run.outcome, run.is_equilibrium) == ("converged", False)


def test_mechanisms_face_the_same_start_and_wake_times():
    times = np.random.default_rng(11).uniform(1, 3, (30, 4))
    first, second = (simulate(times, name, seed=5, move_probability=0.5).trace for name in ("dcoord", "balance"))
    assert (first.start == second.start).all()
    assert first.wakes[:60].equals(second.wakes[:60])


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_run_that_never_settles_keeps_a_bounded_trace(monkeypatch, engine):
    settings = {"refresh": 3, "horizon": 200, "engine": engine}
    whole = simulate(np.ones((20, 2)), start=[0] * 20, **settings)
    monkeypatch.setattr(log, "MAX_EVENTS", 300)
    monkeypatch.setattr(log, "MAX_WAKES", 100)
    cut = simulate(np.ones((20, 2)), start=[0] * 20, **settings)
    assert (len(cut.trace.events), len(cut.trace.wakes)) == (300, 100)
    assert cut.trace.events_until == whole.trace.events["time"][300]
    assert (cut.moves, cut.time_averaged_cost) == (whole.moves, whole.time_averaged_cost)
    assert "whole only up to time" in str(cut)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.posix
def test_ctrl_c_keeps_what_has_run(engine):
    def press(time, wakes, moves):
        if wakes == 40:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(Interrupted) as stop:
        simulate(np.ones((20, 2)), start=[0] * 20, refresh=3, progress=press, engine=engine)
    run = stop.value.run
    assert (run.outcome, run.stopped_by) == ("horizon", "interrupt")
    assert 40 <= run.wakes <= 60
    assert run.moves == len(run.trace.moves) > 0
    assert run.audit() == []


def test_results_cannot_be_changed():
    run = simulate(TWINS, start=[0, 0])
    for array in (run.assignment, run.completion_times, run.trace.event_rows["time"], run.trace.interval_rows["end"]):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 9
    with pytest.raises(AttributeError):
        run.moves = 9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"refersh": 1}, "unknown key 'refersh'. Did you mean 'refresh'"),
        ({"inertia": 0.5}, "Did you mean 'move_probability'"),
        ({"mode": "lve"}, "unknown mode 'lve'. Did you mean 'live'"),
        ({"refresh": -1}, "refresh: the period must be .* at least 0, not -1"),
        ({"horizon": float("nan")}, "horizon: "),
        ({"seed": True}, "seed: must be a number"),
        ({"start": [0, 1]}, "start puts job 1 on machine 1, a forbidden pair"),
        ({"start": [0]}, "start lists 1 machines for 2 jobs"),
        ({"start": "0,7"}, "machines count from 0 to 1"),
        ({"start": "fastet"}, "Did you mean 'fastest'"),
        ({"clock": "poison"}, "Did you mean 'poisson'"),
        ({"clock": {"kind": "periodic", "jiter": 1}}, "Did you mean 'jitter'"),
        ({"clock": {"kind": "scripted", "order": [5]}}, "names job 5"),
        ({"rule": "logit"}, "needs 'temperature'"),
        ({"rule": {"kind": "logit", "temperature": 1}, "epsilon": 0.1}, "epsilon has no effect"),
        ({"clock": "synchronous", "rate": [1, 2]}, "cannot differ in rate"),
        ({"rate": [1, 2, 3]}, "3 rates for 2 owners"),
        ({"restart": True}, "restart needs mode 'live'"),
        ({"graph": [[0, 4]]}, "graph: there is no machine 4"),
        ({"groups": [{"jobs": [0], "refesh": 1}]}, "groups: entry 0: unknown key 'refesh'"),
        ({"groups": [{"jobs": [0]}, {"jobs": [0]}]}, "entry 1: job 0 is in a group already"),
        ({"failures": [{"machine": 0, "at": 2, "until": 1}]}, "must be later"),
        ({"failures": [{"machine": 0, "at": 1}, {"machine": 0, "at": 2}]}, "while it is still down"),
        ({"arrivals": [1]}, "1 times for 2 jobs"),
        ({"observe": 1e-9, "horizon": 5}, "more than the limit of 1,000,000 observations"),
        ({"observe": 0, "tolerance": 0.1}, "tolerance needs observations"),
        ({"warmup": 3, "arrivals": [0, 2]}, "would leave out all"),
        ({"rule": {"kind": "backoff", "factor": 2}}, "factor must be"),
    ],
)
def test_bad_settings_name_their_key(settings, message):
    with pytest.raises(InputError, match=message):
        simulate([[1, 1], [1, None]], **settings)
