import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

os.environ.update(MPLBACKEND="Agg", OPENBLAS_NUM_THREADS="1")
# The other tests keep the cores busy, so a study has more workers only if it asks.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of the many child processes would parse all source again
ROOT = Path(__file__).parents[1]


def pytest_runtest_setup(item):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job would ignore it, as would its children.
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("it needs the signals, the shell or the file names of POSIX")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def blank_pictures(monkeypatch):
    """For tests that look at no picture: a figure is still made, but a blank one of its size is saved."""
    from matplotlib.figure import Figure

    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda figure, to, **how: save(Figure(figure.get_size_inches()), to, **how))


@pytest.fixture
def write(tmp_path):
    """Make a file of text or bytes in the test's folder."""

    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def cli(capfd):
    """Run a command in this process. Returns its standard output, parsed if it is JSON, or its error."""
    from scenarios.cli import app

    def cli(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            app([str(argument) for argument in arguments], prog_name="coordsim")
        out, cli.stderr = capfd.readouterr()
        assert stop.value.code == status, cli.stderr
        if status:
            assert out == ""
            return cli.stderr
        return json.loads(out) if "--json" in arguments else out

    return cli


@pytest.fixture
def launch():
    """Start `python ARGUMENTS` as a process of its own, and see that it is gone afterwards."""
    started = []

    def launch(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        started.append(subprocess.Popen([sys.executable, *map(str, arguments)], env=environment, **options))
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def browser():
    """A real headless Chromium."""
    from playwright.sync_api import sync_playwright

    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not found and not os.environ.get("COORDSIM_NEEDS_BROWSER"):
        pytest.skip("no Chromium or Chrome is on PATH")
    quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=[*quiet.split(), "--disable-sync"])
