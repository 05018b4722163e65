"""Which column of a log holds what. A column gets a part only if its heading plainly says so; otherwise we ask."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from machines.errors import InputError
from scenarios.readers import labels
from scenarios.readers.durations import is_spelt
from scenarios.readers.grid import quoted
from scenarios.readers.layout import Layout
from scenarios.readers.logs import headings
from scenarios.readers.logs.instants import clock_unit
from scenarios.readers.options import Reading

SLURM_IDS = ("jobid", "jobidraw")
_SPAN = "--start-column NAME --end-column NAME"


@dataclass
class Columns:
    """A log has its `work`, or else a `start` and an `end`."""

    work: int | None = None
    start: int | None = None
    end: int | None = None
    arrivals: int | None = None
    processors: int | None = None
    weights: int | None = None
    types: int | None = None
    names: int | None = None

    def taken(self) -> dict[str, int]:
        return {part: column for part, column in vars(self).items() if column is not None}

    def free(self, layout: Layout) -> list[int]:
        return [column for column in layout.columns if column not in self.taken().values()]


def find_columns(layout: Layout, options: Reading) -> Columns:
    given = [getattr(options, f"{key}_column") for key in ("time", "start", "end", "arrival", "processors", "weight")]
    found = Columns(*(layout.find(name) if name else None for name in [*given, options.type_column]))
    if options.time_column and (options.start_column or options.end_column):
        raise InputError("the work comes from --time-column, or from --start-column and --end-column; give one way")
    if found.work is not None and layout.holds_dates(found.work):
        raise InputError(f"{options.time_column!r} holds dates. For the time between two, give {_SPAN}")
    if found.work is None:
        _find_work(layout, found)
    if found.arrivals is None:
        found.arrivals = _arrival_column(layout, found)
    found.types = _type_column(layout, found, options)
    found.names = None if options.labels is False else _name_column(layout, found, options)
    return found


def measured_columns(layout: Layout) -> list[int]:
    """The columns of numbers or durations, apart from those that name the jobs."""
    return [column for column in layout.columns if _holds_amounts(layout, column) and not _holds_names(layout, column)]


def _holds_amounts(layout: Layout, column: int) -> bool:
    if layout.holds_numbers(column):
        return not layout.holds_dates(column)
    return labels.names_work(layout.name(column)) and any(map(is_spelt, layout.given(column)))


def _holds_names(layout: Layout, column: int) -> bool:
    heading = layout.header[column] if layout.header else "x"
    first = column == layout.columns[0] and len(layout.columns) > 1
    if layout.holds_dates(column) or labels.counts_processors(heading):
        return False
    return labels.names_jobs(heading) or (first and (not heading or labels.names_an_axis(heading)))


def instants(layout: Layout, named: Callable[[str], bool]) -> list[int]:
    """The columns that are so `named`, and hold dates or numbers."""
    columns = [column for column in layout.columns if named(layout.name(column)) and layout.given(column)]
    return [column for column in columns if layout.holds_dates(column) or layout.holds_numbers(column)]


def unnamed_instants(layout: Layout) -> list[int]:
    """The columns that may hold arrivals, though no heading says so: dates, a clock's numbers, or a rising "time"."""

    def may_be(column: int) -> bool:
        name = layout.name(column)
        if layout.holds_dates(column):
            return not headings.names_later_moment(name)
        if not headings.names_any_moment(name):
            timed = not layout.header or headings.hints_at_time(name)
            return timed and not headings.names_later_moment(name) and clock_unit(layout, column) is not None
        return labels.bare_words(name) != ["time"] or bool(clock_unit(layout, column)) or _rises(layout.given(column))

    return list(filter(may_be, layout.columns))


def _rises(cells: Sequence[str]) -> bool:
    numbers = [float(cell) for cell in cells if cell.replace(".", "", 1).isdecimal()]
    return len(numbers) > 1 and numbers == sorted(numbers)


def _find_work(layout: Layout, found: Columns) -> None:
    numeric = [column for column in measured_columns(layout) if column in found.free(layout)]
    plain = _run_times(layout, numeric, found) if found.start is None and found.end is None else []
    if len(plain) == 1:
        found.work = plain[0]
        return
    starts = instants(layout, headings.names_start) or instants(layout, headings.names_creation)
    starts = starts if found.start is None else [found.start]
    ends = instants(layout, headings.names_end) if found.end is None else [found.end]
    if not plain and len(starts) == len(ends) == 1 and (found.start is not None or _is_run(layout, *starts, *ends)):
        found.start, found.end = starts[0], ends[0]
    elif found.start is not None or found.end is not None:
        raise InputError(f"the work runs from a start to an end; give both, as {_SPAN}")
    else:
        raise _which_work(layout, plain or numeric, starts, ends)


def _is_run(layout: Layout, start: int, end: int) -> bool:
    """From its creation to its deletion a thing runs; but up to its completion, a job may also have waited."""
    return not headings.names_creation(layout.name(start)) or headings.names_deletion(layout.name(end))


