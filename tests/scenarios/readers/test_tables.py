from math import inf

import numpy as np
import pandas as pd
import pytest

from machines import InputError, Instance
from scenarios import read_instance, write_instance
from tests.support.samples import JOBS, MACHINES, SAVED, TIMES, xlsx


@pytest.mark.parametrize("name", SAVED)
def test_every_saved_form_gives_the_same_instance(write, name):
    instance = read_instance(write(name, SAVED[name]))
    assert (instance.times.tolist(), instance.job_names, instance.machine_names) == (TIMES, JOBS, MACHINES)


@pytest.mark.parametrize(
    "source",
    [TIMES, np.array(TIMES), pd.DataFrame(TIMES), pd.DataFrame(TIMES, JOBS, MACHINES).replace(inf, np.nan)],
    ids=["lists", "array", "frame", "labelled frame"],
)
def test_python_values(source):
    assert read_instance(source).times.tolist() == TIMES


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("3,4\n5,6\n", [[3, 4], [5, 6]]),
        ("a,b\n3,4\n5,6\n", [[3, 4], [5, 6]]),
        ("job,server,laptop\nx,3,4\ny,5,6\n", [[3, 4], [5, 6]]),
        ("job,cpu,gpu\nx,3,4\ny,5,6\n", [[3, 4], [5, 6]]),
        ("Job ID,M1,M2\n101,3,4\n102,5,6\n", [[3, 4], [5, 6]]),
        (",J1,J2,J3\nM1,1,2,3\nM2,4,5,6\n", [[1, 4], [2, 5], [3, 6]]),
        ("job,machine,time\n0,0,3\n0,1,4\n1,1,6\n", [[3, 4], [inf, 6]]),
    ],
)
def test_small_tables(write, text, times):
    assert read_instance(write("t.csv", text)).times.tolist() == times


SMALL = [[3, 4], [5, 6], [7, 9]]
AMBIGUOUS = [
    ("job,a,b,Total\nx,3,4,7\ny,5,6,11\nz,7,9,16\n", "column 4.*--skip-column Total", {"skip_columns": "Total"}, SMALL),
    ("job,a,b\nx,3,4\ny,5,6\nz,7,9\nWeight,1,2\n", "line 5.*--skip-row Weight", {"skip_rows": "Weight"}, SMALL),
    ("0,3,4\n1,5,6\n2,7,9\n", "column 1.*--labels", {"labels": True}, SMALL),
    ("3,0\n5,6\n", "line 1, column 2.*--zeros tiny", {"zeros": "forbidden"}, [[3, inf], [5, 6]]),
    ("3,0\n5,6\n", "--zeros forbidden", {"zeros": "tiny"}, [[3, 0.003], [5, 6]]),
    ("a\tb\n1,200\t4\n", "line 2, column 1.*--decimal", {"decimal": "point"}, [[1200, 4]]),
    ("job,machine,low,high\nx,a,1,2\n", "--time-column", {"time_column": "high"}, [[2]]),
    ("job,machine,time\nx,a,1\nx,A,2\n", "line 3, column 2.*spelling.*--keep", {"keep": "A"}, [[1, 2]]),
    (xlsx(one=[[1, 2]], two=SMALL), "'one', 'two'.*--sheet", {"sheet": "two"}, SMALL),
]


@pytest.mark.parametrize(("content", "message", "options", "times"), AMBIGUOUS, ids=[case[1] for case in AMBIGUOUS])
def test_a_doubt_names_the_place_and_the_option_that_settles_it(write, content, message, options, times):
    with pytest.raises(InputError, match=message):
        read_instance(write("t", content))
    assert read_instance(write("t", content), **options).times.tolist() == times


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n3,nan\n", "line 2, column 2.*NaN"),
        ("1,2\n-3,4\n", "line 2, column 1.*negative"),
        ("1,2\n3\n5,6\n", "ragged: line 2"),
        ("job,a,b\nx,1,2\ny,inf,-\n", "line 3.*'y'.*no allowed machine"),
        ("job,a,b\nx,1,2\ny,1O,3\n", "line 3, column 2: '1O' is not a number"),
        ("job,machine,time\nx,a,1\nx,a,2\n", "line 3.*second time"),
        ("1,2\n3,1e999\n", "line 2, column 2.*outside"),
        ("", "no table"),
        pytest.param(xlsx(one=[["job", "a", "b"], ["x", 1, "=1/0"]]), "cell C2.*formula", id="formula"),
    ],
)
def test_bad_tables_name_the_place(write, content, message):
    with pytest.raises(InputError, match=message):
        read_instance(write("t.csv", content))


