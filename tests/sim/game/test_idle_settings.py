"""A setting takes effect, or one warning says that it cannot. Each setting is changed in turn."""

import itertools
import warnings

import numpy as np
import pytest

from machines import Instance
from machines.modes import MODES
from scenarios import compare, study
from sim import simulate
from sim.records.run_record import NO_EFFECT
from sim.records.settings import STARTS, Settings
from tests.support.games import draw

CHANGES = {
    "clock": "heavy-tailed",
    "refresh": 7,
    "project": True,
    "probes": 2,
    "latency": 1.5,
    "sample": 1,
    "graph": "path",
    "rule": "better",
    "ties": "random",
    "epsilon": 0.5,
    "move_probability": 0.3,
    "delay": 1.5,
    "confirm": True,
    "restart": True,
    "max_wakes": 3,
    "warmup": 2,
}
ALWAYS_COUNT = {"seed", "start", "mode", "rate", "arrivals", "failures", "groups", "horizon"}
ONLY_FOR_THE_RECORD = {"engine", "record", "observe", "tolerance"}
SITUATIONS = [
    {"mode": mode, "start": start, "rate": rate, "refresh": refresh, "horizon": 400, "engine": "compiled"}
    for mode, start, rate, refresh in itertools.product(MODES, STARTS, (0, 0.5), (0, 3))
]


def stream(seed):
    """Machines come in equal pairs, and jobs in bursts, so that quotes tie and jobs wait."""
    random = np.random.default_rng(seed)
    gaps = random.exponential(2 + seed % 4 * 6, 80).round() * (random.random(80) < 0.25)
    return Instance(random.integers(1, 9, (80, 2)).repeat(2, axis=1), arrivals=0.1 + gaps.cumsum())


JOBS = stream(0)


