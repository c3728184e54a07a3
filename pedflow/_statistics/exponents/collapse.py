"""Finite-size scaling: collapse the curves of several sizes L onto one.

y - y_c = L^(-beta / nu) F((rho - rho_c) L^(1 / nu))
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError

from .fit import fit_exponent
from .master_curve import MasterCurve, fit_master_curve
from .result import ExponentFit, Side, Verdict
from .scatter import usable_errors
from .table import FEWEST_POINTS, Points, pool_rows, read_column

LEAST_EXPONENT = 0.1  # a smaller one counts as that of a jump
_LEAST_HALF_WIDTH = 0.005  # of an interval, as a share of its middle
_SHRINK = 0.65  # each window keeps this share of the points of the one before
_FEWEST_SIZES = 3  # two curves can nearly always be made to meet
_BOOTSTRAP_SAMPLES = 200
# No collapse is asked to be closer than this share of the values' range,
_TOLERANCE = 0.002
# and it holds up to this chi^2 for each degree of freedom.
_LARGEST_MISFIT = 2.0
# Its lead in chi^2 over curves that only move, which shows that they sharpen.
_LEAD = 20.0
_LARGEST_NU = 10.0


@dataclass(frozen=True, kw_only=True)
class Collapse(ExponentFit):
    """An `ExponentFit` to several sizes at once. Intervals are 95 %, from a bootstrap.

    Where `nu` is None no collapse makes sense, and the fit is that of the largest size.

    Attributes:
        sizes: Those that had enough densities to take part.
        nu: The transition's width shrinks like size^(-1 / nu).
        nu_interval: Of nu.
        critical_interval: Of the critical density.
        misfit: chi^2 of the collapse for each degree of freedom.
    """

    sizes: tuple[float, ...] = ()
    nu: float | None = None
    nu_interval: tuple[float, float] | None = None
    critical_interval: tuple[float, float] | None = None
    misfit: float | None = None


def fit_collapse(
    size: ArrayLike,
    density: ArrayLike,
    value: ArrayLike,
    error: ArrayLike | None = None,
    *,
    side: Side | None = None,
    replicas: Sequence[Sequence[float]] | None = None,
) -> Collapse:
    """Fit rho_c, beta and nu to the curves of three or more sizes, and give a verdict.

    Args:
        size: Each row's system size L, in any unit.
        density: Each row's density, in any order.
        value: Each row's speed or activity.
        error: The standard error of each value. NaN stands for unknown.
        side: "below" for an arrest, "above" for an onset, None for the better supported.
        replicas: The single runs behind each value.

    Returns:
        The exponents with their intervals, in the table's units, and the verdict with its reason.

    Raises:
        InputError: If the lengths differ, a number is not finite, or a size is not positive.
    """
    pool_rows(density, value, error, replicas)  # for its checks
    sizes, x, y = read_column("size", size), np.asarray(density, float), np.asarray(value, float)
    if len(sizes) != len(x) or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError(f"size must be a positive number in each of the {len(x)} rows.")
    errors = np.full(len(x), np.nan) if error is None else np.asarray(error, float)
    members = {float(each): np.flatnonzero(sizes == each).tolist() for each in np.unique(sizes)}
    columns = {
        each: (x[rows], y[rows], errors[rows], replicas and [replicas[row] for row in rows])
        for each, rows in members.items()
        if len(set(x[rows])) >= FEWEST_POINTS
    }
    if len(columns) < _FEWEST_SIZES or not np.ptp(y):
        reason = (
            f"A collapse needs {_FEWEST_SIZES} sizes with {FEWEST_POINTS} densities each, "
            "across which the values change. Sample more."
        )
        return Collapse(side=side or "below", verdict="unresolved", reason=reason)

    parts = []
    with np.errstate(all="ignore"):
        for each, arguments in columns.items():
            table = pool_rows(*arguments)
            one, unit = table.points, table.value_unit
            noise = np.maximum(usable_errors(one) * unit, _TOLERANCE * np.ptp(y))
            parts.append([np.full(len(one), each), one.x * table.density_unit, one.y * unit, noise])
        found, sharpens = _collapse(np.hstack(parts), side)
    if found is None or not sharpens:
        *largest, runs = columns[max(columns)]
        fit = fit_exponent(*largest, side=side, replicas=runs)
        reason = (
            "The curves need not sharpen towards one density, so the verdict is that of the "
            f"largest size. {fit.reason}"
        )
        if found is None or fit.verdict in ("continuous", "unresolved"):
            found = Collapse(**asdict(fit))
        found = replace(found, verdict=fit.verdict, reason=reason)
    exponent = None if found.verdict == "unresolved" else found.exponent
    return replace(found, exponent=exponent, sizes=tuple(columns))


def _collapse(rows: Floats, side: Side | None) -> tuple[Collapse | None, bool]:
    """Return the best data collapse, or None if absurd, and whether the curves sharpen.

    `rows` are size, density, value and error. The window shrinks until the curves meet.
    """
    for attempt in range(4):
        curve, rival = _fit_both(rows)
        misfit = curve.chi2 / max(curve.freedom, 1)
        distance = np.abs(curve.scaling(curve.parameters)[0])
        near = rows[:, distance <= np.quantile(distance, _SHRINK)]
        enough = (np.unique(near[0], return_counts=True)[1] >= FEWEST_POINTS).sum()
        holds = min(misfit, rival.chi2 / max(rival.freedom, 1)) <= _LARGEST_MISFIT
        if holds or enough < _FEWEST_SIZES or attempt == 3:
            break
        rows = near
    place, _, sharpening = curve.parameters
    if not (-1 < place < 2 and 1 / _LARGEST_NU < sharpening < 5):
        return None, False

    samples = curve.bootstrap(_BOOTSTRAP_SAMPLES, np.random.default_rng(0))
    places, heights, widths = np.vstack([curve.parameters, samples]).T
    density, nu = rows[1], 1 / np.clip(widths, 1e-3, 5)
    critical, beta = density.min() + np.ptp(density) * places, heights * nu
    level = float(curve.solve(curve.parameters)[1][-1] * np.ptp(rows[2]))
    away = np.abs(rows[2] - level)
    verdict, reason = _rule(misfit, _interval(beta))
    found = Collapse(
        side=side or ("below" if away[density.argmin()] > away[density.argmax()] else "above"),
        verdict=verdict,
        critical_density=float(critical[0]),
        exponent=float(beta[0]),
        interval=_interval(beta),
        window=(float(density.min()), float(density.max())),
        critical_value=level,
        reason=reason,
        nu=float(nu[0]),
        nu_interval=_interval(nu),
        critical_interval=_interval(critical, least=0),
        misfit=float(misfit),
    )
    leads = rival.score - curve.score >= _LEAD * max(misfit, 1)
    return found, bool(leads and 0 < place < 1 and _interval(nu)[1] < _LARGEST_NU)


def _fit_both(rows: Floats) -> tuple[MasterCurve, MasterCurve]:
    """Fit the collapse, and its rival: one curve that moves with size and keeps its width."""
    log_size = np.log(rows[0]) - np.log(rows[0]).mean()
    x, unit = (rows[1] - rows[1].min()) / np.ptp(rows[1]), np.ptp(rows[2]) or 1.0
    points = Points(x, rows[2] / unit, rows[3] / unit)

    def sharpens(parameters: Floats) -> tuple[Floats, Floats]:
        """Return the points' places and heights, given rho_c, beta / nu and 1 / nu."""
        height, width = np.exp(np.outer(np.clip(parameters[1:], -5, 5), -log_size))
        return (x - parameters[0]) / width, height

    starts = product(np.quantile(x, np.linspace(0.1, 0.9, 9)), (0.05, 0.3, 0.8), (0.4, 0.8, 1.4))
    curve = fit_master_curve(points, sharpens, np.array(list(starts)))
    centre = np.clip(curve.parameters[0], 0, 1)

    def moves(parameters: Floats) -> tuple[Floats, Floats]:
        shift = parameters[1] * log_size + parameters[2] * np.expm1(-log_size)
        return x - centre - shift, np.exp(-np.clip(parameters[0], -5, 5) * log_size)

    return curve, fit_master_curve(points, moves, np.zeros((1, 3)))


def _interval(fits: Floats, least: float = _LEAST_HALF_WIDTH) -> tuple[float, float]:
    """Return the 95 % interval around `fits[0]`, from the bootstrap samples that follow it."""
    half = max(np.quantile(np.abs(fits[1:] - fits[0]), 0.95), least * abs(fits[0]))
    return float(max(fits[0] - half, min(fits[0], 0))), float(fits[0] + half)


def _rule(misfit: float, betas: tuple[float, float]) -> tuple[Verdict, str]:
    """Return the verdict and its reason, from a collapse's misfit and the interval of beta."""
    if misfit > _LARGEST_MISFIT:
        return "unresolved", (
            f"The curves do not collapse: they miss by {misfit**0.5:.1f} times their errors. "
            "Try larger sizes, and densities nearer to the transition."
        )
    if betas[1] < LEAST_EXPONENT:
        return "discontinuous", "The step sharpens with size and keeps its height, as a jump does."
    if betas[0] < LEAST_EXPONENT / 2:
        return "unresolved", "The curves collapse, but β may be 0, as for a jump. Add runs."
    return "continuous", "The curves of all sizes collapse onto one, within their errors."
