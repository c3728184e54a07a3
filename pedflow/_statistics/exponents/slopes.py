"""The straight line on logarithmic axes that stands for a fit, and the window where it holds."""

from dataclasses import replace

import numpy as np

from .result import SIGNS, ExponentFit, Law, Verdict
from .table import PooledTable

_TOLERANCE = 0.05  # a line meets a point within this share of its height, or three errors
_NO_LINE = (
    " But the plain law misses one of the three nearest points, so the verdict rests on its "
    "corrections or on noise. Add replicas, or points nearer to the transition."
)


def report(table: PooledTable, law: Law, verdict: Verdict, reason: str) -> ExponentFit:
    """Return the public result, with the widest window in which the line meets the points.

    Without an exponent of its own, the law gets the plain slope of the points in that window.
    """
    points, sign, unit = table.points, SIGNS[law.side], table.density_unit
    error = np.where(table.own_errors > 0, table.own_errors, np.hypot(points.error, law.noise))
    x, error = points.x[::sign], error[::sign]
    s, change = sign * (x - law.position), points.y[::sign] - law.level
    rise = np.sign(change[s > 0].sum())
    used = (s > 0) & (rise * change > 2 * error)  # the logarithm of the others is mere noise
    fit = ExponentFit(
        side=law.side,
        verdict=verdict,
        critical_density=_finite(law.position * unit),
        exponent=None if verdict == "unresolved" else law.exponent,
        interval=law.interval,
        critical_value=_finite(law.level * table.value_unit),
        reason=reason,
    )
    x, u, v = x[used], np.log(s[used]), np.log(rise * change[used])
    if len(x) < 3 or verdict == "unresolved":
        return fit
    allowed = np.maximum(3 * error[used] / np.exp(v), _TOLERANCE)
    lines, slopes = [], []
    for count in np.unique(np.geomspace(3, len(x), 12).round().astype(int))[::-1]:
        a, b, weights = u[:count], v[:count], allowed[:count] ** -2
        leverage = weights * (a - np.average(a, weights=weights))
        slopes.append(float(leverage @ b / (leverage @ a)))
        half = 2 * np.std(b - slopes[-1] * a, ddof=2) * np.linalg.norm(leverage) / (leverage @ a)
        slope = law.exponent or slopes[-1]
        offset = np.average(b - slope * a, weights=weights)
        if (np.abs(np.expm1(offset + slope * a - b)) < allowed[:count]).all():
            lines.append((count, slope, offset, half))
        reach = _finite(np.exp(a[-1]) * unit) or 0.0
        fit = replace(fit, local_slopes=(*fit.local_slopes, (reach, slopes[-1])))
    # If no three points lie on a line, the window is the nearest point alone.
    count, slope, offset, half = lines[0] if lines else (1, slope, v[0] - slope * u[0], half)
    ends = float(min(*slopes, slope - half)), float(max(*slopes, slope + half))
    low, high = sorted(float(f"{x[end] * unit:.10g}") for end in (0, count - 1))
    amplitude = _finite(rise * np.exp(offset) * table.value_unit / np.float64(unit) ** slope)
    fit = replace(fit, exponent=slope, interval=law.interval or ends)
    if verdict == "continuous" and not lines:
        fit = replace(fit, reason=reason + _NO_LINE)
    return replace(fit, window=(low, high), amplitude=amplitude)


def _finite(number: float) -> float | None:
    return float(number) if np.isfinite(number) else None
