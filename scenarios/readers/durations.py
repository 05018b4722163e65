"""Cells that are lengths of time, such as 0:45:00, Slurm's 1-02:00:00, HTCondor's 1+02:00:00 and 1m 5s."""

import re

SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_PART = r"(\d+(?:\.\d+)?) ?(ms|us|ns|min|m|s|h|d) ?"
_SPELT = re.compile(f"(?:{_PART})+")
_DAYS = r"(?:(\d+)(?:[-+]|d ?| days?,? \+?|[.: ](?=\d+:\d\d:\d\d)))?"
_CLOCK = re.compile(rf"{_DAYS}(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)?")
_ISO = re.compile(r"P(?=.*\d)(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")


def is_duration(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell) or _ISO.fullmatch(cell))


def is_spelt(cell: str) -> bool:
    """Such as 1m 5s. Only a log's run time is read so: elsewhere 500m or 3d is more often memory, or a name."""
    return _SPELT.fullmatch(cell) is not None


def spelt_seconds(cell: str) -> float:
    return sum(float(count) * SECONDS_IN.get(unit, 60.0) for count, unit in re.findall(_PART, cell))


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
