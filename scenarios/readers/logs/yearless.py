"""Dates that have no year, as LSF ("Mar  1 08:00") and HTCondor ("3/1 08:00") write them."""

from scenarios.readers.numbers import MONTHS, YEARLESS

NO_YEAR = "the dates have no year, so the log is taken to span under a year, with a 29 February only if one occurs"


def with_years(cells: list[str], order: str) -> list[str]:
    """The cells in ISO 8601. If they pass a New Year, the log begins after the first month that does not occur."""
    dates = [_month_day_and_time(cell, order) for cell in cells]
    absent = set(range(1, 13)) - {month for month, _, _ in dates}
    last_month = min(absent) if absent and not absent & {1, 12} else 12
    year = 2000 if any(date[:2] == (2, 29) for date in dates) else 2001
    return [
        f"{year if month <= last_month else year - 1}-{month:02}-{day:02} {time}" if 1 <= month <= 12 else ""
        for month, day, time in dates
    ]


def _month_day_and_time(cell: str, order: str) -> tuple[int, int, str]:
    """The month is 0 if the cell is no such date."""
    if not (match := YEARLESS.fullmatch(cell)):
        return 0, 0, ""
    first, second, time = match.groups()
    is_day_first = second.isalpha() or (first.isdigit() and order == "day-first")
    day, month = (first, second) if is_day_first else (second, first)
    if not day.isdigit():
        return 0, 0, ""
    return int(month) if month.isdigit() else MONTHS.index(month[:3].lower()) + 1, int(day), time
