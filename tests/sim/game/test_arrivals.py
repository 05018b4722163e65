"""The choice of an arriving job's owner, and what it may look at: a projected board, probes and random ties."""

import json

import numpy as np
import pytest
from scipy import stats

from agents import BestResponse, Rule
from machines import InputError, Instance, get_mechanism
from machines.modes import MODES
from scenarios import generate
from scenarios.workloads import workload
from sim import Simulation, figures, simulate
from sim.records.trace import join_times
from tests.support.paths import DATA

REFERENCE = json.loads((DATA / "arrivals.json").read_text("utf-8"))
ENGINES = ("simpy", "compiled")
ON_ARRIVAL = {"mode": "booked", "start": "rule", "rate": 0}
FIXED_LATENCY = {"kind": "fixed", "mean": 1}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", REFERENCE["cases"])
def test_runs_equal_the_exact_reference(case, engine):
    settings = ON_ARRIVAL | case["settings"] | {"arrivals": REFERENCE["arrivals"], "engine": engine}
    run = simulate(REFERENCE["times"], get_mechanism(case["mechanism"], 3), **settings)
    assert run.assignment.tolist() == case["assignment"]
    assert run.completion_times == pytest.approx(case["ends"], rel=1e-8)
    assert run.audit() == []


@pytest.mark.parametrize("mode", MODES[1:])
def test_with_fresh_views_and_no_wait_the_rule_places_as_the_start_best_does(mode):
    instance, world = generate("uniform", 60, 4), {"mode": mode, "rate": 0, "arrivals": {"rate": 0.1}}
    by_rule, at_once = (simulate(instance, start=start, **world) for start in ("rule", "best"))
    assert by_rule.completion_times == pytest.approx(at_once.completion_times)
    assert (by_rule.wakes, by_rule.moves, by_rule.messages) == (0, 0, 60 * 4)


def test_the_flow_time_counts_from_the_arrival():
    run = simulate([[2, 3]], "equi", arrivals=[5], latency=FIXED_LATENCY, delay=0.5, **ON_ARRIVAL)
    assert (join_times(run.trace).tolist(), run.flow_times.tolist()) == ([6.5], [3.5])
    assert run.trace.events["kind"].tolist() == ["arrival", "placement"]


@pytest.mark.parametrize(
    "brake", [{"rule": "damped"}, {"rule": "backoff"}, {"epsilon": 0.99}, {"confirm": True}, {"move_probability": 1e-9}]
)
def test_nothing_holds_back_a_job_that_has_no_machine(brake):
    with pytest.warns(UserWarning, match="has no effect"):
        run = simulate(generate("uniform", 20, 3), arrivals={"rate": 1}, refresh=50, **ON_ARRIVAL, **brake)
    assert join_times(run.trace).tolist() == run.trace.arrivals.tolist()


def test_an_owner_whose_target_fails_looks_again():
    run = simulate([[1, 5]], "equi", delay=2, refresh=100, failures={"machine": 0, "at": 1}, **ON_ARRIVAL)
    assert (run.assignment.tolist(), run.completion_times.tolist()) == ([1], [2 + 2 + 5])


def test_a_board_is_empty_until_its_first_refresh():
    run = simulate([[4, 5]] * 3, "fifo", arrivals=[0, 0, 1], refresh=2, **ON_ARRIVAL)
    assert run.assignment.tolist() == [0, 0, 0]


def test_probes_cost_one_latency_and_a_message_each():
    run = simulate(np.ones((5, 6)), arrivals=np.arange(5) * 9, refresh=4, probes=2, latency=FIXED_LATENCY, **ON_ARRIVAL)
    assert (run.messages, run.flow_times.tolist()) == (10, [2] * 5)


@pytest.mark.parametrize("mode", MODES[1:])
def test_a_projected_board_is_exact_while_no_job_joins_or_leaves(mode):
    """Each of the last jobs is the only one to arrive after its refresh."""
    times = np.random.default_rng(3).uniform(2, 9, (25, 3))
    arrivals = np.append(np.linspace(0.1, 9, 20), 19.5 + 10 * np.arange(5))
    late = {"jobs": list(range(20, 25)), "refresh": 10}
    fresh, projected, stale = (
        simulate(times, "equi", arrivals=arrivals, groups=groups, **ON_ARRIVAL | {"mode": mode}).trace.events[
            "expected"
        ]
        for groups in ([], [late | {"project": True}], [late])
    )
    np.testing.assert_allclose(projected, fresh)
    assert not np.allclose(stale, fresh, equal_nan=True)


