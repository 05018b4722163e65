"""Studies whose processes are killed. Every process and server here is started by the test, on loopback."""

import json
import os
import signal
import subprocess

import pandas as pd
import psutil
import pytest
from distributed import Client

from machines import InputError, Mechanism
from scenarios import load_study, read_scenario, study
from scenarios.studies.running import cluster
from tests.support.waiting import wait_for

pytestmark = pytest.mark.usefixtures("blank_pictures")
STUDY = """instance = {generator = "uniform", jobs = 40, machines = 4}
replications = 150
engine = "simpy"
[sweep]
mechanism = ["dcoord", "equi"]
"""
WORKLOAD = {"generator": "uniform", "jobs": 8, "machines": 3}


def stored(folder):
    try:
        return len(load_study(folder).runs)
    except InputError:
        return 0


def same_rows(first, second):
    pd.testing.assert_frame_equal(*(found.runs.drop(columns="wall_seconds") for found in (first, second)))


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
@pytest.mark.posix
def test_a_stopped_study_resumes_with_no_row_lost_or_doubled(cli, launch, write, tmp_path, how):
    command = ("study", write("s.toml", STUDY), "--out", tmp_path / "out")
    process = launch("-m", "scenarios.cli", *command, "--workers", 2, "--replications", 10**6)
    wait_for(lambda: stored(tmp_path / "out"))
    children = psutil.Process(process.pid).children()
    process.send_signal(getattr(signal, how))
    wait_for(lambda: process.poll() is not None and all(map(gone, children)))
    before = load_study(tmp_path / "out").runs
    assert "unfinished" in str(load_study(tmp_path / "out"))
    count = int(before["replication"].max()) + 5
    assert cli(*command, "--workers", 1, "--replications", count, "--json") == {"runs": 2 * count, "failed": 0}
    after = load_study(tmp_path / "out")
    assert set(before["wall_seconds"]) < set(after.runs["wall_seconds"])
    same_rows(after, study(**read_scenario(command[1]) | {"replications": count}, workers=1))


def test_a_run_that_kills_its_worker_fails_alone():
    class Fatal(Mechanism):
        def completion_times(self, queue):
            os._exit(1)

    runs = study(WORKLOAD, sweep={"mechanism": ["dcoord", Fatal(), "equi"]}, workers=2).runs
    assert runs["outcome"].tolist() == ["converged", "failed", "converged"] and "worker died" in runs["error"][1]


@pytest.mark.posix
def test_dask_runs_a_users_mechanism_and_outlives_a_worker(cli, launch, write, tmp_path, monkeypatch):
    def dask(role, *options):
        common = ("--scheduler-file", tmp_path / "scheduler.json", "--host", "127.0.0.1", "--no-dashboard")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
        return launch(
            "-m", f"distributed.cli.dask_{role}", *common, "--dashboard-address", "127.0.0.1:0", *options, **quiet
        )

    class Own(Mechanism):
        def completion_times(self, queue):
            return queue.load * queue.ratios**0.5

    dask("scheduler", "--port", "0")
    workers = [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    wait_for((tmp_path / "scheduler.json").exists)
    arguments = {"instance": WORKLOAD, "sweep": {"mechanism": [Own(), "dcoord"]}, "replications": 60}
    with Client(scheduler_file=tmp_path / "scheduler.json", set_as_default=False) as client:
        client.wait_for_workers(2, timeout=150)
        found = study(**arguments, scheduler=client, progress=lambda done, total: done and workers[0].kill())
        assert workers[0].wait() == -signal.SIGKILL and found.failed == 0
    same_rows(found, study(**arguments, workers=1))

    address = json.loads((tmp_path / "scheduler.json").read_text("utf-8"))["address"]
    command = ("study", write("s.toml", STUDY), "--replications", 2, "--scheduler", address)
    assert cli(*command, "--json") == {"runs": 4, "failed": 0}
    monkeypatch.setattr(cluster, "EMPTY_SECONDS", 0.0)
    with pytest.raises(InputError, match="no workers"):
        study(**arguments, scheduler=address, progress=lambda done, total: workers[1].kill() if done else None)
