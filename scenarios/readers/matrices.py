"""The benchmark layouts that are numbers between blanks: Braun, Fanjul-Peyro and Ruiz, and Vallada and Ruiz."""

import re
from bisect import bisect_right
from itertools import accumulate, islice

import numpy as np

from machines.arrays import Floats, first_true
from machines.errors import InputError
from machines.instance.forms import check_size
from scenarios.readers.draft import Draft
from scenarios.readers.options import Reading

_BRAUN_JOBS = 512
_BRAUN_MACHINES = 16
_SECTION = re.compile(r"\n[ \t]*(SSD|Resources)\b", re.IGNORECASE)
_SECTIONS = {"ssd": "setup times", "resources": "resources"}
_FANJUL = "give --format fanjul"
_EITHER_WAY = (
    "give --format fanjul --transpose if each line is a machine, or --format fanjul --no-transpose if each is a job"
)


def recognise(text: str, options: Reading, suffix: str) -> str | None:
    """ "braun" or "fanjul" if the first lines have one of their shapes, or None for a table."""
    lines = [match[0].split() for match in islice(re.finditer(r"\S[^\n]*", text), 4)]
    if len(lines) < 2 or not all(re.fullmatch(r"[-+.\deE]+|inf", word) for line in lines[:2] for word in line):
        return None
    widths = [len(line) for line in lines]
    sized = all(_is_size(word) for word in lines[0][:2])
    if set(widths) == {1}:
        count = len(text.split())
        stated = sized and _is_size(lines[1][0]) and count == 2 + int(lines[0][0]) * int(lines[1][0])
        is_table = suffix in (".csv", ".tsv") and not options.machines and count != _BRAUN_JOBS * _BRAUN_MACHINES
        return None if is_table else "fanjul" if stated else "braun"
    if not sized or widths[0] > 3:
        return None
    if widths[0] == 1:
        return "fanjul" if widths[1] == 1 and _is_size(lines[1][0]) else None
    size = int(lines[0][0]), int(lines[0][1])
    if widths[1] == 1:
        return "fanjul" if len(lines) > 2 and widths[2] > 1 else "braun"
    if widths[1] != widths[0]:
        return "fanjul" if widths[1] in (*size, 2 * size[1]) else None
    rows = len(text.split()) / widths[0] - 1
    if (rows, widths[0]) in (size, size[::-1]):
        as_size = _FANJUL if (rows, widths[0]) == size else _EITHER_WAY
        raise InputError(
            f"line 1 may be the first job: give --format wide; or give the size, {size[0]} × {size[1]}: {as_size}"
        )
    return None


