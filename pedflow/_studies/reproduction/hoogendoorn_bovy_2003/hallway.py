"""One-way flow in a wide hallway, which section 7.1 describes without a figure."""

from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pedflow._base.arrays import Floats
from pedflow._pages import style
from pedflow._pages.sections import Plot
from pedflow._physics.speed_laws import Weidmann
from pedflow._statistics.intervals import mean

from ..claims import Claim, Finding, all_of, within
from ..paper_cases import PaperCases

_QUICK = {"run.replicas": 2, "run.duration": 4, "run.warmup": 2}
_SIGNS = "The signs of eq. 30 are reversed. The hall's size and c⁺ = 0.2 are our choices."


class _Hall(NamedTuple):
    density: Floats  # (densities,), 1/m²
    speed: Floats  # (densities, replicas), m/s


def hallway(cases: PaperCases) -> Finding:
    """Test whether density slows walkers who can pass each other, and by how much."""
    points, bodies = _sweep(cases, {}), _sweep(cases, {"models.walker.radius": 0.2})
    steps = [mean(denser - sparser) for sparser, denser in pairwise(points.speed)]
    weidmann = Weidmann().speed(points.density)
    share = mean((points.speed[0] - points.speed[-1]) / (weidmann[0] - weidmann[-1]))
    claims = [
        Claim(
            claim="In a wide hallway, speed falls with density too",
            published="Similar results to the single file (section 7.1)",
            measured=f"Points walk at {_row(points.speed.mean(axis=1))} m/s at "
            f"{_row(points.density)} /m². The smallest step is "
            f"{max(steps, key=lambda step: step.value):+.3f} m/s",
            criterion="For points, the speed falls from each density to the next",
            holds=all_of(within(step, below=0) for step in steps),
            correction=_SIGNS,
        ),
        Claim(
            claim="In a wide hallway, speed falls about as far as that of real people",
            published="Similar to the single file, which is very similar to Weidmann's curve",
            measured=f"Points lose {share:.2f} of what that curve loses. Bodies walk at "
            f"{_row(bodies.speed.mean(axis=1))} m/s",
            criterion="From the lowest density to the highest, points lose at least half as much "
            "speed as on Weidmann's curve",
            holds=within(share, above=0.5),
            correction=_SIGNS,
        ),
    ]
    plot = Plot(
        "hoogendoorn-bovy-2003-hallway",
        partial(_draw, {"Points": points, "Bodies 0.4 m wide": bodies}),
        "The forces of Fig. 2 in a hall 4 m wide. The free speed is 1.34 m/s, and dots are runs.",
    )
    return Finding(heading="a wide hallway", claims=claims, evidence=[plot])


def _sweep(cases: PaperCases, changes: dict[str, Any]) -> _Hall:
    changes = changes | (_QUICK if cases.quick else {})
    runs = cases.records("hoogendoorn-bovy-2003-hallway", changes)
    density = np.array([run["density"] for run in runs if not run["replica"]])
    speed = np.array([run["speed"] for run in runs], float)
    return _Hall(density, speed.reshape(len(density), -1))


def _row(values: Floats) -> str:
    return ", ".join(f"{value:.2f}" for value in values)


def _draw(halls: dict[str, _Hall]) -> Figure:
    figure, ((axes,),) = style.panels(1, 1, (6.4, 2.8))
    for n, (name, (density, speed)) in enumerate(halls.items()):
        axes.plot(density, speed, ".", color=style.group_colour(n), alpha=0.4)
        axes.plot(density, speed.mean(axis=1), color=style.group_colour(n), label=name)
    fine = np.linspace(0, density[-1], 50)
    axes.plot(fine, Weidmann().speed(fine), "k:", label="Weidmann (1993)")
    axes.set(xlabel=style.DENSITY, ylabel=style.SPEED, ylim=(0, None))
    style.legend_below(figure)
    return figure
