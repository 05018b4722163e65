"""In `booked` a machine works ahead, and delivers on its promise. `test_ties.py` has the naive simulator's runs."""

import dataclasses

import numpy as np
import pytest

from machines import MECHANISMS, Formula, InputError, Instance, get_mechanism
from scenarios import generate
from scenarios.workloads import workload
from sim import Simulation, figures, load_run, simulate
from tests.support import literal
from tests.support.games import crosses_settings, draw

ON_ARRIVAL = {"mode": "booked", "start": "best", "rate": 0}
NEVER_BELOW_THE_LOAD = ("dcoord", "lcoord", "ccoord", "bcoord", "makespan")


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("case", literal.reference("booked"))
def test_the_reference_streams(case, engine):
    for name, wanted in case["runs"].items():
        run = simulate(
            case["times"], get_mechanism(name, case["d"]), arrivals=case["arrivals"], engine=engine, **ON_ARRIVAL
        )
        assert run.assignment.tolist() == wanted["assignment"] and run.audit() == []
        assert run.completion_times == pytest.approx(wanted["ends"], abs=1e-8)
        assert run.trace.work_done_at == pytest.approx(wanted["work_done_at"], abs=1e-8)
        assert run.mean_hold == pytest.approx(np.mean(wanted["ends"]) - np.mean(wanted["work_done_at"]), abs=1e-8)


def test_the_examples_of_the_manual():
    held = simulate([[4], [1], [2]], "dcoord", d=2, arrivals=[0, 1, 5], **ON_ARRIVAL)
    assert (held.trace.work_done_at.tolist(), held.completion_times.tolist()) == ([4, 5, 7], [4, 6, 7])
    slipped = simulate([[4], [1]], "equi", arrivals=[0, 1], **ON_ARRIVAL)
    assert (slipped.trace.work_done_at.tolist(), slipped.completion_times.tolist()) == ([5, 2], [5, 3])
    assert (held.broken_promises, slipped.broken_promises, held.idle_padding) == (0, 1, 0)


def booked_game(seed):
    instance, _, settings = draw(seed)
    return instance, settings | {"mode": "booked", "restart": False, "failures": None, "horizon": None}


@pytest.mark.parametrize("seed", range(100))
@crosses_settings
def test_where_no_quote_is_below_the_load_each_job_ends_at_its_promise(seed):
    instance, settings = booked_game(seed)
    run = simulate(instance, NEVER_BELOW_THE_LOAD[seed % 5], **settings)
    last = run.trace.events.groupby("job")["got"].last()
    assert run.broken_promises == 0 and run.outcome == "completed" and run.audit() == []
    assert run.completion_times[last.index] == pytest.approx(last.to_numpy(), rel=1e-11)


@pytest.mark.parametrize("seed", range(100))
@crosses_settings
def test_a_machine_never_idles_while_it_has_work(seed):
    instance, settings = booked_game(seed)
    run = simulate(instance, MECHANISMS[seed % len(MECHANISMS)], **settings)
    trace, where = run.trace, run.trace.start.copy()
    edges = np.unique([0, *trace.event_rows["time"], *trace.interval_rows["end"]])
    for time in ((edges[1:] + edges[:-1]) / 2)[np.diff(edges) > 1e-9]:
        past = trace.event_rows[trace.event_rows["time"] < time]
        where[past["job"]] = past["target"]
        running = trace.timeline.query(f"start < {time} < end")
        assert sorted(running["machine"]) == sorted(set(where[trace.work_done_at > time]) - {-1})
    assert (trace.interval_rows["share"] == 1).all()


