"""Matplotlib figures. Each draws on `ax`, or on a new figure, and returns its axes."""

from sim.figures.animation import animate
from sim.figures.graphs import improvement
from sim.figures.play import convergence, loads, raster
from sim.figures.studies import comparison, growth, heat_map, survival, trend
from sim.figures.style import save
from sim.figures.timelines import side_by_side, timeline

__all__ = [
    "animate",
    "comparison",
    "convergence",
    "growth",
    "heat_map",
    "improvement",
    "loads",
    "raster",
    "save",
    "side_by_side",
    "survival",
    "timeline",
    "trend",
]
