"""Extending a sweep, measures of the user's own, a folder that repeats its study, and tables for LaTeX."""

import shutil
import subprocess
import sys

import numba
import pandas as pd
import pytest

from machines import Formula, InputError
from scenarios import compare, generate, load_study, read_scenario, study
from tests.support.paths import DATA

pytestmark = pytest.mark.usefixtures("blank_pictures")
GAME = generate("uniform", 12, 3)
SMALL = {"replications": 2, "workers": 1, "horizon": 20}


def assert_same_rows(first, second):
    pd.testing.assert_frame_equal(*(one.runs.drop(columns="wall_seconds") for one in (first, second)))


def test_further_values_of_a_swept_key_run_only_what_is_new(tmp_path):
    keys = SMALL | {"curves": True, "observe": 5}
    first = study(GAME, sweep={"refresh": [0, 2], "d": [2, 3]}, out=tmp_path, **keys)
    wider, totals = {"d": [4, 3, 2], "refresh": [0.0, 0.5, 2.0]}, []
    more = study(GAME, sweep=wider, out=tmp_path, progress=lambda done, total: totals.append(total - done), **keys)
    assert totals[0] == 10 and set(first.runs["wall_seconds"]) < set(more.runs["wall_seconds"])
    assert_same_rows(more, fresh := study(GAME, sweep=wider, **keys))
    pd.testing.assert_frame_equal(more.curves, fresh.curves)
    with pytest.raises(InputError, match="must keep all that it has"):
        study(GAME, sweep={"refresh": [0, 1], "d": [2, 3]}, out=tmp_path, **keys)
    with pytest.raises(InputError, match="differs in horizon"):
        study(GAME, sweep=wider | {"d": [2, 3, 4, 5]}, out=tmp_path, **keys | {"horizon": 9})
    assert_same_rows(load_study(tmp_path), more)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_study_of_an_earlier_release_takes_further_values_and_resumes_from_its_folder(version, tmp_path, cli):
    stored = shutil.copytree(DATA / f"format-{version}", tmp_path / "stored")
    keys, before = read_scenario(stored / "study.toml"), load_study(stored / "study")
    (key,) = keys["sweep"]
    keys["sweep"][key].insert(0, {"mechanism": "makespan"}.get(key, 7))
    more = study(**keys, out=stored / "study", workers=1)
    assert len(more.runs) == 6 and set(before.runs["wall_seconds"]) < set(more.runs["wall_seconds"])
    assert before.runs["oscillates"].isna().all()
    assert cli("study", stored / "study", "--replications", 3, "--workers", 1, "--json")["runs"] == 9


def test_functions_of_a_run_are_measured_stored_and_recognised(tmp_path):
    def measures(least):
        return {"movers": lambda run: run.trace.moves["job"].nunique(), "busy": lambda run: run.moves > least}

    found = study(GAME, measures=measures(8), out=tmp_path, **SMALL | {"workers": 2})
    assert found.runs["movers"][1] == found.repeat(1).trace.moves["job"].nunique() > 0
    assert found.runs["busy"].tolist() == (found.runs["moves"] > 8).tolist()
    assert load_study(tmp_path).table()["movers"][0] == found.runs["movers"].mean()
    assert pd.read_csv(tmp_path / "runs.csv")["movers"].tolist() == found.runs["movers"].tolist()
    assert len(study(GAME, measures=measures(8), out=tmp_path, **SMALL | {"replications": 3}).runs) == 3
    for other, cause in ((measures(9), "your own code"), (None, "its own measures are movers, busy")):
        with pytest.raises(InputError, match=cause):
            study(GAME, measures=other, out=tmp_path, **SMALL)


def test_a_bad_function_is_refused_or_fails_its_runs():
    for measures in ({"moves": len}, {"mine": 3}, [len]):
        with pytest.raises(InputError, match="measure"):
            study(GAME, measures=measures, **SMALL)
    assert "must give a number" in study(GAME, measures={"mine": lambda run: run.loads}, **SMALL).runs["error"][0]


@pytest.mark.parametrize(
    "sweep",
    [
        {},
        {"seed": [1, 2], "variant": {"a": {}, "b": {"refresh": 1}}},
        {"sample": [None, 1]},
        {"rule": ["best", "better"]},
    ],
)
def test_the_folders_scenario_repeats_the_study_from_anywhere(sweep, tmp_path, cli):
    found = study(GAME, sweep=sweep, out=tmp_path / "here", **SMALL)
    moved = (tmp_path / "here").rename(tmp_path / "there")
    assert f"Numba {numba.__version__}" in (moved / "repeat.toml").read_text("utf-8")
    again = study(**read_scenario(moved / "repeat.toml"), workers=1)
    assert again.runs[["seed", "moves", "makespan"]].equals(found.runs[["seed", "moves", "makespan"]])
    assert cli("study", moved, "--replications", 3, "--workers", 1, "--json")["runs"] == 1.5 * len(found.runs)


