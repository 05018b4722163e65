"""Writing figures and animations."""

import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from machines.errors import require_number, require_whole, unknown
from sim.presentation.figures.animation import SIZE, frames_of
from sim.presentation.figures.drawing import as_axes
from sim.presentation.figures.resizing import resized, without_titles
from sim.records.run_record import RunRecord
from sim.storage.files import replacing
from sim.storage.ownership import beginning, check_replaceable, is_figure

_TRUE_TYPE = 42  # Publishers refuse the default, Type 3.


def save(
    drawn: Axes | Figure | Sequence[Axes],
    path: str | PathLike[str],
    dpi: int = 150,
    *,
    width: float | None = None,
    bare: bool = False,
) -> None:
    """Write a figure. It replaces an earlier figure, and no other file.

    Args:
        drawn: The figure, or some axes of it.
        path: A .png, .svg or .pdf file.
        dpi: The pixels to an inch.
        width: In inches, such as 3.3 for one column of a paper. The text stays legible, and `drawn` is not changed.
        bare: Leave out the titles and the notes, for a figure that will have a caption.
    """
    first: Any = drawn if isinstance(drawn, FigureBase) else as_axes(drawn)[0]
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise unknown("picture format", kind, ("png", "svg", "pdf"))
    check_replaceable(Path(path), is_figure)
    figure = first.get_figure(root=True)
    figure = without_titles(figure) if bare else figure
    box = None
    if width is not None:
        figure, box = resized(figure, require_number("width", width, 1.5, 100))
    with replacing(path) as scratch, rc_context({"pdf.fonttype": _TRUE_TYPE}):
        figure.savefig(scratch, dpi=dpi, format=kind, bbox_inches=box)


def animate(run: RunRecord, path: str | PathLike[str], *, frames: int = 60, seconds: float = 10.0) -> None:
    """Write a GIF in which jobs move between machines, beside the convergence curve.

    Args:
        run: A run with its trace.
        path: The .gif file.
        frames: The most pictures that it may have.
        seconds: How long it plays.
    """
    playable = min(max(require_number("seconds", seconds, 0, above=True), 0.04), 655.0)
    if playable != seconds:
        warnings.warn(f"a GIF of ours plays for 0.04 to 655 seconds, so this one takes {playable:g}", stacklevel=2)
    ticks = round(100 * playable)  # A GIF counts hundredths of a second.
    check_replaceable(Path(path), _is_animation)
    most = min(require_whole("frames", frames, 2, 2000), ticks // 2)  # Browsers slow down a frame of one tick.
    pictures = frames_of(run, most)
    pauses = (10 * np.diff(np.linspace(0, ticks, len(pictures) + 1).round().astype(int))).tolist()
    with replacing(path) as scratch:
        pictures[0].save(scratch, "GIF", save_all=True, append_images=pictures[1:], duration=pauses, loop=0)


def _is_animation(path: Path) -> bool:
    """A GIF that is as high, in proportion, as `frames_of` makes them."""
    head = beginning(path, 10)
    width = int.from_bytes(head[6:8], "little")
    height = int.from_bytes(head[8:], "little")
    return head.startswith(b"GIF8") and abs(width * SIZE[1] / SIZE[0] - height) < 1
