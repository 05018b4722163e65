"""What a study estimates, ranks and keeps."""

import inspect
import math
import shutil

import numpy as np
import pandas as pd
import pytest

from machines import MECHANISMS, InputError, Mechanism
from scenarios import compare, load_study, read_scenario, study
from scenarios.studies.running.comparison import advice
from sim import simulate, statistics
from sim.records.settings import Settings
from sim.storage.runs import release
from tests.support.paths import DATA

pytestmark = pytest.mark.usefixtures("blank_pictures")
inf = math.inf
WORKLOAD = {"generator": "uniform", "jobs": 12, "machines": 3}


def test_there_is_no_mean_where_some_runs_have_no_value():
    settings = {"mode": "batched", "start": "fastest", "horizon": 167, "replications": 60, "workers": 1}
    found = study(WORKLOAD, sweep={"mechanism": ["dcoord", "equi"]}, **settings)
    row, lacking = found.table().iloc[0], int(found.runs["ratio_to_lower_bound"][:60].isna().sum())
    assert math.isnan(row["ratio_to_lower_bound"]) and row["ratio_to_lower_bound_missing"] == lacking > 30
    assert f"{lacking} of 60 lack it" in str(found) and "no game is played" in str(found)
    assert math.isnan(statistics.paired_difference(found.runs[:60], found.runs[60:], "ratio_to_lower_bound").value)


def test_a_run_at_a_standstill_stays_at_risk():
    settings = {"mode": "batched", "failures": {"machine": 1, "at": 3}, "replications": 200, "workers": 1}
    runs = study([[inf, 2], [8, 1.5], [8, 1.5]], mechanism="shortest-first", **settings).runs
    assert str(statistics.median_time(runs)) == "not reached"
    assert statistics.survival(runs)["running"].iloc[-1] == pytest.approx((runs["outcome"] == "horizon").mean())


class Scaled(Mechanism):
    def __init__(self, factor):
        self._factor, self._asked = factor, []

    def completion_times(self, queue, more=1):
        self._asked.append(1)
        return np.full(len(queue.jobs), more * self._factor * queue.load)


def test_a_change_in_private_state_or_in_a_default_is_another_study(tmp_path, monkeypatch):
    settings, mechanism = {"instance": [[1, 2], [3, 4]], "out": tmp_path, "workers": 1}, Scaled(1)
    study(mechanism=mechanism, **settings)
    assert len(study(mechanism=mechanism, replications=2, **settings).runs) == 2
    with pytest.raises(InputError, match="your own code"):
        study(mechanism=Scaled(2), **settings)
    monkeypatch.setattr(Scaled.completion_times, "__defaults__", (2,))
    with pytest.raises(InputError, match="your own code"):
        study(mechanism=mechanism, **settings)


def test_a_released_study_resumes_with_its_rows_as_they_were(tmp_path):
    stored = shutil.copytree(DATA / "format-1", tmp_path / "stored")
    before = load_study(stored / "study").runs
    assert before["max_gain"].isna().all() and set(before["coordsim"]) == {"0.1.0"}
    found = study(**read_scenario(stored / "study.toml") | {"replications": 3}, out=stored / "study", workers=1)
    old = found.runs[found.runs["replication"] < 2].reset_index(drop=True)
    pd.testing.assert_frame_equal(old.dropna(axis=1), before.dropna(axis=1), check_dtype=False)
    assert found.runs["coordsim"].tolist() == ["0.1.0", "0.1.0", release()] * 2
    assert "Several releases" in str(found) and found.table(["messages"])["messages_missing"].tolist() == [2, 2]


def test_a_released_comparison_of_all_mechanisms_resumes_without_lcoord(tmp_path, monkeypatch):
    settings = {"degrees": [2], "out": tmp_path, "workers": 1}
    with monkeypatch.context() as patch:
        patch.setattr("scenarios.studies.storing.store.release", lambda: "0.1.0")
        compare([[1, 2]], mechanisms=MECHANISMS[:11], replications=1, **settings)
    assert len(compare([[1, 2]], replications=2, **settings).runs) == 22


def test_curves_are_kept_and_summed_up(tmp_path, cli):
    settings = {"refresh": 2, "horizon": 30, "observe": 1, "tolerance": 0.02, "replications": 5, "workers": 1}
    found = study(WORKLOAD, sweep={"rule": ["best", "damped"]}, curves=True, out=tmp_path, **settings)
    pd.testing.assert_frame_equal(load_study(tmp_path).curves, found.curves)
    assert len(pd.read_csv(tmp_path / "curves.csv")) == len(found.curves)
    gains = [found.repeat(row).trace.observations["max_gain"].reindex(range(31)).ffill() for row in range(5)]
    curve = statistics.median_curve(found.curves.query("rule == 'best'"))
    assert curve["median"].tolist() == np.median(gains, axis=0)[: len(curve)].tolist()
    assert "median time to stay near" in str(found)
    cli("report", tmp_path, "--measure", "messages")
    assert list(pd.read_csv(tmp_path / "estimates.csv"))[3] == "messages"


def test_a_study_observes_only_if_asked_and_near_times_are_censored():
    settings = {"refresh": 3, "horizon": 20, "replications": 9, "workers": 1}
    herd = {"generator": "braun", "jobs": 100, "machines": 4}
    plain, near = study(herd, **settings), study(herd, tolerance=0.01, **settings)
    assert plain.runs["mean_unhappy_share"].isna().all() and near.runs["mean_unhappy_share"].notna().all()
    assert math.isnan(plain.table(["near_time"])["near_time"][0])
    assert near.table()["near_time"][0] == inf and near.table()["near_time_low"][0] == 20


def test_any_value_ranks_and_streams_rank_by_flow_time():
    stream = {"mode": "live", "arrivals": {"rate": 0.05}, "start": "best", "replications": 6, "workers": 1}
    workload, names = WORKLOAD | {"jobs": 60}, ["longest-first", "shortest-first", "dcoord"]
    found = compare(workload, mechanisms=names, degrees=[2], **stream)
    means = found.runs.groupby("mechanism")[["mean_flow_time", "utilisation"]].mean()
    assert found.rank()["mechanism"].tolist() == means["mean_flow_time"].sort_values().index.tolist()
    assert found.rank("utilisation")["mechanism"][0] == means["utilisation"].idxmax()
    assert "shortest-first has the best mean flow time" in advice(found) and "mean slowdown" in str(found)
    with pytest.raises(InputError, match="Did you mean 'messages'"):
        study(WORKLOAD, measures=["mesages"])


@pytest.mark.parametrize("function", [simulate, study, compare])
def test_every_setting_is_a_keyword_that_help_explains(function):
    assert set(Settings.model_fields) <= set(inspect.signature(function).parameters)
    assert all(f"  {name}: " in function.__doc__ for name in Settings.model_fields)
    assert ": None" not in function.__doc__
