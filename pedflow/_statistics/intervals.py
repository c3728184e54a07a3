"""95 % confidence intervals of means and probabilities over independent runs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from .standard_errors import standard_error

_RESAMPLES = 200


@dataclass(frozen=True)
class ConfidenceInterval:
    """An estimate with the ends of its 95 % interval.

    What too few runs leave unknown is NaN, so that no comparison with it holds.
    """

    value: float
    low: float
    high: float

    def __format__(self, digits: str) -> str:
        if np.isnan(self.value):
            return "(not observed)"
        interval = (
            "no interval" if np.isnan(self.low) else f"{self.low:{digits}} to {self.high:{digits}}"
        )
        return f"{self.value:{digits}} ({interval})"

    @property
    def error_bar(self) -> list[list[float]]:
        """The distances down and up to the interval's ends, as Matplotlib's `yerr` takes them."""
        return [[self.value - self.low], [self.high - self.value]]


def mean(values: Iterable[float]) -> ConfidenceInterval:
    """Return the mean with Student's interval. NaNs stand for no observation, and are left out."""
    known = np.array([value for value in values if not np.isnan(value)])
    if len(known) < 2:
        return ConfidenceInterval(float(known[0]) if len(known) else np.nan, np.nan, np.nan)
    half = stats.t.ppf(0.975, len(known) - 1) * standard_error(known)
    return ConfidenceInterval(
        float(known.mean()), float(known.mean() - half), float(known.mean() + half)
    )


def rise(before: Iterable[float], after: Iterable[float]) -> ConfidenceInterval:
    """Return the mean paired difference between replicas that share their random numbers."""
    return mean(b - a for a, b in zip(before, after, strict=True))


def resampled(
    value: float, redraw: Callable[[np.random.Generator], float], runs: int
) -> ConfidenceInterval:
    """Return any statistic of the runs with Student's interval, from its bootstrap error.

    The bootstrap's own percentiles would be far too narrow for a handful of runs.

    Args:
        value: The statistic.
        redraw: Gives it for runs that it draws from the real ones, with replacement.
        runs: How many runs there are at each setting.
    """
    if runs < 2:
        return ConfidenceInterval(value, np.nan, np.nan)
    rng = np.random.default_rng(0)
    error = np.std([redraw(rng) for _ in range(_RESAMPLES)]) * np.sqrt(runs / (runs - 1))
    half = float(stats.t.ppf(0.975, runs - 1) * error)
    return ConfidenceInterval(value, value - half, value + half)


def wilson_percentage(hits: Iterable[bool]) -> ConfidenceInterval:
    """Return the percentage of true values, with Wilson's score interval."""
    outcomes = list(hits)
    low, high = stats.binomtest(sum(outcomes), len(outcomes)).proportion_ci(method="wilson")
    return ConfidenceInterval(100 * sum(outcomes) / len(outcomes), 100 * low, 100 * high)


def clopper_pearson_interval(hits: int, trials: int) -> tuple[float, float]:
    """Return the exact binomial interval of a probability, which is wider than Wilson's."""
    low, high = stats.binomtest(hits, trials).proportion_ci(method="exact")
    return float(low), float(high)