def test_transpose_turns_an_unlabelled_table(write):
    assert read_instance(write("t.csv", "3,5,7\n4,6,9\n"), transpose=True).times.tolist() == SMALL


@pytest.mark.parametrize("suffix", [".csv", ".json", ".npy"])
def test_what_is_written_reads_back(tmp_path, suffix):
    names = ("=1+1", "+x", "-y", "@z")
    instance = Instance(np.array(TIMES) / 3, job_names=names, machine_names=("a,b", 'c"d', "=e"))
    write_instance(instance, tmp_path / f"i{suffix}")
    again = read_instance(tmp_path / f"i{suffix}")
    assert again.times.tolist() == instance.times.tolist()
    if suffix != ".npy":
        assert (again.job_names, again.machine_names) == (names, instance.machine_names)
    if suffix == ".csv":
        assert pd.read_csv(tmp_path / "i.csv")["job"].tolist() == [f"'{name}" for name in names]


@pytest.mark.parametrize(
    ("cell", "outcome"),
    [("", inf), ("inf", inf), ("n/a", inf), ("nan", "NaN"), ("1e999", "outside"), ("x", "not a number")],
)
def test_a_large_table_is_read_to_the_last_digit_and_by_the_same_rules(write, cell, outcome):
    times = np.random.default_rng(0).lognormal(0, 20, (3000, 20))
    rows = [list(map(repr, row)) for row in times.tolist()]
    rows[2500][7] = cell
    path = write("t.csv", "\n".join(map(",".join, rows)))
    if isinstance(outcome, str):
        with pytest.raises(InputError, match=f"line 2501, column 8.*{outcome}"):
            read_instance(path)
    else:
        times[2500, 7] = outcome
        assert (read_instance(path).times == times).all()


@pytest.mark.parametrize("unit", ["img/s", "tokens/sec", "samples per second", "FPS"])
def test_rates_are_asked_about_and_read_as_rates(write, unit):
    wide = write("w.csv", f"model,V100 ({unit}),A100 ({unit})\nresnet,400,800\nbert,0,50\n")
    rows = "resnet,V100,400\nresnet,A100,800\nbert,V100,0\nbert,A100,50\n"
    for path in (wide, write("l.csv", f"job,machine,speed ({unit})\n{rows}")):
        with pytest.raises(InputError, match="--values rates"):
            read_instance(path)
        assert read_instance(path, values="rates").times.tolist() == [[1 / 400, 1 / 800], [np.inf, 1 / 50]]
        assert read_instance(path, values="times", zeros="forbidden").times[0].tolist() == [400, 800]


@pytest.mark.parametrize("unit", ["s", "ms/token", "s per image"])
def test_a_time_for_each_item_is_no_rate(write, unit):
    path = write("w.csv", f"model,V100 ({unit}),A100 ({unit})\nresnet,4,8\nbert,3,5\n")
    assert read_instance(path).times.tolist() == [[4, 8], [3, 5]]


def test_a_benchmark_of_mostly_zeros_is_asked_about(write):
    path = write("padded.txt", "3 3\n5 0 0\n0 4 0\n0 0 7\n")
    with pytest.raises(InputError, match="--zeros"):
        read_instance(path)
    assert read_instance(path, zeros="forbidden").least.tolist() == [5, 4, 7]


def test_markdown_has_its_own_columns_and_emphasis(write):
    table = "| job | m1 | m2 |\n|---|---|---|\n| **a** | **3** | _4_ |\n| b | `5` | {} |\n| c | 1 | 2 |\n"
    found = read_instance(write("t.md", table.format(6)))
    assert found.times.tolist() == [[3, 4], [5, 6], [1, 2]] and found.job_names == ("a", "b", "c")
    with pytest.raises(InputError, match="line 4, column 3"):
        read_instance(write("bad.md", table.format("6x?")))
