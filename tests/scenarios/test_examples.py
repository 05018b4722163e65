import importlib
import pkgutil
import re

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from PIL import Image

from machines import DCoord, Instance, get_mechanism
from scenarios import examples, generate
from scenarios.examples import capacity, closed_loop, dispatcher, learning, mixed_policies, offloading, own_placements
from sim import analyze, evaluate, simulate

SCRIPTS = [module.name for module in pkgutil.iter_modules(examples.__path__) if module.name != "explorer"]


# For each script, a pattern of its output, and what must hold for the numbers that stand for the @ signs.
ANSWERS = {
    "anarchy": (r"swap +2 +@", lambda worst: 1 < worst <= DCoord(2).anarchy_bound(2)),
    "autoscaler": (r"time @, @%.*time @, @%", lambda time, used, scaled, more: time < scaled and used < more),
    "capacity": (r"equi: @.*lcoord: @.*dcoord: @", lambda equi, lcoord, dcoord: 1.02 > equi > lcoord > dcoord > 0.5),
    "closed_loop": (r"equi: \D*@, .*?, @\n.*dcoord: \D*@", lambda alone, crowded, other: alone == other < crowded),
    "dispatcher": (r"least load: \D*@.*with the job: \D*@", lambda blind, informed: informed < blind),
    "herding": (r"no remedy +2 +3 +@%.*confirmation +2 +3 +@%", lambda plain, confirmed: plain < confirmed == 100),
    "learning": (r"\n1.0 +@.*\n64.0 +@", lambda first, last: last < first / 4),
    "live_rate": (r"∞\] +@ ±.*∞\] +@ ±", lambda seldom, often: 1 <= often < seldom),
    "mechanisms": (r"@ runs: @ converged.*equi = proportional", lambda runs, converged: runs == converged == 45),
    "mixed_policies": (r"\n0 +3 +@ .*\n6 +3 +@ ", lambda shortest, longest: 1 <= longest < shortest),
    "offloading": (
        r"flow time: from @ \(devices = 4\) to @.*anarchy is @",
        lambda few, many, price: few < many,
    ),
    "own_mechanism": (r"padding: from @% \(mechanism.tilt = 0\) to @%", lambda plain, tilted: 0 == plain < tilted),
    "own_placements": (r"1: \D*@.*16: \D*@.*fresh quotes: \D*@", lambda one, many, fresh: fresh == one < many),
    "recovery": (r"failure: @.*return: @", lambda failure, back: 0 < min(failure, back) <= max(failure, back) < 20),
    "synchrony": (r"all together +5 +@%.*confirmed +5 +@%", lambda plain, confirmed: (plain, confirmed) == (0, 100)),
    "tournament": (r"slow start +@ +@ +@ ", lambda share, moves, quotes: (share, quotes) == (1, 0) and moves < 2),
    "switching": (r"confirmation: @.*slow start: @", lambda confirmed, slow: 0 < confirmed < slow),
    "hysteresis": (r"only a little: @ of.*lowered again: @ of", lambda calm, after: calm == 0 < after),
    "turnover": (r"dcoord +1 +@.*dcoord +100 +@", lambda short, long: long < short / 4),
    "table_one": (r"found +@ +@ +in every game tried +no cycle", lambda anarchy, stability: 1 <= stability <= anarchy),
}


@pytest.mark.parametrize("name", SCRIPTS)
def test_each_script_answers_its_question_and_draws_a_figure(name, tmp_path, capsys):
    importlib.import_module(f"scenarios.examples.{name}").main(tmp_path / "figure.png", small=True)
    assert np.ptp(np.asarray(Image.open(tmp_path / "figure.png").convert("L"))) > 200
    pattern, holds = ANSWERS[name]
    numbers = re.search(pattern.replace("@", r"(\d+(?:\.\d+)?)"), capsys.readouterr().out, re.DOTALL).groups()
    assert holds(*map(float, numbers)), numbers


LOG = Instance([[2, np.inf], [1, 3], [np.inf, 4], [5, 5]], arrivals=[3, 0, 3, 4.5])


@pytest.mark.parametrize("jobs", [50, LOG])
def test_the_dispatcher_passes_the_checker_of_gymnasium(jobs):
    check_env(dispatcher.Dispatch(jobs), skip_render_check=True)


def test_the_dispatchers_rewards_are_the_flow_times_of_a_log():
    env = dispatcher.Dispatch(LOG)
    env.reset()
    steps = [env.step(0) for _ in range(4)]
    assert [step[2] for step in steps] == [step[3] for step in steps] == [False, False, False, True]
    assert -sum(step[1] for step in steps) == pytest.approx(1 + 2.5 + 4 + 5.5)


def test_two_devices_offload_where_server_and_delay_are_least():
    game = offloading.tasks(0, 2)
    ends = game.times[:, :3] + offloading.DELAYS[:2, :3]
    assert evaluate(game, offloading.OFFLOADING, [0, 1]).completion_times == pytest.approx(ends.diagonal())
    assert (
        1
        <= offloading.price_of_anarchy(4, 0)
        < analyze(offloading.tasks(0, 4), offloading.OFFLOADING, objective="sum").price_of_anarchy
    )


def test_each_machine_of_the_mix_runs_its_own_policy():
    mixed = get_mechanism({"kind": mixed_policies.MIXED, "longest_first": 1})
    times = [[1, 1], [2, 2], [1, 1], [2, 2]]
    assert evaluate(times, mixed, [0, 0, 1, 1]).completion_times.tolist() == [3, 2, 1, 3]


def test_multiplicative_weights_have_a_regret_that_falls():
    rule = learning.MultiplicativeWeights(3)
    simulate([[1, 2, 4]], "makespan", rule=rule, start=[2], max_wakes=400)
    assert rule.regrets[0][1] == 0.75 and 0 < rule.regrets[-1][1] < 0.01


def test_a_lone_customer_never_waits():
    run = closed_loop.closed_loop(generate("uniform", 30, 2), "dcoord", 1)
    assert run.flow_times == pytest.approx(run.instance.least)


@pytest.mark.parametrize(("mechanism", "load"), [("equi", 1), ("dcoord", 2 ** (-1 / 2))])
def test_the_capacity_of_identical_machines_is_that_of_the_formula(mechanism, load):
    assert capacity.capacity(generate("identical", 600, 2), mechanism, 50) == pytest.approx(load, rel=0.02)


def test_one_dispatcher_that_adds_its_placements_does_as_well_as_fresh_views():
    fresh, alone = own_placements.stream(1500, 0), own_placements.stream(1500, 0, dispatchers=1, refresh=10)
    assert alone.flow_times == pytest.approx(fresh.flow_times)
