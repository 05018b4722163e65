"""A table is read rightly or asked about, and the advice works."""

import gzip
import io
import json
import re
import shlex
import zipfile
from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from machines import InputError
from scenarios import read_instance

ARFF = "@RELATION x\n" + "".join(
    f"@ATTRIBUTE {name}\n"
    for name in ("instance_id STRING", "repetition NUMERIC", "algorithm STRING", "runtime NUMERIC", "runstatus {ok,no}")
)
SWF_TAIL = "1 -1 -1 1 -1 -1 {} 1 1 1 1 1 -1 -1\n"
BURSTS = "".join(f"{head} {SWF_TAIL.format(status)}" for head, status in [
    ("1 0 0 90", 1), ("1 0 0 50", 2), ("1 -1 0 40", 3), ("2 5 0 7", 1),
])  # fmt: skip
UNASKED = {
    "gpus.csv": ("job,CPU,T4\na,90,12\nb,60,7\n", [[90, 12], [60, 7]]),
    "hosts.csv": ("job,node,P100\na,3,12\nb,4,7\n", [[3, 12], [4, 7]]),
    "starts.csv": ("job,machine,start_time,elapsed\na,x,10,3\na,y,13,4\nb,x,17,5\nb,y,22,6\n", [[3, 4], [5, 6]]),
    "clock.csv": ("job,x,y\na,0:45:00,1:10:00\nb,1-02:00:00,0:05:00\n", [[2700, 4200], [93600, 300]]),
    "bare-clock.csv": ("0:45:00,1:10:00\n0:20:00,0:05:00\n", [[2700, 4200], [1200, 300]]),
    "table.md": ("| job | x | y |\n|:--|--:|:-:|\n| a | 3 | 4 |\n| b | 5 | 6 |\n", [[3, 4], [5, 6]]),
    "hash.txt": ("job M1 M2\n#a 3 4\nb 5 6\n", [[3, 4], [5, 6]]),
    "optimum.txt": ("2 3\n9 6 1\n7 8 2\n11\n", [[9, 6, 1], [7, 8, 2]]),
    "runs.arff": (
        ARFF + "@DATA\ni,1,A,3,ok % again\ni,1,B,5,ok\n'j k',1,\"A\",4,\"ok\"\n'j k'\t1\tB\t6\tok\n",
        [[3, 5], [4, 6]],
    ),
    "bursts.swf": ("; Preemption: Double\n" + BURSTS, [[90] * 8, [7] * 8]),
}
ASKED = {
    "by-machine.txt": ("3 2\n11 12 13\n21 22 23\n", "--transpose", [[11, 21], [12, 22], [13, 23]]),
    "sized.txt": ("2 3\n9 6\n7 8\n5 4\n", "--format fanjul --no-transpose", [[9, 6], [7, 8], [5, 4]]),
    "gpus.csv": ("job,duration,num_gpu\na,120,1\nb,300,4\nc,45,4\n", "--machines N", [[120] * 2, [300] * 2, [45] * 2]),
    "runtimes.csv": ("runtime\n12\n7\n30\n5\n", "--machines N", [[12] * 2, [7] * 2, [30] * 2, [5] * 2]),
    "sacct.txt": ("JobID|ElapsedRaw|NCPUS\n101|2710|4\n102|9360|16\n", "--machines N", [[2710] * 2, [9360] * 2]),
    "melted.csv": (
        '"","Var1","Var2","value"\n"1",1,1,12\n"2",2,1,5\n"3",1,2,7\n"4",2,2,9\n',
        "--format long",
        [[12, 7], [5, 9]],
    ),
    "short.csv": ("job,x,y\na,45:00,1:30\nb,2:00,0:10\n", "--durations m:s", [[2700, 90], [120, 10]]),
    "shop.txt": ("2 2\n1 3 0 6\n0 8 1 5\n", "--format fanjul", [[6, 3], [8, 5]]),
}


