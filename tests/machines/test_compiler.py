"""Kernels give the same run however they are executed, and their cache never blocks a user."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.games import crosses_settings
from tests.support.paths import ROOT

ONE_KERNEL = "from agents.owner.durations import draw_duration; print(draw_duration(0, 0, 0.5))"


def python(code, cache, folder=ROOT, **switches):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(folder)} | switches
    done = subprocess.run([sys.executable, "-c", code], env=environment, cwd=folder, text=True, capture_output=True)
    python.stderr = done.stderr
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


PLAIN = """
from scenarios import generate
from sim import Simulation, analyze, optimum, search, simulate
from tests.support.sameness import fingerprint

print([fingerprint(seed) for seed in range(SEEDS)])
for name in ("dcoord", "lcoord", "afjms2"):
    run = simulate(generate("uniform", 80, 40), name, engine="compiled", refresh=0.1, horizon=3)
    print(run.trace.event_rows.tolist())
game = generate("uniform", 5, 3)
print(analyze(game, "ccoord").summary(), search("worst-poa", steps=20).summary())
simulation = Simulation(game, mode="live")
print(simulation.submit([1, 2, 3]), simulation.run().flow_times)
"""
NO_GLUE = "import sys; sys.modules['numba.np.random.distributions'] = None\n"


@pytest.mark.parametrize(
    ("start", "switches", "seeds"), [("", {"NUMBA_DISABLE_JIT": "1"}, 10), (NO_GLUE, {}, 2)], ids=["off", "broken"]
)
@crosses_settings
def test_without_the_compiler_all_runs_as_plain_python(start, switches, seeds, tmp_path, capsys):
    program = PLAIN.replace("SEEDS", str(seeds))
    exec(program, {})
    assert python(start + program, tmp_path, **switches) == capsys.readouterr().out.strip()
    assert python.stderr.count("runs as plain Python") == 1 and "RuntimeWarning" not in python.stderr
    assert not list(tmp_path.rglob("*.nbi"))


def test_numbas_switch_turns_on_bounds_checks(tmp_path):
    code = (
        "from machines.quoting.offers import Offers, cheapest; offers = Offers(2); offers.count = 9\n"
        "try: cheapest(offers, 0)\nexcept IndexError: print('checked')"
    )
    assert [python(code, tmp_path, NUMBA_BOUNDSCHECK=switch) for switch in "01"] == ["", "checked"]


def test_a_first_small_game_compiles_nothing(tmp_path):
    assert python("from sim import simulate; print(simulate([[1, 2], [1, 2]]).outcome)", tmp_path) == "converged"
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(tmp_path, suffix):
    python(ONE_KERNEL, tmp_path)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    whole = file.read_bytes()
    damaged = whole[: len(whole) // 4] + bytes(len(whole) // 4) + whole[2 * (len(whole) // 4) :]
    file.write_bytes(damaged)
    assert python(ONE_KERNEL, tmp_path) == "0.5"
    mended = file.read_bytes(), file.stat().st_mtime_ns
    assert python(ONE_KERNEL, tmp_path) == "0.5"
    assert mended[0] != damaged and file.stat().st_mtime_ns == mended[1]


@pytest.mark.parametrize("broken", ["_CacheLocator.ensure_cache_path", "IndexDataCacheFile._open_for_write"])
def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, broken):
    code = f"from numba.core import caching\ndef full(*_): raise OSError(28, 'No space')\ncaching.{broken} = full\n"
    assert python(code + ONE_KERNEL, tmp_path) == "0.5"


def test_a_constant_from_another_file_renews_the_kernels_that_hold_it(tmp_path):
    for package in ("machines", "agents", "sim"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    code = (
        "from machines.quoting.offers import Offers, cheapest; offers = Offers(2); offers.count = 2;"
        "offers.machines[:2] = 0, 1; offers.quotes[:2] = 1.1, 1; print(cheapest(offers, 0))"
    )
    assert python(code, tmp_path / "cache", tmp_path) == "1"
    file = tmp_path / "machines" / "tolerances.py"
    file.write_text(file.read_text("utf-8").replace("TIE = 1e-13", "TIE = 0.5"))
    assert python(code, tmp_path / "cache", tmp_path) == "0"
