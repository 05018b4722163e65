"""A run in progress is the run of the same settings, however it is paused, watched or told what happens."""

import math
import re

import numpy as np
import pandas as pd
import pytest
import simpy
import simpy.rt

from agents import Rule
from machines import InputError
from machines.modes import MODES
from scenarios import generate, run_scenario
from sim import Simulation, evaluate, figures, load_run, simulate
from tests.support import literal
from tests.support.games import crosses_settings, draw
from tests.support.paths import ROOT
from tests.support.sameness import TABLES, assert_same

pytestmark = pytest.mark.usefixtures("blank_pictures")


def look(simulation):
    placed = np.flatnonzero(simulation.assignment >= 0)
    return simulation.loads, simulation.up, simulation.gains(), [simulation.quotes(job) for job in placed]


def at(simulation, plan):
    """Start a process that calls each function of (time, function, *arguments) at its time."""

    def story(env):
        for time, action, *arguments in plan:
            yield env.timeout(time - simulation.now)
            if simulation.done.triggered and simulation.done.value == "horizon":
                return
            action(*arguments)

    simulation.env.process(story(simulation.env))


@pytest.mark.parametrize("seed", range(80))
@crosses_settings
def test_pausing_and_looking_give_the_unpaused_run(seed):
    instance, mechanism, settings = draw(seed)
    rng = np.random.default_rng(seed)
    simulation = Simulation(instance, mechanism, env=simpy.Environment([0, 7.3, -2.1][seed % 3]), **settings)
    for time in np.sort(np.append(rng.uniform(0, 12, 3), rng.integers(12, size=3))):
        assert simulation.run(until=time).audit() == []
        look(simulation)
    assert_same(simulation.run(), simulate(instance, mechanism, **settings))


@pytest.mark.parametrize("seed", range(40))
@crosses_settings
def test_a_paused_run_is_the_run_with_that_horizon(seed):
    instance, mechanism, settings = draw(seed)
    settings |= {"horizon": 4.321, "observe": 1}
    paused = Simulation(instance, mechanism, **settings | {"horizon": 80}).run(until=4.321)
    cut = simulate(instance, mechanism, **settings)
    assert paused.trace.timeline.equals(cut.trace.timeline) and paused.trace.events.equals(cut.trace.events)
    assert (paused.max_gain, paused.utilisation) == (cut.max_gain, cut.utilisation)


@pytest.mark.parametrize("seed", range(80))
@crosses_settings
def test_fail_and_restore_give_the_run_of_the_same_failures(seed):
    """Whole times fall in the instants of synchronous wakes and of ends."""
    instance, mechanism, settings = draw(seed)
    rng = np.random.default_rng(seed)
    times = np.sort(
        rng.choice(np.arange(1, 11), 4, replace=False) if seed % 2 else rng.integers(11 << 20, size=4) / 2**20
    ).tolist()
    machines = rng.integers(instance.machines, size=2).tolist()
    settings |= {"failures": None, "arrivals": None if seed % 2 else settings["arrivals"]}
    simulation = Simulation(instance, mechanism, **settings)
    actions = [simulation.fail, simulation.restore] * 2
    at(simulation, zip(times, actions, np.repeat(machines, 2), strict=True))
    outages = [{"machine": machines[k], "at": times[2 * k], "until": times[2 * k + 1]} for k in range(2)]
    acted, planned = simulation.run(), simulate(instance, mechanism, **settings | {"failures": outages})
    outlasted = planned.outcome == "completed" and planned.end_time <= times[-1]
    for table in TABLES[:3] if outlasted else TABLES:
        pd.testing.assert_frame_equal(getattr(acted.trace, table), getattr(planned.trace, table), rtol=1e-12)
    skipped = dict.fromkeys(["wall_seconds", *["dropped_moves"] * outlasted])
    pd.testing.assert_series_equal(*(pd.Series(run.scalars() | skipped) for run in (acted, planned)), rtol=1e-12)


