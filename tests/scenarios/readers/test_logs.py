"""A log is read rightly or asked about, and the advice works."""

import re
import shlex
import subprocess
from datetime import datetime, timedelta
from math import inf

import numpy as np
import pytest

from machines import InputError
from scenarios import compare, read_instance
from sim import load_run, simulate

T8, T9 = "2024-03-01T08:00:00", "2024-03-01T09:00:00"
FIXED = """JobID         Partition    JobName    Elapsed      State
------------ ---------- ---------- ---------- ----------
10000001            gpu   a, b & c   00:10:00  COMPLETED
10000001.ba+                 batch   00:10:00  COMPLETED
10000002            gpu          d   00:05:00 OUT_OF_ME+
"""
# Each has the text, the options, the work and the arrivals.
READ = {
    "start and end": (f"JobID|Start|End|NCPUS\n1|{T8}|{T9}|4\n2|{T9}|Unknown|2\n3|None|{T9}|1\n", {}, [3600], [0]),
    "deleted": ("name,creation_time,deletion_time\na,100,160\nb,500,530\nc,900,\n", {}, [60, 30], [100, 500]),
    "a start and an end by option": ("job,on,off\na,1,3\n", {"start_column": "on", "end_column": "off"}, [2], [1]),
    "spelt durations": ("name\trealtime\na\t1h 1m 2s\nb\t250ms\nc\t3m\nd\t-\n", {}, [3662, 0.25, 180], None),
    "minutes beside dates": (f"job,submit,runtime (minutes)\na,{T8},60\nb,{T9},2\n", {}, [3600, 120], [0, 3600]),
    "a clock in ms": ("job,submit,duration_s\na,1709280000000,60\nb,1709280030000,5\n", {}, [60, 5], [0, 30]),
    "one unit": ("job,arrival_min,runtime_min\na,0,60\nb,3,5\n", {}, [60, 5], [0, 3]),
    "units by option": ("job,arrival,runtime\na,2,3\n", {"time_unit": "hours", "arrival_unit": "d"}, [10800], [172800]),
    "fixed width": (FIXED, {}, [600, 300], None),
    "no header": (f"1|{T8}|00:10:00\n1.0|{T8}|00:10:00\n", {"time_column": "3", "arrival_column": "2"}, [600], [0]),
    "stray quotes": ('JobID|JobName|Elapsed\n1|"a|00:10\n2|b;c|00:05\n3|c"|01:02\n', {}, [10, 5, 62], None),
    "running": ("JobID|Elapsed|State\n1|00:10:00|COMPLETED\n2|00:00:07|RUNNING\n", {}, [600], None),
    "the first jobs": ("job,submit,runtime\na,90,10\nb,3,20\nc,1,5\n", {"first_jobs": 2}, [20, 5], [3, 1]),
    "processors": ("job,runtime,gpus\na,10,8\nb,5,1\nc,7,0\n", {"processors_column": "gpus"}, [80, 5], None),
    "a bare time": ("job,time\na,3\nb,5\n", {}, [3, 5], None),
}  # fmt: skip
# Each has the text, what the error says, the options that follow its advice, and the work.
ASKED = {
    "no run time": ("JobID|AllocCPUS|State\n1|4|FAILED\n2|8|FAILED\n", "sacct for Elapsed", None, None),
    "processor time": ("JobID|CPUTimeRAW|NCPUS\n1|6400|64\n", "no column plainly", None, None),
    "a rising time": ("name,time,num_replicas\na,10,2\nb,25,1\nc,70,4\n", "no column plainly", None, None),
    "cut IDs": ("JobID Elapsed\n1234567_100 00:01:00\n1234567_10+ 00:01:00\n", "sacct -P", None, None),
    "steps with no IDs": ("JobName|Elapsed\nfit|00:01:00\nbatch|00:01:00\n", "JobID", None, None),
    "two times": ("id,duration,realtime\na,5,4\n", r"--time-column realtime \(4\)", {"time_column": "realtime"}, [4]),
    "a stamp": (f"timestamp,duration\n{T8},60\n", "--arrival-column timestamp", {"arrival_column": "timestamp"}, [60]),
    "a clock": ("job,ts,runtime\na,1709280000,5\n", "--arrival-column ts", {"arrival_column": "ts"}, [5]),
    "a request": ("job,user,walltime (requested)\na,u,5\n", "which column", None, None),
    "a stay": ("job,created,completed\na,1,5\n", "--start-column created", {"start_column": "created"}, [4]),
    "one unit of two": ("job,arrival,runtime_h\na,1,2\n", "--arrival-unit h", {"arrival_unit": "h"}, [7200]),
    "an unknown unit": (f"job,submit,runtime (ticks)\na,{T8},2\n", "--time-unit min", {"time_unit": "min"}, [120]),
    "a node": ("task,node,submit,runtime\na,x,0,3\nb,y,5,1\na,y,9,2\n", "--format list", {"format": "list"}, [3, 1, 2]),
}  # fmt: skip


