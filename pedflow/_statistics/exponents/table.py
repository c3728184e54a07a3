"""Pooling a user's rows into sorted and scaled points."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError

from ..standard_errors import standard_error

FEWEST_POINTS = 5
FURTHEST = 0.5  # that a critical density may lie beyond a table, as a share of its span
_DIGITS = 12  # numbers that agree this far differ by rounding only


@dataclass(frozen=True)
class Points:
    """Values y at rising positions x. An error of 0 is unknown, or that of an exact value."""

    x: Floats
    y: Floats
    error: Floats
    rows: Floats = field(default_factory=lambda: np.ones(1))  # how many each is the mean of

    def __len__(self) -> int:
        return len(self.x)


@dataclass(frozen=True)
class PooledTable:
    """A table with one point for each density, scaled so the largest density and value are 1."""

    points: Points
    runs: list[Floats]  # the single runs behind each point
    own_errors: Floats  # of each point, before they are shared; NaN or 0 if unknown
    density_unit: float
    value_unit: float


def pool_rows(
    density: ArrayLike,
    value: ArrayLike,
    error: ArrayLike | None,
    replicas: Sequence[Sequence[float]] | None,
) -> PooledTable:
    """Check the columns, and merge rows of equal density as replicas."""
    x, y = read_column("density", density), read_column("value", value)
    stated = np.full(len(x), np.nan) if error is None else np.abs(read_column("error", error))
    runs = list(y[:, None]) if replicas is None else [read_column("replicas", r) for r in replicas]
    for name, length in (("value", len(y)), ("error", len(stated)), ("replicas", len(runs))):
        if length != len(x):
            raise InputError(f"{name} has {length} entries, but density has {len(x)}.")
    for name, column in (("density", x), ("value", y)):
        if not np.isfinite(column).all():
            row = np.flatnonzero(~np.isfinite(column))[0]
            raise InputError(f"{name} is {column[row]} in row {row + 1}. Give finite numbers.")

    density_unit, value_unit = (float(np.abs(c).max(initial=0)) or 1.0 for c in (x, y))
    x, y, stated = np.round(x / density_unit, _DIGITS), y / value_unit, stated / value_unit
    order = np.lexsort((stated, y, x))
    positions, first_rows = np.unique(x[order], return_index=True)
    groups = np.split(order, first_rows)[1:]
    pooled = [np.concatenate([runs[row] for row in rows]) / value_unit for rows in groups]
    pooled = [np.sort(group[np.isfinite(group)]) for group in pooled]
    means = np.array([y[rows].mean() for rows in groups])
    errors = np.array([_error_of_mean(stated[g], r) for g, r in zip(groups, pooled, strict=True)])
    points = Points(positions, means, _shared(positions, errors), np.ones(len(means)))
    return PooledTable(points, pooled, errors, density_unit, value_unit)


def closes_in(x: Floats) -> bool:
    """Return whether the positions crowd towards the first: its gap is a tenth of the mean gap."""
    return bool(abs(x[1] - x[0]) < 0.1 * np.ptp(x) / len(x))


def read_column(name: str, numbers: ArrayLike) -> Floats:
    """Return a one-dimensional array of floats, or raise InputError that names the argument."""
    try:
        column = np.asarray(numbers, dtype=float)
    except (TypeError, ValueError, OverflowError) as problem:
        raise InputError(f"{name} must be a list of numbers.") from problem
    if column.ndim != 1:
        raise InputError(f"{name} must be a list of numbers, but has the shape {column.shape}.")
    return column


def _error_of_mean(stated: Floats, runs: Floats) -> float:
    """Return the standard error from the stated errors if complete, else the runs, else NaN."""
    if np.isfinite(stated).all() and stated.any():
        return float(np.linalg.norm(stated) / len(stated))
    if len(runs) > 1:
        return float(standard_error(runs))
    return 0.0 if np.isfinite(stated).all() else np.nan


def _shared(x: Floats, errors: Floats) -> Floats:
    """Share each error with its neighbours, since one from four runs is uncertain by 40 %."""
    known = np.isfinite(errors)
    if not (errors[known] > 10.0**-_DIGITS).any():
        return np.zeros(len(x))
    variance = np.interp(x, x[known], np.minimum(errors[known], 1e6) ** 2)
    return np.sqrt(np.convolve(np.pad(variance, 1, mode="edge"), [0.3, 0.4, 0.3], "valid"))