@pytest.mark.parametrize("seed", range(40))
def test_shortest_first_and_fifo_give_their_runs_of_live(seed):
    instance, name = (
        generate("uniform", 60, 1 + seed % 4, seed=seed, whole=seed % 3 == 0),
        ["shortest-first", "fifo"][seed % 2],
    )
    settings = {"start": ["best", "random"][seed // 2 % 2], "rate": 0, "arrivals": {"rate": 0.1, "initial": seed % 7}}
    booked, live = (simulate(instance, name, mode=mode, seed=seed, **settings) for mode in ("booked", "live"))
    assert booked.completion_times == pytest.approx(live.completion_times, rel=1e-11)
    assert booked.mean_hold < 1e-9 and (booked.assignment == live.assignment).all()


def test_rounding_breaks_no_promise_over_a_long_busy_spell():
    run = simulate(
        generate("uniform", 30_000, 1, whole=False),
        "makespan",
        arrivals={"rate": 0.021},
        engine="compiled",
        **ON_ARRIVAL,
    )
    assert run.broken_promises == 0 and run.audit() == []


def test_a_failure_drops_the_work_that_is_not_done_and_held_jobs_still_end():
    times, failure = [[4, 9], [1, 9], [2, 50]], {"machine": 0, "at": 5.5}
    run = simulate(times, d=2, mode="booked", start=[0, 0, 0], rate=0, arrivals=[0, 1, 5], failures=failure)
    assert (run.assignment.tolist(), run.completion_times[1], run.work_lost, run.broken_promises) == (
        [0, 0, 1],
        6,
        0.5,
        1,
    )
    assert run.audit() == []


def test_a_job_moves_only_until_its_work_begins_and_others_keep_their_promises():
    simulation = Simulation([[4, 4], [2, 2], [3, 3]], "fifo", mode="booked", start=[0, 0, 0], rate=0)
    simulation.run(until=1)
    with pytest.raises(InputError, match="its work has begun"):
        simulation.move(0, 1)
    assert simulation.gains().tolist() == [0, 1 - 2 / 5, 1 - 3 / 8]
    simulation.move(1, 1)
    run = simulation.run()
    assert (run.trace.work_done_at.tolist(), run.completion_times.tolist()) == ([4, 3, 7], [4, 3, 9])


def test_a_class_and_a_formula_give_their_twins_run():
    instance, settings = (
        generate("uniform", 40, 3),
        {"mode": "booked", "arrivals": {"rate": 0.2}, "rate": 0.1, "refresh": 9},
    )
    twin = simulate(instance, "bcoord", **settings)
    for own in (literal.OwnBCoord(), Formula(lambda load, ratio: load * ratio**0.5)):
        assert simulate(instance, own, **settings).completion_times == pytest.approx(twin.completion_times)
    assert twin.moves


def test_a_run_is_saved_drawn_and_audited(tmp_path):
    simulate(Instance([[4], [1], [2]], arrivals=[0, 1, 5]), d=2, **ON_ARRIVAL).save(tmp_path)
    run = load_run(tmp_path)
    assert run.audit() == [] and run.mean_hold == pytest.approx(1 / 3) and "held for 0.3333" in str(run)
    lines = [
        line.tolist() for one in figures.timeline(run).collections for line in getattr(one, "get_segments", list)()
    ]
    assert [(start[0], end[0]) for start, end in lines] == [(5, 6), (5, 6)]
    for end, fault in ((5.5, "before its promise"), (4.5, "before its work was done"), (6.5, "after its promise")):
        wrong = dataclasses.replace(run, trace=dataclasses.replace(run.trace, ends=np.array([4, end, 7])))
        assert f"job 1 ended at {end}, {fault}" in wrong.audit()


@pytest.mark.parametrize(("name", "flow_time", "rival"), [("N", 11.5, "shortest-first"), ("X", 20, "fifo")])
def test_dcoord_keeps_up_where_a_simple_policy_does_not(name, flow_time, rival):
    def play(mechanism, jobs):
        instance, capacity = workload(name, jobs)
        settings = {"arrivals": {"rate": 0.9 * capacity}, "engine": "compiled", "record": False}
        return simulate(instance, get_mechanism(mechanism, 3), **settings, **ON_ARRIVAL)

    run = play("dcoord", 200_000)
    assert run.mean_flow_time == pytest.approx(flow_time, rel=0.12) and run.backlog_grows is False
    assert play(rival, 10_000).backlog_grows


@pytest.mark.parametrize("mode", ["booked", "live"])
def test_worse_moves_are_the_rows_whose_promise_got_later(mode):
    game = Instance([[2, 3], [5, np.inf], [3, 4], [5, 2], [4, 5]], weights=[3, 1, 2, 1, 2])
    settings = {"arrivals": [2, 3, 4, 4, 4], "start": [1, 0, 0, 0, 1], "clock": "synchronous", "rate": 2, "refresh": 2}
    for mechanism in ("smith", "equi", "dcoord"):
        run = simulate(game, mechanism, mode=mode, horizon=30, **settings)
        assert run.worse_moves == (run.trace.moves["got"] > run.trace.moves["before"] + 1e-9).sum()
