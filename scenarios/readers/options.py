"""The options of `read_instance`."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from scenarios.readers.dates import checked_format
from scenarios.readers.labels import UNIT_NAMES
from sim.records.declarations import Count, Factor, Model, Positive, Whole, setting


def _names(value: Any) -> tuple[str, ...]:
    return tuple(map(str, value if isinstance(value, Sequence) and not isinstance(value, str) else [value]))


Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
Column = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]  # or its number
Unit = Annotated[
    Literal["ns", "us", "ms", "s", "min", "h", "d"],
    BeforeValidator(lambda name: UNIT_NAMES.get(str(name).lower(), name)),
]
_OF_BENCHMARKS = Literal["auto", "braun", "fanjul", "vallada", "arff", "swf"]
_OF_TABLES = Literal["wide", "long", "list"]
Format = Literal[_OF_BENCHMARKS, _OF_TABLES, "csv", "tsv", "xlsx", "xls", "json", "npy", "parquet"]
Dates = Annotated[str, AfterValidator(checked_format)]
Speeds = Annotated[tuple[Positive, ...], Field(min_length=1)]
# The options that only a job list has a use for.
OF_LISTS = (
    *("speeds", "heterogeneity", "first_jobs", "speed_table", "pool", "arrival_unit"),
    *("start_column", "end_column", "arrival_column", "gap_column", "type_column", "processors_column"),
)


class Reading(Model):
    """How to read a file. What is left as None is worked out from the content.

    `docs/reference/inputs.md` defines each.
    """

    format: Format = setting("auto", "wide, long, list, braun, fanjul, vallada, arff, swf, json, …")
    encoding: str | None = setting(None, "The text's encoding, such as cp1252.")
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = setting(None, "What stands between cells.")
    decimal: Literal["point", "comma"] | None = setting(None, "The decimal mark.")
    durations: Literal["h:m", "m:s"] | None = setting(None, "What a duration such as 45:00 means.")
    dates: Dates | None = setting(None, "day-first, month-first, year-first, or a format such as %d.%m.%Y.")
    zeros: Literal["tiny", "forbidden"] | None = setting(None, "What a zero in a table means.")
    values: Literal["times", "rates"] | None = setting(None, "Whether a table holds times, or rates such as images/s.")
    forbidden: Names = setting((), "A word that marks a forbidden pair, such as timeout.")
    repeats: Literal["mean"] | None = setting(None, "Average the rows of a long table that name the same pair.")
    odd_rows: Literal["skip", "keep"] | None = setting(None, "What to do with all rows that are faulty or implausible.")
    sheet: str | int | None = setting(None, "The sheet of a workbook.")
    header: bool | None = setting(None, "Whether the table's first row holds names.")
    labels: bool | None = setting(None, "Whether the table's first column holds names.")
    transpose: bool | None = setting(None, "Whether the table has a row for each machine.")
    skip_rows: Names = setting((), "Leave out this row, by label or by number from 1.", "--skip-row")
    skip_columns: Names = setting((), "Leave out this column, likewise.", "--skip-column")
    keep: Names = setting((), "This row or column is a job or machine, whatever it looks like.")
    time_column: Column | None = setting(None, "The times of a long table, or a job list's work.")
    start_column: Column | None = setting(None, "When a log's jobs started, if it has no run times.")
    end_column: Column | None = setting(None, "When they ended.")
    arrival_column: Column | None = setting(None, "A job list's arrivals; or none, for all at time 0.")
    gap_column: Column | None = setting(None, "The time from one arrival to the next, in their place.")
    type_column: Column | None = setting(None, "The types of a job list, for --speed-table.")
    processors_column: Column | None = setting(None, "Multiply a log's run times by these counts.")
    weight_column: Column | None = setting(None, "The jobs' weights.")
    time_unit: Unit | None = setting(None, "The unit of a log's run times.")
    arrival_unit: Unit | None = setting(None, "The unit of its arrivals.")
    machines: Count | None = setting(None, "The number of machines, for a job list or a bare list of times.")
    speeds: Speeds | None = setting(None, "The speeds of the machines that run a job list, as in 1,1,2.")
    speed_table: Any = setting(None, "A file or table with each type's speed on each kind of machine.")
    pool: str | dict[str, Any] | None = setting(None, "How many machines there are of each kind, as in k80=4,v100=8.")
    heterogeneity: Factor = setting(1.0, "Stretch a job list's times at random, by up to this factor.")
    first_jobs: Count | None = setting(None, "Read only so many jobs of a log, which arrive first.")
    seed: Whole = setting(0, "That of the random stretching.", None)

    def changed(self, keys: Sequence[str]) -> list[str]:
        """Those of these options that do not have their default."""
        return [key for key in keys if _differs(getattr(self, key), key)]


def _differs(value: Any, key: str) -> bool:
    usual = Reading.model_fields[key].default
    return value is not None if usual is None else value != usual
