"""A derivative-free trust-region search, which always goes on from the best point so far.

Its steps minimise the surrogate within the bounds and a trust region. Probes are added for the
surrogate's sake only along directions that the old points do not span, so a step usually costs one
or two evaluations.
"""

from collections.abc import Callable

import numpy as np

from pedflow._base.arrays import Floats

from .search import (
    TIE,
    Search,
    SearchPoint,
    best_of,
    first_minimum,
    gauss_newton_step,
    is_below,
    regression_weights,
)

_MAX_RADIUS = 0.25  # of the trust region
_MIN_EXTENT = 0.3  # how far the near points must extend in every direction, in sampling radii


class TrustRegionSearch(Search):
    """The search for residuals whose noise is small, or the same in every evaluation.

    Args:
        residuals: Returns the residuals at a place in the unit cube, with NaN for a failure.
        resolution: The shortest distance over which a difference is more than noise.
    """

    def __init__(self, residuals: Callable[[Floats], Floats], resolution: float) -> None:
        super().__init__(residuals)
        self._resolution = resolution

    def _explore(self, start: SearchPoint, budget: float) -> SearchPoint:
        return self._descend(start, _MAX_RADIUS, budget)

    def _refine(self, best: SearchPoint, budget: float) -> SearchPoint:
        while len(self.points) < budget:
            before = best.cost
            best = self._descend(best_of(self.points), _MAX_RADIUS / 2, budget)
            if not is_below(best.cost, 0.99 * before):
                break
        return best

    def _descend(self, centre: SearchPoint, radius: float, budget: float) -> SearchPoint:
        """Take steps until the trust region is too small or there are `budget` points."""
        failed_probes = 0  # in a row
        while len(self.points) < budget and is_below(self._resolution / 5, radius):
            sampling_radius = max(radius, self._resolution)
            slopes, direction = self._fit_surrogate(centre, sampling_radius)
            if direction is not None and failed_probes < 2:
                added = self._probe(centre, sampling_radius * direction, budget)
                failed_probes = 0 if added else failed_probes + 1
                radius *= 1 if added else 0.5
                continue
            failed_probes = 0
            step = gauss_newton_step(slopes, centre.residuals, centre.place, radius)
            predicted = centre.cost - np.sum((centre.residuals + slopes @ step) ** 2)
            if predicted < 1e-3 * centre.cost + TIE:
                radius /= 3
                continue
            trial = self.evaluate(centre.place + step)
            gain_ratio = (centre.cost - trial.cost) / predicted
            length = float(np.abs(step).max())
            if gain_ratio < 0.1:
                radius = max(min(radius, length), radius / 2) * 0.6
            else:
                radius = min(max(length * (2 if gain_ratio > 0.6 else 1), radius / 2), _MAX_RADIUS)
            centre = trial if is_below(trial.cost, centre.cost) else centre
        return centre

    def _fit_surrogate(self, centre: SearchPoint, radius: float) -> tuple[Floats, Floats | None]:
        """Return the Jacobian J, and a direction that the near points do not span, if any.

        J comes from a weighted regression, in which points beyond the radius count for little.
        """
        known = [point for point in self.points if not point.failed]
        shifts = np.array([point.place - centre.place for point in known]) / radius
        changes = np.array([point.residuals - centre.residuals for point in known])
        weights = regression_weights(np.linalg.norm(shifts, axis=1, keepdims=True))
        shifts, changes = weights * shifts, weights * changes
        slopes = np.linalg.lstsq(shifts, changes, rcond=1e-6)[0].T / radius
        return slopes, _unspanned_direction(shifts)

    def _probe(self, centre: SearchPoint, shift: Floats, budget: float) -> bool:
        """Add a point at ± `shift`, first where there is more room, and return if that worked."""
        sides = [np.clip(centre.place + sign * shift, 0, 1) for sign in (1, -1)]
        ahead, behind = (float(np.linalg.norm(side - centre.place)) for side in sides)
        for place in reversed(sides) if is_below(ahead, behind) else sides:
            count = len(self.points)
            if count < budget and not self.evaluate(place).failed and len(self.points) > count:
                return True
        return False


def _unspanned_direction(shifts: Floats) -> Floats | None:
    """Return a unit vector along which the rows of `shifts` extend too little, if there is one.

    No single eigenvector will do: its sign is arbitrary, and with fewer points than dimensions
    the eigenvalue 0 is repeated, so that rounding picks the vector. The projector onto all the
    short directions is unique. The result is the projection of the axis that is nearest to them.
    """
    squared_extents, directions = np.linalg.eigh(shifts.T @ shifts)
    short = directions[:, squared_extents < _MIN_EXTENT**2]
    if not short.size:
        return None
    projector = short @ short.T
    axis = first_minimum(-projector.diagonal())
    return projector[axis] / np.linalg.norm(projector[axis])
