"""Cells as dates. A format must account for every character of a cell, so nothing is guessed or skipped."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from machines.arrays import Floats
from machines.errors import InputError

ORDERS = ("day-first", "month-first", "year-first")
MICROSECONDS = 1e6  # in a second. A double holds whole microseconds since 1970 exactly.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SHAPE = str.maketrans("123456789\xa0\u202f", "000000000  ")
_FIELDS = {  # the directives of `strftime`, as patterns
    **{name: rf"(?P<{name}>\d\d?)" for name in "mdH"},
    **{name: rf"(?P<{name}>\d\d|(?<=:)\d)" for name in "MS"},
    **dict.fromkeys("bB", rf"(?P<b>{'|'.join(_MONTHS)})[a-z]{{0,6}}"),
    **dict.fromkeys("aA", "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}"),
    "Y": r"(?P<Y>\d{4})",
    "y": r"(?P<y>\d\d)",
    "I": r"(?P<H>\d\d?)",
    "f": r"(?P<f>\d+)",
    "p": r"(?P<p>[ap])\.?m\.?",
    "z": r"(?:(?P<sign>[-+])(?P<zH>\d\d?)(?::?(?P<zM>\d\d))?|(?P<utc>Z))",
    "Z": "(?P<Z>(?-i:[A-Z]{2,5}))",
}
_SHORT_FORMS = {"%F": "%Y-%m-%d", "%D": "%m/%d/%y", "%T": "%H:%M:%S", "%R": "%H:%M", "%r": "%I:%M:%S %p"}
_SHORT_FORMS |= {"%e": "%d", "%h": "%b", "%k": "%H", "%l": "%I"}
_DAY = "%d(?:st|nd|rd|th)?"
_YEAR = "(?:%Y|%y)"
_GAP = "[ ,./-]*"
_ZONE = r"(?: ?%Z)?(?: ?%z(?: [A-Z]{3,5}| ?\(.*\)|\[.*\])?)?"  # A name after an offset only repeats it.
_TIME = rf"%H(?:(?P<mark>[:.h-]?)%M(?:(?:(?P=mark)|m)%S(?:[.,:]?%f|[s.])?)?)?(?: ?%p)?{_ZONE}"
_ANY_TIME = f"(?:,? %a)?(?:(?: at |[T _,:@-]+){_TIME}|Z| UTC)?"
_TIME_ALONE = rf"[ .,-]+(?=\d\d?:){_TIME}"
_PACKED = f"%Y%m%d(?:[T _-]?{_TIME}|Z)?"
_FORMATS = [  # each with the order that chooses it, if another format can fit the same cells
    (None, f"%Y[-/.]%m[-/.]%d{_ANY_TIME}"),
    (None, rf"(?=\d{{8}}T){_PACKED}"),
    (None, f"%Y{_GAP}%b{_GAP}%d{_ANY_TIME}"),
    (None, f"%b{_GAP}{_DAY}[ ,./-]+{_YEAR}{_ANY_TIME}"),
    (None, f"%b{_GAP}{_DAY}{_TIME_ALONE}(?: %Y(?: GMT| UTC)?)?"),
    (None, f"{_DAY}{_GAP}%b{_TIME_ALONE}(?: %Y(?: GMT| UTC)?)?"),
    (None, rf"(?=\d\d?:){_TIME}[ ,]+{_DAY}{_GAP}%b{_GAP}%Y"),
    (None, rf"(?=\d\d?:){_TIME}[ ,]+%b{_GAP}{_DAY}[ ,./-]+%Y"),
    ("day-first", f"{_DAY}{_GAP}%b{_GAP}{_YEAR}{_ANY_TIME}"),
    ("year-first", f"%y[-/.]%b[-/.]%d{_ANY_TIME}"),
    ("day-first", f"%d[-/.]%m[-/.]{_YEAR}{_ANY_TIME}"),
    ("month-first", f"%m[-/.]%d[-/.]{_YEAR}{_ANY_TIME}"),
    ("year-first", rf"%y[-/.]%m[-/.](?=\d\d)%d{_ANY_TIME}"),
    ("day-first", f"%d[ /.-]%m{_TIME_ALONE}"),
    ("month-first", f"%m[ /.-]%d{_TIME_ALONE}"),
]
_BEGINS_AS_A_DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?([/.-])\d\d?\2(\d\d){1,2})[T ,]")


class Dates(NamedTuple):
    """Cells as one format reads them."""

    order: str | None
    moments: Floats  # in microseconds since 1970, and NaN where the format does not fit
    zones: np.ndarray  # each cell's: "" for none, "UTC" if its offset is known, or else the zone's name
    has_years: bool


@lru_cache(maxsize=64)
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(re.sub("%(.)", lambda found: _FIELDS[found[1]], pattern), re.IGNORECASE | re.ASCII)


def checked_format(given: str) -> str:
    """The option `dates`: an order, or a format such as "%d.%m.%Y %H:%M"."""
    given = re.sub("%.", lambda found: _SHORT_FORMS.get(found[0], found[0]), given)
    used = re.findall("%(.?)", given.translate(str.maketrans("IBby", "HmmY")))
    if given not in ORDERS and not ({"d", "m"} <= set(used) <= _FIELDS.keys() and len(set(used)) == len(used)):
        known = " ".join(f"%{name}" for name in sorted(_FIELDS))
        raise InputError(f"{given!r} is not {', '.join(ORDERS)}, or a format with one day and one month from {known}")
    return given


def _formats(given: str | None) -> list[tuple[str | None, re.Pattern[str]]]:
    if given and given not in ORDERS:
        return [(None, _compiled(re.escape(given).replace(r"\ ", " +")))]
    return [(order, _compiled(f"(?:%a[.,]* +)?{pattern}")) for order, pattern in _FORMATS]


def is_date(cell: str, given: str | None = None) -> bool:
    """One that only begins as a date counts too, so that reading it gives an error which names it."""
    return len(cell) < 100 and _is_date(cell.translate(_SHAPE), given)


@lru_cache(maxsize=4096)
def _is_date(shape: str, given: str | None) -> bool:
    formats = _formats(given) + _formats(None)
    return bool(_BEGINS_AS_A_DATE.match(shape)) or any(pattern.fullmatch(shape) for _, pattern in formats)


def readings(cells: list[str], given: str | None) -> list[Dates]:
    """By each format that fits the most cells, with the shortest span first. A `given` order wins where it fits."""
    rows_by_shape = defaultdict(list)  # Cells that differ only in their digits are matched once.
    for row, cell in enumerate(cells):
        rows_by_shape[cell.translate(_SHAPE) if len(cell) < 100 else ""].append(row)
    found = [Dates(None, np.full(len(cells), np.nan), np.full(len(cells), ""), True)]
    for order, pattern in [*_formats(given), *([] if given and given not in ORDERS else [(None, _compiled(_PACKED))])]:
        matches = [(match, rows) for shape, rows in rows_by_shape.items() if (match := pattern.fullmatch(shape))]
        found += [_read(order, cells, matches)] if matches else []
    if any(one.order == given for one in found if one.order):
        found = [one for one in found if one.order in (None, given)]
    fewest = min(np.isnan(one.moments).sum() for one in found)
    best = [one for one in found if np.isnan(one.moments).sum() == fewest]
    return sorted(best, key=lambda one: np.ptp(one.moments[~np.isnan(one.moments)]) if fewest < len(cells) else 0)


def _read(order: str | None, cells: list[str], matches: list[tuple[re.Match[str], list[int]]]) -> Dates:
    years, months, days, clock = np.full((4, len(cells)), np.nan)
    zones = np.full(len(cells), "", object)
    for match, rows in matches:
        fields: dict[str, Any] = defaultdict(float, _numbers(match, [cells[row] for row in rows]))
        texts = defaultdict(str, match.groupdict(""))
        years[rows] = 1969 + (fields["y"] + 31) % 100 if texts["y"] else fields.get("Y", np.nan)
        months[rows] = _MONTHS.index(texts["b"].lower()) + 1 if texts["b"] else fields["m"]
        days[rows] = fields["d"]
        clock[rows] = _time_of_day(fields, texts)
        zones[rows] = "UTC" if texts["sign"] or texts["utc"] or texts["Z"] == "GMT" else texts["Z"]
    has_years = not np.isnan(years).all()
    years = years if has_years else _years_for(months, days)
    firsts = np.nan_to_num(12 * (years - 1970) + months - 1).astype(int).astype("M8[M]")
    first, next_first = (month.astype("M8[D]").astype(float) for month in (firsts, firsts + np.timedelta64(1, "M")))
    exists = (years > 0) & (months >= 1) & (months <= 12) & (days >= 1) & (days <= next_first - first)
    moments = (first + days - 1) * 86400 * MICROSECONDS + clock
    return Dates(order, np.where(exists | (years == 0), moments, np.nan), zones, has_years)  # 0000-00-00 is "never set"


def _numbers(match: re.Match[str], cells: list[str]) -> Iterator[tuple[str, Floats]]:
    """Each field of digits, for cells that all have the shape which was matched."""
    characters = np.frombuffer("".join(cells).encode("ascii", "replace"), np.uint8).reshape(len(cells), -1)
    for name, text in match.groupdict("").items():
        if text.isdigit():
            yield name, (characters[:, slice(*match.span(name))] - ord("0")) @ 10.0 ** np.arange(len(text))[::-1]


def _time_of_day(fields: dict, texts: dict[str, str]) -> Floats:
    """In microseconds, less the zone's offset. It is NaN if no clock shows such a time."""
    hours = fields["H"] % 12 + 12 * (texts["p"].lower() == "p") if texts["p"] else fields["H"]
    offset = (60 * fields["zH"] + fields["zM"]) * (-1 if texts["sign"] == "-" else 1)
    seconds = 60 * (60 * hours + fields["M"] - offset) + fields["S"]
    exists = (fields["H"] < (13 if texts["p"] else 24)) & (fields["M"] < 60) & (fields["S"] <= 60)
    return np.where(exists, seconds * MICROSECONDS + fields["f"] * 10.0 ** (6 - len(texts["f"])), np.nan)


