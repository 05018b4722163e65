"""What a run says of its groups, and of the quotes and updates that it cost."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from machines import InputError
from scenarios import generate, study
from sim import Simulation, load_run, simulate
from tests.support.sameness import same_run

GAME = generate("uniform", 40, 4)
GROUPS = [{"name": "=slow", "share": 0.25, "rate": 0.1}, {"jobs": [0, 1, 2]}]


def test_the_groups_results_are_those_of_their_members(tmp_path):
    run = same_run(GAME, "dcoord", groups=GROUPS, horizon=3)
    simulation = Simulation(GAME, groups=GROUPS, horizon=3)
    simulation.run()
    jobs = pd.DataFrame({"end": run.completion_times, "gain": simulation.gains()}).groupby(run.group_of)
    groups = run.groups
    assert groups["name"].tolist() == ["=slow", "group 1", "other owners"]
    assert groups["owners"].tolist() == [10, 3, 27]
    assert groups["moves"].tolist() == np.bincount(run.group_of[run.trace.moves["job"]], minlength=3).tolist()
    assert groups["mean_completion"].tolist() == pytest.approx(jobs["end"].mean().tolist())
    assert groups["max_gain"].tolist() == jobs["gain"].max().tolist()
    run.save(tmp_path)
    assert load_run(tmp_path).groups.equals(groups)
    assert pd.read_csv(tmp_path / "jobs.csv")["group"].tolist() == run.group_of.tolist()
    assert ",=slow" not in (tmp_path / "jobs.csv").read_text()
    assert "=slow" in (tmp_path / "report.html").read_text()


def test_a_run_of_an_earlier_release_gets_its_groups_from_its_seed():
    run = simulate(GAME, groups=GROUPS, horizon=3)
    trace = dataclasses.replace(run.trace, group_of=run.group_of[:0], group_rows=run.trace.group_rows[:0])
    earlier = dataclasses.replace(run, trace=trace)
    assert earlier.groups.drop(columns="max_gain").equals(run.groups.drop(columns="max_gain"))


def test_an_entry_of_a_list_is_swept_and_names_are_unique():
    sizes = {"size": lambda run: run.groups["owners"][0]}
    found = study(GAME, groups=GROUPS, sweep={"groups.0.share": [0.1, 0.5]}, measures=sizes, replications=1, workers=1)
    assert found.runs["size"].tolist() == [4, 20]
    with pytest.raises(InputError, match="list of 2"):
        study(GAME, groups=GROUPS, sweep={"groups.2.share": [0.1]})
    with pytest.raises(InputError, match="two have the name 'a'"):
        simulate(GAME, groups=[{"name": "a", "share": 0.1}] * 2)


def test_true_quotes_are_fresh_looks_probes_and_confirmations():
    fresh = simulate(GAME)
    assert (fresh.true_quotes, fresh.updates) == (3 * fresh.wakes, 0)
    assert simulate(GAME, refresh=2, horizon=9).true_quotes == 0
    probing = simulate(GAME, refresh=2, probes=2)
    assert probing.true_quotes == 2 * probing.wakes
    confirming = simulate(GAME, refresh=2, confirm=True)
    assert confirming.true_quotes == confirming.moves + confirming.dropped_moves


@pytest.mark.parametrize("kind", ["together", "staggered", "poisson"])
def test_updates_count_the_lost_ones_too(kind):
    whole, lossy = (
        same_run(GAME, "dcoord", refresh={"period": 2, "kind": kind, "loss": loss}, rate=2, horizon=501)
        for loss in (1e-12, 0.5)
    )
    assert whole.updates == len(whole.trace.updates)
    assert lossy.updates == pytest.approx(4 * 251, rel=0.1 if kind == "poisson" else 0.004)
    assert len(lossy.trace.updates) < 0.6 * lossy.updates
    assert simulate(GAME, refresh=2, rate=2, horizon=501, engine="compiled").updates == 4 * 251


@pytest.mark.parametrize("name", ["updates", "true_quotes", "cancelled"])
def test_a_measure_may_keep_a_name_that_was_free_in_the_last_release(name, tmp_path):
    found = study(GAME, measures={name: lambda run: 0.5}, replications=2, workers=1, out=tmp_path)
    assert found.runs[name].tolist() == pd.read_csv(tmp_path / "runs.csv")[name].tolist() == [0.5, 0.5]
    assert "were cancelled" not in str(found)
