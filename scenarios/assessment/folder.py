"""An assessment's files: its witnesses, and a page that sets the mechanism beside DCOORD."""

import math
from collections.abc import Sequence
from pathlib import Path

from machines import DCoord, Instance, Mechanism
from machines.mechanisms import is_built_in
from scenarios.assessment.results import FAULTS, PRICES, Assessment
from scenarios.assessment.worst_cases import SLOWEST
from scenarios.writers import check_destination, write_instance
from sim.presentation.figures.sheets import as_png
from sim.presentation.figures.worst_cases import families_sheet
from sim.presentation.report import render
from sim.storage.files import replacing, write_page
from sim.storage.ownership import beginning, check_replaceable, is_page
from sim.storage.runs import REPORT
from sim.text import grid, mechanism_label, number

_TITLE = "An assessment of"


def check_folder(folder: Path) -> None:
    """Fail now if a file would be replaced that is not an earlier assessment's."""

    def is_ours(page: Path) -> bool:
        return is_page(page) and f"<title>{_TITLE}".encode() in beginning(page)

    check_replaceable(folder / REPORT, is_ours)
    for name in (*FAULTS, *PRICES):
        check_replaceable(folder / f"{name}.json", lambda _: (folder / REPORT).exists())
        check_destination(folder / f"{name}.json")


def rivals_of(mechanism: Mechanism) -> list[Mechanism]:
    is_dcoord = is_built_in(mechanism) and isinstance(mechanism, DCoord)
    return [] if is_dcoord else [DCoord(getattr(mechanism, "d", None))]


def write_folder(found: Sequence[Assessment], folder: Path) -> None:
    """The witnesses are those of the first. One of an earlier assessment goes, or it would pass for this one's."""
    check_folder(folder)
    with replacing(folder / REPORT) as scratch:
        write_page(scratch, _page(found))
    witnesses = found[0].witnesses()
    for name in (*FAULTS, *PRICES):
        if name in witnesses:
            write_instance(witnesses[name], folder / f"{name}.json")
        else:
            (folder / f"{name}.json").unlink(missing_ok=True)


def _page(found: Sequence[Assessment]) -> str:
    names = [mechanism_label(one.mechanism, one.d) for one in found]
    columns = [dict(one._rows()) for one in found]
    labels = dict.fromkeys(label for column in columns for label in column)
    faults = [FAULTS[name] for name in FAULTS if getattr(found[0], name)]
    sheet = families_sheet([(name, one.families) for name, one in zip(names, found, strict=True)], SLOWEST)
    return render(
        "assessment.html",
        title=f"{_TITLE} {names[0]}",
        verdict=f"Under {names[0]}, {'; '.join(faults)}." if faults else f"No fault of {names[0]} was found.",
        quality="A witness is a small game that was checked exactly. To find none proves nothing.",
        rows=[],
        header=["", *names],
        table=[[label, *(column.get(label, "not tried") for column in columns)] for label in labels],
        witnesses=[(name, _matrix(game)) for name, game in found[0].witnesses().items()],
        pictures=[("The worst known equilibrium on each hard family", as_png(sheet))] if sheet else [],
    )


def _matrix(game: Instance) -> str:
    header = ["job", *(f"m{machine}" for machine in range(game.machines)), "weight"]
    rows = [
        [str(job), *(number(time) if math.isfinite(time) else "–" for time in times), number(weight)]
        for job, (times, weight) in enumerate(zip(game.times, game.weights, strict=True))
    ]
    width = len(header) - (game._weights is None)
    return grid(header[:width], [row[:width] for row in rows])
