"""Evacuation times and flows, from a count of people against time."""

import numpy as np

from pedflow._base.arrays import Floats

EVACUATED = 0.99  # a field never empties completely, so every model is timed at this share


def time_of_count(time: Floats, count: Floats, level: float) -> float | None:
    """Return the interpolated time at which a rising count first reaches a level, or None."""
    after = int(np.searchsorted(count, level * (1 - 1e-12)))
    if after == len(count):
        return None
    before = max(after - 1, 0)
    return float(np.interp(level, count[[before, after]], time[[before, after]]))


def last_one(everybody: float) -> float:
    """Return how little may be left of a field for the last to have gone: half a person, or 1 %."""
    return min(0.5, (1 - EVACUATED) * everybody)


def time_of_clearing(time: Floats, remaining: Floats, everybody: float) -> float | None:
    """Return the interpolated time from which only the `last_one` remains, or None if never."""
    (occupied,) = np.nonzero(remaining > (level := last_one(everybody)))
    if not len(occupied):
        return 0.0
    if (last := occupied[-1]) == len(time) - 1:
        return None
    return float(np.interp(level, remaining[[last + 1, last]], time[[last + 1, last]]))


def steady_flow(time: Floats, count: Floats) -> float | None:
    """Return the flow in 1/s from 20 % to 80 % of the final count, or None below two people."""
    start, end = (time_of_count(time, count, share * count[-1]) for share in (0.2, 0.8))
    if count[-1] < 2 - 1e-9 or start is None or end is None or end <= start:
        return None
    return float(0.6 * count[-1] / (end - start))