@pytest.mark.parametrize("name", UNASKED)
def test_a_plain_file_is_read_unasked(tmp_path, name):
    (tmp_path / name).write_text(UNASKED[name][0], "utf-8")
    assert read_instance(tmp_path / name).times.tolist() == UNASKED[name][1]


@pytest.mark.parametrize("name", ASKED)
def test_an_ambiguous_file_is_asked_about_and_the_advice_works(tmp_path, cli, name):
    text, advice, times = ASKED[name]
    (tmp_path / name).write_text(text, "utf-8")
    with pytest.raises(InputError, match=advice):
        read_instance(tmp_path / name)
    cli(
        "run",
        tmp_path / name,
        *shlex.split(advice.replace(" N", " 2")),
        "--no-optimum",
        "--set",
        "record=false",
        "--out",
        tmp_path / "out",
    )
    assert json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))["instance"]["times"] == times


def test_release_and_due_dates_are_not_taken_for_machines(tmp_path):
    (tmp_path / "t.csv").write_text("job,M1,M2,r_j,d_j\n1,12,9,4,40\n2,5,8,2,22\n")
    with pytest.raises(InputError, match="r_j"):
        read_instance(tmp_path / "t.csv")
    assert read_instance(tmp_path / "t.csv", skip_columns=["r_j", "d_j"]).times.tolist() == [[12, 9], [5, 8]]


def workbook(rows, merge=None):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [["job", "x", "y"], *rows]:
        book.active.append(row)
    if merge:
        book.active.merge_cells(merge)
    book.save(stream)
    return stream.getvalue()


def edited(content, old, new):
    source, stream = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(old, new, source.read(name)) if "sheet1" in name else source.read(name))
    return stream.getvalue()


def old_workbook_with_an_error():
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("times")
    for (row, column), cell in np.ndenumerate(np.array([["job", "x", "y"], ["a", 1, 2], ["b", 3, None]], object)):
        sheet.write(row, column, cell) if cell else sheet.row(row).set_cell_error(column, "#DIV/0!")
    book.save(stream)
    return stream.getvalue()


