"""Settings that change during a run."""

import numpy as np
import pytest

from agents import Migration
from machines import InputError
from scenarios import generate, run_scenario, study
from sim import Simulation, load_run, simulate
from tests.support.games import crosses_settings, draw
from tests.support.paths import DATA
from tests.support.sameness import assert_same, same_run

GAME = generate("uniform", 96, 4)
VALUES = {
    "rate": (0, 0.5, 4),
    "refresh": (0, 0.7, {"period": 1, "kind": "staggered"}, {"period": 0.5, "kind": "poisson", "loss": 0.3}),
    "project": (False, True),
    "probes": (None, 1),
    "latency": (None, 0.4),
    "sample": (None, 1),
    "rule": ("best", "better", "backoff", "slow-start"),
    "ties": ("lightest", "random"),
    "move_probability": (0.5, 1),
    "delay": (None, 1.5),
    "confirm": (False, True),
}


def changing_game(seed):
    instance, mechanism, settings = draw(seed)
    rng = np.random.default_rng([seed, 2])
    changes = []
    for time in sorted(rng.choice([0, 1, 2, 2.75, 4.5, 7], 3).tolist()):
        keys = {key: values[rng.integers(len(values))] for key, values in VALUES.items() if rng.random() < 0.3}
        group = {"group": 0} if settings["groups"] and rng.random() < 0.5 else {}
        changes.append({"at": time, **(keys or {"confirm": True}), **group})
    lifetime = {"lifetime": 6} if seed % 2 else {}
    return instance, mechanism, settings | {"epsilon": 0} | lifetime, changes


@pytest.mark.parametrize("seed", range(120))
@crosses_settings
def test_both_engines_and_a_simulation_give_the_same_run_which_begins_as_the_one_with_no_change(seed):
    instance, mechanism, settings, changes = changing_game(seed)
    planned = simulate(instance, mechanism, changes=changes, engine="compiled", **settings)
    assert_same(planned, simulate(instance, mechanism, changes=changes, **settings), skip=["engine"])
    assert planned.audit() == []

    plain = simulate(instance, mechanism, engine="compiled", **settings)
    before = [run.trace.events.query(f"time < {changes[0]['at']}") for run in (planned, plain)]
    assert before[0].equals(before[1])

    simulation = Simulation(instance, mechanism, **settings)
    for change in changes:
        if change["at"] < planned.end_time or planned.outcome != "completed":
            simulation.run(until=change["at"])
            simulation.change(**{key: value for key, value in change.items() if key != "at"})
    steered = simulation.run()
    assert steered.trace.events.equals(planned.trace.events)
    assert (steered.outcome, steered.wakes, steered.messages) == (planned.outcome, planned.wakes, planned.messages)


def test_a_remedy_ends_a_herd_and_the_trace_has_the_time_of_recovery(tmp_path):
    run = same_run(GAME, "dcoord", refresh=2, changes=[{"at": 40, "confirm": True}])
    (shock,) = run.trace.shocks.to_dict("records")
    assert (run.outcome, shock["time"], shock["changes"]) == ("converged", 40, 1)
    assert shock["settle_time"] == pytest.approx(run.convergence_time - 40)
    late = run.trace.moves.query("time > 40")
    assert len(late) and (late["got"] < late["before"]).all()
    assert "at 40: confirm = true" in str(run)
    run.save(tmp_path)
    assert_same(load_run(tmp_path), run)
    assert_same(run_scenario(tmp_path), run)
    assert "confirm = true" in (tmp_path / "report.html").read_text()


def test_no_run_converges_before_its_last_change():
    run = simulate(GAME, changes=[{"at": 500, "epsilon": 0.1}], engine="compiled")
    assert run.convergence_time < 100 < 500 == run.end_time


