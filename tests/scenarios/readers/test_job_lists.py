from math import inf

import pandas as pd
import pytest

from machines import InputError
from scenarios import read_instance, run_scenario

SACCT = """JobID|JobName|Submit|Elapsed|NCPUS|State
101|fit|2024-03-01T08:00:00|00:45:10|4|COMPLETED
101.batch|batch|2024-03-01T08:00:02|00:45:10|4|COMPLETED
101.0|python|2024-03-01T08:00:03|00:45:00|4|COMPLETED
102_1|scan|2024-03-01T08:10:00|1-02:00:00|16|TIMEOUT
103|late|2024-03-01T09:00:00|00:00:00|1|CANCELLED by 7
104|plot|2024-03-02T08:00:30|00:00:20|1|FAILED
"""
SPEEDS = "type,k80,v100\nvision,2,8\ntext,0,5\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="jobs.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def test_sacct_output_loses_its_steps_and_the_jobs_that_never_ran(file):
    found = read_instance(file(SACCT), speeds=[1, 2])
    assert found.times.tolist() == [[2710, 1355], [93600, 46800], [20, 10]]
    assert found.arrivals.tolist() == [0, 600, 86430] and found.job_names == ("101", "102_1", "104")
    assert {"left out 2 job steps", "left out 1 job that never ran"} <= set(found.warnings)
    assert "work from 'Elapsed', arrivals from 'Submit'" in found.understood


@pytest.mark.parametrize(
    ("text", "options", "column"),
    [
        ("job,submit,runtime\na,0,\nb,3,\nc,5,\n", {}, "runtime"),
        ("job,submit,runtime\na,0,0\nb,3,0\nc,5,0\n", {}, "runtime"),
        ("job,submit,runtime\na,,3\nb,,4\nc,,1\n", {"arrival_column": "submit"}, "submit"),
        ("job,submit,runtime,cpus\na,0,3,\nb,1,4,\nc,2,1,\n", {"processors_column": "cpus"}, "cpus"),
    ],
)
def test_a_column_that_leaves_out_every_row_is_named(file, text, options, column):
    with pytest.raises(InputError, match=f"left out 3 jobs .*, according to the column '{column}'"):
        read_instance(file(text), machines=2, **options)


def test_an_ambiguous_date_is_asked_about(file):
    path = file("job,submitted,runtime\na,01/02/2024 10:00,5\nb,02/02/2024 10:00,6\n")
    with pytest.raises(InputError, match="--dates day-first or --dates month-first"):
        read_instance(path, machines=2)
    assert read_instance(path, machines=2, dates="day-first").arrivals.tolist() == [0, 86400]
    assert read_instance(path, machines=2, dates="month-first").arrivals.tolist() == [0, 31 * 86400]


def test_time_zones_count(file):
    path = file("job,arrival,runtime\na,2024-03-31T01:30:00+01:00,5\nb,2024-03-31T03:30:00+02:00,6\n")
    assert read_instance(path, machines=2).arrivals.tolist() == [0, 3600]


def test_a_time_is_work_over_speed_and_machines_are_in_the_pools_order(file):
    options = {"time_column": "steps", "type_column": "model", "speed_table": file(SPEEDS, "speeds.csv")}
    found = read_instance(file("job,model,steps\na,vision,80\nb,text,20\n"), pool="v100=2,k80=1", **options)
    assert found.times.tolist() == [[10, 10, 40], [4, 4, inf]]
    assert found.machine_names == ("v100-0", "v100-1", "k80-0")
    with pytest.raises(InputError, match=r"line 3.*'audio' has no row in the speed table"):
        read_instance(file("job,model,steps\na,vision,80\nb,audio,20\n"), pool="k80=1", **options)


def test_a_scenario_finds_its_speed_table_beside_itself(file):
    file(SPEEDS, "speeds.csv"), file("job,type,steps\na,vision,80\n")
    scenario = file(
        'instance = "jobs.csv"\ntime_column = "steps"\nspeed_table = "speeds.csv"\npool = "v100=1"', "s.toml"
    )
    assert run_scenario(scenario).max_completion_time == pytest.approx(10)


def test_a_frame_and_its_parquet_file_keep_dates_and_durations(tmp_path):
    came = pd.to_datetime(["2024-01-02 00:00:00", "2024-01-02 00:01:30"])
    frame = pd.DataFrame({"job": ["a", "b"], "came": came, "took": pd.to_timedelta([45.5, 100_000], unit="s")})
    frame.to_parquet(tmp_path / "jobs.parquet")
    for source in (frame, tmp_path / "jobs.parquet"):
        found = read_instance(source, time_column="took", arrival_column="came", machines=1)
        assert found.times.tolist() == [[45.5], [100_000]] and found.arrivals.tolist() == [0, 90]


def test_a_spreadsheets_day_numbers_get_a_warning(file):
    found = read_instance(file("job,arrival,runtime\na,45365.25,5\nb,45366.5,6\n"), machines=2)
    assert "count days" in found.warnings[0]
