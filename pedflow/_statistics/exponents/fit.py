"""The verdict on one curve, from the evidence for a power law, a jump and a smooth curve."""

from collections.abc import Sequence
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from pedflow._base.errors import InputError, suggest

from .evidence import Evidence, weigh
from .likelihood import CENTRE, EXPONENT, LEVEL, NOISE
from .phases import find_split
from .result import SIGNS, ExponentFit, Law, Side, Verdict
from .series import sum_series
from .slopes import report
from .table import FEWEST_POINTS, Points, PooledTable, closes_in, pool_rows

_DECISIVE = 0.9  # the probability that a verdict needs
_WIDEST = 3  # a power law is seen only if its exponent is known to within this factor
_MOST_POINTS = 48  # that are weighed; more are pooled


def fit_exponent(
    density: ArrayLike,
    value: ArrayLike,
    error: ArrayLike | None = None,
    *,
    side: Side | None = None,
    replicas: Sequence[Sequence[float]] | None = None,
) -> ExponentFit:
    """Fit y = y_c + A |rho - rho_c|^beta, and say whether beta is a critical exponent.

    Args:
        density: In any order. Rows of equal density are replicas.
        value: Speed or activity at each density.
        error: The standard error of each value. NaN stands for unknown. Without any errors,
            the noise is estimated from the runs or from the scatter of the values.
        side: "below" for an arrest, "above" for an onset, None for the better supported.
        replicas: The single runs behind each value, which may show two phases.

    Returns:
        The exponent with its interval, the critical point in the table's units, and the verdict
        with its reason.

    Raises:
        InputError: If the lengths differ, a density or value is not finite, or `side` is
            unknown. Every other table gets a verdict.
    """
    if side is not None and side not in SIGNS:
        raise InputError(f"There is no side '{side}'. {suggest(str(side), SIGNS)}")
    with np.errstate(all="ignore"):  # absurd trials overflow, and are rejected by their misfit
        return _fit(pool_rows(density, value, error, replicas), side)


def _fit(table: PooledTable, side: Side | None) -> ExponentFit:
    points, sides = table.points, (side,) if side else tuple(SIGNS)
    x, y = points.x, points.y
    if len(x) > 1 and (split := find_split(x, y, table.runs)):
        return _jump(table, side, *split, "Runs at one density split into two phases")
    if len(x) < FEWEST_POINTS or not np.ptp(y):
        reason = (
            f"A fit needs at least {FEWEST_POINTS} different densities across which the value "
            f"changes, and the table has {len(x)}. Sample more, most of them near the transition."
        )
        return ExponentFit(side=sides[0], verdict="unresolved", reason=reason)
    exact = None if points.error.any() else _exact_law(points, sides)
    summed = "The values have no noise, and the series of a power law converges on them."
    if exact and not _doubt(points, exact):
        return report(table, exact, "continuous", summed)

    found = _weigh(points, sides)
    if len(x) > _MOST_POINTS:
        best = max(found, key=lambda kind: kind.log_weight)
        found = _weigh(points, sides, x[0] + np.ptp(x) * best.quantiles(CENTRE, 0.5)[0])
    shares = softmax([kind.log_weight for kind in found])
    chances = {v: shares @ [kind.verdict == v for kind in found] for v in get_args(Verdict)[:3]}
    verdict = max(chances, key=lambda each: chances[each])
    reason = "Probabilities: a power law {:.1%}, a jump {:.1%}, a smooth curve {:.1%}."
    reason = reason.format(*chances.values()).replace("%", " %")
    power, step = max(found[: len(sides)], key=lambda kind: kind.log_weight), found[len(sides)]
    sharp = max(power, step, key=lambda kind: kind.log_weight)
    places = x[0] + np.ptp(x) * np.array(sharp.quantiles(CENTRE, 0.05, 0.5, 0.95))
    if exact and verdict != "discontinuous":
        return report(table, exact, "continuous", summed + _doubt(points, exact))
    if chances["discontinuous"] >= _DECISIVE:
        at = int(np.searchsorted(x, places[1]))
        middle = (x[at - 1] + x[at]) / 2
        return _jump(table, side, middle, y[at - 1], y[at], f"{reason} The value jumps")
    centre, level, noise = (power.quantiles(column, 0.5)[0] for column in (CENTRE, LEVEL, NOISE))
    law = Law(power.side or "below", x[0] + np.ptp(x) * centre, level * np.ptp(y))
    law = law._replace(noise=noise * np.ptp(y))
    if chances["crossover"] >= _DECISIVE:
        return report(table, law, verdict, reason)
    low, beta, high = power.quantiles(EXPONENT, 0.025, 0.5, 0.975)
    law = law._replace(exponent=beta, interval=(low, high))
    if chances["continuous"] >= _DECISIVE:
        if high < _WIDEST * low:
            return report(table, law, verdict, reason + _doubt(points, law))
        reason += " But too few points lie near the transition to show an exponent."
    wanted = ", ".join(dict.fromkeys(f"{place * table.density_unit:.4g}" for place in places))
    reason += f" Sample at and around {wanted}, or lower the noise."
    return report(table, law._replace(position=places[1]), "unresolved", reason)


def _exact_law(points: Points, sides: tuple[Side, ...]) -> Law | None:
    """Return a law whose series converges. The end that is more level is tried first."""
    for side in sorted(sides, key=lambda each: np.ptp(points.y[:: SIGNS[each]][:2])):
        x, y = SIGNS[side] * points.x[:: SIGNS[side]], points.y[:: SIGNS[side]]
        if law := sum_series(x, y, 0.0) or (sum_series(x, y, None) if closes_in(x) else None):
            return law._replace(side=side, position=SIGNS[side] * law.position)
        if np.isclose(y[0], y[1], rtol=1e-9):  # a transition would lie where this plateau ends
            break
    return None


def _weigh(points: Points, sides: tuple[Side, ...], centre: float | None = None) -> list[Evidence]:
    """Scale the points and weigh them. Many are pooled: evenly, or most finely at `centre`."""
    x, y, rank = points.x, points.y, np.arange(len(points), dtype=float)
    if centre is not None:
        rank = np.arcsinh(rank - np.searchsorted(x, centre))
    bins = ((rank - rank[0]) / np.ptp(rank) * (_MOST_POINTS - 1) + 0.5).astype(int)
    starts = np.unique(bins, return_index=True)[1] if len(x) > _MOST_POINTS else np.arange(len(x))
    scaled = (x - x[0]) / np.ptp(x), y / np.ptp(y), (points.error / np.ptp(y)) ** 2, points.rows
    *sums, rows = np.add.reduceat(scaled, starts, axis=1)
    pooled = Points(sums[0] / rows, sums[1] / rows, np.sqrt(sums[2]) / rows, rows)
    return weigh(pooled, -x[0] / np.ptp(x), sides)


def _doubt(points: Points, law: Law) -> str:
    beyond = not points.x[0] <= law.position <= points.x[-1]
    return " The critical density lies beyond the table, so it is extrapolated." * beyond


def _jump(
    table: PooledTable, side: Side | None, place: float, before: float, after: float, words: str
) -> ExponentFit:
    """Return the result for a curve that breaks. The slope is that of its steeper branch."""
    x, y = table.points.x, table.points.y
    side = side or ("below" if np.ptp(y[x <= place]) >= np.ptp(y[x >= place]) else "above")
    reason = f"{words}, from {before * table.value_unit:.3g} to {after * table.value_unit:.3g}."
    law = Law(side, place, before if side == "above" else after)
    return report(table, law, "discontinuous", reason)
