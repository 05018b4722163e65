"""`assess`: what the paper's Table 1 would say of any mechanism, as far as a search can tell."""

from scenarios.assessment.assessing import assess
from scenarios.assessment.results import Assessment

__all__ = ["Assessment", "assess"]