@pytest.fixture
def file(write):
    return lambda text, name="log.txt": write(name, text)


@pytest.mark.parametrize("name", READ)
def test_a_plain_log_is_read(file, name):
    text, options, work, arrivals = READ[name]
    found = read_instance(file(text), machines=2, **options)
    assert found.times[:, 0].tolist() == work
    assert (None if found.arrivals is None else found.arrivals.tolist()) == arrivals


@pytest.mark.parametrize("name", ASKED)
def test_a_doubtful_log_is_asked_about(file, name):
    text, advice, options, work = ASKED[name]
    with pytest.raises(InputError, match=advice):
        read_instance(file(text), machines=2)
    if options:
        assert read_instance(file(text), machines=2, **options).times[:, 0].tolist() == work


def test_the_processor_time_that_is_left_out_is_told(file):
    tail = "-1 -1 1 -1 -1 1 1 1 1 1 1 -1 -1"
    trace = file(f"1 0 0 10 8 {tail}\n2 5 0 20 1 {tail}\n", "log.swf")
    for path, column in ((file("job,runtime,num_gpu\na,10,8\nb,20,1\n"), "num_gpu"), (trace, "allocated")):
        advice = f"70% of the processor time is left out; --processors-column {column}"
        assert any(advice in text for text in read_instance(path, machines=1).warnings)
        assert read_instance(path, machines=1, processors_column=column).times.tolist() == [[80], [20]]


def test_advice_about_tables_works(file):
    repeats, solvers = (
        file("task,machine,time\na,x,30\na,x,32\na,y,20\n"),
        file("job x y\na 1 timeout\nb 2 3\n", "s.txt"),
    )
    with pytest.raises(InputError, match="--repeats mean"):
        read_instance(repeats)
    assert read_instance(repeats, repeats="mean").times.tolist() == [[31, 20]]
    with pytest.raises(InputError, match="--forbidden timeout"):
        read_instance(solvers)
    assert read_instance(solvers, forbidden="timeout").times.tolist() == [[1, inf], [2, 3]]
    assert "--skip-column budget" in read_instance(file("job,M1,M2,budget\na,1,2,90\n")).warnings[0]
    assert "dates" in read_instance(file(f"when,x,y\n{T8},1,2\n{T9},3,4\n")).warnings[0]


def test_a_speed_table_may_have_notes_and_is_never_sent_to_the_options(file):
    log = file("job,type,runtime\na,vision,60\n")
    noted = file("type,k80,v100,note\nvision,1,6,checked\n", "speeds.csv")
    assert read_instance(log, speed_table=noted).times.tolist() == [[60, 10]]
    with pytest.raises(InputError, match="'fast' is not a number") as error:
        read_instance(log, speed_table=file("type,k80\nvision,1\ntext,fast\n", "speeds.csv"))
    assert "--" not in str(error.value)


@pytest.mark.posix
def test_the_conversion_of_a_pbs_log_works(file):
    path = file("03/01/2024 08:11:00;E;1.srv;user=u qtime=1709280000 end=1709280660 resources_used.walltime=00:10:00\n")
    with pytest.raises(InputError, match="PBS") as error:
        read_instance(path)
    command = str(error.value).partition("Convert it with ")[2].replace("FILE", path.name)
    subprocess.run(command, shell=True, cwd=path.parent, check=True)
    assert read_instance(path.parent / "jobs.csv", machines=1).times.tolist() == [[600]]


@pytest.mark.parametrize(
    "text", ["job,x,w,y\na,1,5,2\nb,3,7,4\n", "job,machine,time,w\na,x,1,5\na,y,2,5\nb,x,3,7\nb,y,4,7\n"]
)
def test_a_table_may_have_weights(file, text):
    found = read_instance(file(text), weight_column="w")
    assert found.times.tolist() == [[1, 2], [3, 4]] and found.weights.tolist() == [5, 7]


