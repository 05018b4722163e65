"""Gains over time, flow times, messages, and the remedies for old information."""

import numpy as np
import pytest

from agents import Backoff, Damped, Rule
from machines import MECHANISMS, Instance, get_mechanism
from scenarios import generate, read_instance
from sim import evaluate, simulate
from tests import literal, naive
from tests.sim.test_combinations import draw
from tests.sim.test_ties import in_floats, small_game


def literal_gains(instance, mechanism, where):
    def cost(job, machine):
        return literal.cost(instance, mechanism, literal.moved(where, job, machine), job)

    best = [min(cost(job, to) for to in literal.choices(instance, mechanism, job)) for job in range(instance.jobs)]
    gains = np.array([1 - best[job] / cost(job, where[job]) for job in range(instance.jobs)])
    return np.where(gains > 1e-12, gains, 0.0)


@pytest.mark.parametrize("name", MECHANISMS)
def test_observed_gains_are_those_of_a_replay_of_the_moves(name):
    instance, mechanism = literal.random_instance(np.random.default_rng(2), 8, 3), get_mechanism(name)
    run = simulate(instance, mechanism, clock="round-robin", refresh=1.5, horizon=5, observe=0.5, tolerance=0.1)
    for row in run.trace.observations.itertuples():
        where = run.trace.start.copy()
        for move in run.trace.moves.query(f"time <= {row.time}").itertuples():
            where[move.job] = move.target
        gains = literal_gains(instance, mechanism, where)
        wanted = 8, np.count_nonzero(gains), gains.max(), gains.mean()
        assert (row.present, row.unhappy, row.max_gain, row.mean_gain) == pytest.approx(wanted, abs=1e-12)
    assert (run.max_gain, run.unhappy) == (row.max_gain, row.unhappy)
    result = evaluate(instance, mechanism, run.trace.start)
    assert result.gains == pytest.approx(literal_gains(instance, mechanism, run.trace.start), abs=1e-12)
    for job, machine in enumerate(result.best_machines):
        after = literal.cost(instance, mechanism, literal.moved(run.trace.start, job, machine), job)
        assert after == pytest.approx(result.completion_times[job] * (1 - result.gains[job]))


@pytest.mark.parametrize("seed", range(3000, 3060))
def test_observed_gains_are_the_naive_simulators_in_every_mode(seed):
    times, name, settings = small_game(seed)
    settings["horizon"] = time = settings["horizon"] / 4
    exact, run = naive.Naive(times, name, **settings).run(), in_floats(times, name, settings, 1, observe=0.25)
    exact.now = time
    truth, gains = exact.snapshot(time), [0]
    for job in (job for job in exact.jobs if exact.where(job) is not None):
        gains.append(max(0, 1 - exact.best(truth, job)[0] / exact.cost(truth, job)))
    if run.outcome != "cycle":
        assert (run.max_gain, run.unhappy) == (pytest.approx(float(max(gains))), np.count_nonzero(gains))
    if run.outcome == "horizon":
        last = run.trace.observation_rows[-1]
        present = sum(arrival <= time for arrival in settings["arrivals"]) - len(exact.ends)
        assert last.item() == pytest.approx((time, present, run.unhappy, run.max_gain, sum(gains) / max(present, 1)))


@pytest.mark.parametrize("seed", range(2000, 2080))
def test_observing_changes_no_run(seed):
    instance, mechanism, settings = draw(seed)
    blind, watched = (simulate(instance, mechanism, observe=period, **settings) for period in (0, 0.1))
    skip = {"wall_seconds": 0, "mean_unhappy_share": 0}
    assert blind.summary() | skip == watched.summary() | skip
    assert blind.trace.events.equals(watched.trace.events) and blind.trace.timeline.equals(watched.trace.timeline)
    assert len(watched.trace.observations) > len(blind.trace.observations) == 0


def test_near_time_is_the_first_observation_from_which_gains_stay_small():
    settings = {"start": [0], "clock": "round-robin", "observe": 0.4, "graph": "path"}
    assert simulate([[10, 5, 4.9]], tolerance=0.05, **settings).near_time == pytest.approx(1.2)
    assert simulate([[10, 5, 4.9]], tolerance=0, **settings).near_time == pytest.approx(2.0)
    assert simulate([[10, 5, 4.9]], tolerance=0, horizon=1.5, **settings).near_time is None


def test_a_long_run_keeps_few_observations_on_an_even_grid():
    times = simulate([[1, 1], [1, 1]], rule={"kind": "logit", "temperature": 1}, horizon=9000).trace.observations[
        "time"
    ]
    assert times.tolist() == list(range(0, 9001, 8))


def test_flow_time_values_leave_out_the_warmup():
    run = simulate(generate("uniform", 200, 4), mode="batched", arrivals={"rate": 0.1}, warmup=500)
    kept = run.trace.arrivals >= 500
    flow = run.flow_times[kept]
    assert (run.mean_flow_time, run.max_flow_time) == pytest.approx((flow.mean(), flow.max()))
    assert [run.flow_time_p50, run.flow_time_p95, run.flow_time_p99] == pytest.approx(np.percentile(flow, [50, 95, 99]))
    assert run.mean_slowdown == pytest.approx((flow / run.instance.least[kept]).mean())
    assert run.never_woke == 200 - run.trace.wakes["job"].nunique() > 0
    assert "never woke" in str(run) and str(run).splitlines()[2].lstrip().startswith("flow time")


