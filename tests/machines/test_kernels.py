"""Kernels give the same run however they are executed, and their cache never blocks a user."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from machines.kernels import interpreter, jit
from tests.sim.test_combinations import fingerprint

ROOT = Path(__file__).parents[2]
ONE_KERNEL = "from agents.choices import recovered; print(recovered(0.25, 1.0))"


@pytest.mark.parametrize("seed", range(40))
def test_interpreted_kernels_give_the_compiled_run(seed, monkeypatch):
    monkeypatch.setattr(interpreter, "SECONDS", 0)
    compiled, interpreted = fingerprint(seed), []

    def is_interpreted(kernel):
        interpreted.append(kernel.interpretable and interpreter.may_interpret())
        return interpreted[-1]

    monkeypatch.setattr(interpreter, "SECONDS", 1e9)
    monkeypatch.setattr(jit.Kernel, "is_interpreted", is_interpreted)
    assert fingerprint(seed) == compiled
    assert any(interpreted)


def python(code, cache, folder=ROOT):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(folder)}
    return subprocess.check_output([sys.executable, "-c", code], env=environment, cwd=folder, text=True).strip()


def test_a_first_small_game_compiles_nothing(tmp_path):
    assert python("from sim import simulate; print(simulate([[1, 2], [1, 2]]).outcome)", tmp_path) == "converged"
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(tmp_path, suffix):
    python(ONE_KERNEL, tmp_path)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(b"")
    assert python(ONE_KERNEL, tmp_path) == "0.5"
    assert file.stat().st_size > 0


@pytest.mark.parametrize("broken", ["_CacheLocator.ensure_cache_path", "IndexDataCacheFile._open_for_write"])
def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, broken):
    code = f"from numba.core import caching\ndef full(*_): raise OSError(28, 'No space')\ncaching.{broken} = full\n"
    assert python(code + ONE_KERNEL, tmp_path) == "0.5"


def test_a_constant_from_another_file_renews_the_kernels_that_hold_it(tmp_path):
    for package in ("machines", "agents", "sim"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    code = (
        "from machines.kernels.offers import Offers, cheapest; offers = Offers(2); offers.count = 2;"
        "offers.quotes[:2] = 1.1, 1; print(cheapest(offers))"
    )
    assert python(code, tmp_path / "cache", tmp_path) == "1"
    file = tmp_path / "machines" / "kernels" / "tolerances.py"
    file.write_text(file.read_text().replace("TIE = 1e-13", "TIE = 0.5"))
    assert python(code, tmp_path / "cache", tmp_path) == "0"
