"""What happened in a run, and how good it is."""

from sim.evaluation import Evaluation, evaluate
from sim.run import Run
from sim.simulation import Interrupted, simulate
from sim.trace import Trace

__all__ = ["Evaluation", "Interrupted", "Run", "Trace", "evaluate", "simulate"]