BROKEN = workbook([["a", 1, 2], ["b", 3, "#DIV/0!"]])
FAULTS = {
    "error": (BROKEN, "C3"),
    "error with no address": (edited(BROKEN, rb'<c r="\w+"', b"<c"), "C3"),
    "error with the address last": (edited(BROKEN, rb'<c (r="\w+") (t="e")', rb"<c \2 \1"), "C3"),
    "merged text": (workbook([["a", 1, 2], ["b", "3"]], "B3:C3"), "B3"),
    "formulas with no values": (workbook([["a", 1, 2], ["=A2", "=B2", "=C2"]]), "A3"),
    "error in xls": (old_workbook_with_an_error(), "C3"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_cell_is_named(tmp_path, fault):
    (tmp_path / "book").write_bytes(FAULTS[fault][0])
    with pytest.raises(InputError, match=FAULTS[fault][1]):
        read_instance(tmp_path / "book")


def test_a_spreadsheets_durations_are_seconds(tmp_path):
    rows = [["a", timedelta(minutes=45), timedelta(hours=26)], ["b", timedelta(seconds=90), timedelta(minutes=5)]]
    (tmp_path / "book.xlsx").write_bytes(workbook(rows))
    assert read_instance(tmp_path / "book.xlsx").times.tolist() == [[2700, 93600], [90, 300]]


def test_a_known_but_useless_file_is_named_for_what_it_is(tmp_path):
    from scipy.io import savemat

    savemat(tmp_path / "a.mat", {"times": np.ones((2, 2))})
    np.savez(tmp_path / "a.npz", times=np.ones((2, 2)))
    job = {"id": 1, "subtime": 0, "res": 1, "profile": "p"}
    (tmp_path / "a.json").write_text(json.dumps({"nb_res": 4, "jobs": [job], "profiles": {"p": {"type": "delay"}}}))
    for name, what in (("a.mat", "MATLAB"), ("a.npz", "npz archive of 'times'"), ("a.json", "Batsim")):
        with pytest.raises(InputError, match=what):
            read_instance(tmp_path / name)


NAMES = [
    "T4",
    "P100",
    "CPU",
    "node",
    "time",
    "p",
    "2024",
    "V100",
    "A100",
    "gpu",
    "host",
    "k80",
    "server",
    "t",
    "d",
    "w",
    "cost",
    "M1",
    "machine",
    "value",
    "x86",
    "L4",
    "core",
    "r",
]


def tables(rng, times):
    """The machines' names, and the same game as a wide and as a long table."""
    machines = rng.choice(NAMES, times.shape[1], replace=False).tolist()
    jobs = list(map(rng.choice(["{}", "J{}", "job {}", "run-{}"]).format, range(1, len(times) + 1)))
    heading = str(rng.choice(["job", "task", "name", "id"]))
    wide = pd.DataFrame(times, pd.Index(jobs, name=heading), machines).reset_index()
    columns = [
        heading,
        str(rng.choice(["machine", "node", "host", "gpu_type"])),
        str(rng.choice(["time", "p", "value"])),
    ]
    long = pd.DataFrame([(jobs[j], machines[m], time) for (j, m), time in np.ndenumerate(times)], columns=columns)
    return machines, (wide, long)


WRITERS = {
    "t.csv": lambda table, path: table.to_csv(path, index=False),
    "t.tsv": lambda table, path: table.to_csv(path, index=False, sep="\t"),
    "t.txt": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "t.psv": lambda table, path: table.to_csv(path, index=False, sep="|", encoding="utf-16"),
    "t.csv.gz": lambda table, path: path.write_bytes(gzip.compress(table.to_csv(index=False).encode())),
    "t.json": lambda table, path: table.to_json(path, orient="records"),
    "t.xlsx": lambda table, path: table.to_excel(path, index=False),
    "t.parquet": lambda table, path: table.to_parquet(path),
    "frame": None,
}


@pytest.mark.parametrize("name", WRITERS)
def test_random_tables_with_real_names_are_never_misread(tmp_path, name):
    rng, unasked, rounds = np.random.default_rng(list(name.encode())), 0, 40
    for _ in range(rounds):
        times = rng.integers(1, rng.choice([9, 100, 5000]), (rng.integers(2, 9), rng.integers(2, 5))) / rng.choice(
            [1, 4]
        )
        machines, forms = tables(rng, times if (times % 1).any() else times.astype(int))
        for table in forms:
            if WRITERS[name]:
                WRITERS[name](table, tmp_path / name)
            try:
                found = read_instance(tmp_path / name if WRITERS[name] else table)
            except InputError as error:
                assert "--" in str(error), table
                continue
            assert set(found.machine_names or ()) == set(machines), table
            assert found.times[:, list(map(found.machine_names.index, machines))].tolist() == times.tolist(), table
            unasked += 1
    assert unasked > rounds


@pytest.mark.parametrize("form", ["braun", "pairs", "matrix", "arff", "npy"])
def test_random_benchmark_files_are_never_misread(tmp_path, form):
    rng, path = np.random.default_rng(1), tmp_path / "file"
    for _ in range(60):
        times = rng.integers(1, rng.choice([5, 100]), (rng.integers(2, 7), rng.integers(2, 5)))
        size = "{} {}\n".format(*times.shape)
        texts = {
            "braun": size + "\n".join(map(str, times.ravel())),
            "pairs": size + "\n".join(" ".join(f"{m} {time}" for m, time in enumerate(row)) for row in times),
            "matrix": size + "\n".join(" ".join(map(str, row)) for row in times),
            "arff": ARFF + "@DATA\n" + "\n".join(f"i{j},1,{NAMES[m]},{t},ok" for (j, m), t in np.ndenumerate(times)),
        }
        with path.open("wb") as file:
            np.save(file, times) if form == "npy" else file.write(texts[form].encode())
        try:
            assert read_instance(path).times.tolist() == times.tolist()
        except InputError as error:
            assert "--" in str(error)