def test_seconds_are_shown_as_a_person_reads_them(file, tmp_path):
    instance = read_instance(file(f"JobID|Submit|Elapsed\n1|{T8}|42-00:00:00\n2|{T9}|42-00:00:00\n"), machines=2)
    simulate(instance, "equi", start="best").save(tmp_path / "run")
    assert "The mean flow time is 42 days" in str(load_run(tmp_path / "run"))
    assert "42 days" in str(compare(instance, mechanisms=["equi"], replications=2, workers=1, start="best"))


def _clock(seconds):
    days, rest = divmod(int(seconds), 86400)
    return f"{days}-" * bool(days) + f"{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}"


def _date(seconds):
    return (datetime(2024, 3, 1) + timedelta(seconds=int(seconds))).isoformat()


def random_log(rng, slurm):
    """Its columns, its work and arrivals in seconds, and the options that pick its columns."""
    count = rng.integers(3, 9)
    work, came, cpus = rng.integers(61, 200_000, count), rng.permutation(90_000)[:count], 2 ** rng.integers(0, 6, count)
    start = came + rng.integers(0, 500, count)
    if slurm:
        ids = {"JobID": [str(10_000_001 + job) for job in range(count)]}
        times = {"Elapsed": map(_clock, work), "ElapsedRaw": work, "End": map(_date, start + work)}
        arrival = {"Submit": map(_date, came)}
        others = {
            "AllocCPUS": cpus, "NNodes": cpus // 8 + 1, "ReqMem": [f"{4 * n}G" for n in cpus],
            "ExitCode": ["0:15"] * count,
            "Timelimit": map(_clock, 2 * work), "CPUTimeRAW": work * cpus, "CPUTime": map(_clock, work * cpus),
            "State": ["COMPLETED"] * count, "Partition": ["gpu"] * count, "Priority": rng.integers(1, 9999, count),
        }  # fmt: skip
    else:
        ids = {"job": [f"j{job}" for job in range(count)]}
        times = {"runtime": work, "duration_ms": 1000 * work, "took": work, "end_time": map(_date, start + work)}
        stamps = 1_709_280_000 + came
        arrival = {"submit_time": stamps, "submit_ms": 1000 * stamps, "timestamp": map(_date, came)}
        others = {
            "gpus": cpus, "num_cpus": 4 * cpus, "mem_gb": 16 * cpus, "exit": 0 * cpus, "time_limit": 2 * work,
            "wait_time": start - came, "cpu_time": work * cpus, "user": ["u1"] * count, "priority": cpus + 1,
        }  # fmt: skip
    time_key, arrival_key = str(rng.choice([*times, ""])), str(rng.choice(list(arrival)))
    columns = {key: others[key] for key in others if rng.random() < 0.3} | {arrival_key: arrival[arrival_key]}
    columns |= {time_key: times[time_key]} if time_key else {}
    columns |= {"Start" if slurm else "start_time": map(_date, start)} if "end" in time_key.lower() else {}
    columns = ids | {str(key): list(map(str, columns[key])) for key in rng.permutation(list(columns))}
    return columns, work, came - came.min(), time_key, arrival_key


def _fixed(rows):
    widths = [12, *(max(10, *map(len, column)) for column in list(zip(*rows, strict=True))[1:])]
    rows = [[row[0] if len(row[0]) <= 12 else row[0][:11] + "+", *row[1:]] for row in rows]
    rows.insert(1, ["-" * width for width in widths])
    return [" ".join([row[0].ljust(12), *map(str.rjust, row[1:], widths[1:])]) + " " for row in rows]


FORMS = {
    "sacct": _fixed,
    "sacct -P": lambda rows: ["|".join(row) for row in rows],
    "sacct -p": lambda rows: ["|".join(row) + "|" for row in rows],
    "sacct -P -n": lambda rows: ["|".join(row) for row in rows[1:]],
    "csv": lambda rows: [",".join(row) for row in rows],
}


def _with_steps(header, rows):
    for row in rows:
        yield row
        for step in ("batch", "0"):
            rest = zip(header[1:], row[1:], strict=True)
            yield [f"{row[0]}.{step}", *("" if key in ("Partition", "Timelimit") else cell for key, cell in rest)]


