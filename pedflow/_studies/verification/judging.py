"""What the judges of the standard tests share: times, flows, and their wording."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pedflow._measurement.evacuation import EVACUATED, time_of_count
from pedflow._runs.records import Run

from .trial import Replicas, series

MEN = "imo-men-30-to-50"  # who walk in IMO 7 to 11


class Judgement(NamedTuple):
    """Whether a criterion is met, and what was measured. A NaN fails any criterion."""

    passed: bool
    measured: str


def time_of(run: Run, people: float, *path: str) -> float:
    """Return when so many had passed an exit or a line, in s, or NaN if they never did."""
    count = np.maximum.accumulate(series(run, *path))
    return time_of_count(series(run, "time"), count, people) or np.nan


def evacuation_time(runs: Replicas) -> float:
    """Return the mean in s, or NaN unless every replica got out."""
    return float(np.mean([run["evacuation_time"] or np.nan for run in runs]))


def time_past_line(runs: Replicas, line: str) -> float:
    """Return the mean time by which 99 % had crossed a line, in s."""
    times = [time_of(run, EVACUATED * run["people"]["initial"], "lines", line) for run in runs]
    return float(np.mean(times))


def flow_at_line(runs: Replicas, line: str) -> float:
    """Return the mean of the steady flows across a line, in people per second."""
    return float(np.mean([run["lines"][line]["flow"] or np.nan for run in runs]))


def have_emptied(runs: Replicas) -> bool:
    """Say whether everybody got out in every run."""
    return all(run["outcome"] == "emptied" for run in runs)


def rise(values: Sequence[float]) -> bool:
    """Say whether each value is greater than the one before it."""
    return all(a < b for a, b in pairwise(values))


def seconds(times: Sequence[float]) -> str:
    """Format times."""
    return ", ".join("never" if np.isnan(time) else f"{time:.1f} s" for time in times)


def listed(values: Sequence[float], unit: str) -> str:
    """Format values that share a unit."""
    return f"{', '.join(f'{value:z.2f}' for value in values)} {unit}"
