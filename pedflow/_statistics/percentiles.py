"""A percentile over independent runs, with a 95 % interval that holds for any distribution."""

from collections.abc import Sequence
from math import ceil, inf, log

import numpy as np
from scipy.special import bdtr

_TAIL = 0.025  # the chance that the true percentile lies beyond one end of the interval


def percentile_with_interval(values: Sequence[float], share: float) -> tuple[float, float, float]:
    """Return the least value that a share of all do not exceed, and the ends of its interval.

    How many values lie below the true percentile is a binomial number. Its quantiles give the ranks
    of the two ends. An end is infinite if there are too few values to fix it.
    """
    count, ranked = len(values), [-inf, *sorted(values), inf]
    at_most = bdtr(np.arange(count + 1), count, share)
    low, high = np.searchsorted(at_most, _TAIL), np.searchsorted(at_most, 1 - _TAIL) + 1
    return ranked[ceil(share * count - 1e-9)], ranked[low], ranked[high]


def fewest_for_interval(share: float) -> int:
    """Return how many values give a high percentile's interval an upper end."""
    return ceil(log(_TAIL) / log(share))
