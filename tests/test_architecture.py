"""The recipes of docs/architecture.md work, in a copy of the checkout, touching only what they name."""

import ast
import configparser
import graphlib
import os
import re
import shutil
import subprocess
import sys

import pytest

from machines.mechanisms import traits
from machines.mechanisms.builtin import BuiltIn
from machines.mechanisms.by_load import terms
from sim.records.keywords import Keywords
from sim.records.settings import Settings
from tests.support.paths import ROOT

PACKAGES = ("machines", "agents", "sim", "scenarios")


@pytest.fixture
def checkout(tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def replace(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new))


def python(folder, code):
    """As plain Python, which spares compiling the copy."""
    environment = os.environ | {"PYTHONPATH": str(folder), "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, cwd=folder, text=True, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


TWINS = """
from scenarios import generate
from sim import analyze, simulate
for name in ("bcoord", "dcoord", "balance", "lcoord"):
    for mode in ("settle", "live", "batched", "booked"):
        settings = {"mode": mode, "arrivals": {"rate": 1, "initial": 20}, "rate": 1, "max_wakes": 80, "observe": 0}
        own, twin = (simulate(generate("uniform", 30, 9), one, **settings) for one in (name, name + "-twin"))
        assert own.moves and own.trace.events.equals(twin.trace.events)
    own, twin = (analyze(generate("uniform", 4, 2), one) for one in (name, name + "-twin"))
    print(own.equilibria.tolist() == twin.equilibria.tolist())
"""


def test_a_twin_of_a_pruned_mechanism_gives_the_same_runs(checkout):
    folder = checkout / "machines" / "mechanisms"
    for file, kind in (("by_load", "BCoord"), ("dcoord", "DCoord"), ("balance", "Balance"), ("lcoord", "LCoord")):
        twin = shutil.copy(folder / f"{file}.py", folder / f"{file}_twin.py")
        replace(twin, f'"{kind.lower()}"', f'"{kind.lower()}-twin"')
        listing = f"from machines.mechanisms.{file}_twin import {kind} as {kind}Twin\nCATALOGUE: "
        replace(folder / "catalogue.py", "CATALOGUE: ", listing)
        replace(folder / "catalogue.py", ",\n)", f",\n    {kind}Twin,\n)")
    assert python(checkout, TWINS).split() == ["True"] * 4


@pytest.mark.parametrize(
    ("declared", "missing"),
    [
        ({"needs": traits.POLYNOMIAL}, "survey"),
        ({"needs": traits.ORDER}, "an order"),
        ({"potential": traits.EXACT}, "log_potential"),
        ({"potential": traits.BY_JOB}, "entry"),
    ],
)
def test_a_mechanism_that_leaves_out_a_part_gets_an_error(declared, missing):
    whole = {"terms": terms, "needs": traits.LOAD, "order": traits.UNORDERED, "potential": traits.NO_POTENTIAL}
    with pytest.raises(TypeError, match=missing):
        traits.Traits(**whole | declared, pads=True)
    with pytest.raises(TypeError, match="pads"):
        traits.Traits(**whole)
    with pytest.raises(TypeError, match="must declare its _traits"):
        type("Bare", (BuiltIn,), {})()


def test_a_new_value_takes_one_row_and_a_stored_study_resumes(checkout):
    shutil.copytree(ROOT / "tests" / "data" / "format-3", checkout / "stored")
    row = "    min_flow_time: Annotated[float | None, About(TIME, of_flow=True)] = None\n"
    replace(checkout / "sim/records/run_record.py", "    actions: int = 0", row + "    actions: int = 0")
    replace(checkout / "sim/records/measures.py", "    values = {", '    values = {"min_flow_time": times.min(),')
    code = """
from scenarios import read_scenario, study
keys = read_scenario("stored/study.toml") | {"replications": 3, "measures": ["min_flow_time"]}
print(study(**keys, out="stored/study", workers=1).runs["min_flow_time"].notna().tolist())
"""
    assert python(checkout, code).strip() == str([False, False, True] * 2)


def test_there_is_no_circle_of_imports_even_within_functions():
    files = [path.relative_to(ROOT) for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    modules = {".".join(file.with_suffix("").parts).removesuffix(".__init__"): file for file in files}
    graph = {name: set() for name in modules}
    for name, file in modules.items():
        for node in ast.walk(ast.parse((ROOT / file).read_text("utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                members = [f"{node.module}.{alias.name}" for alias in node.names]
                graph[name] |= {member if member in modules else node.module for member in members}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(modules)


def test_every_library_that_the_source_imports_is_declared():
    config = configparser.ConfigParser()
    config.read(ROOT / "setup.cfg")
    extras = [config["options.extras_require"][name] for name in ("cluster", "explore", "parquet")]
    declared = set(re.findall(r"^[\w-]+", "\n".join([config["options"]["install_requires"], *extras]), re.MULTILINE))
    comes_with = {"PIL": "pillow", "llvmlite": "numba", "distributed": "dask"}
    sources = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py") if "examples" not in path.parts]
    nodes = [node for path in sources for node in ast.walk(ast.parse(path.read_text("utf-8")))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    libraries = {module.split(".")[0] for module in modules} - sys.stdlib_module_names - set(PACKAGES)
    assert {comes_with.get(name, name.replace("_", "-")) for name in libraries} <= declared


def test_a_new_setting_needs_one_declaration(checkout):
    declared = '    patience: Amount = setting(3.0, "How long an owner waits.")\n    warmup: Amount'
    replace(checkout / "sim" / "records" / "settings.py", "    warmup: Amount", declared)
    shown = python(checkout, "from scenarios.cli import app; app(['run', '--help'])")
    assert re.search(r"--patience X +How long an owner waits. Default: 3.0", shown)
    code = "from sim import simulate; print(simulate([[1]], patience=2).settings['patience'], simulate.__doc__)"
    assert re.match(r"2.0 .*patience: How long", python(checkout, code), re.DOTALL)


def test_editors_know_every_setting():
    assert Keywords.__annotations__.keys() == Settings.model_fields.keys()


def test_no_test_imports_another():
    imports = re.compile(r"^\s*(from|import) tests\.\S*test_", re.MULTILINE)
    assert not [path for path in (ROOT / "tests").rglob("*.py") if imports.search(path.read_text("utf-8"))]
