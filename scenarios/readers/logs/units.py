"""The units of a log's work and arrivals. If they differ, both become seconds."""

import math
import re
from typing import NamedTuple

import numpy as np

from machines.errors import InputError
from scenarios.readers import labels
from scenarios.readers.durations import SECONDS_IN, is_duration, is_spelt
from scenarios.readers.layout import Layout
from scenarios.readers.logs import slurm
from scenarios.readers.logs.columns import Columns, offer
from scenarios.readers.logs.instants import calendar_unit, is_dated
from scenarios.readers.logs.values import values_of
from scenarios.readers.options import Reading

_FEW_MACHINES = 8
_OTHER_UNIT = re.compile(r"[])]$|[ _](m|w|wks?|weeks?|years?|ticks|cycles)$", re.IGNORECASE)


class Scale(NamedTuple):
    """What to multiply the work and the arrivals by, and the unit that both then have, if it is known."""

    work: float
    arrivals: float
    unit: str | None


class Check(NamedTuple):
    """The work was found to be `factor` times the span from the column `start` to the column `end`."""

    start: int
    end: int
    factor: float


def find_scale(layout: Layout, columns: Columns, options: Reading, check: Check | None) -> Scale:
    """Numbers that are all in one unit stay as they are, unless an option or Slurm's manual names it."""
    clock = columns.gaps if columns.arrivals is None else columns.arrivals
    arrivals = _unit(layout, clock, options.arrival_unit, columns.gaps is None)
    if columns.work is not None:
        work = _unit(layout, columns.work, options.time_unit, False)
        if check and not options.time_unit:
            span = _unit(layout, check.start, options.arrival_unit, True)
            if not (span or work) and check.factor != 1:
                layout.warnings.append(f"{offer(layout, columns.work)} was put into the unit of the start and the end")
                return Scale(1 / check.factor, 1.0, None)
            work, arrivals = _checked_units(layout, columns.work, check, work, span, arrivals)
    else:
        work = _unit(layout, columns.start, options.time_unit or options.arrival_unit, True)
        if _unit(layout, columns.end, options.time_unit or options.arrival_unit, True) not in (None, work):
            raise InputError("the start and the end are not in the same unit")
        arrivals = arrivals or (work if options.time_unit or columns.arrivals == columns.start else None)
    if clock is None:
        if options.arrival_unit:
            raise InputError("--arrival-unit needs arrivals; give --arrival-column NAME")
        arrivals = work
    elif (work is None) != (arrivals is None):
        work, arrivals = _assume_seconds(layout, columns, clock, options, work, arrivals)
    is_slurms = columns.work is not None and _by_slurm(layout, columns.work)
    is_named = options.time_unit or options.arrival_unit or is_slurms
    if work is None or arrivals is None or (work == arrivals and not is_named):
        return Scale(1.0, 1.0, work)
    return Scale(SECONDS_IN[work], SECONDS_IN[arrivals], "s")


def expected_factor(layout: Layout, work: int, start: int, options: Reading) -> float:
    """The work over the span from start to end, if the two agree. A column with no unit counts as seconds."""
    of_work = _unit(layout, work, options.time_unit, False)
    of_span = _unit(layout, start, options.arrival_unit, True)
    return SECONDS_IN[of_span or "s"] / SECONDS_IN[of_work or "s"] if of_work or of_span else 1.0


def _checked_units(
    layout: Layout, column: int, check: Check, work: str | None, span: str | None, arrivals: str | None
) -> tuple[str | None, str | None]:
    """The units of the work and the arrivals, by the factor between the work and the span from start to end."""
    if span and (found := _unit_of_size(SECONDS_IN[span] / check.factor)) and found != work:
        ends = f"{layout.name(check.start)!r} and {layout.name(check.end)!r}"
        unit = labels.unit_name(found)
        layout.warnings.append(f"{offer(layout, column)} agrees with {ends} in {unit}, and is read so")
        return found, arrivals
    if work and not (span or arrivals):
        return work, _unit_of_size(SECONDS_IN[work] * check.factor)
    return work, arrivals


def _unit_of_size(seconds: float) -> str | None:
    return next((unit for unit, size in SECONDS_IN.items() if math.isclose(size, seconds)), None)


def _by_slurm(layout: Layout, column: int) -> str | None:
    return slurm.UNITS.get(layout.name(column).lower())


def _unit(layout: Layout, column: int | None, given: str | None, of_instants: bool) -> str | None:
    """Dates and durations are read as seconds, whatever else is said."""
    if column is None:
        return None
    spelt_out = any(is_duration(cell) or is_spelt(cell) for cell in layout.given(column))
    if spelt_out or (of_instants and is_dated(layout, column)):
        return "s"
    by_heading = _by_slurm(layout, column) or labels.unit_of(layout.name(column))
    return given or by_heading or (calendar_unit(layout, column) if of_instants else None)


def _oddness(layout: Layout, work: int, arrivals: int, unit_of_work: str, unit_of_arrivals: str) -> float:
    """By what factor, as a logarithm, the offered load in these units is off that of a few busy machines."""
    amounts = values_of(layout, work).given
    instants = values_of(layout, arrivals).given
    if not (len(instants) and np.ptp(instants) > 0 and amounts.sum() > 0):
        return 0.0
    total = amounts.mean() * len(layout.rows) * SECONDS_IN[unit_of_work]
    return abs(math.log(total / (np.ptp(instants) * SECONDS_IN[unit_of_arrivals]) / _FEW_MACHINES))


def _assume_seconds(
    layout: Layout, columns: Columns, clock: int, options: Reading, work: str | None, arrivals: str | None
) -> tuple[str, str]:
    """One of the two has no unit. Beside seconds, or a clock that the user has explained, it is taken for seconds."""
    timed = columns.start if columns.work is None else columns.work
    assert timed is not None
    bare, other, option = (clock, timed, "--arrival-unit") if work else (timed, clock, "--time-unit")
    unit = work or arrivals
    name = layout.name(bare)
    explained = options.arrival_unit and calendar_unit(layout, clock)
    if not explained and (unit != "s" or _OTHER_UNIT.search(name)):
        units = list(dict.fromkeys([str(unit), "s" if unit != "s" else "min"]))
        if columns.work is not None and columns.gaps is None:
            units.sort(key=lambda one: _oddness(layout, timed, clock, work or one, arrivals or one))
        raise InputError(
            f"{layout.name(other)!r} is in {unit}, and {offer(layout, bare)} has no known unit; give it, as in "
            + " or ".join(f"{option} {one}" for one in units)
        )
    layout.warnings.append(f"{name!r} has no unit and was read as seconds; {option} changes that")
    return work or "s", arrivals or "s"
