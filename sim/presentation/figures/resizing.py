"""A figure for a paper: at the width of a column, or without its titles."""

import math
import warnings

import cloudpickle
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from sim.presentation.figures.drawing import literal_texts
from sim.presentation.figures.style import entitle, legend_below, literal, points

_LEAST_FONT_SCALE = 0.78  # which makes labels about 8 points, and notes 6.6
_LINE = 0.18  # inches


def resized(figure: Figure, width: float) -> tuple[Figure, Bbox]:
    """A copy to be saved `width` inches wide, and the part of it to save.

    Its text is only a little smaller, so the axes are laid out anew. If some were placed by hand, that would part them
    from the others, and all is scaled alike instead.
    """
    shrinks = width / figure.get_figwidth()
    figure = _unmanaged_copy(figure)
    if all(ax.get_subplotspec() or callable(ax.get_axes_locator()) or _is_laid_out_bar(ax) for ax in figure.axes):
        scale = min(1.0, max(_LEAST_FONT_SCALE, shrinks))
        figure.set_size_inches(width, figure.get_figheight() * max(shrinks, 0.9 * scale))
        _lay_out(figure, scale)
    else:
        scale = shrinks
        figure.set_size_inches(width, figure.get_figheight() * shrinks)
    for text in figure.findobj(Text):
        text.set_fontsize(scale * float(text.get_fontsize()))
    for line in figure.findobj(Line2D):
        line.set(linewidth=scale * line.get_linewidth(), markersize=scale * line.get_markersize())
    return figure, _fitted_box(figure, width)


def without_titles(figure: Figure) -> Figure:
    """A copy that has no titles, and none of our notes."""
    figure = _unmanaged_copy(figure)
    if figure.get_suptitle():
        figure.suptitle("").set_in_layout(False)
    for ax in figure.axes:
        vars(ax).get("fitted", {}).pop("entitle", None)
        for place in ("left", "center", "right"):
            ax.set_title("", loc=place, pad=0)  # type: ignore[arg-type]
        for note in [text for text in ax.texts if text.get_gid() == "note"]:
            note.remove()
    return figure


def _is_laid_out_bar(ax: Axes) -> bool:
    return ax.get_label() == "<colorbar>" and isinstance(ax.figure.get_layout_engine(), ConstrainedLayoutEngine)  # type: ignore[union-attr]


def _lay_out(figure: Figure, scale: float) -> None:
    """Our own titles and legends wrap anew. A colour bar that was made with no layout suits only the tight one."""
    if not isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine):
        has_bar = any(ax.get_label() == "<colorbar>" for ax in figure.axes)
        figure.set_layout_engine("tight" if has_bar else "constrained")
    before = _lines_of_text(figure)
    for ax in figure.axes:
        vars(ax)["font_scale"] = scale
        fitted = vars(ax).get("fitted", {})
        with literal_texts([ax]):
            if "entitle" in fitted and " ".join(ax.get_title("left").split()) == literal(fitted["entitle"][0]):
                entitle(ax, *fitted["entitle"])
            if "legend_below" in fitted and vars(ax.get_legend() or figure).get("rows"):
                legend_below(ax, *fitted["legend_below"])
        if "fitted" in vars(ax):
            _thin_labels(ax)
    figure.set_figheight(figure.get_figheight() + _LINE * scale * max(0, _lines_of_text(figure) - before))


def _fitted_box(figure: Figure, width: float) -> Bbox:
    """The whole figure. If something reaches past its sides, as a legend may, the figure narrows to make room."""
    for _ in range(6):
        figure.draw_without_rendering()
        box = Bbox.union([figure.bbox_inches, figure.get_tightbbox()])
        if box.width < width + 0.01 or figure.get_figwidth() < box.width / 2:
            break
        figure.set_figwidth(figure.get_figwidth() - (box.width - width))
    if box.width > width + 0.05:
        warnings.warn(f"this figure needs {box.width:.2f} inches, or some of it would be cut off", stacklevel=4)
        return box
    return Bbox.from_bounds(box.x0, box.y0, width, box.height)


def _lines_of_text(figure: Figure) -> int:
    """The most that any axes have in their title, their note and their legend."""

    def lines(ax: Axes) -> int:
        texts = [ax.get_title("left"), *(text.get_text() for text in ax.texts if text.get_gid() == "note")]
        return sum(text.count("\n") for text in texts) + vars(ax.get_legend() or ax).get("rows", 0)

    return max(map(lines, figure.axes), default=0)


def _unmanaged_copy(figure: Figure) -> Figure:
    """The copy of a figure of pyplot's would be one of pyplot's too."""
    copy = cloudpickle.loads(cloudpickle.dumps(figure))
    if copy.canvas.manager:
        import matplotlib.pyplot as plt

        plt.close(copy)
    return copy


def _thin_labels(ax: Axes) -> None:
    """Leave out each number on the x axis that would run into the one before it, unless it has a factor."""
    texts, low, high = [label.get_text() for label in ax.get_xticklabels()], *sorted(ax.get_xlim())
    if (
        ax.xaxis.get_major_formatter().get_offset()
        or not texts
        or not all(text[:1].isdigit() or not text for text in texts)
    ):
        return
    kept = {}
    end = -math.inf
    for tick, text in zip(ax.get_xticks(), texts, strict=True):
        middle = ax.transLimits.transform(ax.transScale.transform((tick, ax.get_ylim()[1])))[0] * points(ax)[0]
        if low <= tick <= high and middle - 3.2 * len(text) > end:
            kept[tick] = text
            end = middle + 3.2 * len(text) + 4
    ax.set_xticks(list(kept), list(kept.values()))
