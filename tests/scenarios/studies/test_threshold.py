"""The search for a threshold: its coverage on known curves, its flaws, and its life as a stored study."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from machines import InputError
from scenarios import load_study, read_scenario, threshold
from scenarios.studies.planning.question import Question
from scenarios.studies.thresholds.evidence import Evidence
from sim import figures

ONE_JOB = {"instance": [[2, 1]], "start": [0], "horizon": 1, "workers": 1}
GAMES = {"generator": "uniform", "jobs": 256, "machines": 4, "sizes": "exponential"}


def searched(chance, seed, most=1000, low=0.05, high=5, share=0.5, is_whole=False):
    """The search's own steps, on draws from a known curve. A chance of None is a run that cannot tell."""
    rng, evidence = np.random.default_rng(seed), Evidence(Question("x", low, high, "yes", share, 0.05, is_whole))
    while values := evidence.next_values()[: most - evidence.runs]:
        evidence.add([(x, None if chance(x) is None else bool(rng.random() < chance(x))) for x in values])
    return evidence.threshold()


@pytest.mark.parametrize(
    ("chance", "truth", "most"),
    [
        (lambda rate: 1 - math.exp(-rate), math.log(2), 100),
        (lambda period: expit(-25 * math.log(period / 0.31)), 0.31, 1000),
    ],
    ids=["the exact case", "a steep curve"],
)
def test_the_interval_covers_the_truth(chance, truth, most):
    found = [searched(chance, seed, most) for seed in range(100)]
    assert np.mean([one.low <= truth <= one.high for one in found]) >= 0.92


def test_a_curve_of_another_shape_than_the_fit_is_covered():
    found = [searched(lambda x: x < 1 or 0.6 * math.exp((1 - x) / 5), seed, 500, 0.1, 10) for seed in range(30)]
    assert sum(one.low <= 1 + 5 * math.log(1.2) <= one.high for one in found) >= 27


def test_a_range_that_is_too_wide_for_the_precision_is_a_flaw():
    found = threshold(**ONE_JOB, setting="rate", between=(0, 1000))
    row = found.thresholds.iloc[0]
    assert "too wide" in row["flaw"] and row["low"] < math.log(2) < row["high"]
    assert "too wide" in str(found) and "can be missed" in str(found)


def test_a_skewed_curve_and_another_share_are_covered_too():
    found = [searched(lambda x: math.exp(-((x / 0.3) ** 8)), seed, 120, share=0.9) for seed in range(40)]
    assert sum(one.low <= 0.3 * (-math.log(0.9)) ** (1 / 8) <= one.high for one in found) >= 35


@pytest.mark.parametrize(
    ("chance", "flaw"),
    [
        (lambda x: 1, "above 50% wherever it was tried"),
        (lambda x: 0.05, "below 50% wherever it was tried"),
        (lambda x: 0.95 * (0.2 < x < 1.5), "several times"),
        (lambda x: x < 0.15 or 0.6 < x < 2, "several times"),
        (lambda x: 0.9 * (0.55 < x < 0.8), "several times"),
        (lambda x: not 1 < x < 1.3, "several times"),
        (lambda x: x < 0.3 or 0.38 < x < 0.43, "several times"),
        (lambda x: x < 0.3 or 2.8 < x < 3.4, "several times"),
        (lambda x: None, "no run could tell"),
    ],
)
def test_without_one_crossing_there_is_no_value(chance, flaw):
    assert all(flaw in (one := searched(chance, seed)).flaw and math.isnan(one.value) for seed in range(4))


def test_owners_who_converge_only_at_middling_rates_have_no_single_threshold():
    """Slow owners miss the horizon, and quick ones herd."""
    found = threshold(GAMES, "rate", between=(0.02, 20), refresh=0.3, horizon=40, workers=1)
    assert "several times" in found.thresholds["flaw"][0]


def test_runs_that_cannot_tell_count_for_neither_side():
    found = searched(lambda x: None if 0.4 < x < 0.6 else x > 0.5, 0, most=200)
    assert found.low < 0.45 and found.high > 0.55


def test_a_whole_number_is_the_first_past_the_crossing():
    assert searched(lambda k: k >= 5, 0, low=1, high=20, is_whole=True)[:3] == (5, 4, 5)
    found = threshold(**ONE_JOB | {"horizon": None}, setting="max_wakes", between=(0, 9))
    assert found.thresholds.loc[0, ["value", "low", "high"]].tolist() == [1, 0, 1]