def _is_size(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 20


class _Numbers:
    """All the numbers of a text, and the line on which each stands."""

    def __init__(self, text: str) -> None:
        self._lines = text.split("\n")
        self.widths = [width for line in self._lines if (width := len(line.split()))]
        self.first = next((line.split() for line in self._lines if line.strip()), [])

    def values(self) -> Floats:
        words = (word for line in self._lines for word in line.split())
        try:
            return np.fromiter(map(float, words), float)
        except ValueError:
            for number, line in enumerate(self._lines, 1):
                for word in line.split():
                    try:
                        float(word)
                    except ValueError:
                        raise InputError(f"line {number}: {word[:40]!r} is not a number") from None
            raise

    def size(self) -> tuple[int, int]:
        """The jobs and machines that the first two numbers claim, refused at once if past the limit."""
        words = list(islice((word for line in self._lines for word in line.split()), 2))
        if len(words) < 2 or not all(map(_is_size, words)):
            raise InputError(f"{self.line(0)}: expected the numbers of jobs and machines, not {' '.join(words)[:40]!r}")
        try:
            check_size(int(words[0]), int(words[1]))
        except InputError as error:
            raise InputError(f"{self.line(0)}: {error}") from None
        return int(words[0]), int(words[1])

    def line(self, index: int) -> str:
        return f"line {bisect_right(list(accumulate(len(line.split()) for line in self._lines)), index) + 1}"

    def matrix(self, name: str, values: Floats, skip: int, machines: int, step: int = 1) -> Draft:
        def place(job: int, machine: int) -> str:
            return f"{self.line(skip + (job * machines + machine) * step)} (job {job}, machine {machine})"

        return Draft(name, values[skip:].reshape(-1, machines).copy(), place, benchmark=True)

    def miscount(self, jobs: int, machines: int, needed: int, found: int) -> InputError:
        hint = ". If that line is no header, give --format wide" if len(set(self.widths)) == 1 else ""
        return InputError(
            f"{self.line(0)} gives {jobs:,} jobs × {machines:,} machines, which need {needed:,} numbers, but "
            f"{found:,} follow{hint}"
        )

    def without_last_line(self, values: Floats, *counts: int) -> tuple[Floats, list[str]]:
        """Files often end with their optimum. A last line that is shorter than the rows, and too many, is left out."""
        last = self.widths[-1]
        if len(values) in counts or len(values) - last not in counts or last >= self.widths[-2]:
            return values, []
        return values[:-last], [f"{self.line(len(values) - 1)}, the last, is no row of times and was ignored"]


def read_braun(text: str, options: Reading) -> Draft:
    numbers = _Numbers(text)
    if len(numbers.first) in (2, 3):
        jobs, machines = numbers.size()
        values = numbers.values()
        skip = len(numbers.first)
        if len(values) - skip != jobs * machines:
            raise numbers.miscount(jobs, machines, jobs * machines, len(values) - skip)
        return numbers.matrix("Braun", values, skip, machines)
    values = numbers.values()
    machines = options.machines or _BRAUN_MACHINES
    if not options.machines and len(values) != _BRAUN_JOBS * _BRAUN_MACHINES:
        raise InputError(f"it holds {len(values):,} values and no header; say with --machines how many belong to a job")
    if len(values) % machines:
        raise InputError(f"its {len(values):,} values do not divide among --machines {machines}")
    draft = numbers.matrix("Braun, no header", values, 0, machines)
    if not options.machines:
        draft.warnings.append(
            "8,192 values with no header were read as 512 jobs × 16 machines; --machines changes that"
        )
    return draft


def read_fanjul(text: str, options: Reading) -> Draft:
    section = _SECTION.search(text)
    numbers = _Numbers(text[: section.start()] if section else text)
    jobs, machines = numbers.size()
    values = numbers.values()
    skip = 3 if len(numbers.first) == 3 else 2
    entries = jobs * machines
    repeated = len(values) > skip and values[skip] == machines and numbers.widths[1:2] == [1] and len(numbers.first) > 1
    values, warnings = numbers.without_last_line(values, skip + entries, skip + 2 * entries + repeated)
    rest = len(values) - skip
    if rest == entries:
        rows = numbers.widths[1 + (len(numbers.first) == 1) : len(numbers.widths) - len(warnings)]
        draft = _plain(numbers, values, skip, rows, options.transpose)
    elif rest == 2 * entries or (rest == 2 * entries + 1 and values[skip] == machines):
        draft = _pairs(numbers, values, len(values) - 2 * entries, machines, options.format != "auto" or repeated)
    elif len(numbers.first) > 1:
        raise numbers.miscount(jobs, machines, 2 * entries + 1 if rest > entries else entries, rest)
    else:
        raise numbers.miscount(jobs, machines, entries, rest)
    draft.warnings += warnings
    if section:
        draft.format = "Vallada and Ruiz" if section[1].upper() == "SSD" else draft.format
        what = _SECTIONS[section[1].lower()]
        draft.warnings.append(f"the {what} in the {section[1]} section are ignored: the model has none")
    return draft


def _plain(numbers: _Numbers, values: Floats, skip: int, rows: list[int], transpose: bool | None) -> Draft:
    """`rows` counts the numbers on each line. Lines that are as many as the machines may be machines or jobs."""
    jobs, machines = numbers.size()
    turned = jobs != machines and rows == [jobs] * machines
    if turned and transpose is None and 1 not in (jobs, machines):
        stated = f"{numbers.line(0)} gives {jobs} jobs × {machines} machines"
        raise InputError(f"{stated}, but {machines} lines of {jobs} follow; {_EITHER_WAY}")
    width = jobs if turned and transpose is not None else machines
    draft = numbers.matrix("Fanjul-Peyro and Ruiz, plain matrix", values, skip, width)
    draft.heeded = ("transpose",)
    if transpose:
        place = draft.place
        draft.times = draft.times.T.copy()
        draft.place = lambda job, machine: place(machine, job).partition(" (")[0]
        draft.format += ", with machines as rows"
    return draft


def _pairs(numbers: _Numbers, values: Floats, skip: int, machines: int, sure: bool) -> Draft:
    """Rows of `machine time` pairs. The machines count from 0 or from 1; in any order, if the layout is `sure`."""
    labels = values[skip::2].reshape(-1, machines)
    times = values[skip + 1 :: 2].reshape(-1, machines)
    first = 1 if labels[0].min() == 1 else 0
    if (job := first_true((np.sort(labels, axis=1) != np.arange(first, first + machines)).any(axis=1))) is not None:
        raise InputError(
            f"{numbers.line(skip + 2 * job * machines)}: job {job} must have one 'machine time' pair for each "
            f"machine from {first} to {first + machines - 1}"
        )
    if not sure and (job := first_true((np.diff(labels) < 0).any(axis=1))) is not None:
        raise InputError(
            f"{numbers.line(skip + 2 * job * machines)}: the machines are in no rising order, so this looks like a job "
            "shop, where a job visits every machine in turn. That is another problem, which coordsim does not "
            f"simulate. If each job needs just one of the machines, {_FANJUL}"
        )
    draft = numbers.matrix("Fanjul-Peyro and Ruiz, pairs", values[: skip + times.size], skip, machines, 2)
    draft.times = np.take_along_axis(times, labels.argsort(axis=1), axis=1)
    return draft
