"""Games in which instants and amounts of work coincide, against exact arithmetic and in any unit of time."""

from fractions import Fraction

import numpy as np
import pytest

from machines import MECHANISMS
from machines.modes import MODES
from sim import simulate
from sim.records.trace import join_times
from tests.support import naive
from tests.support.games import crosses_settings, in_floats, small_game

inf = np.inf


def moves_of(run):
    return run.trace.moves[["job", "source", "target"]].to_numpy().tolist()


def game_with_choices_on_arrival(seed):
    times, name, settings = small_game(seed)
    rng = np.random.default_rng([seed, 1])
    settings |= {"project": bool(rng.integers(2)), "probes": [None, 1, 2][rng.integers(3)]}
    if seed % 4:
        settings["start"] = "rule"
    if seed % 5 == 0 and len(times[0]) > 1:
        settings["failures"] = [*settings["failures"], {"machine": 1, "at": Fraction(1), "until": Fraction(7, 2)}]
    return times, name, settings


@pytest.mark.parametrize("seed", range(180))
@pytest.mark.parametrize("game", [small_game, game_with_choices_on_arrival])
@crosses_settings
def test_runs_equal_those_of_a_naive_simulator_in_fractions(game, seed):
    times, name, settings = game(seed)
    exact = naive.Naive(times, name, **settings).run()
    for unit, engine in ((Fraction(1), "simpy"), (Fraction(1, 10), "compiled"), (Fraction(7, 100), "simpy")):
        run = in_floats(times, name, settings, unit, engine=engine)
        wanted = [move for move in exact.moves if run.outcome != "cycle" or move[0] * unit < run.end_time * (1 - 1e-9)]
        assert moves_of(run) == [list(move[1:]) for move in wanted]
        assert run.trace.moves["time"].tolist() == pytest.approx([float(move[0] * unit) for move in wanted], rel=1e-10)
        if run.mode != "settle":
            ends = [float(exact.ends.get(job, np.nan) * unit) for job in range(len(times))]
            np.testing.assert_allclose(run.completion_times, ends, rtol=1e-10)
            assert run.dropped_moves == exact.dropped
        if settings["start"] == "rule":
            joins = [float(exact.joins.get(job, [inf])[0] * unit) for job in range(len(times))]
            np.testing.assert_allclose(join_times(run.trace), joins, rtol=1e-10)
        if run.mode == "booked":
            assert run.broken_promises == exact.broken
        assert run.audit() == []


@crosses_settings
def test_the_small_games_have_moves_under_every_mechanism_and_mode():
    games = [small_game(seed) for seed in range(300)]
    moved = [(name, settings["mode"]) for times, name, settings in games if in_floats(times, name, settings, 1).moves]
    assert all(len([game for game in moved if key in game]) >= 3 for key in (*MECHANISMS, *MODES))


@pytest.mark.parametrize("seed", range(1000, 1070))
@crosses_settings
def test_the_unit_of_time_does_not_matter(seed):
    times, name, settings = small_game(seed)
    first = in_floats(times, name, settings, 1)
    counts = ("outcome", "wakes", "dropped_moves", "worse_moves", "potential_rises", "broken_promises", "unhappy")
    for unit in (10.0, 1 / 3, 1e-6):
        run = in_floats(times, name, settings, unit)
        assert moves_of(run) == moves_of(first)
        assert [getattr(run, key) for key in counts] == [getattr(first, key) for key in counts]
        np.testing.assert_allclose(run.completion_times, first.completion_times * unit, rtol=1e-9)


@pytest.mark.parametrize("seed", range(2000, 2080))
@crosses_settings
def test_an_owner_that_only_looks_changes_nothing(seed):
    """Job 0 asks for a gain that it never sees, or does not wake at all."""
    times, name, settings = small_game(seed)
    looker = {"jobs": [0], "clock": "poisson", "epsilon": 1 - 1e-9, "refresh": [0, 0.3][seed % 2]}
    still, busy = (in_floats(times, name, settings, 1, groups=[looker | {"rate": rate}]) for rate in (0, 25))
    assert busy.trace.events.equals(still.trace.events)
    np.testing.assert_array_equal(busy.completion_times, still.completion_times)


@pytest.mark.parametrize("seed", range(30))
def test_a_move_that_lands_as_the_next_owner_wakes_comes_first(seed):
    times = np.random.default_rng(seed).uniform(1, 9, (10, 3))
    assert simulate(times, clock="round-robin", rate=1, delay=0.1, seed=seed).potential_rises == 0


@pytest.mark.parametrize("rate", [1, 10, 3, 0.7])
def test_twins_whose_probes_take_a_whole_period_never_settle(rate):
    latency = {"kind": "fixed", "mean": 1 / rate}
    settings = {"start": [0, 0], "clock": "round-robin", "rate": rate, "latency": latency, "horizon": 100.5 / rate}
    assert simulate([[1, 1], [1, 1]], "makespan", **settings).outcome == "horizon"


def test_a_job_that_arrives_as_a_batch_ends_joins_the_next():
    run = simulate([[0.1], [0.7], [5], [0.1]], "shortest-first", mode="batched", arrivals=[0, 0, 0.4, 0.8])
    assert run.completion_times[3] == pytest.approx(0.9)


def test_rounding_does_not_add_up_over_a_long_chain_of_batches():
    """Each job arrives as the one before starts, and the last two both at the end of the 100,000th."""
    count = 100_000
    times, arrivals = np.full((count + 2, 1), 0.1), np.maximum(np.arange(count + 2) - 0.5, 0) / 10
    times[count], arrivals[-1] = 5, count / 10
    run = simulate(times, "shortest-first", mode="batched", arrivals=arrivals, rate=0, engine="compiled", record=False)
    assert run.flow_times[-1] == pytest.approx(0.1)


def test_a_job_that_ends_at_the_horizon_has_ended():
    assert simulate([[0.1], [0.1], [0.1]], "shortest-first", mode="live", horizon=0.3).outcome == "completed"


def test_shocks_that_are_equal_but_for_rounding_are_one():
    outages = [{"machine": 0, "at": 0.1, "until": 0.1 + 0.2}, {"machine": 0, "at": 0.3, "until": 0.1 + 0.7}]
    run = simulate([[1, 9], [1, 9]], mode="live", start=[0, 0], arrivals=[0, 0.8], failures=outages, rate=0)
    assert (len(run.trace.shocks), run.assignment[1], run.audit()) == (3, 0, [])


def test_work_that_is_equal_but_for_rounding_ties():
    run = simulate([[0.4], [0.3]], "shortest-first", mode="live", arrivals=[0, 0.1])
    assert run.completion_times == pytest.approx([0.4, 0.7])
    assert simulate([[0.1 + 0.2], [0.3]], "shortest-first").completion_times == pytest.approx([0.3, 0.6])


def test_a_gain_of_exactly_epsilon_is_not_enough():
    assert simulate([[0.2, 0.18]], "makespan", start=[0], epsilon=0.1).moves == 0


def test_a_board_does_not_see_a_job_end_after_its_refresh():
    times = [[20, 12, inf], [inf, 14, inf], [inf, inf, 20]]
    owners = {"clock": "synchronous", "rate": 0, "groups": [{"jobs": [0], "rate": 1 / 15}]}
    run = simulate(times, "makespan", mode="live", start=[0, 1, 2], refresh=10, **owners)
    assert (run.moves, run.completion_times[0]) == (0, 20)
