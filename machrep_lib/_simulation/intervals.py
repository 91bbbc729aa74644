"""Confidence intervals from independent replications."""

import math

import numpy as np
from scipy import special, stats

from .._checks import Floats
from .._results import Estimate


def estimate(
    totals: Floats, bases: Floats, confidence: float, ceiling: float, one_event: float
) -> Estimate:
    """Estimate a ratio, such as area per unit time or downtime per repair.

    Parameters
    ----------
    totals, bases : ndarray
        The numerator and the denominator in each replication.
    confidence : float
    ceiling : float
        The largest value that the ratio can have; the smallest is 0.
    one_event : float
        About how much one more occurrence would add to a total.

    Notes
    -----
    The interval is Student's, on the ratio's residuals. That fails for something so rare that a
    replication missed it: the spread may even be zero. Then the count of occurrences is taken as
    Poisson, and the interval is widened to a gamma one that allows for one occurrence more than
    was seen. With none seen this is the familiar bound of 3.7 occurrences, at 95%.
    """
    base, count = bases.sum(), len(bases)
    if base == 0:
        return Estimate(math.nan if ceiling else 0.0, 0.0, ceiling)
    value = min(float(totals.sum() / base), ceiling)
    tail = (1 - confidence) / 2
    error = math.hypot(*((totals - value * bases) / base)) * math.sqrt(count / (count - 1))
    # Long sums carry rounding errors, which matter when the replications agree exactly.
    half_width = max(stats.t.isf(tail, count - 1) * error, 1e-12 * value)
    low, high = value - half_width, value + half_width

    def farthest(distance: float) -> float:
        """Return the upper limit for the distance from a bound."""
        jump = max(one_event / base, error * (error / distance) if distance > 0 else 0)
        if jump == 0:
            return 0.0
        mean, deviation = distance + jump, math.hypot(error, jump)
        shape = (mean / deviation) ** 2
        return float(special.gammainccinv(shape, tail)) * mean / shape

    if (totals == 0).any():
        high = max(high, farthest(value))
    if math.isfinite(ceiling) and (totals >= (1 - 1e-9) * ceiling * bases).any():
        low = min(low, ceiling - farthest(ceiling - value))
    return Estimate(value, float(np.clip(low, 0, value)), float(np.clip(high, value, ceiling)))
