import sqlite3

import numpy as np
import pandas as pd
import pytest

from agents import Periodic
from machines import DCoord, InputError, Mechanism
from scenarios import compare, generate, load_study, read_scenario, study
from scenarios.studies.running.comparison import advice
from sim import simulate
from tests.support import literal

pytestmark = pytest.mark.usefixtures("blank_pictures")
WORKLOAD = {"generator": "uniform", "jobs": 12, "machines": 3}
SWEEP = {"mechanism": ["dcoord", "equi"], "refresh": [0, 0.5]}


def rows(found):
    return found.runs.drop(columns="wall_seconds")


def small(**changes):
    return study(**{"instance": WORKLOAD, "sweep": SWEEP, "replications": 3, "horizon": 50, "workers": 1, **changes})


def test_each_row_is_the_run_of_its_seed_on_the_simpy_engine():
    found = small(sweep=SWEEP | {"jobs": [5, 9]})
    assert len(found.runs) == 24 and set(found.runs["engine"]) == {"compiled"}
    for index, row in found.runs.iterrows():
        instance = generate("uniform", row["instance.jobs"], 3, seed=row["seed"])
        run = simulate(instance, row["mechanism"], refresh=row["refresh"], seed=row["seed"], horizon=50)
        assert (run.moves, run.max_completion_time) == (row["moves"], row["max_completion_time"])
        assert (found.repeat(index).assignment == run.assignment).all()


def test_mechanisms_face_the_same_instance_start_and_wakes():
    found = small(sweep={"mechanism": ["dcoord", "makespan"]})
    first, second, other = (found.repeat(row) for row in (0, 3, 1))
    assert (first.instance.times == second.instance.times).all() and (first.trace.start == second.trace.start).all()
    assert first.trace.wakes.head(12).equals(second.trace.wakes.head(12))
    assert (first.instance.times != other.instance.times).any()


def test_rows_do_not_depend_on_the_workers():
    sweep = {"mechanism": ["dcoord", literal.OwnBCoord()], "clock": ["poisson", Periodic(0.1)]}
    alone, shared = (small(sweep=sweep, workers=workers) for workers in (1, 2))
    pd.testing.assert_frame_equal(rows(alone), rows(shared))
    assert alone.runs.groupby("cell")["engine"].first().tolist() == ["compiled"] * 4


def test_more_replications_extend_a_study_and_fewer_lose_nothing(tmp_path):
    first = small(sweep={}, out=tmp_path)
    more = small(sweep={}, out=tmp_path, replications=5)
    pd.testing.assert_frame_equal(more.runs.head(3), first.runs)  # even the wall times, so they were not played again
    pd.testing.assert_frame_equal(rows(more), rows(small(sweep={}, replications=5)))
    pd.testing.assert_frame_equal(small(sweep={}, out=tmp_path, replications=1).runs, more.runs)
    pd.testing.assert_frame_equal(load_study(tmp_path).runs, more.runs)
    table = pd.read_csv(tmp_path / "runs.csv")
    assert list(table) == list(more.runs)
    assert table["convergence_time"].tolist() == pytest.approx(more.runs["convergence_time"].tolist(), rel=1e-14)
    assert load_study(tmp_path).repeat(4).moves == table["moves"][4]


def test_a_different_study_is_refused(tmp_path):
    def scaled(factor):
        class Scaled(Mechanism):
            stretch = factor

            def completion_times(self, queue):
                return np.full(len(queue.jobs), self.stretch * queue.load)

        return Scaled()

    base = {"instance": [[1, 2], [3, 4]], "sweep": {}, "mechanism": scaled(1), "out": tmp_path}
    before = small(**base).runs
    for changes, cause in [
        ({"seed": 1}, "differs in seed"),
        ({"sweep": {"refresh": [0]}}, "sweep differs"),
        ({"instance": [[1, 2], [3, 5]]}, "other times"),
        ({"mechanism": scaled(2)}, "your own code"),
    ]:
        with pytest.raises(InputError, match=f"a different study.*{cause}"):
            small(**base | changes)
    pd.testing.assert_frame_equal(small(**base | {"mechanism": scaled(1), "refresh": 0}).runs, before)


