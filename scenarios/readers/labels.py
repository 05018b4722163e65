"""What a table's labels say: jobs, machines, times, identifiers, or something that is not a time at all."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise


def vocabulary(*lines: str) -> frozenset[str]:
    return frozenset(" ".join(lines).split())


JOB = vocabulary("job task bug order ticket instance operation request process item activity workload")
MACHINE = vocabulary(
    "machine mach server processor proc node host worker vm resource cpu gpu core device algorithm solver station"
)
TIME = vocabulary("time duration runtime seconds minutes hours cost etc processing pij p w t value")
_WORK = vocabulary(
    "time duration runtime realtime elapsed walltime wallclock",
    "work length steps iterations seconds secs minutes hours flops",
)
_WORK_FILLERS = _WORK | vocabulary("run wall clock raw execution exec processing service burst total job task s")
_LOG_FACTS = vocabulary(
    "arrival arrive arrived submit submitted submission subtime release start started begin end ended finish stop",
    "creation deletion eligible timestamp date due deadline wait waiting limit timelimit req requested mem memory exit",
)
_PROCESSORS = re.compile(
    r"(n|num|no|alloc|allocated|req)_?(cpu|gpu|core|proc|processor|node|slot|replica|worker|task)s?"
    r"|(cpu|gpu|core|proc|processor|node|slot|replica|worker)(s|_?num|_?count)"
)
_PROCESSOR_NOUNS = vocabulary("cpu ncpu vcpu gpu core proc processor node slot thread")
_COUNTED = vocabulary("n num number of count req requested request alloc allocated assigned reserved used")
UNITS = {
    "ns": "ns nsec nanos nanoseconds",
    "us": "us µs μs usec micros microseconds",
    "ms": "ms msec msecs millis milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
}
UNIT_NAMES = {name: unit for unit, names in UNITS.items() for name in names.split()}
_ID = vocabulary("id ids no nr num number index idx name label key code uid unnamed")
_SUMS = vocabulary("total totals subtotal sum summe gesamt mean average avg median min minimum max maximum")
_FACTS = vocabulary(
    "weight priority prio due deadline release arrival submit speed capacity count size profit penalty importance",
    "std stdev makespan load best quantity qty demand setup year",
)
_FILLERS = TIME | JOB | MACHINE | {"grand", "row", "column", "date", "of", "all", "per", "the"}


def words(label: str) -> list[str]:
    """The words of a label in lower case, less a unit in brackets and a plural "s"."""
    found = re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+", re.sub(r"[(\[].*", "", label[:200]))
    found = [word.lower() for word in found]
    return [word[:-1] if word.endswith("s") and word[:-1] in _FILLERS | _FACTS else word for word in found]


def stem(label: str) -> str | None:
    """ "m" for "M12" and "job" for "Job A": what is left of a label that ends in a count."""
    parts = words(label)
    counts = len(parts) > 1 and (parts[-1].isdigit() or len(parts[-1]) == 1)
    return " ".join(parts[:-1]) if counts else None


def common_stem(labels: Sequence[str]) -> str | None:
    """The stem that most of these labels share."""
    sample = labels[:200]
    stems = Counter(filter(None, map(stem, sample))).most_common(1)
    return stems[0][0] if stems and 2 * stems[0][1] > len(sample) else None


def names_an_axis(label: str) -> bool:
    """Is this the heading of a column of labels, such as "Job ID", "#" or "job/machine"?"""
    parts = words(label)
    return label in ("#", "№") or (bool(parts) and set(parts) <= JOB | MACHINE | _ID) or parts[:1] == ["unnamed"]


def is_not_a_time(label: str) -> bool:
    """Is this the label of a total, a weight, an identifier or the like?"""
    parts = words(label)
    if not parts:
        return label in ("#", "№", "∑")
    telling = set(parts) - _FILLERS
    return (
        (bool(telling) and telling <= _SUMS | _FACTS | _ID)
        or (parts[0] in ("total", "totals", "subtotal") and stem(label) is None)
        or (len(parts) == 1 and parts[0] in ("job", "task", "σ"))
    )


def names_jobs(label: str) -> bool:
    """Is this the heading of a column of job IDs or names?"""
    parts = words(label)
    return label.lower() in ("jobid", "jobidraw", "jobname") or (bool(parts) and set(parts) <= JOB | _ID)


def names_work(label: str) -> bool:
    """May this head a job's amount of work? "start time" does not, and "time 2" names one of several machines."""
    parts = set(words(label))
    return bool(parts & _WORK) and not is_job_fact(label) and not label[-1:].isdigit()