def test_one_job_converges_in_half_the_runs_at_the_rate_ln_2_over_the_horizon():
    found = threshold(**ONE_JOB, setting="rate", between=(0.1, 20), replications=500)
    row = found.thresholds.iloc[0]
    assert row["low"] < math.log(2) < row["high"] < 1 and row["runs"] == 500 and "More replications" in str(found)
    header, (cells,) = found._texts(1)
    _, low, high = map(float, re.findall(r"[\d.]+", cells[header.index("at half the horizon")]))
    assert row["high"] < low < 2 * math.log(2) < high
    assert found.repeat(7).rate == found.runs["rate"][7]


def test_the_capacity_of_one_machine_is_where_its_backlog_grows():
    stream = {"mode": "live", "rate": 0, "mechanism": "equi", "workers": 1, "event": "backlog_grows"}
    found = threshold(np.ones((1500, 1)), "arrivals.rate", between=(0.5, 2), **stream)
    assert found.thresholds["value"][0] == pytest.approx(1, abs=0.07)


def test_the_prediction_stands_beside_the_measurement_where_it_applies():
    sweep = {"mechanism": ["dcoord", "equi"]}
    found = threshold(GAMES, "refresh", between=(0.1, 2), sweep=sweep, horizon=50, precision=0.2, workers=1)
    table = found.thresholds
    assert list(table) == ["mechanism", "value", "low", "high", "runs", "predicted", "flaw"]
    assert 0.6 < table["predicted"][0] / table["value"][0] < 1.2 and math.isnan(table["predicted"][1])
    assert len(figures.thresholds(found).get_legend().texts) == 4


@pytest.mark.usefixtures("blank_pictures")
def test_a_search_resumes_and_repeats_with_the_same_runs(tmp_path, cli):
    asked = {"setting": "instance.jobs", "between": (4, 400), "refresh": 1.5, "horizon": 30, "precision": 0.15}
    whole = threshold(GAMES, **asked, workers=2)

    def interrupt(done, _):
        if done > 30:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        threshold(GAMES, **asked, workers=1, out=tmp_path / "a", progress=interrupt)
    assert 30 < len(load_study(tmp_path / "a").runs) < len(whole.runs)
    assert "takes no --share" in cli("threshold", tmp_path / "a", "--share", 0.9, status=2)
    shown = cli("study", tmp_path / "a", "--workers", 1, "--json")
    again = threshold(**read_scenario(tmp_path / "a" / "repeat.toml"), workers=1)
    for found in (load_study(tmp_path / "a"), again):
        pd.testing.assert_frame_equal(*(one.runs.drop(columns="wall_seconds") for one in (found, whole)))
    assert shown["thresholds"][0]["value"] == whole.thresholds["value"][0]
    assert (whole.runs["jobs"] == whole.runs["instance.jobs"]).all() and (tmp_path / "a" / "threshold.png").exists()


def test_the_command_takes_a_setting_and_a_range(tmp_path, cli):
    (tmp_path / "one.toml").write_text("instance = [[2, 1]]\nstart = [0]\nhorizon = 1")
    options = ("--setting", "rate", "--between", 0.1, 5, "--replications", 200, "--workers", 1, "--json")
    (row,) = cli("threshold", tmp_path / "one.toml", *options)["thresholds"]
    assert row["low"] < math.log(2) < row["high"]


@pytest.mark.parametrize(
    ("asked", "error"),
    [
        ({"between": (1, 1)}, "from a lower value to a higher one"),
        ({"between": (2, 1)}, "from a lower value to a higher one"),
        ({"between": 2}, "least and the greatest"),
        ({"between": ([1], 2)}, "each end of between"),
        ({"progress": "yes"}, "progress must be"),
        ({"between": (-1, 2)}, "refresh, from -1 to 2"),
        *(({"setting": key}, "not a numeric setting") for key in ("confirm", "mode", "rule", "seed", "mechanism")),
        ({"setting": "graph"}, "graph, from 0 to 1"),
        ({"setting": "refesh"}, "Did you mean 'refresh'"),
        ({"sweep": {"refresh": [1, 2]}}, "cannot also be swept"),
        ({"sweep": {"variant": {"a": {"refresh.period": 1}}}}, "cannot also be swept"),
        ({"event": "moves"}, "yes-or-no"),
        ({"share": 1}, "share"),
        ({"precision": 0}, "precision"),
    ],
)
def test_a_bad_question_gets_a_clear_error(asked, error):
    with pytest.raises(InputError, match=error):
        threshold(**ONE_JOB, **{"setting": "refresh", "between": (0, 1)} | asked)


def test_a_setting_that_has_an_effect_in_a_part_of_the_range_gets_no_warning(recwarn):
    found = threshold(GAMES, "sample", between=(1, 3), refresh=0.5, horizon=5, replications=9, workers=1)
    assert not recwarn and "no effect" not in str(found)
