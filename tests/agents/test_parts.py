import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from agents import Clock, HeavyTailed, Logit, Periodic, Poisson, RoundRobin, Rule, Scripted, Seat, Synchronous
from agents.owner.durations import KINDS, draw_duration
from machines import InputError
from machines.compiler import draws
from sim import simulate

TWINS = [[1, 1], [1, 1]]


def gaps(clock, count=20_000):
    return np.diff(list(itertools.islice(clock.wakes(Seat(0, 0, 3, 4.0, 0.0, 12345)), count)))


def test_poisson_gaps_are_independent_exponentials():
    drawn = gaps(Poisson())
    assert stats.kstest(drawn, stats.expon(scale=0.25).cdf).pvalue > 0.001
    assert abs(np.corrcoef(drawn[1:], drawn[:-1])[0, 1]) < 0.03


def test_heavy_tailed_gaps_are_pareto_with_the_stated_rate():
    law = stats.pareto(1.5, scale=0.25 / 3)
    assert law.mean() == pytest.approx(0.25)
    assert stats.kstest(gaps(HeavyTailed(1.5)), law.cdf).pvalue > 0.001


def test_periodic_gaps_stay_within_the_jitter():
    assert gaps(Periodic()) == pytest.approx(0.25)
    assert 0.25 * 0.19 < np.abs(gaps(Periodic(0.2)) - 0.25).max() <= 0.25 * 0.2


@pytest.mark.parametrize(
    ("clock", "wanted"),
    [
        (Synchronous(), [(1, 0), (1, 1), (2, 0), (2, 1)]),
        (RoundRobin(), [(0.5, 0), (1, 1), (1.5, 0), (2, 1)]),
        (Scripted([1, 1, 0]), [(0.5, 1), (1, 1), (1.5, 0), (2, 1)]),
        (Scripted([1, 0], repeat=False), [(0.5, 1), (1, 0)]),
    ],
)
def test_turns(clock, wanted):
    assert simulate(TWINS, clock=clock, rule=Logit(1.0), horizon=2).trace.wake_rows.tolist() == wanted


def test_each_owner_and_group_has_its_own_rate():
    run = simulate(np.ones((3, 2)), rule=Logit(1.0), rate=[1, 4, 9], groups=[{"jobs": [2], "rate": 0}], horizon=500)
    assert np.bincount(run.trace.wakes["job"], minlength=3) == pytest.approx([500, 2000, 0], rel=0.15)


@pytest.mark.parametrize("kind", ["fixed", "exponential", "uniform", "lognormal"])
def test_durations_have_their_mean(kind):
    rng = np.random.default_rng(0)
    source = draws.Source(rng)
    drawn = [draw_duration(source.address, KINDS.index(kind), 3.0) for _ in range(20_000)]
    assert np.mean(drawn) == pytest.approx(3, rel=0.04)


def test_kernels_draw_the_numbers_that_numpy_does():
    ours, theirs = np.random.default_rng(1), np.random.default_rng(1)
    source = draws.Source(ours)
    address = source.address
    for count in range(1, 300):
        items = np.arange(count)
        draws.shuffle(address, items)
        assert items.tolist() == theirs.permutation(count).tolist()
        assert draws.below(address, count) == theirs.integers(count)
        assert draw_duration(address, KINDS.index("uniform"), 0.5) == theirs.random()
        assert draw_duration(address, KINDS.index("exponential"), 2.0) == theirs.exponential(2.0)
        lognormal = draw_duration(address, KINDS.index("lognormal"), 1.0)
        assert lognormal == pytest.approx(theirs.lognormal(-0.5, 1.0), rel=1e-15)


def test_on_an_old_board_an_owner_counts_its_own_job_once():
    """Job 0 leaves for an empty machine and job 1 follows. Until the refresh both believe that they are alone."""
    run = simulate([[3, 3], [2, 2]], "makespan", start=[0, 0], clock="round-robin", refresh=10, horizon=10)
    assert run.trace.moves[["time", "job", "target", "expected", "got"]].to_numpy().tolist() == [
        [0.5, 0, 1, 3, 3],
        [1, 1, 1, 2, 5],
        [10, 1, 0, 2, 2],
    ]


def test_a_job_in_flight_counts_on_its_source_and_confirmation_drops_a_late_move():
    settings = {"start": [0, 0], "clock": "round-robin", "delay": 0.75, "horizon": 1.9}
    assert simulate(TWINS, **settings).trace.moves[["time", "job"]].to_numpy().tolist() == [[1.25, 0], [1.75, 1]]
    checked = simulate(TWINS, confirm=True, **settings)
    assert (checked.moves, checked.dropped_moves, checked.outcome) == (1, 1, "converged")
    in_flight = simulate(TWINS, **settings | {"horizon": 1.5})
    assert (in_flight.is_equilibrium, in_flight.outcome) == (True, "horizon")


def test_a_probe_answers_late_and_its_owner_does_not_wake_meanwhile():
    run = simulate([[2, 1]], start=[0], clock="synchronous", latency={"kind": "fixed", "mean": 2.5})
    assert (run.convergence_time, run.wakes) == (3.5, 1)


def test_a_graph_limits_each_move_to_one_edge():
    run = simulate([[4, 3, 2, 9, 1]], start=[0], graph=nx.path_graph(5))
    assert run.trace.moves["target"].tolist() == [1, 2]
    assert (run.outcome, run.is_equilibrium) == ("converged", False)
    assert simulate([[2, 1]], start=[0], graph=nx.DiGraph([(1, 0)])).moves == 0


@pytest.mark.parametrize(
    ("settings", "chances"),
    [({"sample": 2}, [2 / 3, 1 / 3, 0]), ({"rule": "better"}, [1 / 3] * 3), ({"move_probability": 0.3}, [0.3, 0, 0])],
)
def test_first_choices_have_their_chances(settings, chances):
    runs = (simulate([[9, 1, 2, 3, None]], start=[0], max_wakes=1, seed=seed, **settings) for seed in range(500))
    assert np.bincount([run.assignment[0] for run in runs], minlength=4)[1:] / 500 == pytest.approx(chances, abs=0.07)


def test_logit_play_visits_machines_by_the_gibbs_law():
    run = simulate([[1, 2, 3]], "makespan", rule=Logit(1.0), horizon=6000)
    weights = np.exp(-np.arange(1, 4))
    assert run.outcome == "horizon"
    assert run.time_averaged_cost == pytest.approx(weights @ np.arange(1, 4) / weights.sum(), rel=0.03)


def test_a_users_clock_and_rule():
    class Squares(Clock):
        def wakes(self, seat):
            return (float(turn**2) for turn in itertools.count(1))

    class FirstGain(Rule):
        def choose(self, sight, rng):
            return next(iter(sight.machines[sight.gaining]), None)

    run = simulate([[9, 3, 2, 1]], start=[0], clock=Squares(), rule=FirstGain())
    assert run.trace.moves[["time", "target"]].to_numpy().tolist() == [[1, 1], [4, 2], [9, 3]]


def test_a_rule_that_loses_without_saying_so_is_stopped():
    class Restless(Rule):
        def choose(self, sight, rng):
            return sight.machines[-1]

    with pytest.raises(InputError, match="must set only_gains = False"):
        simulate([[2, 1, 3]], start=[0], rule=Restless())