@pytest.mark.parametrize("start", ["rule", "best", "fastest"])
def test_random_ties_favour_no_machine(start):
    run = simulate(np.ones((2000, 5)), arrivals=np.arange(2000) * 2.0, ties="random", **ON_ARRIVAL | {"start": start})
    assert stats.chisquare(np.bincount(run.assignment)).pvalue > 0.001


def test_random_ties_end_the_herding_of_a_lightly_loaded_cluster():
    times = np.random.default_rng(0).exponential(1, (20_000, 1)).repeat(16, axis=1)
    world = {
        "mode": "booked",
        "start": "best",
        "rate": 0,
        "arrivals": {"rate": 0.8},
        "refresh": 5,
        "engine": "compiled",
    }
    lowest, random = (simulate(times, ties=ties, record=False, **world).mean_flow_time for ties in ("lowest", "random"))
    assert lowest > 1.8 and random == pytest.approx(1.04, abs=0.03)


def test_projection_and_probes_together_cure_most_of_the_herding():
    instance, capacity = workload("K", 5000)
    world = ON_ARRIVAL | {"arrivals": {"rate": 0.8 * capacity}, "ties": "random", "engine": "compiled", "record": False}
    views = [{}, {"refresh": 10}, {"refresh": 10, "project": True, "probes": 4}]
    means = [simulate(instance, d=3, **world, **view).mean_flow_time for view in views]
    assert means == pytest.approx([2.3, 35, 3.7], rel=0.25)


class Noting(Rule):
    """Take the fastest machine, but only from the time `ready`."""

    def __init__(self, ready=0):
        self.ready, self.sights, self.results = ready, [], []

    def choose(self, sight, rng):
        self.sights.append(sight)
        return sight.machines[sight.times.argmin()] if sight.machine is None and sight.time >= self.ready else None

    def after_move(self, result):
        self.results.append(result)


def test_a_users_rule_is_asked_on_arrival():
    run = simulate([[3, np.inf, 2]], "equi", arrivals=[4], rule=(rule := Noting()), **ON_ARRIVAL)
    (sight,), (result,) = rule.sights, rule.results
    assert (sight.machine, sight.cost, sight.machines.tolist(), sight.times.tolist()) == (None, np.inf, [0, 2], [3, 2])
    assert (result.source, result.target, result.got, run.completion_times[0]) == (None, 2, 2, 6)


def test_a_job_waits_for_its_owners_next_wake_if_the_rule_chooses_none():
    run = simulate([[3, 2]], "equi", rule=Noting(ready=2.5), clock="synchronous", **ON_ARRIVAL | {"rate": 1})
    assert (join_times(run.trace)[0], run.completion_times[0]) == (3, 5)
    with pytest.raises(InputError, match=r"chose no machine for job 0.*will not wake again"):
        simulate([[3, 2]], rule=Noting(ready=1), **ON_ARRIVAL)


def test_a_built_in_rule_chooses_the_same_in_python():
    class Same(BestResponse):
        pass

    world = {"arrivals": {"rate": 0.2}, "refresh": 9, "project": True, "probes": 2, "ties": "random", "delay": 0.3}
    instance = generate("identical", 40, 4)
    built_in, own = (simulate(instance, rule=rule, mode="live", start="rule", **world) for rule in ("best", Same()))
    columns = ["time", "job", "target"]
    assert own.trace.events[columns].equals(built_in.trace.events[columns]) and built_in.moves


@pytest.mark.parametrize("mode", MODES[1:])
def test_submitted_jobs_are_placed_as_those_of_an_instance(mode):
    times, arrivals = np.random.default_rng(2).uniform(1, 9, (30, 3)), np.arange(30) * 0.7
    owners = ON_ARRIVAL | {"mode": mode, "refresh": 3, "project": True, "probes": 2, "delay": 0.5}
    simulation = Simulation(machines=3, **owners)
    for row, arrival in zip(times, arrivals, strict=True):
        simulation.run(arrival)
        job = simulation.submit(row)
        assert simulation.assignment[job] == -1
    known = simulate(Instance(times, arrivals=arrivals), **owners)
    assert simulation.run().completion_times == pytest.approx(known.completion_times)


def test_the_figures_show_jobs_on_their_way():
    run = simulate(generate("uniform", 8, 2), arrivals={"rate": 0.05}, delay=9, **ON_ARRIVAL)
    for ax, label in ((figures.timeline(run), "a new job on its way"), (figures.backlog(run), "on their way")):
        assert label in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"probes": 0}, "probes"),
        ({"probes": 1.5}, "probes"),
        ({"ties": "randon"}, "random"),
        ({"start": "rul"}, "rule"),
    ],
)
def test_bad_values_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        simulate([[1, 2]], **settings)
