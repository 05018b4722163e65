import importlib
import pkgutil

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from PIL import Image

from machines import MECHANISMS, get_mechanism
from scenarios import examples, generate
from scenarios.examples import activation, capacity, closed_loop, dispatcher, table_one

SCRIPTS = [module.name for module in pkgutil.iter_modules(examples.__path__) if module.name != "explorer"]


@pytest.mark.parametrize("name", SCRIPTS)
def test_each_script_prints_an_answer_and_draws_a_figure(name, tmp_path, capsys):
    importlib.import_module(f"scenarios.examples.{name}").main(tmp_path / "figure.png", small=True)
    assert np.ptp(np.asarray(Image.open(tmp_path / "figure.png").convert("L"))) > 200
    assert any(map(str.isdigit, capsys.readouterr().out))


@pytest.mark.parametrize("name", MECHANISMS)
def test_stated_properties_are_those_observed_and_those_of_the_paper(name):
    mechanism = get_mechanism(name)
    observed = table_one.needs_ids(mechanism), table_one.preempts(mechanism)
    assert observed == (not mechanism.anonymous, mechanism.preemptive)
    if name in table_one.STATED:
        assert [word == "yes" for word in table_one.STATED[name][3:]] == [mechanism.has_potential, *observed]


def test_the_dispatcher_passes_the_checker_of_gymnasium():
    check_env(dispatcher.Dispatch(), skip_render_check=True)


def test_largest_first_moves_each_job_at_most_once():
    """That is a theorem of Even-Dar, Kesselman and Mansour."""
    instance = generate("identical", 60, 4, whole=False)
    largest, _, smallest = (activation.play(instance, order) for order in activation.ORDERS.values())
    assert largest.is_equilibrium and largest.trace.moves["job"].is_unique and smallest.moves > 2 * largest.moves


def test_a_lone_customer_never_waits():
    run = closed_loop.closed_loop(generate("uniform", 30, 2), "dcoord", 1)
    assert run.flow_times == pytest.approx(run.instance.least)


@pytest.mark.parametrize(("mechanism", "load"), [("equi", 1), ("dcoord", 2 ** (-1 / 2))])
def test_the_capacity_of_identical_machines_is_that_of_the_formula(mechanism, load):
    assert capacity.capacity(generate("identical", 600, 2), mechanism, 50) == pytest.approx(load, rel=0.02)
