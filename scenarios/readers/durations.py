"""Cells that are lengths of time, such as 0:45:00 and Slurm's 1-02:00:00."""

import re

_DAYS = r"(?:(\d+)(?:-| days?,? \+?))?"
_CLOCK = re.compile(rf"{_DAYS}(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
_ISO = re.compile(r"P(?=.*\d)(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")


def is_duration(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell) or _ISO.fullmatch(cell))


def seconds_of(cell: str, two_parts: str | None) -> float | None:
    """None if the cell has two parts, as 45:00 does, and nothing says whether they are "h:m" or "m:s"."""
    if iso := _ISO.fullmatch(cell):
        return sum(float(part or 0) * unit for part, unit in zip(iso.groups(), (86400, 3600, 60, 1), strict=True))
    match = _CLOCK.fullmatch(cell)
    assert match
    days, hours, minutes, seconds, fraction = match.groups()
    if seconds is None and not days and (fraction or two_parts == "m:s"):
        hours, minutes, seconds = "0", hours, minutes
    elif seconds is None and not days and two_parts is None:
        return None
    whole = ((int(days or 0) * 24 + int(hours)) * 60 + int(minutes)) * 60 + int(seconds or 0)
    return float(f"{whole}.{(fraction or '.')[1:]}")