def names_only_work(label: str) -> bool:
    """Does it also name no machine, as "GPU time" does?"""
    return set(words(label)) <= _WORK_FILLERS


def unit_of(label: str) -> str | None:
    """The unit of time that a heading ends in, as "runtime (min)" does, or that it spells out."""
    *others, last = words(re.sub(r"[][()]", " ", label)) or [""]
    spelt = [word for word in others if len(word) > 3]
    found = [word for word in [last, *spelt] if word in UNIT_NAMES and (others or len(word) > 3)]
    return UNIT_NAMES[found[0]] if found else None


def unit_name(unit: str) -> str:
    return UNITS[unit].split()[-1]


def bare_words(label: str) -> list[str]:
    """The words of a heading, less the unit at its end."""
    parts = words(label)
    if len(parts) > 1 and parts[-1] in UNIT_NAMES:
        return [word for word in parts[:-1] if word != "in"]
    return parts


def counts_processors(label: str) -> bool:
    """Such as NCPUS, "gpus" or num_nodes; and not "GPU", which may be a machine."""
    if _PROCESSORS.fullmatch(label.lower().replace(" ", "_")):
        return True
    parts = set(re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200]).lower()))
    nouns = {part.removesuffix("s") for part in parts - _COUNTED}
    return bool(nouns) and nouns <= _PROCESSOR_NOUNS and bool(parts & _COUNTED)


def is_job_fact(label: str, among_numbered: bool = False) -> bool:
    """Does this column hold something else about a job: a moment, a count of processors, or a symbol such as r_j?

    Beside machines that are numbered, a bare r, d or w is such a symbol too.
    """
    parts = set(bare_words(label))
    symbol = re.fullmatch(r"[rdwq](_\{?[ji]\}?|j|\([ji]\))" + ("?" if among_numbered else ""), label) is not None
    logged = bool(parts & _LOG_FACTS) and parts <= _LOG_FACTS | _FILLERS | {"at", "code"}
    return symbol or logged or counts_processors(label)


def axis(labels: Sequence[str] | None) -> str | None:
    """ "jobs" or "machines" if the labels say so, and "tasks?" for T1, T2, …, which may be tasks or times."""
    parts = (common_stem(labels or ()) or "").split()
    if parts[-1:] == ["m"] or (parts and parts[-1] in MACHINE):
        return "machines"
    if parts[-1:] == ["j"] or (parts and parts[-1] in JOB):
        return "jobs"
    return "tasks?" if parts == ["t"] else None


def are_times(labels: Sequence[str] | None) -> bool:
    """Do the labels name kinds of time, as "senior time" and "junior time" do?"""
    return bool(labels) and all(words(label)[-1:] in (["time"], ["duration"]) for label in (labels or ())[:50])


def whole_numbers(cells: Sequence[str]) -> list[int] | None:
    if all(re.fullmatch(r"[0-9]{1,18}(\.0*)?", cell) for cell in cells):
        return [int(cell.partition(".")[0]) for cell in cells]
    return None


def counts_up(cells: Sequence[str]) -> bool:
    """Are these two or more whole numbers, each one more than the last?"""
    numbers = whole_numbers(cells) or []
    return len(numbers) > 1 and all(after == before + 1 for before, after in pairwise(numbers))
