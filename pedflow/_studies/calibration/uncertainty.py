"""The covariance and cross-validation of a fit, from a linear surrogate at its best point.

Parameters are scaled to the unit cube, and each residual is divided by its measurement's error.
"""

import numpy as np

from pedflow._base.arrays import Floats

from .search import Search, SearchPoint, gauss_newton_step

_PRIOR_VARIANCE = 1 / 12  # of a parameter that is uniform between its bounds
UNDETERMINED = _PRIOR_VARIANCE / 4  # above this, the data have not halved its standard deviation


def central_differences(search: Search, best: SearchPoint, step: float) -> tuple[Floats, Floats]:
    """Estimate the Jacobian at the best point, from a step to either side along each axis.

    A step ends at the bounds, and a side that fails is replaced by the best point itself.

    Returns:
        The Jacobian, of shape (residuals, parameters), and the distance that each parameter's
        difference spans. Where no side is left, the span is infinite and the slopes are zero.
    """
    slopes, spans = [], []
    for axis, shift in enumerate(step * np.eye(len(best.place))):
        sides = (search.evaluate(best.place + sign * shift) for sign in (-1, 1))
        low, high = (best if side.failed else side for side in sides)
        spans.append(high.place[axis] - low.place[axis] or np.inf)
        slopes.append((high.residuals - low.residuals) / spans[-1])
    return np.transpose(slopes), np.array(spans)


def covariance(slopes: Floats, spans: Floats, residuals: Floats, noise: Floats) -> Floats:
    """Return the covariance matrix of the parameters, given their bounds and the data.

    It is the inverse of JᵀJ / σ² plus the precision of the prior. The variance σ² is that of the
    errors and the noise together, or the reduced χ² if that is larger. JᵀJ is corrected for noise.

    Args:
        slopes: The Jacobian J, from `central_differences`.
        spans: The distance that each parameter's difference spans.
        residuals: The residuals at the fit.
        noise: The variance of each residual from one run to the next.
    """
    points, parameters = slopes.shape
    variance = max(1 + noise.mean(), residuals @ residuals / max(points - parameters, 1))
    information = _information(slopes, spans, noise) / variance
    return np.linalg.inv(information + np.eye(parameters) / _PRIOR_VARIANCE)


def _information(slopes: Floats, spans: Floats, noise: Floats) -> Floats:
    """Return JᵀJ without the part that noise could account for.

    Noise gives a slope even to a parameter without effect, and so biases the squared singular
    values of the differences upwards. As in a regression, each direction takes up one degree of
    freedom: a weaker one is biased only by the noise that the stronger ones leave unexplained.
    Twice the expected bias is subtracted, so that chance seldom exceeds the correction.
    """
    differences = slopes * np.where(np.isinf(spans), 0, spans)  # each column is equally noisy
    left, singular_values, right = np.linalg.svd(differences, full_matrices=False)
    variances = 2 * noise  # of a difference between two runs
    explained = variances @ left**2  # by each direction, the strongest first
    bias = variances.sum() - (np.cumsum(explained) - explained)
    directions = right / spans
    return directions.T * np.maximum(singular_values**2 - 2 * bias, 0) @ directions


def leave_one_out(slopes: Floats, residuals: Floats, place: Floats) -> Floats:
    """Return each residual as the surrogate predicts it when fitted to all the others."""
    predicted = residuals.copy()
    for at in range(len(residuals)):
        others = np.arange(len(residuals)) != at
        step = gauss_newton_step(slopes[others], residuals[others], place, radius=1.0)
        predicted[at] += slopes[at] @ step
    return predicted
