"""The worst known equilibria of some mechanisms, against the number of machines."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from sim.presentation.colours import LINE_COLOURS
from sim.presentation.figures import style

Families = Mapping[str, Mapping[int, float]]  # for each family and number of machines, a ratio


def families_sheet(mechanisms: Sequence[tuple[str, Families]], unbounded: float) -> Figure | None:
    """A panel for each family. The first mechanism has rings and the second dots, so that neither hides the other."""
    names = list(dict.fromkeys(name for _, families in mechanisms for name in families))
    if not names:
        return None
    figure = style.new_figure(11, 3.4)
    looks: tuple[dict[str, Any], ...] = ({"markersize": 9, "fillstyle": "none"}, {"markersize": 4, "linestyle": "--"})
    panels = figure.subplots(1, len(names), squeeze=False)[0]
    for name, ax in zip(names, map(style.axes, panels), strict=True):
        for (label, families), colour, look in zip(mechanisms, LINE_COLOURS, looks, strict=False):
            ratios = families.get(name, {})
            ax.plot(list(ratios), list(ratios.values()), marker="o", color=colour, label=style.literal(label), **look)
        ax.set(title=name, xlabel="machines")
        style.plain_ticks(ax, "x", logarithmic=ax.get_xlim()[1] > 20)
        if not (is_wide := ax.get_ylim()[1] >= unbounded):
            ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        style.plain_ticks(ax, "y", is_wide)
        ax.grid(color=style.GRID)
    panels[0].set_ylabel("last completion ÷ optimal makespan")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure
