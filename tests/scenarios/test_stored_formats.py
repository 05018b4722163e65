"""What each released format version wrote must open whole. Add a folder for a new version; never change an old one."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from scenarios import load_study, read_instance, read_scenario, run_scenario, study
from sim import load_run
from tests.support.paths import DATA

pytestmark = pytest.mark.usefixtures("blank_pictures")


@pytest.fixture(params=[DATA / f"format-{version}" for version in (1, 2, 3)], ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_a_run_opens_repeats_and_reports(stored, cli):
    summary, run = json.loads((stored / "run" / "summary.json").read_text("utf-8")), load_run(stored / "run")
    assert all(value == summary.get(key, value and "missing") for key, value in run.summary().items())
    assert run.audit() == []
    moves = pd.read_csv(stored / "run" / "moves.csv")
    for again in (run, run_scenario(stored / "run"), run_scenario(stored / "scenario.toml")):
        pd.testing.assert_frame_equal(again.trace.moves[list(moves)], moves, check_dtype=False)
        assert again.completion_times == pytest.approx(summary["completion_times"])
    assert Path(cli("report", stored / "run", "--json")["report"]).is_file()
    assert (read_instance(stored / "instance.json").times == run.instance.times).all()


def test_a_study_opens_and_extends(stored):
    table, found = pd.read_csv(stored / "study" / "runs.csv"), load_study(stored / "study")
    numbers = list(table.select_dtypes("number").dropna(axis=1))
    pd.testing.assert_frame_equal(found.runs[numbers], table[numbers], check_dtype=False)
    assert found.repeat(3).moves == table["moves"][3]
    more = study(**read_scenario(stored / "study.toml") | {"replications": 3}, out=stored / "study", workers=1)
    assert len(more.runs) == 6 and set(found.runs["wall_seconds"]) < set(more.runs["wall_seconds"])


def test_a_stored_run_in_booked_opens_whole():
    run = load_run(DATA / "format-4" / "run")
    assert (run.trace.work_done_at.tolist(), run.completion_times.tolist()) == ([4, 5, 7], [4, 6, 7])
    assert run.mean_hold == pytest.approx(1 / 3) and run.audit() == []


def test_a_stored_race_opens_whole_and_resumes(cli, tmp_path):
    stored = shutil.copytree(DATA / "format-5", tmp_path / "stored")
    found = load_study(stored / "race")
    assert found.dropped[["mechanism", "jobs"]].to_numpy().tolist() == [["dcoord", 500]]
    assert found.repeat(0).mean_flow_time == found.runs["mean_flow_time"][0]
    options = ("--mechanism", "dcoord", "--mechanism", "equi", "--d", 3, "--workers", 1, "--out", stored / "race")
    cli("compare", stored / "race.toml", "--race", *options)
    pd.testing.assert_frame_equal(load_study(stored / "race").runs, found.runs)


def test_a_stored_threshold_and_a_run_with_heartbeats_open_whole(cli, tmp_path):
    stored = shutil.copytree(DATA / "format-6", tmp_path / "stored")
    run, found = load_run(stored / "run"), load_study(stored / "threshold")
    again = run_scenario(stored / "run")
    assert len(run.trace.updates) and run.trace.updates.equals(again.trace.updates)
    assert run.trace.moves["saw"].tolist() == pytest.approx(again.trace.moves["saw"].tolist())
    written = pd.read_csv(stored / "threshold" / "estimates.csv")
    assert found.thresholds["value"][0] == pytest.approx(written["value"][0], rel=1e-4)
    assert cli("study", stored / "threshold", "--replications", 110, "--workers", 1, "--json")["runs"] == 110


def test_a_run_of_an_earlier_release_has_its_newer_values_empty(stored):
    run = load_run(stored / "run")
    assert (run.swing, run.oscillates, run.period) == (None, None, None) and run.trace.moves["saw"].isna().all()


@pytest.mark.parametrize("folder", ["own-code-0.6", "own-code"])
def test_a_study_with_a_users_code_opens_and_resumes(folder, tmp_path, recwarn):
    stored = shutil.copytree(DATA / "format-7" / folder, tmp_path / "stored")
    before, own = load_study(stored).runs, runpy.run_path(DATA / "format-7" / "own.py")
    assert len(before) == 4 and before["spread"].notna().all()
    if sys.version_info[:2] != (3, 11):
        pytest.skip("code is recognised only under the Python that stored it")
    more = study(**own["KEYS"], replications=3, workers=1, out=stored).runs
    assert len(more) == 6 and set(before["wall_seconds"]) < set(more["wall_seconds"])
    assert any("recorded only a part" in str(one.message) for one in recwarn) == folder.endswith("0.6")
    own["P"]["margin"] = 0.2
    with pytest.raises(ValueError, match="margin"):
        study(**own["KEYS"], replications=4, workers=1, out=stored)
