"""A mechanism as a formula is its built-in twin, wherever a mechanism works."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

from agents import Rule
from machines import Formula, InputError, Instance, Mechanism
from machines.compiler import routines
from scenarios import generate, load_study, run_scenario, study
from sim import Simulation, analyze, evaluate, load_run, search, simulate
from tests.support import literal
from tests.support.games import crosses_settings, draw

pytestmark = pytest.mark.usefixtures("blank_pictures")


def balance(ahead, time, ratio, d):
    return (((ahead + time) ** (d + 1) - ahead ** (d + 1)) * ratio / time) ** (1 / d)


TWINS = {
    "bcoord": Formula(lambda load, ratio, d: load * ratio ** (1 / d)),
    "acoord": Formula(lambda ahead, time, ratio, d: (ahead + time) * ratio ** (1 / d), order=lambda job: job),
    "balance": Formula(balance, order=lambda time: time),
    "equi": Formula(lambda ahead, time, behind: ahead + time * (behind + 1), order=lambda time: time),
}
TILTED = Formula(lambda ahead, time, ratio, tilt: (ahead + time) * ratio**tilt, order=lambda time: time, tilt=0.5)
GAME = generate("uniform", 6, 3, seed=1)


@pytest.mark.parametrize("seed", range(120))
@crosses_settings
def test_a_formula_gives_the_run_of_its_twin(seed):
    """Balance refuses a ratio above m, which no formula does, so the times are kept closer than that."""
    instance, _, settings = draw(seed)
    name, times = list(TWINS)[seed % 4], instance.times + 10 * (seed % 4 == 2)
    engine = ["simpy", "compiled"][seed // 4 % 2]
    own, twin = (simulate(times, one, engine=engine, **settings) for one in (TWINS[name], name))
    columns = ["time", "job", "source", "target", "before", "got", "max_completion_time"]
    pd.testing.assert_frame_equal(own.trace.events[columns], twin.trace.events[columns], rtol=1e-8)
    np.testing.assert_allclose(own.completion_times, twin.completion_times, rtol=1e-8)
    assert (own.outcome, own.d, own.wakes, own.audit()) == (twin.outcome, twin.d, twin.wakes, [])


@pytest.mark.parametrize("name", ["bcoord", "equi"])
def test_exact_analysis_and_the_search_take_a_formula(name):
    instance = literal.random_instance(np.random.default_rng(1), 6, 3, top=4)
    own, twin = (analyze(instance, one, d=3) for one in (TWINS[name], name))
    assert own.equilibria.tolist() == twin.equilibria.tolist() and own.exact == (name == "equi") and own.d == twin.d
    assert search("worst-poa", TWINS[name], steps=300).ratio == pytest.approx(
        search("worst-poa", name, steps=300).ratio
    )


@pytest.mark.parametrize("mode", ["settle", "live"])
@pytest.mark.parametrize("name", ["bcoord", "equi"])
def test_twins_agree_on_more_machines_than_one_block(name, mode):
    instance, settings = generate("uniform", 700, 300), {"mode": mode, "engine": "compiled", "rate": 1, "horizon": 3}
    own, twin = (simulate(instance, one, **settings) for one in (TWINS[name], name))
    assert own.moves == twin.moves > 500 and (own.assignment == twin.assignment).all()


def test_each_machine_can_have_a_priority_list():
    ranks = [[2, 1, 0], [0, 2, 1]]
    in_closure = Formula(lambda ahead, time: ahead + time, order=lambda machine, job: ranks[machine][job])
    as_parameter = Formula(lambda ahead, time: ahead + time, order=lambda of, machine, job: of[machine, job], of=ranks)
    ranks[0][0] = -1  # which comes too late to count
    for formula in (in_closure, as_parameter):
        ends = [evaluate([[1, 1], [2, 2], [4, 4]], formula, [k] * 3).completion_times.tolist() for k in range(2)]
        assert ends == [[7, 6, 4], [1, 7, 5]]
        assert simulate([[1, 1], [2, 2], [4, 4]], formula, start=[1] * 3, rate=0).completion_times.tolist() == ends[1]
    with pytest.raises(InputError, match=r"order of job 3 on machine 0 .* raises IndexError"):
        simulate(np.ones((4, 1)), in_closure)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Formula(lambda lood: lood), "unknown argument .* 'lood'. Did you mean 'load'"),
        (lambda: Formula(lambda load: load, order=lambda load: load), "order cannot ask for 'load'"),
        (lambda: Formula(lambda load: load, tilt=1), "no parameter 'tilt'"),
        (lambda: Formula(lambda load, k: load, k="big"), "must be a finite number"),
        (lambda: Formula(3), "must be a lambda"),
        (lambda: Formula(lambda load: load + len(itertools.count())), "subclass Mechanism"),
        (lambda: Formula(lambda time: time), "infeasible on machine"),
        (lambda: Formula(lambda time: time / 2), "infeasible, since the job's work"),
        (lambda: Formula(lambda load: -load), "which is negative"),
        (lambda: Formula(lambda load: load * math.nan), "is NaN"),
        (lambda: Formula(lambda load: load, order=lambda job: 1 / (job - 2)), "order of job 2 .* ZeroDivisionError"),
    ],
)
def test_a_fault_is_named_in_few_words(make, message):
    with pytest.raises(InputError, match=message) as caught:
        simulate(GAME, make(), engine="compiled")
    assert len(str(caught.value)) < 400


def test_a_parameter_is_swept_with_one_compilation(tmp_path):
    settings = {"mechanism": TILTED, "sweep": {"mechanism.tilt": [0, 0.25, 1]}, "out": tmp_path}
    simulate(GAME, TILTED)
    known = routines._compiled.cache_info().misses
    found = study(GAME, workers=1, **settings)
    assert routines._compiled.cache_info().misses == known and found.runs["mechanism.tilt"].tolist() == [0, 0.25, 1]
    assert found.runs["weighted_sum"][0] == study(GAME, mechanism="shortest-first", workers=1).runs["weighted_sum"][0]
    again = load_study(tmp_path).repeat(2, instance=GAME, mechanism=TILTED)
    assert again.weighted_sum == found.runs["weighted_sum"][2] and "tilt = 1" in str(again)
    assert study(GAME, replications=2, workers=2, **settings).runs["engine"].tolist() == ["compiled"] * 6
    other = Formula(lambda ahead, ratio, time, tilt: (ahead + ratio) * time**tilt, order=lambda time: time, tilt=0.5)
    with pytest.raises(InputError, match="your own code"):
        study(GAME, **settings | {"mechanism": other})


def test_a_formula_in_a_file_runs_only_when_it_is_chosen(write, cli, tmp_path):
    code = write("mine.py", "from machines import Formula\nsteep = Formula(lambda load, ratio, k=1: load * ratio**k)")
    run = cli("demo", "--mechanism", f"{code}:steep", "--set", "mechanism.k=2", "--out", tmp_path / "out", "--json")
    assert run["mechanism"] == "steep" and "steep (k = 2)" in str(load_run(tmp_path / "out"))
    with pytest.raises(InputError, match="is Python code"):
        run_scenario(tmp_path / "out")


def test_a_queue_tells_its_machine_and_its_jobs_weights_and_arrivals():
    class Watching(Mechanism):
        def completion_times(self, queue):
            seen.update(
                (queue.machine, *facts) for facts in zip(queue.jobs, queue.weights, queue.arrivals, strict=True)
            )
            return np.full(len(queue.jobs), queue.load)

    seen = set()
    simulation = Simulation(Instance([[9, math.inf]], weights=[3]), Watching(), mode="live", rate=0)
    simulation.run(until=2)
    simulation.submit([math.inf, 1], weight=5)
    run = simulation.run()
    assert seen == {(0, 0, 3, 0), (1, 1, 5, 2)} and run.weighted_sum == 3 * 9 + 5 * 1
    assert run.trace.timeline["weight"].tolist() == [3, 5]


def test_fifo_tells_arrivals_apart_on_a_late_clock():
    run = simulate([[5], [1], [1]], "fifo", mode="live", arrivals=1.7e9 + np.array([0, 1.001, 1]), rate=0)
    assert (run.completion_times - 1.7e9).tolist() == pytest.approx([5, 7, 6])


class Costly(Rule):
    def __init__(self, cost):
        self.cost = cost

    def choose(self, sight, rng):
        return None if self.at_rest(sight) else sight.machines[sight.quotes.argmin()]

    def at_rest(self, sight):
        return sight.quotes.min() + self.cost >= sight.cost


def test_a_rule_with_a_cost_of_moving_comes_to_rest():
    runs = study([[10, 7]], start=[0], sweep={"rule": [Costly(2), Costly(5)]}, workers=1).runs
    assert runs["rule"].tolist() == ["Costly (cost = 2)", "Costly (cost = 5)"]
    assert runs[["outcome", "moves", "is_equilibrium"]].to_numpy().tolist() == [
        ["converged", 1, True],
        ["converged", 0, False],
    ]


def test_swept_matrices_are_labelled_by_size():
    runs = study(sweep={"instance": [np.ones((4, 2)), [[1, 2]], [[3, 4]]]}, workers=1).runs
    assert runs["instance"].tolist() == ["4 × 2", "1 × 2 #2", "1 × 2 #3"]
