"""Any study's repeat.toml gives the same rows, or says why it cannot."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from machines import CCoord, DCoord, InputError, Instance
from scenarios import generate, read_scenario, study
from tests.support.games import crosses_settings

G = {"generator": "uniform", "jobs": 8, "machines": 3}
NAMED = Instance(generate("uniform", 8, 3).times, job_names=list("abcdefgh"))
VALUES = {
    "instance": [G, G | {"seed": 3}, NAMED, [[1, 2, np.inf]] * 8],
    "mechanism": ["dcoord", "equi", DCoord(3), CCoord(4), CCoord()],
    "d": [None, 2, 5],
    "delay": [None, 0.5, {"kind": "exponential", "mean": 1}],
    "refresh": [0, np.float64(0.7), {"period": [1, 2, 3], "kind": "staggered"}],
    "sample": [None, 1],
    "rate": [None, 2, np.arange(1.0, 9)],
    "graph": [None, "path", nx.path_graph(3)],
    "failures": [None, [{"machine": 0, "at": 1, "until": None}]],
    "groups": [(), [{"share": 0.5, "sample": None, "delay": None}], [{"jobs": (0, 1), "confirm": True}]],
    "seed": [0, 7],
}


def random_study(seed):
    rng = np.random.default_rng(seed)

    def drawn(keys, share):
        return {key: VALUES[key][rng.integers(len(VALUES[key]))] for key in keys if rng.random() < share}

    keys = list(rng.permutation(list(VALUES)))
    sweep = {str(key): VALUES[key][:3] for key in keys[: rng.integers(3)]}
    if rng.random() < 0.6:
        sweep["variant"] = {name: drawn(map(str, keys[2:]), 0.3) for name in ("usual", "b c", "ü.1")}
    return {"instance": G, **drawn(VALUES, 0.4), "sweep": sweep, "horizon": 5, "workers": 1}


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("scenarios.studies.running.study.write_report", lambda found, folder: None)


def assert_repeats(found, folder):
    columns = ["seed", "d", "moves", "wakes", "makespan", "time_averaged_cost"]
    again = study(**read_scenario(folder / "repeat.toml"), workers=1).runs
    for column in set(columns) - set(found.swept):
        assert again[column].equals(found.runs[column]), column


@pytest.mark.usefixtures("no_page")
@crosses_settings
def test_a_random_study_repeats_or_its_file_says_why_not(tmp_path):
    repeated = 0
    for seed in range(80):
        found = study(**random_study(seed), out=(folder := tmp_path / str(seed)))
        if "cannot hold" in (folder / "repeat.toml").read_text("utf-8"):
            with pytest.raises(InputError):
                study(**read_scenario(folder / "repeat.toml"), workers=1)
        else:
            assert_repeats(found, folder)
            repeated += 1
    assert repeated > 25


@pytest.mark.usefixtures("no_page")
def test_a_variant_that_turns_a_setting_off_repeats(tmp_path):
    variants = {"slow": {}, "instant": {"delay": None}}
    assert_repeats(study(G, delay=0.5, sweep={"variant": variants}, out=tmp_path, workers=1), tmp_path)


@pytest.mark.usefixtures("no_page")
def test_a_grid_grows_although_its_values_differ_by_rounding(tmp_path):
    first, more = (
        study(G, sweep={"refresh": grid}, horizon=5, out=tmp_path, workers=1).runs
        for grid in (np.linspace(0, 0.6, 7), np.linspace(0, 1, 11))
    )
    kept = ["refresh", "moves", "wall_seconds"]
    pd.testing.assert_frame_equal(more[kept][:7], first[kept])
    assert len(more) == 11
