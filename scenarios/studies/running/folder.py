"""The files that are made from a study's database: its rows, its curves, its estimates and its page."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.studies.planning.cells import ROW_COLUMNS, ROW_KINDS
from scenarios.studies.results import Study
from scenarios.studies.storing.store import Store, own_values
from sim.storage.files import replacing, write_csv, write_page
from sim.storage.ownership import Inputs, beginning, check_replaceable, is_figure, is_page
from sim.storage.runs import DATABASE, REPORT
from sim.text import INTERVALS, Rows

if TYPE_CHECKING:
    import pandas as pd

COMPARISON = "comparison.png"
THRESHOLD = "threshold.png"
_HEADERS = {
    "runs.csv": rb"cell,replication,.*outcome,stopped_by,.*,error\n",
    "estimates.csv": rb"(?s)runs,failed,.+_low\b.+_high\b|^\n$|value,low,high,runs,predicted,flaw\n",
    "curves.csv": rb"cell,replication,seed,outcome,time,present,",
}


def check_study_folder(folder: Path, inputs: Inputs = (), curves: bool = False, pictures: Sequence[str] = ()) -> None:
    """Fail if a study's files would replace any that must stay. Without its database, none there is a study's."""

    def is_ours(path: Path) -> bool:
        if not (folder / DATABASE).is_file():
            return False
        if path.name in _HEADERS:
            return re.search(_HEADERS[path.name], beginning(path)) is not None
        return is_page(path) if path.name == REPORT else is_figure(path, 1650)

    for name in ("runs.csv", "estimates.csv", REPORT, *(["curves.csv"] if curves else []), *pictures):
        check_replaceable(folder / name, is_ours, inputs)


def write_runs(store: Store, folder: Path) -> None:
    labels = [cell["labels"] for cell in store.facts()["cells"]]
    own = own_values(store)
    names = [name for name in ROW_COLUMNS if name not in (*labels[0], *own)]
    flags = [index for index, name in enumerate(names) if ROW_KINDS[name] is bool]

    def line(row: Sequence[Any], *values: Any) -> list[Any]:
        cells = list(row)
        for index in flags:
            cells[index] = None if cells[index] is None else bool(cells[index])
        return [*labels[row[0]].values(), *values, *cells]

    with replacing(folder / "runs.csv") as scratch:
        write_csv(scratch, [*labels[0], *own, *names], map(line, store.rows(names), *own.values()))


def write_report(found: Study, folder: Path) -> None:
    """Write estimates.csv, the curves if there are any, and the page."""
    from scenarios.studies.answers.page import study_page

    _write_frame(found.table(), folder / "estimates.csv")
    if found.curves is not None:
        _write_frame(found.curves, folder / "curves.csv")
    settings = [
        (key, _shown(key, value))
        for key, value in found._facts["shown"].items()
        if value is not None and key not in (*found.swept, "record")
    ]
    releases = " and ".join(sorted(set(found.runs["coordsim"])) or [found._facts["coordsim"]])
    facts = [*settings, ("made by", f"coordsim {releases}")]
    if search := found._search():
        page = _threshold_page(found, search.doubts(), facts, folder / THRESHOLD)
    else:
        header = found._title(), found._lead(), found._answer(), found._notes(), facts
        page = study_page(*header, found.runs, found.swept, found._measures(), found.curves)
    with replacing(folder / REPORT) as scratch:
        write_page(scratch, page)


def _threshold_page(found: Study, doubts: Sequence[str], facts: Rows, picture: Path) -> str:
    """This also writes the page's picture."""
    import matplotlib

    from sim import figures
    from sim.presentation.figures.style import new_figure
    from sim.presentation.report import render

    check_replaceable(picture, is_figure)
    with matplotlib.rc_context({"savefig.bbox": "standard"}):  # A resume knows the picture by its width.
        figures.save(figures.thresholds(found, new_figure(11, 5.5).add_subplot()), picture)
    header, table = found._texts(len(found._facts["cells"]))
    return render(
        "thresholds.html",
        title="A search for thresholds",
        heading=found._title(),
        doubts=doubts,
        lead=found._lead(),
        intervals=INTERVALS,
        header=header,
        table=table,
        settings=len(found.swept),
        rows=[*found._notes(), *facts],
        pictures=[("The runs and the thresholds", picture.read_bytes())],
    )


def _write_frame(table: "pd.DataFrame", path: Path) -> None:
    with replacing(path) as scratch:
        write_csv(scratch, list(table), table.astype(object).where(table.notna(), None).itertuples(index=False))


def _shown(key: str, value: Any) -> str:
    """A page gets passed around, so it names a file without its folder."""
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_shown(name, entry)}" for name, entry in value.items())
    if isinstance(value, str):
        return Path(value).name if key in ("instance", "path") or ".py:" in value else value
    return text if len(text := json.dumps(value)) <= 200 else f"{text[:199]}…"
