"""The speed of a single file: eq. 33 and Fig. 2."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pedflow._base.arrays import Bools, Floats
from pedflow._pages import style
from pedflow._pages.sections import Plot
from pedflow._runs.single_run import complete_run

from ..claims import Claim, Finding
from ..paper_cases import PaperCases

_CASE, _FRONT = "hoogendoorn-bovy-2003-ring", "models.walker.front_factor"
_LASTING = 0.1  # 1/s: an even file outlasts the run if no wave grows faster
_TOLERANCE = 1e-3  # m/s
_POINTS = {"models.walker.radius": 0.001}

_RingCurve = tuple[Any, Floats, Floats, Bools]  # keys; density, speed, and whether the file lasts


def closed_form(keys: Any, free_speed: float, spacing: Floats, body: float) -> Floats:
    """Return the speed of eq. 33 in m/s, for bodies of a width in m. As printed, that is 0."""

    def neighbours(c: float) -> Floats:
        decay = c / keys.repulsion_range
        return c * np.exp(-decay * (spacing - body)) / -np.expm1(-decay * spacing)

    net = neighbours(keys.front_factor) - neighbours(keys.rear_factor)
    return free_speed - keys.relaxation_time * keys.repulsion * net


def growth_rate(keys: Any, spacing: float) -> float:
    """Return the growth rate in 1/s of the fastest wave φ on an evenly spaced file.

    It solves λ² + λ/τ = Σ_m a_m(c⁺)(e^{imφ} − 1) + a_m(c⁻)(e^{−imφ} − 1).
    """
    m, phase = np.arange(1, 40)[:, None], np.linspace(0.05, np.pi, 60)
    coupling = np.zeros(len(phase), complex)
    for c, side in ((keys.front_factor, 1j), (keys.rear_factor, -1j)):
        slope = keys.repulsion * c * c / keys.repulsion_range
        slope *= np.exp(-c * (m * spacing - 2 * keys.radius) / keys.repulsion_range)
        coupling += (slope * np.expm1(side * m * phase)).sum(axis=0)
    damping = 1 / (2 * keys.relaxation_time)
    return float((np.sqrt(damping**2 + coupling) - damping).real.max())


def ring(cases: PaperCases) -> Finding:
    """Test the speed of a single file on a ring against eq. 33."""
    free_speed, curves = _curves(cases, {})
    points = _curves(cases, _POINTS)[1]

    def worst(radii: int) -> float:
        return max(
            np.abs(speed - closed_form(keys, free_speed, 1 / density, radii * keys.radius))[
                lasts
            ].max()
            for keys, density, speed, lasts in curves
        )

    even = cases.records(_CASE, {_FRONT: 1, "crowd.density": [0.5, 1, 2]})
    slowdown = max(abs(free_speed - (run["speed"] or 0)) for run in even)
    rebound, of_bodies = (max(_rebound(curve[2]) for curve in each) for each in (points, curves))
    claims = [
        Claim(
            claim="Eq. 33 gives the speed of a single file",
            published="Eq. 33 and Fig. 2",
            measured=f"Off by at most {worst(2):.0e} m/s at {sum(c[3].sum() for c in curves)} "
            f"points; the printed form by {worst(0):.2f} m/s",
            criterion=f"Within {_TOLERANCE} m/s wherever no wave grows faster than {_LASTING} /s",
            holds=min(worst(2), worst(0)) < _TOLERANCE,
            correction=None
            if worst(0) < _TOLERANCE
            else "The printed form holds for points. For bodies, two radii come off each distance.",
        ),
        Claim(
            claim="Without anisotropy, density slows nobody",
            published="v = v* if c⁺ = c⁻",
            measured=f"Within {slowdown:.0e} m/s of the free speed, up to 2 people a metre",
            criterion=f"Within {_TOLERANCE} m/s",
            holds=slowdown < _TOLERANCE,
        ),
        Claim(
            claim="With c⁺ < c⁻, speed falls all the way as density rises",
            published="Monotonic (section 7.1)",
            measured=f"For points, it rises by at most {rebound:.3f} m/s. For bodies 0.4 m wide, "
            f"which eq. 33 leaves out, it rises again by up to {of_bodies:.2f} m/s",
            criterion="For points, no speed is 0.01 m/s above that at a lower density",
            holds=rebound < 0.01,
        ),
    ]
    plot = Plot(
        "hoogendoorn-bovy-2003-ring",
        partial(_draw, curves, points, free_speed),
        "Fig. 2. Crosses are runs of points, and circles of bodies 0.4 m wide; at open ones, the "
        "even file is unstable. Between close bodies, the push from behind (A c⁻) beats the "
        "braking (A c⁺).",
    )
    return Finding(heading="a single file", claims=claims, evidence=[plot])


def _curves(cases: PaperCases, changes: dict[str, Any]) -> tuple[float, list[_RingCurve]]:
    """Return the free speed, and a curve for each c⁺."""
    fewer = {"crowd.density": [0.65, 1, 1.25, 2]} if cases.quick else {}
    made, curves = cases.run(_CASE, complete_run, changes | fewer), list[_RingCurve]()
    for front in dict.fromkeys(run["settings"][_FRONT] for _, run in made):
        own = [(job, run) for job, run in made if run["settings"][_FRONT] == front]
        keys = own[0][0].setting.models["walker"]
        density, speed = np.array([(run["density"], run["speed"]) for _, run in own]).T
        lasts = np.array([growth_rate(keys, 1 / rho) < _LASTING for rho in density])
        curves.append((keys, density, speed, lasts))
    return made[0][0].setup().free_speed, curves


def _rebound(speed: Floats) -> float:
    """Return the most by which a speed exceeds that at a lower density, in m/s."""
    return float((speed - np.minimum.accumulate(speed)).max())


def _draw(curves: list[_RingCurve], points: list[_RingCurve], free_speed: float) -> Figure:
    figure, ((axes,),) = style.panels(1, 1, (6.4, 3.4))
    fine = np.linspace(0.1, 2.2, 200)
    for n, (keys, density, speed, lasts) in enumerate(curves):
        colour = style.group_colour(n)
        exact = closed_form(keys, free_speed, 1 / fine, 2 * keys.radius)
        axes.plot(fine, exact, color=colour, label=f"c⁺ = {keys.front_factor:g}, corrected")
        axes.plot(fine, closed_form(keys, free_speed, 1 / fine, 0), ":", color=colour)
        axes.plot(*points[n][1:3], "x", color=colour, markersize=5)
        axes.plot(density[lasts], speed[lasts], "o", color=colour, markersize=5)
        axes.plot(density[~lasts], speed[~lasts], "o", color=colour, mfc="white", markersize=5)
    axes.plot([], [], "k:", label="Eq. 33 as printed")
    axes.set(xlabel="People per metre", ylabel=style.SPEED, ylim=(-0.1, 2.2), xlim=(0, 2.25))
    style.legend_below(figure)
    return figure
