"""Matplotlib figures. Each draws on `ax`, or on a new figure, and returns its axes."""

from sim.presentation.figures.dynamics import dynamics
from sim.presentation.figures.graphs import improvement
from sim.presentation.figures.jobs import backlog, flow_times, promises
from sim.presentation.figures.phases import phases
from sim.presentation.figures.play import convergence, loads, raster
from sim.presentation.figures.studies import comparison, curves, growth, survival
from sim.presentation.figures.sweeps import heat_map, trend
from sim.presentation.figures.thresholds import thresholds
from sim.presentation.figures.timelines import side_by_side, timeline
from sim.storage.pictures import animate, save

__all__ = [
    "animate",
    "backlog",
    "comparison",
    "convergence",
    "curves",
    "dynamics",
    "flow_times",
    "growth",
    "heat_map",
    "improvement",
    "loads",
    "phases",
    "promises",
    "raster",
    "save",
    "side_by_side",
    "survival",
    "thresholds",
    "timeline",
    "trend",
]