@pytest.mark.parametrize("race", [False, True])
def test_a_comparison_resumes_from_its_folder(race, tmp_path, cli):
    found = compare(GAME, mechanisms=["dcoord", "equi"], race=race, out=tmp_path, **SMALL)
    cli("study", tmp_path, "--workers", 1)
    assert load_study(tmp_path).runs.equals(found.runs)
    assert study(**read_scenario(tmp_path / "repeat.toml"), workers=1).runs["moves"].equals(found.runs["moves"])


def test_a_folder_never_chooses_code(tmp_path):
    marks = "import machines, pathlib\npathlib.Path(__file__).with_name('ran').touch()\nmine = machines.Equi()"
    (tmp_path / "own.py").write_text(marks)
    for number, mechanism in enumerate((f"{tmp_path}/own.py:mine", Formula(lambda load: load))):
        study(GAME, mechanism=mechanism, out=(out := tmp_path / str(number)), **SMALL)
        (tmp_path / "ran").unlink(missing_ok=True)
        assert "Python objects" in (out / "repeat.toml").read_text("utf-8")
        for source in (out, out / "repeat.toml"):
            done = subprocess.run([sys.executable, "-m", "scenarios.cli", "study", source], capture_output=True)
            assert done.returncode == 2 and b"is Python code" in done.stderr and not (tmp_path / "ran").exists()


def test_an_edited_scenario_is_left_alone(tmp_path):
    study(GAME, out=tmp_path, **SMALL)
    edited = (tmp_path / "repeat.toml").read_text("utf-8") + "# mine"
    (tmp_path / "repeat.toml").write_text(edited, "utf-8")
    with pytest.warns(UserWarning, match="left alone"):
        study(GAME, out=tmp_path, **SMALL | {"replications": 3})
    assert (tmp_path / "repeat.toml").read_text("utf-8") == edited


NAMES = [r"\input{x} 5% & $a_b^2$ #~", "[1] *<ε>| λςΩ", "a--b", "ϵ ≈ 0", "T₀ − 1", "x² → ∞, µ ≠ ϕ", "é ±Α"]


def test_the_latex_table_has_the_printed_numbers_and_no_command_of_a_users():
    variants = {name: {} for name in NAMES}
    found = study(GAME, sweep={"variant": variants}, measures=["moves"], **SMALL | {"replications": 8})
    printed = str(found).splitlines()[-2].split()[-3:]
    assert rf"{printed[0]} $\pm$ {printed[2]} \\" in found.to_latex() and r"\input" not in found.to_latex()


def test_the_latex_table_of_a_race_is_the_printed_ranking():
    times = [[299, 32], [49, 55], [82, 228], [60, 292], [123, 29]]
    found = compare(times, mechanisms=["shortest-first", "makespan", "equi"], race=True, workers=1)
    rows = [line.split(" & ") for line in found.to_latex().replace("{-}", "-").splitlines()[4:7]]
    printed = [line.split() for line in str(found).splitlines() if "##" in line]
    assert [(row[0], row[1][:4]) for row in rows] == [(line[0], line[2]) for line in printed]


def test_latex_has_a_minus_and_names_a_character_that_pdflatex_lacks():
    found = study(GAME, sweep={"variant": {"機": {}}}, measures={"less": lambda run: -2.5}, **SMALL)
    with pytest.warns(UserWarning, match="XeLaTeX"):
        assert "$-$2.5" in found.to_latex()


def test_a_measure_keeps_the_users_name():
    assert r"load\_spread" in study(GAME, measures={"load_spread": lambda run: run.loads.std()}, **SMALL).to_latex()


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX and pdftotext")
def test_the_latex_table_compiles_and_shows_the_users_text(tmp_path):
    table = study(GAME, sweep={"variant": {name: {} for name in NAMES}}, **SMALL).to_latex()
    page = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{table}\end{{document}}"
    (tmp_path / "t.tex").write_text(page, "utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "t"], cwd=tmp_path, check=True, capture_output=True)
    text = subprocess.check_output(["pdftotext", "t.pdf", "-"], cwd=tmp_path, text=True)
    assert all(part in text for part in (r"\input{x} 5% &", "[1] *", "a--b"))


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize("name", ["spread (%)", "a,b", "Streuung ü", "=$x_", "two\nlines"])
def test_a_study_resumes_whatever_its_measure_is_called(tmp_path, name):
    keys = {"measures": {name: lambda run: run.loads.max()}, "workers": 1, "out": tmp_path}
    study([[3, 4], [5, 2], [7, 7]], replications=2, **keys)
    runs = study([[3, 4], [5, 2], [7, 7]], replications=3, **keys).runs
    assert len(runs) == 3 and runs[name].equals(runs["makespan"])


@pytest.mark.parametrize("name", ["moves_low", "slow"])
def test_a_measure_cannot_take_a_column_of_the_estimates(name):
    with pytest.raises(InputError, match=name):
        study([[1, 2]], measures={name: lambda run: 1})
