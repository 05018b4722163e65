"""The improvement graph, drawn so that play runs from left to right."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from sim.exact.improvement import Assignment, ImprovementGraph
from sim.presentation.colours import BUSY, JOB_COLOURS, LINE_COLOURS
from sim.presentation.figures import style
from sim.presentation.figures.drawing import figure_of

_MOST_LABELLED = 40
_MOST_DRAWN = 1500
_SINK = LINE_COLOURS[2]
_CYCLE = LINE_COLOURS[1]


@figure_of("the result of `improvement_graph`", lambda value: isinstance(value, ImprovementGraph))
def improvement(game: ImprovementGraph, ax: Axes | None = None) -> Axes:
    """Assignments, and the improving moves between them in the mover's colour.

    Args:
        game: What `improvement_graph` gave.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The axes.
    """
    import networkx as nx

    ax = style.axes(ax, 9, 5.5)
    graph = game.graph
    parts = nx.condensation(graph)
    layers = [
        sorted(node for part in generation for node in parts.nodes[part]["members"])
        for generation in nx.topological_generations(parts.reverse())
    ]
    cyclic = {node for _, members in parts.nodes(data="members") if len(members) > 1 for node in members}
    ax.set(
        xlim=(len(layers) - 0.4, -0.6),
        xlabel="most moves to an equilibrium" + (", apart from cycles" if cyclic else ""),
    )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if len(graph) > _MOST_DRAWN:
        ax.bar(range(len(layers)), [len(layer) for layer in layers], color=BUSY)
        ax.set_ylabel("assignments")
        note = f"Too many assignments to draw: they are counted. {len(game.sinks):,} are equilibria."
    else:
        note = _draw(game, ax, _places(graph, layers, cyclic), cyclic)
    style.entitle(ax, game._title(), note)
    return ax


def _places(graph: Any, layers: list[list[Assignment]], cyclic: set[Assignment]) -> dict[Assignment, np.ndarray]:
    """Each node lies near the mean height of those that it leads to. Nodes on cycles stand a little apart."""
    places: dict[Assignment, np.ndarray] = {}
    for depth, layer in enumerate(layers):
        heights = {node: np.mean([places[to][1] for to in graph[node] if to in places] or [0.5]) for node in layer}
        for rank, node in enumerate(sorted(layer, key=heights.__getitem__)):
            sway = 0.3 * np.sin(2.4 * rank) * (node in cyclic)
            places[node] = np.array([depth + sway, (rank + 0.5) / len(layer)])
    return places


def _draw(game: ImprovementGraph, ax: Axes, places: dict[Assignment, np.ndarray], cyclic: set[Assignment]) -> str:
    graph = game.graph
    sinks = set(game.sinks)
    labelled = len(game.graph) <= _MOST_LABELLED
    ax.set(ylim=(-0.02, 1.02), yticks=[])
    ax.spines["left"].set_visible(False)
    colours = {node: _SINK if node in sinks else _CYCLE if node in cyclic else "#999999" for node in graph}
    if labelled:
        boxes = {}
        comma = "," if game.instance.machines > 10 else ""
        for node, (x, y) in places.items():
            box = {
                "boxstyle": "round",
                "fc": "white",
                "ec": colours[node],
                "lw": 2.2 if node in sinks | cyclic else 0.8,
            }
            boxes[node] = ax.text(x, y, comma.join(map(str, node)), ha="center", va="center", fontsize=8.5, bbox=box)
        for source, target, edge in graph.edges(data=True):
            arrow: dict[str, Any] = {
                "arrowstyle": "-|>",
                "color": style.job_colours(edge["job"]),
                "connectionstyle": "arc3,rad=0.12",
            }
            arrow |= {
                "ls": "-" if edge["best"] else ":",
                "patchA": boxes[source],
                "patchB": boxes[target],
                "shrinkB": 4,
            }
            ax.annotate("", tuple(places[target]), tuple(places[source]), arrowprops=arrow, zorder=1)
    else:
        edges = [(source, target, edge["job"]) for source, target, edge in graph.edges(data=True) if edge["best"]]
        lines = [[places[source], places[target]] for source, target, _ in edges]
        tint = style.job_colours(np.array([edge[2] for edge in edges], dtype=int))
        ax.add_collection(LineCollection(lines, colors=tint, linewidths=0.9 if len(lines) < 300 else 0.5, alpha=0.6))
        for source, target, job in (edge for edge in edges if len(cyclic) <= 40 and {edge[0], edge[1]} <= cyclic):
            arrow = {"arrowstyle": "-|>", "color": style.job_colours(job), "connectionstyle": "arc3,rad=0.15", "lw": 2}
            ax.annotate("", tuple(places[target]), tuple(places[source]), arrowprops=arrow)
        sizes = [45 if node in sinks else 12 for node in places]
        across, up = np.array(list(places.values())).T
        ax.scatter(across, up, s=sizes, c=[colours[node] for node in places], zorder=3)
    kinds = ((_SINK, "equilibrium", sinks), (_CYCLE, "on a cycle", cyclic))
    entries = [(Line2D([], [], marker="s", ls="", color=colour), label) for colour, label, nodes in kinds if nodes]
    names = game.instance.job_names
    for job in range(game.instance.jobs if game.instance.jobs <= len(JOB_COLOURS) else 0):
        entries.append(
            (
                Line2D([], [], color=style.job_colours(job)),
                f"{'' if names else 'job '}{style.name_of(job, names)} moves",
            )
        )
    style.legend_below(ax, entries)
    if labelled:
        return "A box lists each job's machine. A solid arrow is a best response, and a dotted one another gain."
    return "A dot is an assignment. Only best responses are drawn."
