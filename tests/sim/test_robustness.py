"""No accepted value crashes or hangs a run, and runs in threads leave each other alone."""

import dataclasses
import gc
import itertools
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from agents import BestResponse, Clock, Poisson, Rule, Seat, Sight
from machines import MECHANISMS, Gamma, InputError, Instance, Queue, get_mechanism
from scenarios import generate
from sim import simulate
from tests import extremes

G, MOST = [[3, 4], [5, 2], [7, 7]], sys.float_info.max


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("mode", ["settle", "live"])
def test_the_greatest_time_is_as_good_as_never(mode, engine):
    settings = {"mode": mode, "engine": engine, "rate": 0}
    for far, never in (
        ({"horizon": MOST}, {}),
        *[[{"failures": {"machine": 0, "at": 1} | end} for end in ({"until": MOST}, {})]],
    ):
        ends = [simulate(G, **settings, **own).completion_times.tolist() for own in (far, never)]
        assert ends[0] == ends[1]


def test_a_promise_that_would_overflow_is_refused():
    with pytest.raises(InputError, match=r"at most 1e\+290"):
        simulate(G, extremes.Late(MOST), mode="live")


@pytest.mark.parametrize("mechanism", [*map(get_mechanism, MECHANISMS), Gamma(lambda parts: 2, 2)], ids=str)
def test_the_lengths_of_a_queue_and_an_assignment_are_checked(mechanism):
    queue = Queue(np.arange(3), np.ones(3), np.ones(3), 2)
    for change in (
        {"jobs": queue.jobs[:1]},
        {"ratios": np.ones(9)},
        {"times": np.ones((3, 1))},
        {"times": np.zeros(3)},
    ):
        with pytest.raises(InputError, match="a queue"):
            mechanism.completion_times(dataclasses.replace(queue, **change))
    for assignment in ([0], [0, 1, 2], [0, 0, -2]) * bool(mechanism.has_potential):
        with pytest.raises(InputError, match="assignment"):
            mechanism.potential(Instance(G), assignment)


def test_a_sight_and_a_seat_are_checked():
    with pytest.raises(InputError, match="a sight needs"):
        BestResponse().choose(Sight(0, 0, 1.0, np.arange(3), np.ones(1), np.ones(3, bool)), np.random.default_rng())
    with pytest.raises(InputError, match="rank"):
        next(Poisson().wakes(Seat(0, 5, 2, 1.0, 0.0, 1)))


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_long_probe_does_not_hold_up_the_horizon(engine):
    game = generate("uniform", 100, 5)
    run = simulate(game, latency=1e9, horizon=10, engine=engine)
    assert (run.outcome, run.end_time, run.wakes) == ("horizon", 10, 100)
    assert simulate(game, latency=1e12, max_wakes=300, observe=0, engine=engine).wakes == 300


@pytest.mark.parametrize(
    ("times", "message"), [(itertools.repeat(1.0), "a clock must move on"), (["soon"], "must yield times")]
)
def test_a_clock_that_goes_wrong_is_named(times, message):
    class Odd(Clock):
        def wakes(self, seat):
            return iter(times)

    with pytest.raises(InputError, match=f"Odd .*{message}"):
        simulate(G, mode="live", clock=Odd(), horizon=10)


def test_a_rule_must_choose_one_machine():
    class Greedy(Rule):
        def choose(self, sight, rng):
            return sight.machines

    with pytest.raises(InputError, match="Greedy must choose a machine's number"):
        simulate(G, mode="live", rule=Greedy())


def test_a_rate_that_gets_nowhere_is_refused_and_a_long_rest_is_slept_through():
    with pytest.raises(InputError, match="give a lower rate"):
        simulate(G, mode="live", rate=1e100, horizon=10, engine="compiled")
    assert simulate(G, arrivals=[0, 0, 1e11], horizon=2e11, engine="compiled").outcome == "converged"


@pytest.mark.posix
def test_a_long_step_hears_ctrl_c(launch):
    code = (
        "import numpy as np, sim; game = np.ones((400_000, 2))\n"
        "sim.simulate(game[:300], 'ccoord', start='best', engine='compiled'); print(flush=True)\n"
        "sim.simulate(game, 'ccoord', start='best', engine='compiled')"
    )
    process = launch("-c", code)
    process.stdout.readline()
    time.sleep(0.5)
    process.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in process.communicate(timeout=20)[1]


def test_threads_give_the_serial_runs_and_leave_the_collector_as_it_was():
    def play(seed):
        return simulate(generate("uniform", 60, 6), "lcoord", seed=seed).completion_times.tolist()

    thresholds = gc.get_threshold()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(play, range(24))) == list(map(play, range(24)))
    assert gc.get_threshold() == thresholds
