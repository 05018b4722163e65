"""What happened in a run, and how good it is. Figures are in `sim.figures`, and statistics in `sim.statistics`."""

from importlib import import_module

from machines.pickles import publish
from sim.evaluation import Evaluation, evaluate
from sim.exact.analysis import Analysis, analyze
from sim.exact.analysis import Witness as Witness
from sim.exact.fluid import FluidLimit, fluid_limit
from sim.exact.improvement import ImprovementGraph, improvement_graph
from sim.exact.optimum import Optimum, optimum
from sim.exact.search import Finding, search
from sim.records.trace import Trace
from sim.run import Run, load_run
from sim.simulating import Interrupted, simulate
from sim.simulation import Simulation

__all__ = [
    "Analysis",
    "Evaluation",
    "Finding",
    "FluidLimit",
    "ImprovementGraph",
    "Interrupted",
    "Optimum",
    "Run",
    "Simulation",
    "Trace",
    "analyze",
    "evaluate",
    "fluid_limit",
    "improvement_graph",
    "load_run",
    "optimum",
    "search",
    "simulate",
]
publish(__name__, "sim.trace")


def __getattr__(name: str) -> object:
    """These two load Matplotlib and pandas, so they are imported on first use."""
    if name in ("figures", "statistics"):
        return import_module(f"sim.{name}")
    raise AttributeError(f"module 'sim' has no attribute {name!r}")
