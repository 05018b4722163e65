"""Dates are read by one format, against Python's own `strftime` and `zoneinfo`; and the other faults of real logs."""

import shlex
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from machines import InputError
from scenarios import read_instance
from tests.support.paths import DATA

LOGS = DATA / "logs"
GAPS = [0, 4200, 8400, 90_000, 420_000]
FORMATS = [
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%fZ", "%Y/%m/%d %H:%M", "%Y-%m-%d %H-%M-%S", "%Y-%m-%dT%H-%M"),
    *("%Y-%m-%d_%H.%M.%S", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%SZ", "%Y-%m-%d %H:%M:%S,%f", "%Y-%b-%d %H:%M"),
    *("%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d/%m/%y %H:%M", "%m/%d/%y %H:%M", "%y/%m/%d %H:%M:%S"),
    *("%a %b %d %H:%M:%S %Y", "%a %b %d %H:%M:%S %Z %Y", "%A, %B %d, %Y at %I:%M %p", "%d-%b-%y %H:%M", "%b %d %H:%M"),
    *("%a, %d %b %Y %H:%M:%S %z", "%d/%b/%Y:%H:%M:%S %z", "%Y-%m-%d %H:%M:%S %z %Z", "%a %b %d %Y %H:%M:%S GMT%z"),
    *("%H:%M %d %b %Y", "%I:%M %p %b %d, %Y", "%Y-%m-%d %a %H:%M", "%b %d %H:%M:%S %Y GMT", "%Y-%m-%d %Hh%Mm%Ss"),
]


def log_of(cells):
    return [["job", "submit", "duration_s"], *([f"j{job}", cell, 50_000 + job] for job, cell in enumerate(cells))]


def arrivals(cells, **options):
    return read_instance(log_of(cells), machines=2, **options).arrivals.tolist()


@pytest.mark.parametrize("first", [datetime(2024, 3, 27, 9), datetime(2023, 12, 30, 23, 50)])
@pytest.mark.parametrize("form", FORMATS)
def test_a_format_is_found_and_may_also_be_given(form, first):
    cells = [(first.replace(tzinfo=UTC) + timedelta(seconds=gap)).strftime(form) for gap in GAPS]
    assert arrivals(cells) == arrivals(cells, dates=form) == GAPS


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S %Z", "%a %b %d %H:%M:%S %Z %Y", "%Y-%m-%dT%H:%M%z"])
@pytest.mark.parametrize(
    ("zone", "change"),
    [("Europe/Paris", (10, 27, 0)), ("Europe/London", (3, 31, 0)), ("America/New_York", (3, 10, 6))],
)
def test_the_change_to_and_from_summer_time_moves_no_arrival(zone, change, form):
    moments = [datetime(2024, *change, 30, tzinfo=UTC) + timedelta(seconds=gap) for gap in GAPS]
    assert arrivals([moment.astimezone(ZoneInfo(zone)).strftime(form) for moment in moments]) == GAPS


def test_a_format_of_the_users_own_is_asked_for_and_then_read():
    cells = ["2024-03-01 08 Uhr 00", "2024-03-01 09 Uhr 10"]
    with pytest.raises(InputError, match="--dates"):
        arrivals(cells)
    assert arrivals(cells, dates="%Y-%m-%d %H Uhr %M") == [0, 4200]
    with pytest.raises(InputError, match="one day and one month"):
        arrivals(cells, dates="%Y-%j")


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["01/03/2024 08:00", "02/03/2024 08:00", "03/03/2024 08:00"], "--dates day-first or --dates month-first"),
        (["2024-03-01 08:00 AAA", "2024-03-01 09:00 BBB"], "offsets"),
        (["2024-03-01 08:00", "2024-03-01 09:00Z"], "only one has a time zone"),
        (["2024-03-01 08:00", "2024-02-30 09:00", "2024-03-01 10:00"], "2024-02-30"),
    ],
)
def test_what_no_one_format_settles_is_asked(cells, words):
    with pytest.raises(InputError, match=words):
        arrivals(cells)


def test_the_order_of_the_rows_decides_between_day_and_month():
    assert arrivals(["03/01/2024", "12/01/2024", "01/02/2024", "02/02/2024"]) == [0, 9 * 86400, 29 * 86400, 30 * 86400]


@pytest.mark.parametrize(
    "never", ["0001-01-01T00:00:00", "0000-00-00T00:00:00", "1970-01-01T01:00:00", "9999-12-31T23:59:59"]
)
def test_a_date_that_was_never_set_is_no_time(never):
    assert arrivals(["2024-03-01T08:00:00", never, "2024-03-01T08:10:00"]) == [0, 600]


def test_a_log_that_really_begins_in_1970_keeps_its_first_job():
    assert arrivals(["1970-01-01 00:00:00", "1970-01-01 00:10:00"]) == [0, 600]


@pytest.mark.parametrize(
    ("name", "options", "first_arrivals", "work", "warning"),
    [
        ("year-first.csv", {}, [0, 21_600, 43_200], None, ""),
        ("gmt-offset.csv", {}, [0, 3600, 7200], None, ""),
        ("zone-names.csv", {}, [0, 3600, 7200], None, ""),
        ("dashed-times.csv", {}, [0, 4200, 8400], None, ""),
        ("unset-start.csv", {}, [0, 600, 1200], [3600, 4200, 5400], "1 job that never ran"),
        ("late-start.csv", {}, [0, 10, 20], None, "time 0 is the first arrival"),
        ("sheet-dates.csv", {"arrival_unit": "d"}, [0, 10_800, 21_600], None, "time 0 is the first arrival"),
        ("suspended.txt", {}, [0, 300], [3600, 2400], ""),
        ("requeued.txt", {}, [0, 3605, 300], None, "repeat a JobID"),
        ("running.txt", {}, [0, 300], [3600, 2400], "1 job that had not ended"),
        ("tres.txt", {}, [0, 600, 1500], None, "95.7% of the processor time is left out"),
        ("tres.txt", {"processors_column": "AllocTRES"}, [0, 600, 1500], [230_400, 4800, 144_000, 2700], ""),
    ],
)
def test_a_log_gives_its_right_values(name, options, first_arrivals, work, warning):
    found = read_instance(LOGS / name, machines=2, **options)
    assert found.arrivals[:3].tolist() == first_arrivals and warning in " ".join(found.warnings)
    assert work is None or found.least.tolist() == work


@pytest.mark.parametrize("never", ["9223372036854775807", "-1", "4294967295"])
def test_a_column_that_repeats_the_ends_is_not_taken_for_the_work(never, write, cli):
    path = write("log.csv", (LOGS / "clock-as-work.csv").read_text().replace("9223372036854775807", never))
    question = cli("inspect", path, "--machines", 2, status=2)
    suggestion = shlex.split(question.partition("run times: ")[2].partition(" (")[0])
    assert cli("inspect", path, "--machines", 2, *suggestion, "--json")["max_time"] < 1000


@pytest.mark.filterwarnings("error::DeprecationWarning")
@pytest.mark.parametrize(("form", "date"), [("%F %T", "2024-03-01 08:0{}:00"), ("%D %R", "03/01/24 08:0{}")])
def test_a_format_may_have_short_forms(write, form, date):
    path = write("log.csv", "submit,runtime (s)\n" + "".join(f"{date.format(minute)},50\n" for minute in (1, 3)))
    assert read_instance(path, machines=2, dates=form).arrivals.tolist() == [0, 120]
