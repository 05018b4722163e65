"""Which column of a log holds what. A heading settles that if the values agree, and otherwise we ask."""

from collections.abc import Callable
from dataclasses import replace

from machines.errors import InputError
from scenarios.readers import labels
from scenarios.readers.grid import quoted
from scenarios.readers.layout import Layout
from scenarios.readers.logs import columns, headings, slurm
from scenarios.readers.logs.columns import OPTIONS, Columns, looks_like_ids, offer
from scenarios.readers.logs.spans import agreement, possible_spans
from scenarios.readers.logs.units import Check, expected_factor
from scenarios.readers.logs.values import precedes, values_of
from scenarios.readers.options import Reading

Answer = dict[str, int | None]  # the column for each of some parts; None says that there is none
_SPAN = "--start-column NAME --end-column NAME"


class Choice:
    """A log's likeliest reading is `found`. `doubts` has the answers for each part in doubt, the likeliest first."""

    def __init__(self, layout: Layout, options: Reading) -> None:
        self.layout = layout
        self.options = options
        self.found = _given_columns(layout, options)
        self.doubts: dict[str, list[Answer]] = {}
        self.checked: Check | None = None
        self._remark = ""
        self._instants = columns.instants_by_value(layout)
        if self.found.work is None:
            self._find_work()
        if self.found.work is not None and not self._doubts_a_clock(self.found.work):
            self._check_work(self.found.work)
        if not (options.arrival_column or options.gap_column):
            self._find_arrivals()
        self.found.names = None if options.labels is False else self._name_column()

    def settled(self) -> Columns:
        """The columns, or else one question whose first suggestion answers every doubt."""
        if not self.doubts:
            return self.found
        (part, answers), *others = self.doubts.items()
        if not answers:
            raise InputError(f"it is a log, and no column plainly holds run times{self._remark}")
        choices = " or ".join(map(self._shown, [self.likeliest(), *answers[1:8]]))
        for other, more in others:
            choices += f". For the {other}, there is also " + " or ".join(map(self._shown, more[1:8]))
        raise InputError(f"it is a log; say which column holds the {part}: {choices}{self._remark}")

    def likeliest(self) -> Answer:
        return {part: column for answers in self.doubts.values() for one in answers[:1] for part, column in one.items()}

    def spelt(self, answer: Answer) -> list[str]:
        """An answer as options."""
        names = {part: "none" if one is None else quoted(self.layout.name(one)) for part, one in answer.items()}
        return [f"--{OPTIONS[part].replace('_', '-')} {name}" for part, name in names.items()]

    def _shown(self, answer: Answer) -> str:
        values = "; ".join(self.layout.few_values(column) for column in answer.values() if column is not None)
        return f"{' '.join(self.spelt(answer))} ({values or 'all jobs are present at time 0'})"

    def _doubt(self, part: str, answers: list[Answer]) -> None:
        """Go on with the likeliest answer, so that the one question can cover the later parts too."""
        self.doubts[part] = answers
        self.found = replace(self.found, **answers[0]) if answers else self.found

    def _named(self, named: Callable[[str], bool], given: int | None = None) -> list[int]:
        return [given] if given is not None else columns.named_instants(self.layout, named)

    def _find_work(self) -> None:
        layout = self.layout
        found = self.found
        numeric = found.free_and_measured(layout)
        plain = self._run_times(numeric) if found.start is None and found.end is None else []
        starts = self._named(headings.names_start, found.start) or self._named(headings.names_creation)
        ends = self._named(headings.names_end, found.end)
        if len(plain) == 1:
            found.work = plain[0]
        elif not plain and len(starts) == len(ends) == 1 and (found.start is not None or self._is_run(*starts, *ends)):
            found.start = starts[0]
            found.end = ends[0]
        elif found.start is not None or found.end is not None:
            raise InputError(f"the work runs from a start to an end; give both, as {_SPAN}")
        else:
            self._doubt("run times", self._answers_for_work(plain or numeric, starts, ends))

    def _is_run(self, start: int, end: int) -> bool:
        """From its creation to its deletion a thing runs; but up to its completion, a job may also have waited."""
        return not headings.names_creation(self.layout.name(start)) or headings.names_deletion(self.layout.name(end))

    def _run_times(self, numeric: list[int]) -> list[int]:
        """Slurm's Elapsed and ElapsedRaw are the same. A bare "time" counts unless it may be the arrivals."""
        layout = self.layout
        alone = len(layout.columns) <= 2 and len(numeric) == 1 and not any(map(layout.holds_dates, layout.columns))
        if not layout.header:
            return numeric if alone else []
        has_arrivals = alone or self.options.arrival_column or self._named(headings.names_arrival)
        plain = []
        for column in numeric:
            name = layout.name(column)
            values = values_of(layout, column)
            if labels.bare_words(name) == ["time"]:
                rises = values.rises or values.trend > 0.999
                is_work = not values.is_calendar and (has_arrivals or not rises)
            else:
                is_work = headings.names_run_time(name) and column not in self._instants
            if is_work:
                plain.append(column)
        return [column for column in plain if layout.name(column).lower() in ("elapsed", "elapsedraw")][:1] or plain

    def _answers_for_work(self, numeric: list[int], starts: list[int], ends: list[int]) -> list[Answer]:
        """Counts, codes and instants are not offered, since that advice would be followed."""
        layout = self.layout
        spans = possible_spans(layout, self._instants, starts, ends)
        others = [column for column in numeric if self._holds_another_fact(column)]
        if others:
            shown = ", ".join(offer(layout, column) for column in others[:8])
            self._remark = f". These seem to hold something else: {shown}; to take one, give --time-column NAME"
        if slurm.id_columns(layout):
            self._remark += ". Ask sacct for Elapsed, as in sacct -P -o JobID,Submit,Elapsed,State"

        def unlikeliness(answer: Answer) -> tuple[int, bool, float]:
            if (column := answer.get("work")) is None:
                return 1 if len(spans) > 1 or (starts and ends) else 3, False, 0.0
            values = values_of(layout, column)
            rank = 4 if values.powers_of_two > 0.8 or looks_like_ids(layout, column) else 2
            if spans and agreement(layout, column, *spans[0]).factor:
                rank = 0
            elif column in self._instants or any(column in span for span in spans):
                rank += 3
            return rank, not headings.hints_at_work(layout.name(column)), -values.distinct

        answers: list[Answer] = [{"work": column} for column in numeric if column not in others]
        return sorted(answers + [{"start": start, "end": end} for start, end in spans], key=unlikeliness)

    def _holds_another_fact(self, column: int) -> bool:
        name = self.layout.name(column)
        values = values_of(self.layout, column)
        is_moment = values.is_calendar or (column in self._instants and headings.names_any_moment(name))
        steps = any(cell.endswith((".batch", ".extern", "+")) for cell in self.layout.given(column))
        return is_moment or steps or labels.is_job_fact(name) or headings.names_processor_time(name)

    def _doubts_a_clock(self, work: int) -> bool:
        """A column that repeats the ends holds instants, unless all jobs came at time 0."""
        layout = self.layout
        came = self._named(headings.names_arrival)
        ends = [end for end in self._named(headings.names_end) if layout.given(end) == layout.given(work)]
        if self.options.time_column or not (ends and came and values_of(layout, came[0]).given.any()):
            return False
        self.found.work = None
        self._remark = f". {offer(layout, work)} repeats {layout.name(ends[0])!r}"
        starts = [one for one in self._named(headings.names_start) if len(values_of(layout, one).given)] or came
        self._doubt("run times", [{"start": starts[0], "end": ends[0]}, {"work": work}])
        return True

    def _check_work(self, work: int) -> None:
        """The work must agree with the span from start to end. Where no heading says so, that may be another span."""
        layout = self.layout
        starts = self._named(headings.names_start)
        ends = self._named(headings.names_end)
        spans = [span for span in possible_spans(layout, self._instants, starts, ends) if work not in span]
        if not (spans or self.options.time_column or self.doubts):
            self._check_for_a_limit(work)
        if not spans or (slurm.id_columns(layout) and layout.name(work).lower().startswith("elapsed")):
            return
        start, end = spans[0]
        is_named = len(starts) == len(ends) == 1
        found = agreement(layout, work, start, end, expected_factor(layout, work, start, self.options))
        span = f"the time from {layout.name(start)!r} to {layout.name(end)!r}"
        fault = f"{offer(layout, work)} {'is always longer than' if found.always_longer else 'disagrees with'} {span}"
        if found.factor:
            self.checked = Check(start, end, found.factor)
        elif self.options.time_column or self.doubts or not (found.always_longer or found.unrelated):
            layout.warnings += [fault] if is_named else []
        elif is_named and found.always_longer:
            layout.warnings.append(f"{fault}, so it was taken for a limit, and that time for the work")
            self.found = replace(self.found, work=None, start=start, end=end)
        elif is_named or (found.always_longer and (starts or ends or len(spans) > 1)):
            self.found.work = None
            self._remark = f". {fault}"
            self._doubt("run times", [{"start": start, "end": end}, {"work": work}])

    def _check_for_a_limit(self, work: int) -> None:
        if used := columns.use_under_limit(self.layout, self.found, work):
            self.found.work = None
            self._remark = f". {self.layout.name(work)!r} may be a limit"
            self._doubt("run times", [{"work": column} for column in [*used, work]])

    def _find_arrivals(self) -> None:
        """A log that does not say when jobs came has them arrive as they started, which may follow from their ends."""
        layout = self.layout
        found = self.found
        free = [*found.free(layout), found.start]
        came, created, gaps, started, ended = (
            [column for column in self._named(named) if column in free]
            for named in (
                *(headings.names_arrival, headings.names_creation, headings.names_gaps),
                *(headings.names_start, headings.names_end),
            )
        )
        later = started or [column for column in [found.start] if column is not None] or ended
        unnamed = [
            column for column in self._instants if column in found.free(layout) and self._may_arrive(column, later)
        ]
        plain = came or created or ([] if unnamed or gaps else later)
        if len(plain) == 1:
            found.arrivals = plain[0]
        elif len(gaps) == 1 and not plain and gaps[0] not in self._instants and not unnamed:
            found.gaps = gaps[0]
        elif plain or unnamed or gaps:
            answers: list[Answer] = [{"arrivals": column} for column in plain or unnamed + started]
            answers += [{"gaps": column} for column in gaps]
            only_ids = not plain and unnamed and looks_like_ids(layout, unnamed[0]) and self._name_column() is None
            answers.insert(0 if only_ids else len(answers), {"arrivals": None})
            self._doubt("arrivals", answers)

    def _may_arrive(self, column: int, later: list[int]) -> bool:
        """Whether a column of instants whose heading does not say so may hold the arrivals."""
        layout = self.layout
        name = self.layout.name(column)
        values = values_of(self.layout, column)
        if column in later or headings.names_later_moment(name) or headings.names_start(name):
            return False
        if values.is_calendar or headings.names_any_moment(name):
            return True
        if column == layout.columns[0] and values.counts_up:
            return False
        if later:
            return not looks_like_ids(layout, column) and precedes(layout, column, later[0])
        work = None if self.found.work is None else values_of(layout, self.found.work)
        return not (work and len(work.given) >= 8 and work.rises)  # The file is then sorted by the jobs' size.

    def _name_column(self) -> int | None:
        layout = self.layout
        free = self.found.free(layout)
        first = layout.columns[0]
        if named := [column for column in free if columns.holds_names(layout, column)]:
            return min(named, key=lambda column: "id" not in layout.name(column).lower())
        wordy = not layout.holds_numbers(first) and not layout.holds_dates(first)
        return first if first in free and (self.options.labels or wordy) else None