def test_a_second_writer_is_refused(tmp_path):
    def intrude(done, total):
        with pytest.raises(InputError, match="another process is writing"):
            small(sweep={}, out=tmp_path)

    assert len(small(sweep={}, out=tmp_path, progress=intrude).runs) == 3


def test_a_run_that_raises_is_a_failed_row(tmp_path):
    class Broken(Mechanism):
        def completion_times(self, queue):
            raise ValueError("=oops")

    found = small(sweep={"mechanism": [Broken(), DCoord(2), DCoord(3)]}, out=tmp_path)
    assert found.runs["error"].dropna().tolist() == ["ValueError: =oops"] * 3 and found.failed == 3
    table = found.table()
    assert table["mechanism"].tolist() == ["Broken", "dcoord (d = 2)", "dcoord (d = 3)"]
    assert table["failed"].tolist() == [3, 0, 0] and table["converged"].tolist()[1:] == [1, 1]
    assert "3 failed" in str(found) and "=oops" in (tmp_path / "report.html").read_text("utf-8")
    assert small(sweep={}, mechanism=Broken(), out=tmp_path / "all").failed == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sweep": {"refersh": [0, 1]}}, "Did you mean 'refresh'"),
        ({"sweep": {"d": [2, 99]}}, "with d = 99: .*from 2 to 64"),
        ({"sweep": {"refresh": 1}}, "must be a list"),
        ({"sweep": {"refresh": [1, 1.0]}}, "twice"),
        ({"sweep": {"d": [2], "variant": {"a": {"d": 3}}}}, "'d' is set twice"),
        ({"start": [0]}, "lists 1 machines for 12 jobs"),
        ({"replications": 0}, "replications must be"),
    ],
)
def test_a_bad_study_is_refused_before_it_starts(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        small(out=tmp_path, **changes)
    assert not list(tmp_path.iterdir())


def test_a_study_file_with_variants(cli, write, tmp_path):
    path = write(
        "s.toml",
        "instance = {generator = 'uniform', jobs = 9, machines = 3}\nreplications = 2\nhorizon = 30\n"
        "[sweep]\ninstance.machines = [2, 4]\n"
        '[sweep.variant]\nplain = {}\n"=x\'); DROP TABLE runs; --" = {refresh = 3, instance.jobs = 20}\n',
    )
    assert cli("study", path, "--out", tmp_path / "out", "--workers", 1, "--json") == {"runs": 8, "failed": 0}
    table = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert table[["jobs", "machines"]].drop_duplicates().values.tolist() == [[9, 2], [20, 2], [9, 4], [20, 4]]
    assert table["variant"].iloc[-1] == "'=x'); DROP TABLE runs; --"
    assert study(**read_scenario(path), workers=1).runs["moves"].tolist() == table["moves"].tolist()
    last = table.iloc[-1]
    alone = ("--seed", last["seed"], "--machines", 4, "--set", f"variant={last['variant'][1:]}", "--json")
    assert cli("run", path, *alone)["moves"] == last["moves"]
    assert "holds a study" in cli("run", path, "--out", tmp_path / "out", status=2)


def test_a_foreign_or_later_file_is_refused(tmp_path):
    small(sweep={}, out=tmp_path)
    sqlite3.connect(tmp_path / "study.sqlite").execute("PRAGMA user_version = 99").connection.close()
    with pytest.raises(InputError, match="format version is 99"):
        load_study(tmp_path)
    (tmp_path / "study.sqlite").write_text("something else" * 20)
    with pytest.raises(InputError, match="not a database"):
        small(sweep={}, out=tmp_path)


def test_compare_names_the_best_and_admits_a_tie():
    mechanisms = ["afjms2", "bcoord", literal.OwnBCoord()]
    found = compare(WORKLOAD, mechanisms=mechanisms, degrees=[2], replications=8, workers=1)
    assert "afjms2" not in advice(found) and "cannot tell it from" in advice(found)
