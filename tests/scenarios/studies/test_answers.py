"""What a comparison and a study say first, and what `compare` gives up."""

import numpy as np
import pandas as pd
import pytest

from machines import Instance
from scenarios import compare, generate, study
from scenarios.studies.running.comparison import advice
from scenarios.workloads import workload
from sim.statistics.trends import direction

ON_ARRIVAL = {"start": "best", "rate": 0, "replications": 2, "degrees": [3]}


def test_only_a_run_that_cannot_keep_up_is_given_up_and_other_rows_stay():
    instance, capacity = workload("X", 12_000)
    stream = {"mode": "booked", "arrivals": {"rate": 0.95 * capacity}, **ON_ARRIVAL}
    found = compare(instance, mechanisms=["fifo", "dcoord"], workers=1, **stream)
    fifo, dcoord = (found.runs[found.runs["mechanism"] == name] for name in ("fifo", "dcoord"))
    assert set(fifo["stopped_by"]) == {"overload"} and fifo["backlog_grows"].all() and "given up" in str(found)
    assert dcoord["mean_flow_time"].tolist() == [found.repeat(row).mean_flow_time for row in dcoord.index]
    assert found.repeat(0).outcome == "completed" and found.repeat(0).backlog_grows


@pytest.mark.parametrize("seed", range(3))
def test_a_run_that_is_given_up_for_starvation_is_not_called_overloaded(seed):
    instance = generate("uniform", 16_000, 8, whole=False, high=64, seed=seed)
    runs = compare(instance, mechanisms=["lcoord"], mode="live", arrivals={"rate": 0.8}, workers=1, **ON_ARRIVAL).runs
    assert set(runs["stopped_by"]) == {"overload"} and runs["jobs_put_off"].all() and not runs["backlog_grows"].any()


@pytest.mark.parametrize(("name", "mechanism", "load"), [("N", "lcoord", 0.9), ("X", "bcoord", 0.85)])
def test_a_long_busy_spell_in_which_no_job_ends_is_played_to_its_end(name, mechanism, load):
    instance, capacity = workload(name, 20_000)
    stream = {"mode": "live", "arrivals": {"rate": load * capacity}, **ON_ARRIVAL}
    assert set(compare(instance, mechanisms=[mechanism], workers=1, **stream).runs["outcome"]) == {"completed"}


@pytest.mark.parametrize(("rate", "crowd"), [(0, 20 * 200), (0.2, 1200)])
def test_a_crowd_whose_owners_keep_waking_is_given_up_sooner(rate, crowd):
    """A job arrives in each unit of time, and the work left stays at 10, so that no job ever ends."""
    instance = Instance(np.append(10, np.ones(200**2 - 1))[:, None], arrivals=np.arange(200.0**2))
    run = compare(instance, mechanisms=["bcoord"], mode="live", rate=rate, replications=1, workers=1).runs.iloc[0]
    assert run["stopped_by"] == "overload" and run["jobs_put_off"] and not run["backlog_grows"]
    assert crowd <= run["end_time"] < 1.15 * crowd


@pytest.mark.parametrize("at", [0, 0.3])
def test_a_huge_burst_that_drains_is_played_to_its_end(at):
    arrivals = np.sort(np.append(np.linspace(0, 20_000, 6000), at * 20_000 + np.linspace(0, 100, 3000)))
    found = compare(Instance(np.ones((9000, 1)), arrivals=arrivals), mechanisms=["fifo"], workers=1, **ON_ARRIVAL)
    assert set(found.runs["outcome"]) == {"completed"}


def test_twins_are_shown_as_one_and_keep_their_rows():
    names = ["shortest-first", "smith", "equi", "proportional", "makespan"]
    found = compare(generate("uniform", 12, 3), mechanisms=names, replications=3, workers=1)
    assert "shortest-first = smith" in str(found) and "equi = proportional" in str(found)
    assert len(found.table()) == 5


def test_a_trade_off_is_named():
    """Every tenth job is long. ShortestFirst puts those off, and FIFO lets the short ones wait for them."""
    log = Instance(
        np.tile([20.0] + [1.0] * 9, 10)[:, None],
        arrivals=np.repeat(np.arange(10) * 25.0, 10) + np.tile(np.arange(10), 10),
    )
    text = advice(compare(log, mechanisms=["fifo", "shortest-first"], mode="live", workers=1, **ON_ARRIVAL))
    assert text.startswith("shortest-first has the best mean flow time")
    assert "fifo has the best 99th percentile" in text and "while shortest-first has" in text


def test_a_study_opens_with_what_the_sweep_changed():
    found = study(generate("uniform", 40, 4), sweep={"refresh": [0, 4]}, horizon=40, replications=10, workers=1)
    assert "Runs converged: from 0.0% (refresh = 4) to 100.0% (refresh = 0)." in str(found)
    unchanged = study(generate("uniform", 8, 2), sweep={"horizon": [400, 500]}, replications=3, workers=1)
    assert "no clear effect" in str(unchanged)


def test_help_keeps_the_options_for_reading_apart(cli):
    usual, _, rest = cli("run", "--help").partition("More settings of a run")
    assert "--mechanism" in usual and "--zeros" not in usual and "--zeros" in rest.partition("Reading a file")[2]


def test_a_trend_along_a_number_is_named_although_all_intervals_overlap():
    games = {"generator": "uniform", "jobs": 64, "machines": 4}
    sweep = {"refresh": [0.9, 0.8, 0.7, 0.6, 0.5]}
    found = study(games, sweep=sweep, horizon=40, replications=6, measures=["converged"], workers=1)
    assert "falls as refresh grows" in str(found)


@pytest.mark.parametrize("seeds", [5, 12])
@pytest.mark.parametrize("chance", [0.1, 0.5])
def test_a_trend_is_seldom_found_where_there_is_none(seeds, chance):
    rng = np.random.default_rng(0)
    runs = pd.DataFrame({"seed": np.arange(seeds).repeat(4), "x": np.tile(range(4), seeds), "outcome": "horizon"})
    found = [direction(runs.assign(y=rng.random(len(runs)) < chance), "x", [], "y") for _ in range(200)]
    assert np.count_nonzero(found) <= 15


def test_a_note_on_unstable_runs_names_their_mechanisms():
    stream = {"mode": "live", "start": "best", "rate": 0, "arrivals": {"rate": 3}, "workers": 1}
    found = study(np.ones((600, 2)), sweep={"mechanism": ["equi", "fifo"]}, **stream)
    assert "In 2 runs (of equi; fifo) the backlog" in str(found)
