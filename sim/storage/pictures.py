"""Writing figures and animations."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from machines.errors import require_number, require_whole, unknown
from sim.presentation.figures.animation import frames_of
from sim.records.run import RunRecord
from sim.storage.files import replacing


def save(drawn: Axes | Figure | Sequence[Axes], path: str | PathLike[str], dpi: int = 150) -> None:
    """Write the figure of some axes as .png, .svg or .pdf. An earlier file stays until the new one is whole."""
    first: Any = drawn if isinstance(drawn, Axes | Figure) else drawn[0]
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise unknown("picture format", kind, ("png", "svg", "pdf"))
    with replacing(path) as scratch:
        first.get_figure(root=True).savefig(scratch, dpi=dpi, format=kind)


def animate(run: RunRecord, path: str | PathLike[str], *, frames: int = 60, seconds: float = 10.0) -> None:
    """Write a GIF of at most `frames` pictures, in which jobs move between machines beside the convergence curve."""
    require_number("seconds", seconds, 0, above=True)
    pictures = frames_of(run, require_whole("frames", frames, 2, 2000))
    pause = min(1.0, seconds / len(pictures))
    pauses = [max(20, round(1000 * pause))] * (len(pictures) - 1) + [2500]
    with replacing(path) as scratch:
        pictures[0].save(scratch, "GIF", save_all=True, append_images=pictures[1:], duration=pauses, loop=0)
