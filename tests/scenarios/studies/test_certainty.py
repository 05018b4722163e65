"""What a study prints is no surer, and no other, than its runs allow."""

import itertools

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from machines import Instance
from machines.instance.instance import note_seconds
from scenarios import compare, generate, study
from scenarios.studies.answers.racing import RaceReport
from scenarios.studies.races.entry import Entry
from scenarios.studies.races.rule import RISK, Race, stages_of
from sim import figures, statistics
from sim.text import share_text, with_interval

G = {"generator": "uniform", "jobs": 8, "machines": 3}


def dropped_in_a_race(draw, candidates, seed, parts=(), influence=0.0):
    """Whether candidate 0 is dropped, on values from `draw(rng, candidate)`."""
    rng, values = np.random.default_rng(seed), {}
    race = Race(candidates, stages_of(list(parts), 30, influence), values, influence=influence)
    while (turn := race.next_round())[0] and (race.reached[0] < 0 or 0 in turn[0]):
        stage = race.stages[turn[1]]
        for one, replication in itertools.product(turn[0], range(stage.seeds)):
            values.setdefault((one, stage.jobs, replication), draw(rng, one))
        race.advance(*turn)
    return next(entry.dropped for entry in race.standings() if entry.cell == 0)


@pytest.mark.parametrize("noisy", [1, 3])
def test_a_race_keeps_its_risk_if_only_the_best_are_noisy(noisy):
    def draw(rng, one):
        mean, spread = 1 + 0.002 * one + (one > 2), 0.1 if one < noisy else 1e-4
        return mean * rng.lognormal(-(spread**2) / 2, spread)

    assert np.mean([dropped_in_a_race(draw, 20, seed) for seed in range(150)]) <= RISK


@pytest.mark.parametrize(("influence", "chance"), [(1, 0.1), (0.1, 0.25), (0.03, 0.5)])
def test_a_race_keeps_its_risk_if_runs_have_two_outcomes(influence, chance):
    def draw(rng, one):
        return 1 + 0.9 * chance * influence if one == 0 else 1 + influence * (rng.random() < chance)

    assert np.mean([dropped_in_a_race(draw, 2, seed, influence=influence) for seed in range(300)]) <= RISK


@pytest.mark.parametrize(
    ("times", "mechanisms"),
    [
        ([[299, 32], [49, 55], [82, 228], [60, 292], [123, 29]], ["shortest-first", "makespan"]),
        ([[84, 78], [18, 77], [227, 82], [31, 96]], ["equi", "makespan"]),
    ],
)
def test_a_race_on_a_tiny_game_neither_drops_the_best_nor_ends_early(times, mechanisms):
    races = [compare(times, mechanisms=mechanisms, race=True, seed=seed, workers=1) for seed in range(20)]
    assert all(race.dropped.empty and len(race.runs) == 60 for race in races)
    assert sum(race.rank()["mechanism"][0] == mechanisms[0] for race in races) >= 17


def test_a_few_seeds_that_agree_by_chance_give_no_interval():
    runs = pd.DataFrame({"seed": [1, 2], "outcome": "converged", "makespan": 3.0, "end_time": [0.5, 0.7]})
    assert np.isnan(statistics.summarise(runs, [], ["makespan"])["makespan_low"][0])
    assert np.isnan(statistics.paired_difference(runs, runs.assign(makespan=2.0), "makespan").low)
    assert statistics.summarise(runs.assign(end_time=0.5), [], ["makespan"])["makespan_low"][0] == 3


def test_rows_of_one_seed_count_as_one_replication():
    runs = study(G, sweep={"rate": [1, 2, 4, 8, 16]}, mechanism="equi", replications=5, workers=1).runs
    (row,) = statistics.summarise(runs, ["mechanism"], ["ratio_to_lower_bound"]).to_dict("records")
    means = runs.groupby("seed")["ratio_to_lower_bound"].mean()
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert (row["ratio_to_lower_bound_low"], row["ratio_to_lower_bound_high"]) == pytest.approx(expected)


@pytest.mark.parametrize("measure", ["converged", "median_time", "moves", "is_equilibrium"])
def test_copies_of_the_rows_narrow_no_interval(measure):
    runs = study(G, replications=20, horizon=2.5, workers=1).runs
    once, often = (statistics.estimate(rows, measure) for rows in (runs, pd.concat([runs] * 5)))
    assert once.value == pytest.approx(often.value) and often.low <= once.low * 1.05 and often.high >= once.high * 0.95
    pd.testing.assert_frame_equal(statistics.survival(runs), statistics.survival(pd.concat([runs] * 5)), rtol=0.02)


