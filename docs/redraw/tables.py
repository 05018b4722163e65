"""What all parts share: the stored studies, and the tables of the findings."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import pandas as pd
from filelock import FileLock

from scenarios import read_scenario, study
from sim.statistics import Estimate, estimate, groups
from sim.storage.files import replacing
from sim.text import with_interval

DOCS = Path(__file__).parents[1]
RESEARCH = DOCS / "research"
PICTURES = DOCS / "pictures"


def runs_of(name: str) -> pd.DataFrame:
    return study(**read_scenario(DOCS / "studies" / f"{name}.toml"), out=Path("out", name)).runs


def text_of(one: Estimate) -> str:
    """An estimate, rounded to what its interval supports."""
    return " ".join(with_interval(one.value, one.low, one.high)).strip() if math.isfinite(one.value) else str(one)


def cell(runs: pd.DataFrame, measure: str) -> str:
    return text_of(estimate(runs, measure))


def rewrite(name: str, header: Sequence[object], rows: Iterable[Sequence[object]], file: str = "findings.md") -> None:
    """Replace the table under the comment that holds `name`. Several parts may be redrawn at once."""
    lines = "".join(f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows))
    Path("out").mkdir(exist_ok=True)
    with FileLock("out/findings.lock"):
        page = (RESEARCH / file).read_text(encoding="utf-8")
        page, count = re.subn(rf"(?<=<!-- {name} -->\n)(\|.*\n)*", lambda _: lines, page)
        if count != 1:
            raise ValueError(f"{file} has no place for the table {name!r}:\n{lines}")
        with replacing(RESEARCH / file) as scratch:
            scratch.write_text(page, encoding="utf-8")


def cross(name: str, runs: pd.DataFrame, down: str, across: str, value: Callable[[pd.DataFrame], object]) -> None:
    """A table with a `value` for each two settings."""
    rows = [[key, *(value(part) for _, part in groups(row, [across]))] for (key,), row in groups(runs, [down])]
    rewrite(name, [down.rpartition(".")[2].capitalize(), *runs[across].unique()], rows)