@pytest.mark.parametrize("seed", range(80))
@crosses_settings
def test_submit_gives_the_run_of_the_same_arrivals(seed):
    _, mechanism, settings = draw(seed)
    rng = np.random.default_rng(seed)
    times = rng.integers(2, 5, (12 if seed % 10 else 150, 3)) * (1 if seed % 2 else rng.uniform(1, 1.2, 3))
    arrivals = np.sort(rng.integers(12, size=len(times)) / 2 if seed % 2 else rng.uniform(0, 11, len(times)))
    clock = "synchronous" if settings["clock"] == "round-robin" else settings["clock"]
    failures = None if seed % 2 else settings["failures"]
    settings |= {"clock": clock, "rate": 1, "graph": None, "arrivals": None, "observe": 1, "failures": failures}
    settings["groups"] = [{"jobs": [1, 7], "refresh": 1, "rate": 2}] * (seed % 3 == 0)
    simulation = Simulation(machines=3, mechanism=mechanism, **settings)
    at(simulation, [(time, simulation.submit, row) for time, row in zip(arrivals, times, strict=True)])
    acted, planned = simulation.run(), simulate(times, mechanism, **settings | {"arrivals": arrivals})
    columns, counts = ["job", "source", "target", "kind"], ("outcome", "wakes", "moves", "messages", "rate")
    assert acted.trace.events[columns].equals(planned.trace.events[columns])
    assert [getattr(acted, key) for key in counts] == [getattr(planned, key) for key in counts]
    np.testing.assert_allclose(acted.completion_times, planned.completion_times, rtol=1e-9)
    np.testing.assert_allclose(acted.trace.observations, planned.trace.observations, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("seed", range(70))
@crosses_settings
def test_random_actions_leave_a_true_timeline(seed, tmp_path):
    instance, mechanism, settings = draw(seed)
    rng, simulation = np.random.default_rng(seed), Simulation(instance, mechanism, **settings | {"horizon": 40})

    def act():
        job, machine = rng.integers(len(simulation.assignment)), rng.integers(instance.machines)
        row = literal.random_instance(rng, 1, instance.machines).times[0]
        try:
            [
                lambda: simulation.submit(row, name="=late"),
                lambda: simulation.submit(row, machine=machine),
                lambda: simulation.move(job, machine),
                lambda: (simulation.fail if simulation.up[machine] else simulation.restore)(machine),
            ][rng.integers(4)]()
        except InputError as error:
            assert re.search("is down|refuses|has ended|has not arrived|has started|has begun|on its way", str(error))

    at(simulation, [(time, act) for time in np.sort(rng.integers(60, size=25) / 2)])
    run = simulation.run()
    assert run.audit() == [] and run.moves == len(run.trace.moves)
    where = run.trace.start.copy()
    for event in run.trace.event_rows:
        assert where[event["job"]] == event["source"]
        where[event["job"]] = event["target"]
    assert (where == run.assignment).all()
    if seed < 4:
        run.save(tmp_path)
        stored = load_run(tmp_path)
        assert_same(stored, run)
        assert figures.timeline(stored).collections and "summary alone cannot repeat" in str(stored)
        with pytest.raises(InputError, match="summary alone cannot repeat"):
            run_scenario(tmp_path)


@pytest.mark.parametrize("mode", MODES)
def test_a_wrong_action_leaves_the_run_as_it_was(mode):
    times, settings = [[1, 2, 9], [30, math.inf, 30], [40, 40, 40]], {"mode": mode, "start": [0, 0, 2], "seed": 1}
    settings["failures"] = {"machine": 2, "at": 1}
    simulation = Simulation(times, "afjms2", **settings)
    simulation.run(until=20)
    wrong = {
        "machine 2 is down$": lambda: simulation.submit([1, 1, 1], machine=2),
        "down already": lambda: simulation.fail(2),
        "up already": lambda: simulation.restore(0),
        "too slow there": lambda: simulation.submit([1, 9, 1], machine=1),
        "forbidden pair|has started|has begun": lambda: simulation.move(1, 1),
        "2 times for 3 machines": lambda: simulation.submit([1, 1]),
        "list of 3 numbers": lambda: simulation.submit(5),
        "time is zero": lambda: simulation.submit([1, 0, 1]),
        "no allowed machine": lambda: simulation.submit([math.inf] * 3),
        "the job must be a whole number from 0 to 2": lambda: simulation.move(3, 0),
        "the machine must be": lambda: simulation.fail(-1),
        "until must be": lambda: simulation.run(until=3),
    } | ({} if mode == "settle" else {"job 0 has ended": lambda: simulation.move(0, 1)})
    for message, action in wrong.items():
        with pytest.raises(InputError, match=message):
            action()
    assert_same(simulation.run(), simulate(times, "afjms2", **settings))


def test_the_state_is_the_true_one():
    instance = generate("uniform", 12, 3, seed=1)
    simulation = Simulation(instance, refresh=5, rate=0.2)
    simulation.run(until=3)
    where, truth = simulation.assignment, evaluate(instance, "dcoord", simulation.assignment)
    assert simulation.loads == pytest.approx(truth.loads) and simulation.gains() == pytest.approx(truth.gains)
    moved = [evaluate(instance, "dcoord", literal.moved(where, 4, to)).completion_times[4] for to in range(3)]
    assert simulation.quotes(4) == pytest.approx(moved)

    live = Simulation([[4, 8], [4, 8]], "equi", mode="live", start=[0, 0], rate=0)
    live.run(until=2)
    assert (live.loads.tolist(), live.quotes(0).tolist(), live.now) == ([6, 0], [6, 6], 2)


@pytest.mark.parametrize("mode", MODES)
def test_a_customer_waits_for_each_end(mode):
    simulation, ends = Simulation(machines=2, mechanism="shortest-first", mode=mode, start="fastest", rate=0), []

    def customer(env):
        for _ in range(3):
            ends.append((yield simulation.ended(simulation.submit([3, 100]))))
            assert env.now == ends[-1]
            yield env.timeout(2)

    simulation.env.process(customer(simulation.env))
    assert simulation.run().jobs == 3
    assert ends == ([3, 11, 22] if mode == "settle" else [3, 8, 13])


def test_a_process_hears_of_moves_and_of_the_end_and_can_wake_play():
    simulation, heard = Simulation(generate("uniform", 20, 3)), []

    def listener():
        while True:
            heard.append(((yield simulation.moved()), simulation.now))

    simulation.env.process(listener())
    assert simulation.env.run(until=simulation.done) == "converged"
    simulation.env.run()
    simulation.fail(0)
    simulation.restore(0)
    assert not simulation.done.triggered
    run = simulation.run()
    assert run.is_equilibrium and heard == list(run.trace.moves[["job", "time"]].itertuples(index=False, name=None))
    assert run.trace.moves["target"].iloc[-1] >= 0 < run.trace.shocks["settle_time"][0]


@pytest.mark.parametrize("clock", ["poisson", "synchronous"])
def test_two_simulations_share_an_environment(clock):
    env, games = simpy.Environment(), [(generate("uniform", 9, 3, seed=seed), seed) for seed in range(2)]
    settings = {"mode": "live", "clock": clock, "rate": 0.2}
    first = Simulation(games[0][0], env=env, **settings)
    env.run(until=5)
    second = Simulation(games[1][0], env=env, **settings)
    env.run()
    for simulation, (instance, _) in zip((first, second), games, strict=True):
        assert_same(simulation.result(), simulate(instance, **settings))


def test_it_runs_in_real_time():
    env, instance = simpy.rt.RealtimeEnvironment(factor=1e-4, strict=False), generate("uniform", 6, 2)
    assert_same(Simulation(instance, env=env, mode="live").run(), simulate(instance, mode="live"))


def test_every_owner_and_machine_sleeps_on_timeouts():
    class Watching(simpy.Environment):
        def schedule(self, event, priority=1, delay=0):
            if isinstance(event, simpy.Timeout) and delay > 0 and self.active_process:
                sleepers.setdefault(self.active_process.name, set()).add(self.active_process)
            super().schedule(event, priority, delay)

    sleepers = {}
    Simulation([[3, 3], [3, 3], [2, 2]], "dcoord", env=Watching(), mode="live", start=[0, 0, 1]).run()
    assert {name: len(processes) for name, processes in sleepers.items()} == {"owner": 3, "machine": 2}


def test_no_private_name_of_simpy_is_used():
    private = {name for kind in (simpy.Environment(), simpy.Environment().timeout(0)) for name in vars(kind)}
    private = {name for name in private | {"_defused", "_target", "_generator"} if name[0] == "_"}
    for package in ("machines", "agents", "sim"):
        for file in (ROOT / package).rglob("*.py"):
            assert not private & set(re.findall(r"(?<!self)\.(_\w+)", file.read_text(encoding="utf-8"))), file


class Awkward(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def test_an_error_reaches_the_user_as_itself():
    error, simulation = Awkward(1, 2), Simulation([[1, 2]])

    class Failing(Rule):
        def choose(self, sight, rng):
            raise error

    def process(env):
        yield env.timeout(0.1)
        raise error

    simulation.env.process(process(simulation.env))
    for play in (simulation.run, lambda: simulate([[1, 1], [1, 1]], start=[0, 0], rule=Failing())):
        with pytest.raises(Awkward) as caught:
            play()
        assert caught.value is error


def test_a_rule_cannot_act_on_the_run_that_asks_it():
    class Meddling(Rule):
        def choose(self, sight, rng):
            simulation.submit([1, 1])

    simulation = Simulation([[1, 1], [1, 1]], start=[0, 0], rule=Meddling())
    with pytest.raises(InputError, match="use a process"):
        simulation.run()


def test_a_run_takes_no_action_past_its_horizon():
    simulation = Simulation(machines=1, mode="live", horizon=10)
    assert simulation.run(until=1).jobs == 0 and "no job yet" in str(simulation.result())
    at(simulation, [(2, simulation.submit, [1]), (11, simulation.submit, [1])])
    assert simulation.run().completion_times.tolist() == [3]
    with pytest.raises(InputError, match="horizon"):
        simulation.env.run()


def test_submitted_owners_take_turns_and_a_users_mechanism_prices_them():
    simulation = Simulation(machines=2, mechanism=literal.OwnMakespan(), clock="round-robin", start="fastest")
    for _ in range(70):
        simulation.submit([1, 1])
    run = simulation.run()
    assert run.loads.tolist() == [35, 35] and run.trace.wakes["time"].is_unique


@pytest.mark.parametrize("name", ["confirm", "mechanism", "now"])
def test_assigning_a_setting_to_a_simulation_is_an_error(name):
    with pytest.raises(AttributeError):
        setattr(Simulation(machines=2), name, True)


def test_a_script_keeps_its_own_values_on_a_simulation():
    simulation = Simulation([[1, 2]])
    simulation.log = [1]
    assert simulation.log == [1] and simulation.run().outcome == "converged"
