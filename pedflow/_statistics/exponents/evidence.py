"""The priors of the four kinds of curve, and how probable each kind is once a table is seen."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import logsumexp, ndtri

from pedflow._base.arrays import Floats

from .likelihood import log_likelihoods
from .nested_sampling import integrate
from .result import SIGNS, Side, Verdict
from .table import FURTHEST, Points, closes_in

_BEYOND = np.array([-0.2, -0.05, 1.05, 1.2])  # where a curve still has to stay above zero


@dataclass(frozen=True)
class Evidence:
    """One kind of curve, as a sample of its posterior. A law has a `side`, and a step has none."""

    verdict: Verdict
    side: Side | None
    log_weight: float  # of its prior times the mean of its likelihood
    shapes: Floats  # with y_c in the column LEVEL

    def quantiles(self, column: int, *shares: float) -> list[float]:
        """Return quantiles of one parameter's posterior."""
        return np.quantile(self.shapes[:, column], shares).tolist()


def weigh(points: Points, origin: float, sides: tuple[Side, ...]) -> list[Evidence]:
    """Return the evidence for each kind. Each verdict has the same prior, which its kinds share."""
    found: list[Evidence] = []
    for rounded, side in product((False, True), (*sides, None)):
        prior = -np.log((len(sides) if side else 1) * (1 + rounded))
        rival = logsumexp([-np.inf, *(each.log_weight for each in found)]) - prior
        log_mean, shapes = _posterior(points, origin, side, rounded, rival)
        verdict: Verdict = "crossover" if rounded else "continuous" if side else "discontinuous"
        found.append(Evidence(verdict, side, prior + log_mean, shapes))
    return found


def _posterior(
    points: Points, origin: float, side: Side | None, rounded: bool, rival: float
) -> tuple[float, Floats]:
    """Return the logarithm of one kind's mean likelihood, and a sample of its shapes."""
    x, sign = points.x, SIGNS[side] if side else 0
    before = min(FURTHEST, -origin / 2) if origin < 0 else FURTHEST
    low, high = (-before, 1 + FURTHEST) if side or rounded else (x[1], x[-2])
    places, shares = _places(x, low, high, rounded)
    # A sharp law ends at y_c = 0, unless two points show its plateau or the table closes in on it.
    free = 1 if rounded or not side else closes_in(x[::sign]) / 2
    # None of these curves follows a real one to the last digit, so further digits prove nothing.
    floor = np.clip(0.01 * np.abs(points.y), 1e-5, 1e-3)
    table = np.array([x, points.y, points.error**2 + floor**2, 1 / points.rows])
    ends = np.maximum(_BEYOND, origin if origin <= 0 else -1)

    def solve(cube: Floats) -> tuple[Floats, Floats]:
        u = 1e-9 + (1 - 2e-9) * cube.T.copy()
        centre = np.interp(u[0], shares, places)
        shapes = np.array([
            centre,
            0.6 * np.exp(0.9 * ndtri(0.02 + 0.97 * u[1])),  # the exponent, from 0.095 to 4.9
            np.expm1(0.5 + 1.3 * ndtri(u[2])),  # the bend
            np.maximum(0.8 * u[3] - 0.2, 0),  # each correction is smaller by this factor
            u[4],  # the form
            3e-4 * 1000 ** (1.5 * u[5] - 0.5) * (u[5] > 1 / 3),  # noise besides the stated errors
            0.3 * 1e-6 ** u[6],  # an error that grows with the distance from x_c
            0.08 * np.exp(ndtri(u[7])) * rounded,  # the width
            u[8],  # the tail
            (u[8] < free) | (sign * (centre - x[1 if sign > 0 else -2]) > 0),
        ]).T.copy()  # fmt: skip
        logs, shapes[:, -1] = log_likelihoods(shapes, table, sign, ends)
        return shapes, np.fmax(logs, -1e300)

    log_mean, sample = integrate(lambda cube: solve(cube)[1], 9, rival)
    return log_mean, solve(sample)[0]


def _places(x: Floats, low: float, high: float, rounded: bool) -> tuple[Floats, Floats]:
    """Return positions, and the prior probability that x_c lies below each.

    Each point spreads its share over its own spacing, as Cauchy's distribution. People sample
    closely where they expect a transition, so a sharp one is likelier where the spacing is fine.
    """
    gaps = np.diff(x)
    spacing = np.minimum(np.append(gaps, 1), np.append(1, gaps))
    weights = np.gradient(x) + (0 if rounded else 9 * spacing**-1 / np.sum(spacing**-1))
    places = np.unique(np.clip(x + spacing * np.sinh(np.linspace(-9, 9, 37))[:, None], low, high))
    shares = np.arctan((places[:, None] - x) / spacing) @ weights
    return places, (shares - shares[0]) / np.ptp(shares)
