"""Two statements about the theory: its social force limit, and cooperation in a head-on meeting."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import cumulative_trapezoid, solve_ivp

from pedflow._base.arrays import Floats
from pedflow._pages import style
from pedflow._pages.sections import Plot
from pedflow._runs.jobs import Job

from ..claims import Claim, Finding
from ..paper_cases import PaperCases, Tracks, record_tracks

_TOLERANCE = 1e-3  # m
_CATCHING_UP = {"groups.west.direction": [1, 0], "groups.west.free_speed": 0.2}


def limits(cases: PaperCases) -> Finding:
    """Test the social force limit against SciPy, and the strategies in a head-on meeting."""
    ((job, ours),) = cases.run("hoogendoorn-bovy-2003-social-force", record_tracks)
    theirs, size = social_forces(job, ours), job.setup().floor.size
    apart = np.abs((ours.position - theirs + size / 2) % size - size / 2).max()
    aside = np.abs(theirs - theirs[0])[-1].min(axis=1).max()

    meetings, overtakings = _encounter(cases, {}), _encounter(cases, _CATCHING_UP)
    head_on, from_behind = (_change(each, "cooperative") for each in (meetings, overtakings))
    claims = [
        Claim(
            claim="With ψ = 1 and θ = ½ the model is the social force model",
            published="The same model (section 6.2)",
            measured=f"Paths differ by {apart:.0e} m, and forces turn them by up to {aside:.2f} m",
            criterion=f"Within {_TOLERANCE} m of that model, written apart and solved by SciPy",
            holds=bool(apart < _TOLERANCE),
            correction="Eqs 16, 18 and 30 need their signs reversed, or the force attracts.",
        ),
        Claim(
            claim="In a head-on meeting, cooperation changes nothing",
            published="Eq. 31 equals eq. 30 (section 6.3)",
            measured=f"It moves the walkers by {head_on:.0e} m, but by {from_behind:.2f} m when "
            "one catches up with the other. The non-cooperative strategy moves them by "
            f"{_change(meetings, 'non-cooperative'):.2f} m head-on",
            criterion=f"Paths stay within {_TOLERANCE} m of those of eq. 30 head-on, where the two "
            "costs are equal, and leave them in a meeting from behind, where they are not",
            holds=head_on < _TOLERANCE < from_behind,
            correction="The weights α must sum to one, which the paper does not say.",
        ),
    ]
    plot = Plot(
        "hoogendoorn-bovy-2003-limits",
        partial(_draw, ours.position, theirs % size, meetings, overtakings),
        "Left: two streams cross on a torus. Middle and right: two walkers on a line, under each "
        "strategy. Cooperation shows only where their costs differ.",
    )
    return Finding(heading="limits and strategies", claims=claims, evidence=[plot])


def _encounter(cases: PaperCases, changes: dict[str, Any]) -> dict[str, Tracks]:
    made = cases.run("hoogendoorn-bovy-2003-head-on", record_tracks, changes)
    return {job.setting.values["models.walker.strategy"]: tracks for job, tracks in made}


def _change(paths: dict[str, Tracks], strategy: str) -> float:
    """Return how far a strategy takes a walker from the path of eq. 30, in m."""
    plain, other = paths["zero-acceleration"], paths[strategy]
    # Velocities are summed, because positions jump at the ring's seam.
    apart = cumulative_trapezoid(other.velocity - plain.velocity, plain.time, axis=0)
    return float(np.abs(apart).max())


def social_forces(job: Job, start: Tracks) -> Floats:
    """Solve Helbing's circular form, dv/dt = (v* − v)/τ + Σ A exp((2l − d)/R) n, on a torus."""
    setup, keys = job.setup(), job.model_instance.model_dump()
    size, count = setup.floor.size, start.position.shape[1]
    first = start.velocity[1] / np.hypot(*start.velocity[1].T)[:, None]
    goals = np.array([group.goal.direction for group in setup.groups])
    desired = setup.free_speed * goals[(first @ goals.T).argmax(axis=1)]

    def rate(_: float, state: Floats) -> Floats:
        r, v = state.reshape(2, count, 2)
        offset = (r[:, None] - r + size / 2) % size - size / 2
        d = np.linalg.norm(offset, axis=2, keepdims=True) + np.eye(count)[..., None]
        push = keys["repulsion"] * np.exp((2 * keys["radius"] - d) / keys["repulsion_range"])
        a = (desired - v) / keys["relaxation_time"] + (push * offset / d).sum(axis=1)
        return np.ravel([v, a])

    state = np.ravel([start.position[0], start.velocity[0]])
    solution = solve_ivp(rate, start.time[[0, -1]], state, t_eval=start.time, rtol=1e-9, atol=1e-9)
    return solution.y[: 2 * count].T.reshape(-1, count, 2)


def _draw(ours: Floats, theirs: Floats, *encounters: dict[str, Tracks]) -> Figure:
    figure, ((paths, *others),) = style.panels(1, 3, (3, 2.9))
    paths.plot(*theirs.reshape(-1, 2).T, "o", color="#BBBBBB", ms=4, label="Social force model")
    paths.plot(*ours.reshape(-1, 2).T, "k.", ms=1.5, label="Eq. 30 with ψ = 1, θ = ½")
    paths.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    for axes, title, tracks in zip(others, ("Head-on", "From behind"), encounters, strict=True):
        for n, (name, each) in enumerate(tracks.items()):
            look = {"color": style.group_colour(n), "linestyle": "--" if n else "-"}
            axes.plot(each.time, each.velocity[..., 0], **look)[0].set_label(name)
        axes.set(title=title, xlabel=style.TIME, ylabel="Velocities of both (m/s)")
    style.legend_below(figure)
    return figure
