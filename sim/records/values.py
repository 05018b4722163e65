"""What studies, statistics and figures need to know of a run's value."""

import dataclasses
import math
import typing
from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple


class Scale(NamedTuple):
    """What sort of number a value is, with the least and the greatest that it can be."""

    name: str
    low: float = 0.0
    high: float = math.inf


NUMBER = Scale("number")
TIME = Scale("time")
RATIO = Scale("ratio", 1.0)
# a share reads as a percentage
SHARE = Scale("share", high=1.0)
INDEX = Scale("index", high=1.0)


@dataclass(frozen=True)
class About:
    scale: Scale = NUMBER
    label: str = ""  # if its name, with blanks, will not do
    _: KW_ONLY
    of_flow: bool = False  # it follows from the flow times, and so depends on a stream's length if the backlog grows
    of_all_jobs: bool = False  # it is void if a job is unfinished, as all `of_flow` are
    more_is_better: bool = False
    needs: str = (
        "docs/reference/outputs.md says which runs have it"  # for a study that asks for the value, and finds none
    )
    kind: type = float


def table_of(record: type, leave_out: Collection[str]) -> dict[str, About]:
    """Each field of a dataclass, with the `About` in its annotation, and with its type as the `kind`."""
    table = {}
    for field in dataclasses.fields(record):
        if field.name not in leave_out:
            annotated = typing.get_origin(field.type) is typing.Annotated
            union, about = typing.get_args(field.type) if annotated else (field.type, About())
            table[field.name] = dataclasses.replace(about, kind=(typing.get_args(union) or [union])[0])
    return table