def _years_for(months: Floats, days: Floats) -> Floats:
    """For dates with no year. If they pass a New Year, the log begins after the first month that does not occur."""
    absent = set(range(1, 13)) - set(months.tolist())
    last_month = min(absent) if absent and not absent & {1, 12} else 12
    year = 2000.0 if ((months == 2) & (days == 29)).any() else 2001.0
    return np.where(months > last_month, year - 1, year)


def zone_offsets(dates: Dates) -> Floats | None:
    """What to take from each moment for its zone's name. It is None unless all places that use these names agree."""
    names, firsts, name_of = np.unique(dates.zones, return_index=True, return_inverse=True)
    local_times = [datetime(1970, 1, 1) + timedelta(microseconds=dates.moments[row]) for row in firsts]
    answers = set()
    for zone in map(ZoneInfo, available_timezones()):
        moments = [time.replace(tzinfo=zone, fold=fold) for time in local_times for fold in (0, 1)]
        offsets = {moment.tzname(): (moment.utcoffset() or timedelta()).total_seconds() for moment in moments}
        if set(names) <= (offsets := offsets | {"UTC": 0.0}).keys():
            answers.add(tuple(offsets[name] - offsets[names[0]] for name in names))
    return np.array(answers.pop())[name_of] * MICROSECONDS if len(answers) == 1 else None


def never_set(moments: Floats) -> np.ndarray:
    """Which are the zero or the limit of some clock, such as the years 1, 1970 and 9999, beside dates of our time."""
    years = 1970 + moments / (365.2425 * 86400 * MICROSECONDS)
    is_beside_real_dates = ((years > 1980) & (years < 2038)).any() or (moments == moments[0]).all()
    return ((years < 1970.01) | (years > 2038.04)) & is_beside_real_dates
