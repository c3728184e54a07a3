"""Errors for a collapse, which needs them even where a table states none or too small ones."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pedflow._base.arrays import Floats

from .table import Points

# A curve that turns back this often, beyond its errors, is rougher than its errors admit.
ZIGZAG_TURNS = 3
MEDIAN_OF_ABSOLUTE_NORMAL = 0.6745


def usable_errors(points: Points) -> Floats:
    """Return the points' errors, or their scatter if the errors are missing or cannot be true."""
    error = np.maximum(points.error, 0.2 * np.median(points.error))  # runs may agree by chance
    doubtful = not error.any() or _zigzags(points.y, error[1:])
    return np.maximum(error, _scatter(points.x, points.y) if doubtful else 0)


def _zigzags(y: Floats, error: Floats | float) -> bool:
    """Return whether the curve turns back more often than its errors admit."""
    steps = np.diff(y)
    directions = np.sign(steps[np.abs(steps) > 4 * error])
    return bool(np.count_nonzero(np.diff(directions)) >= ZIGZAG_TURNS)


def _one_step_stands_out(y: Floats) -> bool:
    """Return whether the largest step is more than twice any other."""
    steps = np.sort(np.abs(np.diff(y)))
    return bool(steps[-1] > 2 * steps[-2])


def _scatter(x: Floats, y: Floats) -> float:
    """Estimate the noise of y from divided differences, which cancel a smooth trend.

    The median ignores the few differences that straddle a kink or a jump. Stretches of equal
    values, such as a standstill, say nothing about the noise elsewhere and are left out.
    """
    size = int(np.clip(len(x) // 3 + 1, 3, 5))
    xs, ys = sliding_window_view(x, size), sliding_window_view(y, size)
    weights = 1 / (xs[:, :, None] - xs[:, None, :] + np.eye(size)).prod(axis=2)
    differences = np.abs((weights * ys).sum(axis=1)) / np.linalg.norm(weights, axis=1)
    varying = (np.diff(ys, axis=1) != 0).all(axis=1)
    # On a short table most differences straddle the largest step, which may be a jump.
    beside = np.abs(np.diff(ys, axis=1)).max(axis=1) < np.abs(np.diff(y)).max()
    if _one_step_stands_out(y) and (varying & beside).any():
        varying &= beside
    if not varying.any():
        return 0.0
    typical = float(np.median(differences[varying])) / MEDIAN_OF_ABSOLUTE_NORMAL
    # Once the outliers are known, the root mean square of the rest is the steadier estimate.
    return float(np.sqrt(np.mean(differences[varying & (differences <= 4 * typical)] ** 2)))