def outcome(instance=JOBS, **settings):
    """What happened, and the warnings of settings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run = simulate(instance, **settings)
    events = run.trace.event_rows[["time", "job", "target"]].tolist()
    result = events, run.completion_times.tobytes(), (run.mean_flow_time, run.outcome), run.wakes, run.messages
    return result, [str(one.message) for one in caught if "no game" not in str(one.message)]


def test_no_setting_is_left_out():
    assert {*CHANGES, *ALWAYS_COUNT, *ONLY_FOR_THE_RECORD, "factor", "changes", "lifetime"} == set(
        Settings.model_fields
    )


@pytest.mark.parametrize("key", CHANGES)
def test_a_setting_changes_the_run_or_else_gets_one_warning(key):
    for situation in SITUATIONS:
        if key == "restart" and situation["mode"] != "live":
            continue
        other = situation | {key: CHANGES[key]}
        (usual, _), (changed, texts) = outcome(**situation), outcome(**other)
        own = [text for text in texts if text.startswith((f"{key} has no effect", f"{key} changes only"))]
        if own:
            assert (len(own), changed[:3]) == (1, usual[:3]), situation
        elif changed == usual:  # which may be chance
            assert any(
                outcome(jobs, **other)[0] != outcome(jobs, **situation)[0] for jobs in map(stream, range(1, 20))
            ), other


@pytest.mark.parametrize("key", ["latency", "delay", "confirm", "rule"])
def test_the_warning_names_the_start_that_lets_owners_choose(key):
    (text,) = outcome(mode="booked", start="best", rate=0, **{key: CHANGES[key]})[1]
    assert 'start = "rule"' in text


def test_a_setting_that_only_a_group_gives_is_warned_of_there():
    groups = [{"share": 0.5, "rate": 0, "epsilon": 0.1}, {"share": 0.5, "epsilon": 0.1}]
    (text,) = outcome(groups=groups)[1]
    assert text.startswith("groups: entry 0: epsilon has no effect")


def test_a_factor_without_stale_information_is_warned_of():
    assert [text.split()[0] for text in outcome(rule="damped", factor=2)[1]] == ["rule", "factor"]
    assert outcome(rule="damped", factor=2, refresh=1, horizon=9)[1] == []


def test_a_study_warns_only_of_what_is_idle_in_every_combination():
    with pytest.warns(UserWarning, match="latency has no effect"):
        study(JOBS, start="best", rate=0, latency=1, workers=1)
    with pytest.warns(UserWarning, match="latency has no effect"):
        compare(JOBS, mechanisms=["equi"], replications=1, start="best", rate=0, latency=1, workers=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        study(JOBS, sweep={"start": ["best", "rule"]}, rate=0, latency=1, workers=1)


@pytest.mark.parametrize("idle", [{"epsilon": 0.9}, {"graph": [[0, 0]]}, {"refresh": 1}, {"confirm": True}])
@pytest.mark.parametrize("times", [[[3, 4], [2, 9]], [[3, 9], [9, 2]]])
def test_without_wakes_the_outcome_says_only_whether_the_state_is_an_equilibrium(times, idle):
    with pytest.warns(UserWarning, match="has no effect"):
        run = simulate(times, "shortest-first", start="best", rate=0, **idle)
    assert (run.outcome == "converged") == run.is_equilibrium


@pytest.mark.parametrize("seen", [{"probes": 4}, {"probes": 2, "sample": 2}])
@pytest.mark.parametrize("rate", [0, 0.5])
def test_a_board_that_is_never_read_is_warned_of(seen, rate):
    situation = {"mode": "booked", "start": "rule", "rate": rate, **seen}
    stale, texts = outcome(refresh=5, project=True, **situation)
    assert [text.split()[0] for text in texts] == ["refresh", "project"] and stale[:3] == outcome(**situation)[0][:3]


@pytest.mark.parametrize("start", ["best", "rule"])
def test_the_convergence_time_is_that_of_the_last_move_however_jobs_were_placed(start):
    assert simulate([[1, 2], [2, 1], [3, 3]], "equi", arrivals=[0, 5, 10], start=start).convergence_time == 0


@pytest.mark.parametrize(("key", "words"), [("probes", "equal to 1"), ("sample", "equal to 1"), ("factor", "than 0")])
def test_an_error_names_the_true_limit(key, words):
    with pytest.raises(ValueError, match=words):
        simulate([[1, 2]], **{key: -1})


def without(settings, place):
    """The settings less the one that a warning names."""
    if not place.startswith("groups"):
        return {key: value for key, value in settings.items() if key != place}
    keys = place.split(": ")[2:]
    return settings | {"groups": [without(settings["groups"][0], key) for key in keys]}


def whole_run(instance, mechanism, settings):
    """All of a run's values and moves, and the settings that are said to have no effect."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run = simulate(instance, mechanism, engine="compiled", **settings)
    places = [str(one.message).partition(NO_EFFECT) for one in caught]
    values = run.summary() | {"wall_seconds": 0, "groups": 0}
    return (values, run.trace.event_rows.tobytes()), [one[0] for one in places if one[1]]


@pytest.mark.parametrize("seeds", [range(first, first + 150) for first in range(0, 600, 150)])
def test_a_setting_that_has_no_effect_leaves_the_run_exactly_as_it_is(seeds):
    checked = 0
    for seed in seeds:
        instance, mechanism, settings = draw(seed)
        rng = np.random.default_rng(seed)
        settings = {key: value for key, value in settings.items() if key in ("mode", "horizon") or rng.random() < 0.6}
        rare = {"rate": 0, "max_wakes": 5, "failures": [{"machine": 0, "at": 100}]}
        settings |= {key: value for key, value in rare.items() if rng.random() < 0.25}
        run, idle = whole_run(instance, mechanism, settings)
        for place in idle:
            if not (place == "confirm" and settings.get("epsilon")):
                other = whole_run(instance, mechanism, without(settings, place))[0]
                if place.endswith("refresh"):  # as its warning says
                    other[0]["updates"] = run[0]["updates"]
                assert other == run, (seed, place)
                checked += 1
    assert checked > 150


def test_a_failure_after_the_horizon_is_said_to_prevent_convergence():
    with pytest.warns(UserWarning, match="no run converges before its last failure"):
        assert simulate([[3, 4], [5, 2]], horizon=200, failures=[{"machine": 0, "at": 300}]).outcome == "horizon"