def test_rounding_changes_no_value():
    assert with_interval(4.5, 0, 61.7) == ("4.5", "[0, 62]")
    assert with_interval(30, 0.3, 90) == ("30", "[0.3, 90]")
    assert [share_text(part, 1) for part in (0, 0.0001, 0.9996, 1)] == ["0.0", "0.01", "99.96", "100.0"]
    entry = Entry(0, True, stage=1, jobs=None, seeds=4, value=1254.6, multiple=1.3, at_least=1.239, mechanism="equi")
    report = RaceReport([entry], "mean_flow_time", True, True)
    assert report.table()[1][0][1:4] == ["20.91 min", "1.30 ×", "1.23 ×"]


def test_the_summary_gives_the_whole_range_of_the_table():
    sweep = {"refresh": [0, 0.2, 0.6, 2], "confirm": [False, True]}
    found = study(G | {"jobs": 64, "machines": 4}, sweep=sweep, horizon=60, replications=5, workers=1)
    most = found.table().sort_values("moves").iloc[-1]
    assert f"to {with_interval(most['moves'], most['moves_low'], most['moves_high'])[0]} (refresh = 2" in str(found)


@pytest.mark.usefixtures("blank_pictures")
def test_paired_differences_are_from_the_winner_and_in_the_unit_of_the_page(tmp_path):
    log = Instance(60 * generate("uniform", 20, 2).times, arrivals=600 * np.arange(20))
    note_seconds(log, True)
    found = compare(log, mechanisms=["longest-first", "shortest-first"], replications=8, out=tmp_path, workers=1)
    table = (tmp_path / "report.html").read_text("utf-8").partition("Paired differences")[2].partition("</table>")[0]
    assert "longest-first less shortest-first" in table and found.rank()["mechanism"][0] == "shortest-first"
    assert " h ± " in table or " min ± " in table


def test_a_measure_that_no_run_has_gets_a_warning():
    with pytest.warns(UserWarning, match="'potential' has no effect.*record = true"):
        study(G, measures=["potential"], workers=1)
    assert study(G, measures=["potential"], record=True, workers=1).runs["potential"].notna().all()


@pytest.mark.parametrize(
    ("values", "scale"),
    [([0.5, 2, 1], "linear"), ([0, 0.1, 0.2, 0.6], "linear"), ([10, 0.1, 1], "log"), ([1, 0, 0.01, 0.1], "symlog")],
)
def test_a_numeric_setting_gets_a_numeric_axis(values, scale):
    runs = study(G, sweep={"refresh": values, "confirm": [False, True]}, horizon=5, replications=2, workers=1).runs
    runs = runs[~(runs["confirm"] & (runs["refresh"] == values[0]))]  # so that each series has another grid
    ax = figures.trend(runs, "refresh", "moves", by="confirm")
    assert [list(bars[0].get_xdata()) for bars in ax.containers] == [sorted(values), sorted(values[1:])]
    assert ax.get_xscale() == scale and ax.get_xlim()[0] < min(values)
    labels = figures.heat_map(runs, "refresh", "confirm").get_xticklabels()
    assert [float(label.get_text()) for label in labels] == sorted(values)


def test_a_comparison_resumes_whatever_the_users_matplotlib_settings(tmp_path):
    with matplotlib.rc_context({"savefig.bbox": "tight", "savefig.dpi": 300}):
        for replications in (2, 3):
            found = compare(G, mechanisms=["equi"], replications=replications, out=tmp_path, workers=1)
    assert len(found.runs) == 3


@pytest.mark.posix
@pytest.mark.usefixtures("blank_pictures")
def test_a_resume_removes_what_a_killed_writer_left_and_nothing_else(tmp_path, launch):
    killed = "import os, sys; from sim.storage.files import replacing\nwith replacing(sys.argv[1]): os._exit(1)"
    launch("-c", killed, tmp_path / "runs.csv").wait()
    (tmp_path / ".writing-novel").mkdir()
    (tmp_path / ".writing-novel" / "draft.txt").write_text("mine")
    assert len(list(tmp_path.glob(".writing-*"))) == 2
    study(G, out=tmp_path, workers=1)
    assert [path.name for path in tmp_path.glob(".writing-*")] == [".writing-novel"]
