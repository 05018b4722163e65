import json
import pickle

import numpy as np
import pytest
from typer.testing import CliRunner

from machines import MECHANISMS, Formula, InputError, Mechanism, get_mechanism
from scenarios import assess, hard_family, read_instance
from scenarios.assessment import faults
from scenarios.assessment.capacity import greatest_stable_load
from scenarios.assessment.worst_cases import worst_known, worst_of_tournament
from scenarios.cli import app
from scenarios.examples.table_one import STATED
from scenarios.workloads import workload
from sim import analyze, evaluate, improvement_graph


@pytest.mark.parametrize("name", MECHANISMS)
def test_witnesses_agree_with_what_is_proved(name):
    mechanism, found = get_mechanism(name), assess(name, time_limit=0.1)
    assert found.infeasible is None and bool(found.needs_ids) == (not mechanism.anonymous)
    assert mechanism.preemptive or not found.pads
    assert not (found.cycle and mechanism.has_potential)
    if name != "smith":  # its witnesses need weights, and so a longer search
        assert bool(found.cycle) == (name in ("bcoord", "longest-first", "afjms1"))
        assert bool(found.no_equilibrium) == (name in ("bcoord", "longest-first", "afjms1"))
    assert analyze(found.anarchy.instance, name).price_of_anarchy == found.anarchy.ratio >= found.stability.ratio
    if name in STATED:
        assert [word == "yes" for word in STATED[name][3:]] == [
            not found.cycle,
            bool(found.needs_ids),
            bool(found.pads),
        ]


def test_the_bare_formula_of_longest_first_has_no_equilibrium():
    formula = Formula(lambda ahead, time: ahead + time, order=lambda time: -time)
    found = assess(formula, time_limit=0.2)
    assert analyze(found.no_equilibrium, formula).count == 0
    assert next(improvement_graph(found.cycle, formula).cycles())
    assert found.needs_ids.times.tolist() == [[1], [1]] and found.pads is None
    assert "none found in" in str(found) and str(pickle.loads(pickle.dumps(found))) == str(found)


class TooSoon(Mechanism):
    def completion_times(self, queue):
        return np.full(len(queue.jobs), queue.load if len(queue.jobs) < 3 else queue.times.max())


@pytest.mark.parametrize(
    ("mechanism", "jobs"), [(TooSoon(), 3), (Formula(lambda time: time), 2), (Formula(lambda load: load / 2), 1)]
)
def test_an_infeasible_mechanism_gets_the_least_witness_and_nothing_else(mechanism, jobs):
    found = assess(mechanism, time_limit=5)
    assert found.infeasible.times.tolist() == [[1]] * jobs and list(found.witnesses()) == ["infeasible"]
    with pytest.raises(InputError, match="infeasible"):
        analyze(found.infeasible, mechanism)


def test_a_mistake_in_a_formula_is_an_error_and_no_finding():
    with pytest.raises(InputError, match="ZeroDivisionError"):
        assess(Formula(lambda load, behind: load + 1 / behind), time_limit=1)


@pytest.mark.parametrize("name", ["makespan", "dcoord", "ccoord", "equi"])
def test_the_worst_of_the_tournament_is_that_of_all_equilibria(name):
    for k in range(1, 5):
        game = hard_family("tournament", k).instance
        state = evaluate(game, name, worst_of_tournament(k))
        assert state.is_equilibrium
        assert state.max_completion_time == pytest.approx(analyze(game, name).worst.max_completion_time)


def test_dcoord_gets_as_hard_a_search_as_its_rivals():
    ends = [worst_known("tournament", k, get_mechanism("dcoord"), starts=0)[1] for k in (6, 10)]
    assert ends == pytest.approx([3.48, 4.53], abs=0.005)
    near_the_edge = analyze([[1, 2.831], [2.831, 1]], "dcoord").price_of_anarchy
    assert 4.76 < near_the_edge <= worst_known("swap", 1, get_mechanism("dcoord"))[1] < 4.77


def test_the_capacities_of_the_workloads_and_what_is_borne_of_them():
    streams = [workload(name, 10_000) for name in "NX"]
    assert [stream.capacity for stream in streams] == pytest.approx([7 / 6, 4 / 3])
    assert workload("K", 1).capacity == pytest.approx(12.3523, abs=5e-5)
    borne = {
        name: [greatest_stable_load(one, get_mechanism(name), loads=[0.9]) for one in streams]
        for name in ("dcoord", "fifo")
    }
    assert borne == {"dcoord": [0.9, 0.9], "fifo": [0.9, 0]}


def test_the_command_writes_witnesses_and_replaces_only_its_own(tmp_path):
    def run(name):
        return CliRunner().invoke(
            app, ["assess", "--mechanism", name, "--time-limit", "0.2", "--out", tmp_path, "--json"]
        )

    assert json.loads(run("bcoord").stdout)["no_equilibrium"] is not None
    assert faults.has_no_equilibrium(read_instance(tmp_path / "no_equilibrium.json"), get_mechanism("bcoord"))
    assert faults.has_cycle(read_instance(tmp_path / "cycle.json"), get_mechanism("bcoord"))
    assert '<th class="text">dcoord' in (tmp_path / "report.html").read_text("utf-8")
    assert run("dcoord").exit_code == 0 and not (tmp_path / "cycle.json").exists()
    (tmp_path / "cycle.json").write_text("mine")
    assert run("dcoord").exit_code == 2 and (tmp_path / "cycle.json").read_text("utf-8") == "mine"


def test_a_time_limit_is_reported_as_it_was_given(cli, tmp_path):
    assert "not -4" in cli("assess", "--time-limit", -4, "--mechanism", "equi", "--out", tmp_path, status=2)


def test_a_huge_time_limit_is_taken_and_a_search_says_that_it_looks():
    def stop(task, part):
        if "equilibrium" in task or "families" in task:
            raise KeyboardInterrupt(task)

    with pytest.raises(KeyboardInterrupt, match=r"looking for|trying"):
        assess("makespan", time_limit=1e308, progress=stop)
