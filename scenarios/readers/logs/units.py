"""The units of a log's work and arrivals. If they differ, both become seconds."""

import re
from typing import NamedTuple

from machines.errors import InputError
from scenarios.readers import labels
from scenarios.readers.durations import SECONDS_IN, is_duration, is_spelt
from scenarios.readers.layout import Layout
from scenarios.readers.logs.columns import Columns
from scenarios.readers.logs.instants import clock_unit
from scenarios.readers.options import Reading

_OTHER_UNIT = re.compile(r"[])]$|[ _](m|w|wks?|weeks?|years?|ticks|cycles)$", re.IGNORECASE)


class Scale(NamedTuple):
    """What to multiply the work and the arrivals by, and the unit that both then have, if it is known."""

    work: float
    arrivals: float
    unit: str | None


def find_scale(layout: Layout, columns: Columns, options: Reading) -> Scale:
    """Numbers that are all in one unit stay as they are, unless an option names it."""
    arrivals = _unit(layout, columns.arrivals, options.arrival_unit, True)
    if columns.work is not None:
        work = _unit(layout, columns.work, options.time_unit, False)
    else:
        work = _unit(layout, columns.start, options.time_unit or options.arrival_unit, True)
        if _unit(layout, columns.end, options.time_unit or options.arrival_unit, True) not in (None, work):
            raise InputError("the start and the end are not in the same unit")
        arrivals = arrivals or (work if options.time_unit or columns.arrivals == columns.start else None)
    if columns.arrivals is None:
        if options.arrival_unit:
            raise InputError("--arrival-unit needs arrivals; give --arrival-column NAME")
        arrivals = work
    elif (work is None) != (arrivals is None):
        work, arrivals = _assume_seconds(layout, columns, options, work, arrivals)
    if work is None or arrivals is None or (work == arrivals and not (options.time_unit or options.arrival_unit)):
        return Scale(1.0, 1.0, work)
    return Scale(SECONDS_IN[work], SECONDS_IN[arrivals], "s")


def _unit(layout: Layout, column: int | None, given: str | None, of_instants: bool) -> str | None:
    """Dates and durations are read as seconds, whatever else is said."""
    if column is None:
        return None
    if layout.holds_dates(column) or any(is_duration(cell) or is_spelt(cell) for cell in layout.given(column)):
        return "s"
    if layout.name(column).lower() == "elapsedraw":
        return given or "s"
    return given or labels.unit_of(layout.name(column)) or (clock_unit(layout, column) if of_instants else None)


def _assume_seconds(
    layout: Layout, columns: Columns, options: Reading, work: str | None, arrivals: str | None
) -> tuple[str, str]:
    """One of the two has no unit. Beside seconds, or a clock that the user has explained, it is taken for seconds."""
    timed = columns.start if columns.work is None else columns.work
    assert timed is not None and columns.arrivals is not None
    bare, other, option = (
        (columns.arrivals, timed, "--arrival-unit") if work else (timed, columns.arrivals, "--time-unit")
    )
    unit, name = work or arrivals, layout.name(bare)
    explained = options.arrival_unit and clock_unit(layout, columns.arrivals)
    if not explained and (unit != "s" or _OTHER_UNIT.search(name)):
        raise InputError(
            f"{layout.name(other)!r} is in {unit}, and {name!r} has no unit that is known here; give it, as in "
            + " or ".join(f"{option} {one}" for one in dict.fromkeys([unit, "s" if unit != "s" else "min"]))
        )
    layout.warnings.append(f"{name!r} has no unit and was read as seconds; {option} changes that")
    return work or "s", arrivals or "s"
