"""An interval for the crossing that assumes only that the curve is monotone, and not what shape it has.

It inverts the likelihood ratio test of isotonic regression (Banerjee and Wellner, 2001).
"""

import numpy as np

from machines.arrays import Floats, Ints

_CRITICAL = 2.27  # the test's 95% point


def monotone_interval(counts: Ints, share: float, rises: bool) -> tuple[int, int]:
    """Its two ends, as places. `counts` has the noes and the yeses at each."""
    places = np.flatnonzero(counts.any(axis=1))
    noes, yeses = counts[places].T
    if not rises:
        noes, yeses, share = yeses, noes, 1 - share
    likelihoods = np.array([_log_likelihood(noes, yeses, share, split) for split in range(len(places) + 1)])
    accepted = np.flatnonzero(2 * (likelihoods.max() - likelihoods) <= _CRITICAL)
    edges = [0, *places, len(counts) - 1]
    return int(edges[accepted[0]]), int(edges[accepted[-1] + 1])


def _log_likelihood(noes: Ints, yeses: Ints, share: float, split: int) -> float:
    """That of the best rising curve which is at most the share before the `split`, and at least that from it on."""
    from scipy.optimize import isotonic_regression
    from scipy.special import xlogy

    def fitted(part: slice) -> Floats:
        runs = (noes + yeses)[part]
        return isotonic_regression(yeses[part] / runs, weights=runs).x if len(runs) else np.empty(0)

    chances = np.append(fitted(slice(split)).clip(0, share), fitted(slice(split, None)).clip(share, 1))
    return float((xlogy(yeses, chances) + xlogy(noes, 1 - chances)).sum())
