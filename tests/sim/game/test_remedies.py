"""Messages, and the rules that cope with old information."""

import numpy as np
import pytest

from agents import Backoff, Damped, Rule
from scenarios import generate, read_instance
from sim import simulate
from tests.support import literal


def test_messages_count_the_quotes_asked_for():
    instance = generate("uniform", 30, 6)
    for settings, each in [({}, 5), ({"sample": 2}, 2), ({"graph": "ring"}, 2), ({"refresh": 1, "confirm": True}, 5)]:
        run = simulate(instance, **settings)
        assert run.messages == each * run.wakes + (run.moves + run.dropped_moves) * ("confirm" in settings)


def test_damped_moves_with_its_stated_chance():
    """The gain is 3/4, and rate·s is 2·(1 + 0.5)."""
    settings = {"start": [0], "clock": "synchronous", "rate": 2, "refresh": 1, "delay": 0.5, "horizon": 1}
    moves = [
        simulate([[4, 1]], "makespan", rule="damped", factor=2, seed=seed, **settings).moves for seed in range(600)
    ]
    assert np.mean(moves) == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("rule", ["damped", "backoff"])
def test_with_fresh_views_a_remedy_is_best_response(rule):
    instance = generate("braun", 60, 5)
    with pytest.warns(UserWarning, match="rule has no effect"):
        assert simulate(instance, rule=rule).trace.moves.equals(simulate(instance).trace.moves)


@pytest.mark.parametrize("kind", [Damped, Backoff])
@pytest.mark.parametrize("mode", ["settle", "live"])
def test_a_subclass_of_a_remedy_plays_in_python_as_the_kernels_do(kind, mode):
    settings = {"mode": mode, "rate": 0.1, "refresh": 20, "delay": 2, "horizon": 400}
    runs = [
        simulate(generate("related", 40, 4), rule=rule(0.7), **settings) for rule in (kind, type("Own", (kind,), {}))
    ]
    assert runs[0].trace.moves[["time", "job", "target"]].equals(runs[1].trace.moves[["time", "job", "target"]])
    assert runs[0].moves > 0


@pytest.mark.parametrize("rule", ["damped", "backoff"])
def test_a_remedy_calms_a_herd(rule):
    instance, settings = generate("braun", 512, 8), {"refresh": 2, "horizon": 600, "engine": "compiled"}
    assert simulate(instance, **settings).max_gain > 0.9
    assert np.median([simulate(instance, rule=rule, seed=seed, **settings).max_gain for seed in range(5)]) < 0.05


@literal.needs_shared
def test_damped_calms_the_public_instance():
    instance = read_instance(literal.SHARED / "braun" / "u_i_hihi.0")
    runs = [simulate(instance, refresh=2, rule="damped", horizon=600, seed=seed, engine="auto") for seed in range(5)]
    assert np.median([run.max_gain for run in runs]) < 0.05


def test_a_rule_sees_time_age_loads_and_its_memory_and_is_told_what_it_got():
    seen, told = [], []

    class Watcher(Rule):
        def choose(self, sight, rng):
            sight.memory["wakes"] = sight.memory.get("wakes", 0) + 1
            facts = sight.load, sight.count, *sight.loads, *sight.counts
            seen.append((sight.job, sight.time, sight.age, sight.memory["wakes"], *facts))
            return next(iter(sight.machines[sight.gaining]), None)

        def after_move(self, result):
            told.append((result.job, result.saw, result.expected, result.before, result.got, result.memory["wakes"]))

    simulate([[3, 3], [2, 2]], "makespan", start=[0, 0], clock="round-robin", refresh=10, rule=Watcher(), horizon=1.5)
    assert seen == [(0, 0.5, 0.5, 1, 5, 2, 0, 0), (1, 1, 1, 1, 5, 2, 0, 0), (0, 1.5, 1.5, 2, 0, 0, 5, 2)]
    assert told == [(0, 5, 3, 5, 3, 1), (1, 5, 2, 2, 5, 1)]