def _follow(path, answers):
    """Read a log as a user would who knows these answers, and gives each only when the error offers it."""
    options = {"machines": 1}
    while True:
        try:
            return read_instance(path, **options)
        except InputError as error:
            offered = {key: name for key, name in answers.items() if _offers(str(error), key, name)}
            if not offered.keys() - options.keys():
                return str(error)
            options |= offered


def _offers(error, key, name):
    return re.search(rf"--{key.replace('_', '-')} {re.escape(shlex.quote(name))}\b", error)


@pytest.mark.parametrize("form", FORMS)
def test_random_logs_are_never_misread(file, form):
    rng = np.random.default_rng(list(form.encode()))
    for _ in range(60):
        columns, work, arrivals, time_key, arrival_key = random_log(rng, form != "csv")
        header, rows = list(columns), list(map(list, zip(*columns.values(), strict=True)))
        text = "\n".join(FORMS[form]([header, *(rows if form == "csv" else _with_steps(header, rows))]))
        answers = {"arrival_column": arrival_key} | ({"time_column": time_key} if time_key else {})
        if time_key == "End":
            answers = {"arrival_column": arrival_key, "start_column": "Start", "end_column": "End"}
        if form.endswith("-n"):
            answers = {key: str(header.index(name) + 1) for key, name in answers.items()}
        found = _follow(file(text), answers | {"time_unit": "s"})
        if not time_key:
            assert "run times" in found, text
            continue
        assert not isinstance(found, str), f"{found}\n{text}"
        unit = 0.001 if "in milliseconds" in found.understood else 1
        assert unit * np.r_[found.times[:, 0], found.arrivals] == pytest.approx(np.r_[work, arrivals]), text


def test_jobs_arrive_at_their_end_less_their_run_time(write):
    log = write("log.csv", "service,end_timestamp,duration\nshop,10.5,0.5\nshop,300.2,2.0\nmail,900,1.5\n")
    assert read_instance(log, machines=2).arrivals.tolist() == pytest.approx([10, 298.2, 898.5])
    dated = write("dated.csv", "job,finished,runtime (min)\na,2025-02-01 10:00:00,1\nb,2025-02-01 10:01:00,5\n")
    assert read_instance(dated, machines=2).arrivals.tolist() == [180, 0]


@pytest.mark.parametrize("name", ["requested_number_of_processors", "requested_cpus", "num_nodes_req", "CoresUsed"])
def test_processors_are_seen_under_any_plain_heading(write, name):
    log = write("log.csv", f"job,submission_time,execution_time,{name}\na,0,100,16\nb,5,40,1\nc,9,70,32\n")
    assert "94.6% of the processor time" in " ".join(read_instance(log, machines=2).warnings)


def test_a_clock_may_begin_after_the_first_job(write):
    instance = read_instance(write("log.csv", "job,start,end\na,-40,25\nb,0,30\nc,12,50\n"), machines=1)
    assert (instance.least.tolist(), instance.arrivals.tolist()) == ([65, 30, 38], [0, 40, 52])


@pytest.mark.parametrize("mark", "#;%")
@pytest.mark.parametrize("gap", " ,")
def test_comments_have_any_of_the_usual_marks(write, mark, gap):
    rows = "1 0 1 9\n2 3 4 20\n3 5 9 12\n".replace(" ", gap)
    log = write("log.txt", f"{mark} my trace\n{mark}\n{mark} fields: id submit start stop\n{rows}")
    instance = read_instance(log, machines=1, arrival_column=2, start_column=3, end_column=4)
    assert (instance.least.tolist(), instance.arrivals.tolist()) == ([8, 16, 3], [0, 3, 5])


def test_a_table_of_requests_is_asked_about_as_a_log(write):
    log = write("log.csv", "TIMESTAMP,tokens_in,tokens_out\n2025-02-01 10:00:00,900,12\n2025-02-01 10:00:03,150,40\n")
    with pytest.raises(InputError, match="say which column holds the run times: --time-column tokens_in"):
        read_instance(log, machines=4)


def test_options_for_reading_can_be_set_like_any_key(write, cli):
    log = write("log.txt", "1 0 9\n2 3 20\n")
    scenario = write("run.toml", "instance = 'log.txt'\ntime_column = 3\narrival_column = 2\n")
    for arguments in ((scenario,), (log, "--set", "time-column=3")):
        assert cli("run", *arguments, "--set", "machines=2", "--json")["machines"] == 2
    assert "no deadlines" in cli("run", scenario, "--set", "deadlines=[1,2]", status=2)
