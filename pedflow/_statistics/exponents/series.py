"""The exponent of a table without noise, from series of rising order in several variables w.

ln |y - y_c| = beta ln s + c_0 + c_1 w + ... + c_n w^n,   where s is the distance from x_c
"""

from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import leastsq

from pedflow._base.arrays import Floats

from .result import Law
from .table import FURTHEST

# The variable w is s, one of its roots, y - y_c, or the distance in 1 / x.
_VARIABLES = {"distance": 1, "root": 1 / 2, "fourth root": 1 / 4, "value": 1, "area": 1}
# A series has converged if its relative misfit, and the relative change of beta over three orders,
# are below one of these pairs. So a looser fit has to be the steadier.
_CONVERGED = (1e-4, 0.01), (1e-7, 0.06)
_RIVAL = 10  # a series whose misfit is within this factor of the best one widens the interval


def sum_series(x: Floats, y: Floats, level: float | None) -> Law | None:
    """Return the law above x_c that converges best, if any. Without a plateau, y_c is `level`."""
    flat = int(np.argmax(np.abs(y - y[0]) > 1e-12))
    level = y[0] if flat > 1 or y[0] == 0 else level
    first = flat if level == y[0] else 0
    gap, span, x, y = np.diff(x)[max(first - 1, 0)], np.ptp(x), x[first:], y[first:]
    if len(x) < 5 or not np.all(np.diff(y[:5])):
        return None
    furthest = 1.01 * gap if first else 10 * gap if level is None else FURTHEST * span
    nearest = 0.01 * gap * (level is None)  # with a free y_c, a law could swallow the first point
    furthest = min(furthest, x[0] / 2) if x[0] > 0 and not first else furthest

    def solve(guess: Floats, variable: str, aim: float, order: int) -> Floats:
        """Return the misses at the nearest points, then x_c's distance, y_c and beta."""
        near, (distance, drop) = slice(order + 6), np.exp(np.clip(guess, -30, 30))
        distance, base = aim or distance, y[0] - drop * (y[1] - y[0]) if level is None else level
        s, u = x[near] - x[0] + distance * gap, y[near] - base
        s = s / x[near] if variable == "area" else s  # speeds are often simplest in 1 / density
        s, u = s / s[-1], u / u[-1]
        w = (u if variable == "value" else s) ** _VARIABLES[variable]
        terms = np.column_stack([np.log(s), np.vander(w, order + 1)])
        target = np.log(u)
        if not np.isfinite(terms.sum() + target.sum()):
            return np.ones(len(u) + 3)
        fitted = np.linalg.lstsq(terms * u[:, None], target * u)[0]
        return np.append(u * (terms @ fitted - target), [distance * gap, base, fitted[0]])

    def refine(guess: Floats, *series: Any) -> Floats:
        shift = leastsq(  # its steps are relative, so it starts from 1
            lambda shift: solve(guess + shift - 1, *series)[:-3],
            np.ones(2), full_output=True, epsfcn=1e-11, maxfev=60, factor=0.3,
        )[0]  # fmt: skip
        return guess + shift - 1

    found, trials = [], np.linspace(-7.5, 1.5, 10)
    aims = {0.0, _aim(x) if level is None else 0.0}
    for series in product(_VARIABLES, aims):
        starts = np.array(list(product(trials, trials if level is None else [0.0])))
        guess, betas = min(starts, key=lambda at: np.abs(solve(at, *series, 1)[:-3]).max()), []
        for order in range(min(8, len(x) - 3 - (level is None))):
            guess = refine(guess, *series, order)
            *misses, distance, base, beta = solve(guess, *series, order).tolist()
            betas.append(beta)
            misfit, change = max(float(np.linalg.norm(misses)), 1e-13), float(np.ptp(betas[-3:]))
            if order and misfit < _CONVERGED[0][0] and nearest < distance < furthest:
                found.append((misfit, change, beta, x[0] - distance, base))
    if not (found := [each for each in found if 0.1 < each[2] < 5]):
        return None
    misfit, change, beta, position, base = min(found, key=lambda each: each[0] * each[1])
    if not any(misfit < most and change < share * beta for most, share in _CONVERGED):
        return None
    # A series in the wrong variable may settle on a wrong exponent, so close rivals count.
    steady = [each for each in found if each[1] < _CONVERGED[1][1] * each[2]]
    rivals = [abs(each[2] - beta) for each in steady if each[0] < _RIVAL * misfit]
    half = max(3 * change, 0.005 * beta, *(1.5 * np.array(rivals)).tolist())
    law = Law("above", position, base, beta, (beta - half, beta + half))
    return law if half < beta else None  # an interval that reaches 0 says nothing


def _aim(x: Floats) -> float:
    """Return the limit that a geometric ladder points to, in gaps before its first rung, or 0.

    Without a plateau, a law with a whole exponent fits any x_c, and only the sampling names one.
    """
    growth = np.diff(x[1:5]) / np.diff(x[:4])
    return float(1 / (growth[0] - 1)) if np.ptp(growth) < 0.1 * (growth[0] - 1) else 0.0
