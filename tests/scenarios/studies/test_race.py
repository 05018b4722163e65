"""A race names the winner of the full comparison, whatever the workers, and says what it dropped."""

import itertools
import json
import signal

import numpy as np
import pandas as pd
import pytest

from machines import Instance, get_mechanism
from scenarios import compare, generate, load_study, write_instance
from scenarios.cli import studies as commands
from scenarios.studies.planning.cells import run_seed
from scenarios.studies.planning.early_stops import PART_MEASURES, Cap, play_capped
from scenarios.studies.races.rule import RISK, Race, stages_of
from scenarios.studies.running.comparison import advice
from scenarios.workloads import workload
from sim import simulate
from sim.simulating import play, prepare
from sim.text import with_interval
from tests.support.waiting import wait_for

pytestmark = pytest.mark.usefixtures("blank_pictures")
ON_ARRIVAL = {"mode": "booked", "start": "best", "ties": "lightest", "rate": 0, "degrees": [3], "workers": 1}
FIELD = ["dcoord", "equi", "shortest-first", "fifo", "longest-first"]
STREAM = """instance = {generator = "uniform", jobs = 2000, machines = 4}
arrivals = {rate = 0.15}
mode = "live"
start = "best"
rate = 0
"""
OPTIONS = ("--d", 3, *itertools.chain(*(("--mechanism", name) for name in FIELD)))


def winner(found):
    return found.rank()["mechanism"].iloc[0]


def race_of(means, noise, seed, parts=(), replications=8):
    """A race on made-up values. `means(jobs)` gives each candidate's mean on a part, or with None on the whole."""
    rng, values = np.random.default_rng(seed), {}
    race = Race(len(means(None)), stages_of(list(parts), replications), values)
    while (turn := race.next_round())[0]:
        stage = race.stages[turn[1]]
        for one, replication in itertools.product(turn[0], range(stage.seeds)):
            values.setdefault((one, stage.jobs, replication), means(stage.jobs)[one] * rng.lognormal(0, noise))
        race.advance(*turn)
    return {entry.cell: entry for entry in race.standings()}


def test_the_best_of_many_close_candidates_is_dropped_no_more_often_than_the_risk():
    races = [race_of(lambda _: [1.0] + [1.001] * 7, 0.2, seed) for seed in range(60)]
    assert np.mean([rows[0].dropped for rows in races]) <= RISK


def test_a_dropped_candidate_returns_if_the_early_leader_collapses():
    rows = race_of(lambda jobs: [1, 5, 100] if jobs else [50, 5, 100], 0.01, 0, parts=(500, 2000))
    assert [(rows[one].dropped, rows[one].jobs) for one in range(3)] == [(True, None), (False, None), (True, 500)]


@pytest.mark.parametrize(("name", "load"), [("N", 0.9), ("X", 0.9), ("N", 0.6)])
def test_the_winner_is_that_of_the_full_comparison_and_has_the_same_runs(name, load):
    instance, capacity = workload(name, 8000)
    stream = {"mechanisms": FIELD, "arrivals": {"rate": load * capacity}, "replications": 6, **ON_ARRIVAL}
    full, raced = compare(instance, **stream), compare(instance, race=True, **stream)
    assert winner(raced) in [winner(full), *full.rank().query("close")["mechanism"]]
    assert len(raced.runs) < len(full.runs) and full.dropped.empty
    both = raced.runs.merge(full.runs, on=["mechanism", "seed"])
    assert len(both) == len(raced.runs) and both["mean_flow_time_x"].equals(both["mean_flow_time_y"])


def test_a_mechanism_that_leads_until_the_load_rises_does_not_win():
    """On N, ShortestFirst is the best at a low load and unstable at a high one."""
    instance, capacity = workload("N", 12_000)
    loads = np.repeat([0.5, 0.95], [4000, 8000])
    arrivals = np.random.default_rng(1).exponential(1 / (loads * capacity)).cumsum()
    settings = {"mechanisms": FIELD, "replications": 4, **ON_ARRIVAL}
    early, log = Instance(instance.times[:3000], arrivals=arrivals[:3000]), Instance(instance.times, arrivals=arrivals)
    assert winner(compare(early, **settings)) == "shortest-first"
    assert winner(compare(log, race=True, **settings)) == winner(compare(log, **settings)) != "shortest-first"