def _given_columns(layout: Layout, options: Reading) -> Columns:
    names = {part: getattr(options, option) for part, option in OPTIONS.items()}
    if (names["arrivals"] or "").lower() == "none" and "none" not in (name.lower() for name in layout.header or ()):
        names["arrivals"] = None
    found = Columns(**{part: layout.find(name) for part, name in names.items() if name})
    if options.time_column and (options.start_column or options.end_column):
        raise InputError("the work comes from --time-column, or from --start-column and --end-column; give one way")
    if options.arrival_column and options.gap_column:
        raise InputError("the arrivals come from --arrival-column, or from --gap-column; give one of them")
    if found.work is not None and layout.holds_dates(found.work):
        raise InputError(f"{options.time_column!r} holds dates. For the time between two, give {_SPAN}")
    if options.type_column and options.speed_table is None:
        raise InputError("types matter only with speeds for each; give --speed-table FILE")
    if options.speed_table is not None and not options.type_column:
        found.types = _type_column(layout, set(options.speed_table.job_names))
    return found


def _type_column(layout: Layout, types: set[str]) -> int | None:
    columns = [column for column in layout.columns if types & set(layout.sample(column))]
    if len(columns) != 1 and len(types) > 1:
        names = [(quoted(layout.name(one)), layout.few_values(one)) for one in (columns or layout.columns)[:8]]
        offers = " or ".join(f"--type-column {name} ({values})" for name, values in names)
        raise InputError(f"say which column holds the types of the speed table: {offers}")
    return columns[0] if len(columns) == 1 else None
