"""`import coordsim`, and what a notebook uses."""

import html
import importlib
import re
import subprocess
import sys

import nbclient
import nbformat
import numpy as np
import pytest

import coordsim as cs
from tests.support.paths import ROOT

GAMES = {"generator": "uniform", "jobs": 64, "machines": 4}


def test_it_has_every_public_name():
    for package in map(importlib.import_module, ("machines", "agents", "sim", "scenarios")):
        assert all(getattr(cs, name) is getattr(package, name) for name in package.__all__)
        assert set(package.__all__) < set(dir(cs))
    names = {}
    exec("from coordsim import *", names)
    assert names["figures"] is importlib.import_module("sim.figures")
    assert not hasattr(cs, "simulat")


def test_it_loads_nothing_until_a_name_is_used_and_sim_gives_its_figures():
    code = "import sys, coordsim; assert not {'numpy', 'sim'} & {*sys.modules}; import sim; print(sim.figures.save)"
    assert "function" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT).stdout


def first(axes):
    return np.ravel(axes)[0]


@pytest.mark.parametrize(
    ("settings", "label"),
    [
        ({}, "machine"),
        ({"refresh": 2, "horizon": 40}, "load"),
        ({"mode": "live"}, "machine"),
        ({"mode": "booked", "arrivals": {"rate": 0.1}}, "jobs"),
    ],
)
def test_a_run_plots_what_tells_most(settings, label):
    run = cs.simulate(cs.generate("uniform", 256, 4), engine="compiled", **settings)
    assert label in first(run.plot()).get_ylabel()


def test_a_study_plots_what_tells_most():
    usual = {"horizon": "auto", "replications": 3, "workers": 1}
    phases = cs.study(GAMES, sweep={"refresh": [0.1, 4], "d": [2, 3]}, **usual).plot()
    assert (phases.get_xlabel()[:14], phases.get_ylabel()) == ("refresh period", "degree d")
    assert "refresh" in cs.study(GAMES, sweep={"refresh": [0.1, 1, 4]}, **usual).plot().get_xlabel()
    assert "time" in cs.study(GAMES, **usual).plot().get_xlabel()
    edge = cs.threshold(GAMES, "refresh", between=(0.1, 4), horizon="auto", precision=0.4, workers=1)
    assert "refresh" in edge.plot().get_xlabel()
    race = cs.compare(GAMES, mechanisms=["equi", "dcoord"], degrees=[2], race=True, workers=1)
    assert "equi" in [label.get_text() for label in first(race.plot()).get_yticklabels()]


def test_a_replay_is_a_closed_frame_in_which_names_stay_text():
    name = '"></iframe><script>alert(1)</script>'
    run = cs.simulate(cs.Instance([[3, 9], [9, 2]], job_names=[name, "b"], name=name))
    shown = run.replay()._repr_html_()
    assert "<script" not in shown
    page = html.unescape(re.search(r'<iframe sandbox="allow-scripts" .*?srcdoc="([^"]*)"', shown)[1])
    assert "<script>alert" not in page
    assert "default-src 'none'" in page


def test_progress_true_shows_a_bar(capsys):
    cs.study(GAMES, replications=3, workers=1, progress=True)
    assert "3/3" in capsys.readouterr().err
    cs.analyze([[3, 9], [9, 2]], progress=True)
    assert "100%" in capsys.readouterr().err
    cs.simulate(cs.generate(**GAMES), progress=True)
    assert "wakes" in capsys.readouterr().err
    with pytest.raises(cs.InputError, match="progress must be"):
        cs.simulate([[1]], progress="yes")


def test_the_notebook_runs_and_shows_its_pictures(monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "scenarios" / "examples" / "tour.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": ROOT}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 4
    assert sum("<iframe" in output.get("data", {}).get("text/html", "") for output in outputs) == 1
    assert any("60/60" in output.get("text", "") for output in outputs)