def _run_times(layout: Layout, numeric: list[int], found: Columns) -> list[int]:
    """Slurm's Elapsed and ElapsedRaw are the same. A bare "time" counts unless it may be the arrivals."""
    alone = len(layout.columns) <= 2 and len(numeric) == 1 and not any(map(layout.holds_dates, layout.columns))
    if not layout.header:
        return numeric if alone else []
    settled = alone or found.arrivals is not None or instants(layout, headings.names_arrival)
    doubtful = [] if settled else unnamed_instants(layout)
    bare = [column for column in numeric if labels.bare_words(layout.name(column)) == ["time"]]
    plain = [column for column in numeric if headings.names_run_time(layout.name(column))]
    plain += [column for column in bare if column not in doubtful and not clock_unit(layout, column)]
    elapsed = [column for column in plain if layout.name(column).lower() in ("elapsed", "elapsedraw")]
    return elapsed[:1] or plain


def _which_work(layout: Layout, numeric: list[int], starts: list[int], ends: list[int]) -> InputError:
    """Counts, codes and instants are not offered, since that advice would be followed."""
    moments = unnamed_instants(layout)
    others = [column for column in numeric if column in moments or _holds_another_fact(layout, column)]
    likely = [column for column in numeric if column not in others]
    likely.sort(key=lambda column: not labels.names_work(layout.name(column)))
    offers = [_offer(layout, "--time-column", column) for column in likely[:8]]
    for start, end in _spans(layout, starts, ends)[:6]:
        offers.append(f"{_offer(layout, '--start-column', start)} {_offer(layout, '--end-column', end)}")
    text = (
        f"say which column holds the run times: {' or '.join(offers)}"
        if offers
        else "no column plainly holds run times"
    )
    if others:
        shown = ", ".join(f"{layout.name(column)!r} {_values(layout, column)}" for column in others[:8])
        text += f". These seem to hold something else: {shown}; to take one all the same, give --time-column NAME"
    if any(layout.name(column).lower() in SLURM_IDS for column in layout.columns):
        text += ". Ask sacct for Elapsed, as in sacct -P -o JobID,Submit,Elapsed,State"
    return InputError(f"it is a log; {text}")


def _spans(layout: Layout, starts: list[int], ends: list[int]) -> list[tuple[int, int]]:
    """The pairs of columns that may be a start and an end. Dates that begin with the year sort as texts."""
    dates = list(filter(layout.holds_dates, layout.columns))
    first = {column: layout.given(column)[0] for column in dates}
    pairs = [(start, end) for start in starts or dates for end in ends or dates if start != end]
    return [(start, end) for start, end in pairs if (starts and ends) or first.get(start, "") <= first.get(end, "")]


def _holds_another_fact(layout: Layout, column: int) -> bool:
    name = layout.name(column)
    steps = any(cell.endswith((".batch", ".extern", "+")) for cell in layout.given(column))
    return steps or labels.is_job_fact(name) or headings.names_processor_time(name) or bool(clock_unit(layout, column))


def _offer(layout: Layout, option: str, column: int) -> str:
    return f"{option} {quoted(layout.name(column))} {_values(layout, column)}"


def _values(layout: Layout, column: int) -> str:
    return f"({', '.join(cell[:26] for cell in list(dict.fromkeys(layout.given(column)))[:3])})"


def _arrival_column(layout: Layout, found: Columns) -> int | None:
    """A log that does not say when jobs came has them arrive as they started, which may follow from their ends."""
    free = [*found.free(layout), found.start]
    came, created, started, ended = (
        [column for column in instants(layout, named) if column in free]
        for named in (headings.names_arrival, headings.names_creation, headings.names_start, headings.names_end)
    )
    doubtful = [column for column in unnamed_instants(layout) if column in found.free(layout) and column not in started]
    plain = came or created or ([] if doubtful else started or ended)
    if len(plain) == 1 or not (plain or doubtful):
        return plain[0] if plain else found.start
    offers = " or ".join(_offer(layout, "--arrival-column", column) for column in (plain or doubtful + started)[:8])
    skips = " ".join(f"--skip-column {quoted(layout.name(column))}" for column in doubtful)
    raise InputError(
        f"say which column holds the arrivals: {offers}" + (f"; or leave out with {skips}" if not plain else "")
    )


def _type_column(layout: Layout, found: Columns, options: Reading) -> int | None:
    if options.type_column and options.speed_table is None:
        raise InputError("types matter only with speeds for each; give --speed-table FILE")
    if options.type_column or options.speed_table is None:
        return found.types
    types = set(options.speed_table.job_names)
    columns = [column for column in layout.columns if types & set(layout.sample(column))]
    if len(columns) != 1 and len(types) > 1:
        offers = " or ".join(_offer(layout, "--type-column", column) for column in (columns or layout.columns)[:8])
        raise InputError(f"say which column holds the types of the speed table: {offers}")
    return columns[0] if len(columns) == 1 else None


def _name_column(layout: Layout, found: Columns, options: Reading) -> int | None:
    free, first = found.free(layout), layout.columns[0]
    named = [column for column in free if _holds_names(layout, column)]
    if named:
        return min(named, key=lambda column: "id" not in layout.name(column).lower())
    wordy = not layout.holds_numbers(first) and not layout.holds_dates(first)
    return first if first in free and (options.labels or wordy) else None
