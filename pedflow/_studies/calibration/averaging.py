"""A search that averages over noise, for chaotic models with many parameters.

In a chaotic model, the best point so far is mostly the luckiest one. So this search keeps a centre
that it does not judge by any one evaluation. It scatters points around the centre, and after each
one moves the centre by a share of the Gauss–Newton step. That share falls as the number of
parameters rises, so that the surrogate is renewed while the centre moves. It is a stochastic
approximation, and finds a place whose whole neighbourhood is good.
"""

from collections.abc import Callable, Iterator

import numpy as np

from pedflow._base.arrays import Floats

from .search import Search, SearchPoint, best_of, gauss_newton_step, regression_weights

_FIRST_SPREAD, _LAST_SPREAD = 0.13, 0.06  # the points' standard deviation along each axis
_OUTLIER = 2.0  # the residual beyond which only its logarithm counts, so one jam cannot lead
_FAILURE = 10.0  # the residual that stands for a failure


class AveragingSearch(Search):
    """The search for residuals that have new noise in every evaluation.

    Args:
        residuals: Returns the residuals at a place in the unit cube, with NaN for a failure.
        seed: The seed of the directions in which the points are scattered.
    """

    def __init__(self, residuals: Callable[[Floats], Floats], seed: int) -> None:
        super().__init__(residuals)
        self._random = np.random.default_rng(seed)

    def _explore(self, start: SearchPoint, budget: float) -> SearchPoint:
        return self._drift(start.place, _FIRST_SPREAD, (_FIRST_SPREAD + _LAST_SPREAD) / 2, budget)

    def _refine(self, best: SearchPoint, budget: float) -> SearchPoint:
        return self._drift(best.place, (_FIRST_SPREAD + _LAST_SPREAD) / 2, _LAST_SPREAD, budget)

    def _drift(self, centre: Floats, widest: float, narrowest: float, budget: float) -> SearchPoint:
        """Scatter points ever closer around a moving centre, and then evaluate the centre."""
        spreads = np.linspace(widest, narrowest, max(int(budget) - len(self.points) - 1, 0))
        for spread, direction in zip(spreads, self._directions(len(centre)), strict=False):
            self.evaluate(centre + spread * direction)
            if len(self.points) > len(centre):
                residuals, slopes = self._fit_surrogate(centre, spread)
                step = gauss_newton_step(slopes, residuals, centre, radius=2 * spread)
                centre = centre + min(0.3, 3 / len(centre)) * step
        end = self.evaluate(centre)
        return best_of(self.points) if end.failed else end

    def _directions(self, size: int) -> Iterator[Floats]:
        """Yield the axes of one random rotation after another, with unit variance in each entry."""
        while True:
            axes, triangle = np.linalg.qr(self._random.normal(size=(size, size)))
            yield from np.sqrt(size) * (axes * np.sign(triangle.diagonal())).T

    def _fit_surrogate(self, centre: Floats, spread: float) -> tuple[Floats, Floats]:
        """Return the expected residuals at the centre, and their Jacobian.

        Both come from a regression in which far points count for little. One residual is added,
        for the chance of a failure. Those that a failed point does have are used.
        """
        shifts = np.array([point.place - centre for point in self.points])
        found = np.array([[*point.residuals, _FAILURE * point.failed] for point in self.points])
        found[:, :-1] = _OUTLIER * np.arcsinh(found[:, :-1] / _OUTLIER)
        distances = np.linalg.norm(shifts, axis=1) / (spread * np.sqrt(len(centre)))
        weights = regression_weights(distances)
        terms = weights[:, None] * np.column_stack([np.ones(len(shifts)), shifts])
        columns = []
        for column in weights * found.T:
            known = ~np.isnan(column)
            columns.append(np.linalg.lstsq(terms[known], column[known], rcond=1e-6)[0])
        fits = np.array(columns)
        return fits[:, 0], fits[:, 1:]