def exponential_stream(jobs, machines, load, seed=0, **settings):
    work = np.random.default_rng(seed).exponential(1, (jobs, 1)).repeat(machines, axis=1)
    usual = {"mode": "live", "rate": 0, "start": "shortest-queue", "engine": "compiled", "record": False, "seed": seed}
    return simulate(Instance(work), "equi", arrivals={"rate": load * machines}, **usual | settings)


@pytest.mark.parametrize(("load", "grows"), [(0.5, False), (0.9, False), (1.2, True)])
def test_a_backlog_that_keeps_growing_is_told(load, grows):
    for seed in range(5):
        run = exponential_stream(4000, 4, load, seed)
        assert run.backlog_grows == grows == ("backlog keeps growing" in str(run))


def test_two_choices_give_the_published_flow_time():
    """Simulations in Gast's rmf_tool give 2.659 for 100 machines at load 0.9, and the limit for many is 2.614."""
    run = exponential_stream(400_000, 100, 0.9, sample=2, warmup=200)
    assert run.mean_flow_time == pytest.approx(2.65, abs=0.1)
    assert run.messages == 2 * run.jobs


def test_shortest_queue_counts_running_jobs_and_breaks_ties_at_random():
    times, settings = np.full((3, 3), 9), {"start": "shortest-queue", "rate": 0, "arrivals": [0, 1, 2]}
    for mode in ("settle", "live", "batched"):
        orders = {tuple(simulate(times, mode=mode, seed=seed, **settings).assignment) for seed in range(40)}
        assert len(orders) == 6 and all(sorted(order) == [0, 1, 2] for order in orders)


def test_messages_count_the_quotes_asked_for():
    instance = generate("uniform", 30, 6)
    for settings, each in [({}, 5), ({"sample": 2}, 2), ({"graph": "ring"}, 2), ({"refresh": 1, "confirm": True}, 5)]:
        run = simulate(instance, **settings)
        assert run.messages == each * run.wakes + (run.moves + run.dropped_moves) * ("confirm" in settings)


def test_damped_moves_with_its_stated_chance():
    """The gain is 3/4, and rate·s is 2·(1 + 0.5)."""
    settings = {"start": [0], "clock": "synchronous", "rate": 2, "refresh": 1, "delay": 0.5, "horizon": 1}
    moves = [
        simulate([[4, 1]], "makespan", rule="damped", factor=2, seed=seed, **settings).moves for seed in range(600)
    ]
    assert np.mean(moves) == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("rule", ["damped", "backoff"])
def test_with_fresh_views_a_remedy_is_best_response(rule):
    instance = generate("braun", 60, 5)
    assert simulate(instance, rule=rule).trace.moves.equals(simulate(instance).trace.moves)


@pytest.mark.parametrize("kind", [Damped, Backoff])
@pytest.mark.parametrize("mode", ["settle", "live"])
def test_a_subclass_of_a_remedy_plays_in_python_as_the_kernels_do(kind, mode):
    settings = {"mode": mode, "rate": 0.1, "refresh": 20, "delay": 2, "horizon": 400}
    runs = [
        simulate(generate("related", 40, 4), rule=rule(0.7), **settings) for rule in (kind, type("Own", (kind,), {}))
    ]
    assert runs[0].trace.moves[["time", "job", "target"]].equals(runs[1].trace.moves[["time", "job", "target"]])
    assert runs[0].moves > 0


@pytest.mark.parametrize("rule", ["damped", "backoff"])
def test_a_remedy_calms_a_herd(rule):
    instance, settings = generate("braun", 512, 8), {"refresh": 2, "horizon": 600, "engine": "compiled"}
    assert simulate(instance, **settings).max_gain > 0.9
    assert np.median([simulate(instance, rule=rule, seed=seed, **settings).max_gain for seed in range(5)]) < 0.05


@literal.needs_shared
def test_damped_calms_the_public_instance():
    instance = read_instance(literal.SHARED / "braun" / "u_i_hihi.0")
    runs = [simulate(instance, refresh=2, rule="damped", horizon=600, seed=seed, engine="auto") for seed in range(5)]
    assert np.median([run.max_gain for run in runs]) < 0.05


def test_a_rule_sees_time_age_loads_and_its_memory_and_is_told_what_it_got():
    seen, told = [], []

    class Watcher(Rule):
        def choose(self, sight, rng):
            sight.memory["wakes"] = sight.memory.get("wakes", 0) + 1
            facts = sight.load, sight.count, *sight.loads, *sight.counts
            seen.append((sight.job, sight.time, sight.age, sight.memory["wakes"], *facts))
            return next(iter(sight.machines[sight.gaining]), None)

        def after_move(self, result):
            told.append((result.job, result.saw, result.expected, result.before, result.got, result.memory["wakes"]))

    simulate([[3, 3], [2, 2]], "makespan", start=[0, 0], clock="round-robin", refresh=10, rule=Watcher(), horizon=1.5)
    assert seen == [(0, 0.5, 0.5, 1, 5, 2, 0, 0), (1, 1, 1, 1, 5, 2, 0, 0), (0, 1.5, 1.5, 2, 0, 0, 5, 2)]
    assert told == [(0, 5, 3, 5, 3, 1), (1, 5, 2, 2, 5, 1)]