def test_a_new_rate_holds_at_once_and_from_a_rate_of_zero():
    changes = [{"at": 10, "rate": 50}, {"at": 12, "rate": 0}]
    for rate in (0, 0.001):
        run = same_run(GAME, "dcoord", rate=rate, refresh=9, changes=changes, horizon=20)
        assert run.wakes == pytest.approx(96 * 100, rel=0.04)
        assert run.rate == rate


def test_a_changed_board_is_refreshed_at_once_and_then_counts_from_there():
    seen = Migration(lambda now, age: 0 if now < 10.3 or abs((now - 10.3) % 4 - age) < 1e-9 else -1)
    run = same_run(GAME, "dcoord", rule=seen, refresh=7, changes=[{"at": 10.3, "refresh": 4}], horizon=20)
    assert run.updates == 4 * len([0, 7, 10.3, 14.3, 18.3])


def test_a_change_for_one_group_leaves_the_others():
    groups = [{"name": "late", "share": 0.25, "rate": 0}]
    run = simulate(GAME, groups=groups, changes=[{"at": 50, "group": "late", "rate": 1}], engine="compiled")
    wakes = run.trace.wakes
    assert 50 < wakes["time"][run.group_of[wakes["job"]] == 0].min() < 51
    assert run.is_equilibrium


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"clock": "periodic"}, "clock cannot change"),
        ({"mode": "live"}, "mode cannot change"),
        ({"refersh": 1}, "refresh"),
        ({}, "sets nothing"),
        ({"group": 0, "confirm": True}, "no group 0"),
        ({"factor": 2}, "factor belongs"),
        ({"refresh": {"period": [1, 2]}}, "2 periods for 4 machines"),
        ({"rule": {"kind": "logit", "temperature": 1}, "epsilon": 0.1}, "epsilon has no effect"),
    ],
)
def test_a_refused_change_leaves_the_run_as_it_was(change, words):
    with pytest.raises(InputError, match=f"changes: entry 0.*{words}"):
        simulate(GAME, changes=[{"at": 2, **change}])
    simulation = Simulation(GAME)
    simulation.run(until=2)
    with pytest.raises(InputError, match=words):
        simulation.change(**change)
    assert_same(simulation.run(), simulate(GAME))


def test_times_that_never_come_are_refused_and_idle_keys_get_a_warning():
    for time, words in ((-1, "greater than or equal to 0"), (11, "after the horizon")):
        with pytest.raises(InputError, match=words):
            simulate(GAME, changes=[{"at": time, "confirm": True}], horizon=10)
    with pytest.warns(UserWarning, match="changes: entry 0: probes has no effect"):
        simulate(GAME, changes=[{"at": 1, "probes": 1}], engine="compiled")
    assert not simulate(GAME, probes=1, changes=[{"at": 1, "refresh": 1}], engine="compiled").warnings


def test_a_change_can_be_swept():
    sweep = {"changes.0.refresh": [0.05, 3]}
    found = study(GAME, changes=[{"at": 1, "refresh": 1}], sweep=sweep, horizon="auto", replications=2, workers=1)
    assert found.runs["outcome"].tolist() == ["converged"] * 2 + ["horizon"] * 2


def test_a_stored_run_with_groups_changes_and_lifetimes_opens_and_repeats():
    folder = DATA / "format-7" / "changing"
    stored = load_run(folder)
    assert (stored.groups["name"][0], stored.trace.shocks["changes"].sum()) == ("keen", 1)
    again = run_scenario(folder)
    assert (again.moves, again.cancelled, again.updates) == (stored.moves, stored.cancelled, stored.updates)
    assert again.trace.cancelled_at == pytest.approx(stored.trace.cancelled_at, nan_ok=True)


def test_a_run_that_stops_before_its_last_change_is_not_judged():
    settings = {"refresh": 2, "max_wakes": 20_000, "engine": "compiled"}
    assert simulate(GAME, **settings).oscillates
    assert simulate(GAME, changes=[{"at": 1000, "confirm": True}], **settings).oscillates is None
