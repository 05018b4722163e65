"""Estimates with intervals, from a table with a row for each run, such as `Study.runs`.

A run's time is its convergence time, or in `live` and `batched` the time at which all jobs had ended. A run that was
stopped is censored at its end. One that was proved to cycle, or came to a standstill, never gets there. A failed run
is left out.
"""

from machines.pickles import publish
from sim.statistics.estimates import Estimate, mean
from sim.statistics.estimates import finished as finished
from sim.statistics.estimates import groups as groups
from sim.statistics.estimates import played as played
from sim.statistics.fits import growth
from sim.statistics.measures import MEASURES as MEASURES
from sim.statistics.measures import estimate as estimate
from sim.statistics.measures import paired_difference, rank, share_converged, summarise
from sim.statistics.observed import median_curve
from sim.statistics.times import median_time, survival

__all__ = [
    "Estimate",
    "growth",
    "mean",
    "median_curve",
    "median_time",
    "paired_difference",
    "rank",
    "share_converged",
    "summarise",
    "survival",
]
publish(__name__)
