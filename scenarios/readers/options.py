"""The options of `read_instance`."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from sim.records.settings import Amount, Model, Positive, Whole


def _names(value: Any) -> tuple[str, ...]:
    return tuple(map(str, value if isinstance(value, Sequence) and not isinstance(value, str) else [value]))


Names = Annotated[tuple[str, ...], BeforeValidator(_names)]


class Reading(Model):
    """How to read a file. What is left as None is worked out from the content. `docs/inputs.md` defines each."""

    format: Literal[
        "auto", "braun", "fanjul", "vallada", "arff", "swf", "wide", "long", "csv", "tsv", "xlsx", "xls", "json", "npy"
    ] = "auto"
    encoding: str | None = None
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    decimal: Literal["point", "comma"] | None = None
    zeros: Literal["tiny", "forbidden"] | None = None

    sheet: str | int | None = None
    header: bool | None = None
    labels: bool | None = None
    transpose: bool | None = None
    skip_rows: Names = ()
    skip_columns: Names = ()
    keep: Names = ()
    time_column: str | None = None

    machines: Annotated[Whole, Field(ge=1)] | None = None
    speeds: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None
    heterogeneity: Annotated[Amount, Field(ge=1)] = 1.0
    first_jobs: Annotated[Whole, Field(ge=1)] | None = None
    seed: Whole = 0
