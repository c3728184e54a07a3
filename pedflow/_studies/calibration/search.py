"""What the searches for least squares in the unit cube have in common.

They are meant for residuals r(u) that are costly, noisy, and sometimes missing. Each regresses a
linear surrogate r(u + s) ≈ r(u) + J s on the points already tried, and takes Gauss–Newton steps.

Rounding must not steer a search, or a fit would differ from one processor to the next. Exact
ties are common here: directions that are equally unknown, two sides with equal room, and equal
costs where a parameter has no effect. So numbers within `TIE` of each other count as equal, and
their order decides between them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear
from scipy.stats import qmc

from pedflow._base.arrays import Floats

TIE = 1e-8  # far above rounding errors, and far below any difference that matters to a fit
_DAMPING = 0.1  # Levenberg's term, which keeps a parameter without effect where it is
_STARTS_SHARE = 0.55  # the share of the evaluations that the starts divide among them


@dataclass(frozen=True, eq=False)
class SearchPoint:
    """A place in the unit cube, with the residuals that were found there."""

    place: Floats
    residuals: Floats  # with NaN where a run failed

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.residuals).any())

    @property
    def cost(self) -> float:
        """The sum of the squared residuals, which is infinite for a failure."""
        return np.inf if self.failed else float(self.residuals @ self.residuals)


class Search(ABC):
    """A search for the least sum of squares, which keeps every point that it evaluates.

    Args:
        residuals: Returns the residuals at a place in the unit cube, with NaN for a failure.
    """

    def __init__(self, residuals: Callable[[Floats], Floats]) -> None:
        self._residuals = residuals
        self.points: list[SearchPoint] = []

    def evaluate(self, place: Floats) -> SearchPoint:
        """Return the point at the nearest place in the cube, and evaluate it only if it is new."""
        place = np.clip(place, 0, 1)
        for point in self.points:
            if np.abs(point.place - place).max() <= TIE:
                return point
        self.points.append(SearchPoint(place, self._residuals(place)))
        return self.points[-1]

    def minimise(self, first: Floats, starts: int, budget: int, seed: int) -> list[SearchPoint]:
        """Descend from several starts, and then further from the best point of all.

        Args:
            first: The first start. The others come from a scrambled Halton sequence.
            starts: How many starts to descend from. One that fails is replaced.
            budget: The most evaluations to make.
            seed: The seed of the Halton sequence.

        Returns:
            The point to which each start led, best first. It is empty if all starts fail.
        """
        halton = qmc.Halton(len(first), seed=seed)
        begun = [self.evaluate(first)]
        while sum(not p.failed for p in begun) < starts and len(begun) < max(budget / 3, starts):
            begun.append(self.evaluate(0.1 + 0.8 * halton.random()[0]))
        begun = [point for point in begun if not point.failed]
        if not begun:
            return []
        each = _STARTS_SHARE * (budget - len(self.points)) / len(begun)
        unranked = [self._explore(p, len(self.points) + each) for p in begun]
        ends = []
        while unranked:  # `sorted` would let rounding order those that tie
            ends.append(best_of(unranked))
            unranked.remove(ends[-1])
        return [self._refine(ends[0], budget), *ends[1:]]

    @abstractmethod
    def _explore(self, start: SearchPoint, budget: float) -> SearchPoint:
        """Descend from a start, until there are at most `budget` points."""

    @abstractmethod
    def _refine(self, best: SearchPoint, budget: float) -> SearchPoint:
        """Go on from where the best start led, until there are at most `budget` points."""


def regression_weights(distances: Floats) -> Floats:
    """Return the weight of points in a surrogate. Those beyond a distance of 1 count for little."""
    return 1 / (1 + (distances / 1.5) ** 4)


def gauss_newton_step(slopes: Floats, residuals: Floats, place: Floats, radius: float) -> Floats:
    """Return the damped Gauss–Newton step within the cube, and within a radius along each axis."""
    matrix = np.vstack([slopes, _DAMPING * np.eye(len(place))])
    wanted = np.concatenate([-residuals, np.zeros(len(place))])
    bounds = np.maximum(-radius, -place), np.minimum(radius, 1 - place)
    return lsq_linear(matrix, wanted, bounds, method="bvls").x


def best_of(points: Sequence[SearchPoint]) -> SearchPoint:
    return points[first_minimum([point.cost for point in points])]


def first_minimum(values: Sequence[float] | Floats) -> int:
    """Return the index of the first value that ties with the least."""
    least = min(values)
    return next(at for at, value in enumerate(values) if not is_below(least, value))


def is_below(value: float, other: float) -> bool:
    """Return whether a value is below another by more than rounding could explain."""
    return value + TIE * (1 + abs(value)) < other
