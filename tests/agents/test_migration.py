"""`Migration`, against the built-in rules and against what a rule in Python is told."""

import math
import pickle

import pandas as pd
import pytest

from agents import Migration, Rule
from machines import InputError
from scenarios import generate, load_study, run_scenario, study
from sim import simulate
from tests.support.games import crosses_settings, draw
from tests.support.sameness import assert_same, same_run

GAME = generate("uniform", 48, 4)
DAMPED = Migration(lambda gain, staleness, factor: factor * gain / staleness if staleness else 1, factor=1)


@pytest.mark.parametrize("seed", range(40))
@crosses_settings
def test_written_as_damped_it_gives_the_run_of_damped(seed):
    instance, mechanism, settings = draw(seed)
    run = same_run(instance, mechanism, **settings | {"rule": DAMPED})
    assert_same(run, simulate(instance, mechanism, **settings | {"rule": "damped", "engine": "compiled"}))


class InPython(Rule):
    """It hides a migration from the kernels, so that its arguments come from the sight."""

    def __init__(self, migration):
        self.choose, self.after_move = migration.choose, migration.after_move

    def choose(self, sight, rng): ...


def of_everything(cost, quote, gain, load, target_load, age, staleness, waited, moves, now, job):
    total = cost + 2 * quote + 3 * gain + 4 * load + 5 * target_load + 6 * age + 7 * staleness
    return math.sin(total + 8 * waited + 9 * moves + 10 * now + 11 * job) > 0


@pytest.mark.parametrize(
    "settings",
    [
        {"refresh": 2, "move_probability": 0.7},
        {"refresh": {"period": 2, "kind": "staggered"}, "sample": 2},
        {"delay": 1, "confirm": True},
        {"mode": "live", "refresh": 1, "rate": 2},
    ],
)
def test_the_arguments_are_those_that_a_sight_tells(settings):
    rule = Migration(of_everything)
    runs = [simulate(GAME, rule=one, horizon=15, engine="compiled", **settings) for one in (rule, InPython(rule))]
    assert runs[0].moves > 15
    pd.testing.assert_frame_equal(runs[0].trace.moves, runs[1].trace.moves, rtol=1e-12)


def test_it_is_told_the_size_of_the_game():
    rule = Migration(lambda rate, jobs, machines, d: 1 if (rate, jobs, machines, d) == (3, 48, 4, 5) else -1)
    assert simulate(GAME, rule=rule, rate=3, d=5).is_equilibrium
    with pytest.raises(InputError, match="has no degree"):
        simulate(GAME, "equi", rule=rule)


def test_an_owner_whose_probability_is_zero_is_at_rest_unless_time_counts():
    run = same_run(GAME, "dcoord", rule=Migration(lambda gain: gain > 0.2))
    assert (run.outcome, run.is_equilibrium) == ("converged", False)
    assert 0 < run.max_gain <= 0.2
    late = same_run(GAME, "dcoord", rule=Migration(lambda now: now > 30))
    assert late.is_equilibrium
    assert late.trace.moves["time"].min() > 30


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda gain: -gain, r"job \d+ \(gain = .*at least 0"),
        (lambda gain: math.nan, "is nan"),
        (lambda gain, staleness: gain / staleness, r"staleness = 0\) raises ZeroDivisionError"),
        (lambda gain: "often", "must be a number"),
    ],
)
def test_a_bad_value_names_the_owner_and_the_arguments(function, words, engine):
    with pytest.raises(InputError, match=words):
        simulate(GAME, rule=Migration(function), engine=engine)


def test_unknown_names_are_refused():
    with pytest.raises(InputError, match="'gain'"):
        Migration(lambda gian: 1)
    with pytest.raises(InputError, match="no parameter 'speed'"):
        Migration(lambda gain: 1, speed=2)


def test_it_is_pickled_swept_on_workers_stored_and_recognised(tmp_path):
    settings = {"refresh": 2, "horizon": 20, "replications": 2, "sweep": {"rule.factor": [0.5, 2]}}
    found = study(GAME, rule=pickle.loads(pickle.dumps(DAMPED)), workers=2, out=tmp_path, **settings)
    assert found.runs["moves"].tolist() == study(GAME, rule="damped", workers=1, **settings).runs["moves"].tolist()
    assert study(GAME, rule=DAMPED, out=tmp_path, **settings).runs.equals(found.runs)
    assert load_study(tmp_path).repeat(3, rule=DAMPED, instance=GAME).moves == found.runs["moves"][3]
    with pytest.raises(InputError, match="different study"):
        study(GAME, rule=Migration(lambda gain, factor: factor * gain, factor=1), out=tmp_path, **settings)


def test_it_comes_from_a_file_into_a_group(tmp_path):
    (tmp_path / "own.py").write_text("from agents import Migration\nShy = Migration(lambda chance: chance, chance=1)")
    (tmp_path / "game.toml").write_text(
        'instance = {generator = "uniform", jobs = 40, machines = 4}\ngroups = [{share = 0.5, rule = "own.py:Shy"}]'
    )
    run = run_scenario(tmp_path / "game.toml", **{"groups.0.rule.chance": 0})
    assert run.groups["moves"].tolist() == [0, run.moves]
    assert run.settings["groups"][0]["rule"] == {"custom": "Shy (chance = 0)"}


@pytest.mark.parametrize("family", ["related", "identical", "braun"])
def test_slow_start_converges_where_best_response_herds(family):
    game = generate(family, 256, 8)
    settings = {"refresh": 2, "horizon": "auto", "engine": "compiled", "record": False}
    assert simulate(game, **settings).stopped_by == "oscillation"
    run = simulate(game, rule="slow-start", **settings)
    assert (run.is_equilibrium, run.true_quotes) == (True, 0)
    assert run.moves < 2 * 256
