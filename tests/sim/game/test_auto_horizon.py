"""`horizon = "auto"` tells slow runs from unstable ones."""

import pytest

from machines import InputError
from scenarios import generate, run_scenario, threshold
from sim import Simulation, load_run, simulate

GAME = generate("uniform", 512, 4, sizes="exponential")
SMALL = generate("uniform", 128, 4)


@pytest.mark.parametrize("slow", [{"latency": 10}, {"refresh": 2, "move_probability": 0.05}])
def test_slow_runs_go_on_until_they_converge(slow):
    assert simulate(GAME, engine="compiled", horizon=100, **slow).outcome == "horizon"
    assert simulate(GAME, engine="compiled", horizon="auto", **slow).outcome == "converged"


@pytest.mark.parametrize("unstable", [{"refresh": 2}, {"refresh": 30, "move_probability": 0.05}, {"delay": 2}])
def test_a_run_that_is_stopped_is_the_beginning_of_a_longer_one_which_does_not_converge(unstable):
    short = simulate(GAME, engine="compiled", horizon="auto", record=False, **unstable)
    assert (short.outcome, short.stopped_by, short.oscillates) == ("horizon", "oscillation", True)
    same = simulate(GAME, engine="compiled", max_wakes=short.wakes, record=False, **unstable)
    assert (same.moves, same.assignment.tolist()) == (short.moves, short.assignment.tolist())
    assert simulate(GAME, engine="compiled", horizon=5 * short.end_time, record=False, **unstable).outcome == "horizon"


def test_both_engines_and_a_simulation_stop_at_the_same_wake():
    settings = {"refresh": 2, "horizon": "auto", "record": False}
    runs = [simulate(SMALL, engine=engine, **settings) for engine in ("simpy", "compiled")]
    runs.append(Simulation(SMALL, **settings).run())
    assert {(run.stopped_by, run.wakes, run.moves) for run in runs} == {("oscillation", runs[0].wakes, runs[0].moves)}


def test_the_unit_of_time_does_not_matter():
    runs = [simulate(SMALL, engine="compiled", horizon="auto", rate=rate, refresh=2 / rate) for rate in (1, 64)]
    assert runs[0].wakes == runs[1].wakes


def test_a_run_at_its_limit_of_wakes_is_not_said_to_oscillate():
    run = simulate(GAME, engine="compiled", horizon="auto", refresh=2, max_wakes=512 * 40)
    assert (run.stopped_by, run.oscillates) == ("wakes", None)


def test_other_modes_warn_and_other_words_are_refused():
    with pytest.warns(UserWarning, match="horizon has no effect"):
        run = simulate(SMALL, mode="live", horizon="auto", engine="compiled")
    assert run.end_time == simulate(SMALL, mode="live", engine="compiled").end_time
    with pytest.raises(InputError, match='a number or "auto"'):
        simulate(SMALL, horizon="soon")


def test_files_and_the_command_line(cli, tmp_path):
    path = tmp_path / "herd.toml"
    path.write_text('refresh = 2\nrecord = false\ninstance = {generator = "uniform", jobs = 128, machines = 4}\n')
    cli("run", path, "--horizon", "auto", "--out", tmp_path / "out")
    stored = load_run(tmp_path / "out")
    assert stored.stopped_by == "oscillation"
    assert run_scenario(tmp_path / "out").wakes == stored.wakes


def test_a_threshold_that_only_reflects_the_horizon_says_so_first():
    with pytest.warns(UserWarning, match='depends on the horizon.*"auto"'):
        found = threshold(GAME, "latency", between=(0.5, 20), horizon=100, precision=0.2, workers=1)
    assert 1 < found.thresholds["value"][0] < 5
    assert "depends on the horizon" in str(found).splitlines()[1]


def test_the_critical_period_scales_with_the_move_probability():
    scaled = [
        chance * found.thresholds["value"][0]
        for chance in (1, 0.25)
        for found in [
            threshold(GAME, "refresh", between=(0.2, 4), horizon="auto", move_probability=chance, precision=0.1)
        ]
    ]
    assert scaled[0] == pytest.approx(scaled[1], rel=0.2)
