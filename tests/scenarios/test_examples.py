import importlib
import pkgutil

import numpy as np
import pytest
from PIL import Image

from machines import MECHANISMS, get_mechanism
from scenarios import examples
from scenarios.examples import table_one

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
