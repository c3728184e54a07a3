"""Find densities at which single runs end in one of two phases."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats

# Two phases lie apart by this share of the range of all runs, and by this many of the standard
# deviations that runs have at a typical density.
_SEPARATION, _SIGNIFICANCE = 0.35, 7.0


class TwoPhases(NamedTuple):
    """One density's runs, cut in two where that leaves the least variance."""

    low: float
    high: float
    spread: float  # the standard deviation within the groups


def find_split(x: Floats, y: Floats, runs: list[Floats]) -> tuple[float, float, float] | None:
    """Return the mean density at which runs change phase, and the values before and after it."""
    groups = {i: cut_in_two(r) for i, r in enumerate(runs) if len(r) > 2}
    least = _SEPARATION * np.ptp(np.concatenate(runs)) if groups else 0
    wide = {i: g for i, g in groups.items() if g.high - g.low > least}
    # A standstill has no spread at all, and says nothing about the noise of moving crowds.
    spreads = [g.spread if i in wide else runs[i].std(ddof=1) for i, g in groups.items()]
    noise = np.median([spread for spread in spreads if spread > 0] or [0.0])
    if not (splits := [i for i, g in wide.items() if g.high - g.low > _SIGNIFICANCE * noise]):
        return None
    low, high, _ = wide[max(splits, key=lambda i: runs[i].std())]
    before, after = (high, low) if y[0] > y[-1] else (low, high)
    near = np.arange(max(min(splits) - 1, 0), min(max(splits) + 2, len(x)))
    values = [runs[i] if len(runs[i]) else y[i : i + 1] for i in near]
    unchanged = [np.mean(np.abs(v - before) < np.abs(v - after)) for v in values]
    return float(x[near[0]] + np.trapezoid(unchanged, x[near])), before, after


def cut_in_two(runs: Floats) -> TwoPhases:
    """Split sorted runs into the two groups with the least variance within them."""
    count = len(runs)
    sizes = np.arange(1, count)
    between = np.cumsum(runs - runs.mean())[:-1] ** 2 / (sizes * (count - sizes))
    low, high = np.split(runs, [np.argmax(between) + 1])
    within = (len(low) * low.var() + len(high) * high.var()) / max(count - 2, 1)
    return TwoPhases(float(low.mean()), float(high.mean()), float(np.sqrt(within)))