def late_rise():
    """On N, ShortestFirst is the best at the first load, and starves jobs at the second."""
    instance, capacity = workload("N", 6000)
    loads = np.repeat([0.4, 0.95], 3000)
    return Instance(instance.times, arrivals=np.random.default_rng(1).exponential(1 / (loads * capacity)).cumsum())


@pytest.mark.parametrize("measure", ["mean_flow_time", "flow_time_p95", "mean_slowdown"])
@pytest.mark.parametrize("mode", ["booked", "live", "batched"])
def test_a_run_that_is_stopped_at_its_cap_gives_a_lower_bound_above_the_cap(mode, measure):
    game = prepare(late_rise(), "longest-first", None, {"mode": mode, "start": "best", "rate": 0, "engine": "compiled"})
    true = play(*game).scalars()
    stopped = play_capped(*game, Cap(measure, true[measure] / 10))
    assert stopped["stopped_by"] == "cap" and stopped[measure] > true[measure] / 10
    assert all(stopped[name] <= true[name] for name in PART_MEASURES)
    assert play_capped(*game, Cap(measure, true[measure]))["stopped_by"] != "cap"


def test_candidates_that_fall_far_behind_late_are_stopped_and_shown_with_a_lower_bound(tmp_path):
    settings = {"mechanisms": [*FIELD, "makespan"], "replications": 4, **ON_ARRIVAL, "mode": "live"}
    raced = compare(late_rise(), race=True, out=tmp_path, **settings)
    capped = raced.dropped.dropna(subset="above")
    assert len(capped) and not set(capped["mechanism"]) & set(raced.runs["mechanism"])
    assert winner(raced) == winner(compare(late_rise(), **settings)) and '"Over" marks a lower bound' in advice(raced)
    for row in capped.itertuples():
        whole = simulate(
            late_rise(), get_mechanism(row.mechanism, 3), mode="live", start="best", ties="lightest", rate=0
        )
        assert row.at_least > 2 and row.above <= whole.mean_flow_time and np.isnan(row.value)
    assert_same(raced, compare(late_rise(), race=True, out=tmp_path, **settings))


def test_capped_candidates_return_if_the_one_that_set_the_caps_fails_later(monkeypatch):
    settings = {"mechanisms": ["equi", "makespan"], "replications": 4, **ON_ARRIVAL, "mode": "live"}
    first = compare(late_rise(), race=True, **settings)
    assert first.dropped["above"].notna().tolist() == [True]

    def fail_on_the_last_seed(instance, mechanism, given, **options):
        if mechanism.name == winner(first) and given.seed == run_seed(0, 3) and given.horizon is None:
            raise RuntimeError("no run")
        return play(instance, mechanism, given, **options)

    monkeypatch.setattr("sim.simulating.play", fail_on_the_last_seed)
    again = compare(late_rise(), race=True, **settings)
    assert again.dropped["above"].isna().all() and set(again.runs["mechanism"]) == {"equi", "makespan"}


def test_a_figure_from_a_part_is_that_of_the_same_run_stopped_there():
    instance = generate("uniform", 2000, 4)
    log = Instance(instance.times, arrivals=np.random.default_rng(0).exponential(1 / 0.15, 2000).cumsum())
    settings = {"mode": "live", "start": "best", "rate": 0}
    found = compare(log, mechanisms=["dcoord", "equi"], degrees=[3], race=True, workers=1, **settings)
    (row,) = found.dropped.to_dict("records")
    assert (row["mechanism"], row["jobs"]) == ("dcoord", 500) and set(found.runs["mechanism"]) == {"equi"}
    ends = simulate(log, "dcoord", d=3, engine="compiled", **settings).completion_times
    stays = np.minimum(ends, log.arrivals[499])[:499] - log.arrivals[:499]
    assert row["value"] == pytest.approx(stays.mean())
    assert "DCOORD got furthest with d = 3. On the first 500 jobs, its mean flow time was" in advice(found)


def test_the_advice_the_page_and_the_json_name_the_question_and_each_dropped_candidate(cli, write, tmp_path):
    data = cli(
        "compare", write("s.toml", STREAM), "--race", *OPTIONS, "--workers", 1, "--out", tmp_path / "o", "--json"
    )
    dropped, kept = ({row["mechanism"] for row in rows} for rows in (data["dropped"], data["rows"]))
    assert dropped | kept == set(FIELD) and "dcoord" in dropped
    assert not kept & {row["mechanism"] for row in data["dropped"] if row["jobs"]}
    assert all(row["stage"] and row["multiple"] >= row["at_least"] > 1 for row in data["dropped"])
    for text in (data["advice"], (tmp_path / "o" / "report.html").read_text(encoding="utf-8")):
        assert "2,000 jobs × 4 machines, in the mode live" in text and "the first 500 jobs" in text
        assert all(name in text.partition("Dropped from the race")[2] for name in dropped)
    assert json.loads(load_study(tmp_path / "o").dropped.to_json(orient="records"))[0]["mechanism"] in dropped


def assert_same(first, second):
    pd.testing.assert_frame_equal(*(found.runs.drop(columns="wall_seconds") for found in (first, second)))
    pd.testing.assert_frame_equal(first.dropped, second.dropped)


@pytest.mark.posix
def test_a_race_that_is_killed_resumes_to_the_same_result_with_other_workers(cli, launch, write, tmp_path):
    command = ("compare", write("s.toml", STREAM), "--race", *OPTIONS, "--engine", "simpy", "--replications", 4)
    process = launch("-m", "scenarios.cli", *command, "--workers", 2, "--out", tmp_path / "killed")
    wait_for(lambda: (tmp_path / "killed" / "study.sqlite").exists() and "So far" in text_of(tmp_path / "killed"))
    process.send_signal(signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL and "unfinished" in text_of(tmp_path / "killed")
    for folder in ("killed", "whole"):
        cli(*command, "--workers", 1, "--out", tmp_path / folder)
    assert_same(load_study(tmp_path / "killed"), load_study(tmp_path / "whole"))


def text_of(folder):
    try:
        return str(load_study(folder))
    except ValueError:
        return ""


@pytest.mark.parametrize(("race", "runs", "words"), [(False, 6, "has the best mean"), (True, 11, "race is unfinished")])
def test_ctrl_c_gives_the_ranking_so_far(race, runs, words):
    def interrupt(done, total):
        if done >= runs:
            raise KeyboardInterrupt

    stream = ON_ARRIVAL | {"mechanisms": FIELD, "arrivals": {"rate": 0.15}, "progress": interrupt}
    with pytest.raises(KeyboardInterrupt) as stop:
        compare(generate("uniform", 2000, 4), race=race, **stream)
    assert words in advice(stop.value.study)


def test_a_slow_comparison_names_the_race(cli, tmp_path, monkeypatch):
    class Line:
        def __enter__(self):
            return lambda text, share: shown.append(text)

        def __exit__(self, *_):
            pass

    shown = []
    monkeypatch.setattr(commands, "progress", Line)
    write_instance(generate("uniform", 8, 2), tmp_path / "game.csv")
    for seconds, is_named in ((180, False), (0, True)):
        monkeypatch.setattr(commands, "_WORTH_A_HINT", seconds)
        cli("compare", tmp_path / "game.csv", *OPTIONS, "--replications", 2, "--workers", 1)
        assert any("--race" in text for text in shown) == is_named


def test_a_measure_that_cannot_be_raced_gets_a_warning_and_all_runs():
    with pytest.warns(UserWarning, match="race has no effect"):
        found = compare([[1, 2], [2, 1]], mechanisms=["equi"], measures=["moves"], race=True, replications=5, workers=1)
    assert len(found.runs) == 5


def test_figures_are_rounded_to_what_their_interval_supports():
    assert with_interval(1_044_005, 1_038_643, 1_049_367) == ("1,044,000", "± 5,000")
    assert with_interval(2.30412, 2.29, 2.31824) == ("2.304", "± 0.014")
    assert with_interval(14.9, 13.08, 15.93) == ("14.9", "[13.1, 15.9]")
