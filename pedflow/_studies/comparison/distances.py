"""How far the models lie from each other, and from measurements."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._physics.speed_laws import Weidmann
from pedflow._runs.records import Diagram, Distance, Run
from pedflow._scenario.measurements import MeasuredPoint

from .scenes import Scene

MEASURED, WEIDMANN = "(measured)", "(Weidmann)"
WEIDMANN_RANGE = (0.5, 4.0)  # 1/m²
SLACK = 0.02  # 1/m²: whole people cannot hit a density exactly


def by_panel(diagrams: list[Diagram]) -> list[list[Diagram]]:
    """Group the diagrams that are drawn together: those of the same settings and place."""
    panels: dict[str, list[Diagram]] = {}
    for diagram in diagrams:
        panels.setdefault(repr((diagram["settings"], diagram["area"])), []).append(diagram)
    return list(panels.values())


def same_panel(a: Diagram, b: Diagram) -> bool:
    """Say whether two diagrams are of the same settings and place, so that they compare."""
    return a["settings"] == b["settings"] and a["area"] == b["area"]


def matching_points(diagram: Diagram, measured: Sequence[MeasuredPoint]) -> list[MeasuredPoint]:
    """Return the measured points that have a diagram's kind of traffic."""
    return [point for point in measured if point.traffic in (None, diagram["traffic"])]


def speed_distances(
    diagrams: list[Diagram], measured: Sequence[MeasuredPoint]
) -> Iterator[Distance]:
    """Yield root-mean-square gaps in speed, at the other's densities that a diagram spans."""
    for at, diagram in enumerate(diagrams):
        others = {
            other["model"]: curve(other)
            for other in diagrams[at + 1 :]
            if same_panel(diagram, other)
        }
        points = matching_points(diagram, measured)
        others[MEASURED] = np.array([(p.density, p.speed) for p in points]).reshape(-1, 2).T
        density, speed = curve(diagram)
        if diagram["traffic"] == "one-way":
            low, high = WEIDMANN_RANGE
            own = density[(density >= low - SLACK) & (density <= high + SLACK)]
            others[WEIDMANN] = np.array([own, Weidmann().speed(own)])
        for name, (where, theirs) in others.items() if len(density) else ():
            spanned = (where >= density[0] - SLACK) & (where <= density[-1] + SLACK)
            gap = np.interp(where[spanned], density, speed) - theirs[spanned]
            if len(gap):
                yield Distance(
                    between=[diagram["model"], name],
                    settings=diagram["settings"],
                    area=diagram["area"],
                    quantity="speed",
                    value=float(np.sqrt(np.mean(gap**2))),
                    points=len(gap),
                )


def evacuation_distances(runs: list[Run]) -> Iterator[Distance]:
    """Yield the widest gap between two models' counts out, as a share of the larger total."""
    curves: dict[str, dict[str, list[Run]]] = {}
    for run in runs:
        if run["exits"] and run["outcome"] != "failed" and "series" in run:
            curves.setdefault(repr(run["settings"]), {}).setdefault(run["model"], []).append(run)
    for by_model in curves.values():
        for (a, runs_a), (b, runs_b) in combinations(by_model.items(), 2):
            time = np.array(max((run["series"]["time"] for run in runs_a + runs_b), key=len))
            out_a, out_b = (
                np.mean([people_out(run, time) for run in r], axis=0) for r in (runs_a, runs_b)
            )
            yield Distance(
                between=[a, b],
                settings=runs_a[0]["settings"],
                area=None,
                quantity="evacuation_curve",
                value=float(np.abs(out_a - out_b).max() / max(out_a[-1], out_b[-1], 1e-12)),
                points=None,
            )


def map_distances(scene: Scene) -> Iterator[Distance]:
    """Yield Σ|a − b| / Σ(a + b) of mean density maps: 0 if equal, 1 if they nowhere overlap."""
    for (a, map_a), (b, map_b) in combinations(scene.maps().items(), 2):
        if (total := (map_a + map_b).sum()) > 0:
            yield Distance(
                between=[a, b],
                settings=scene.setting.values,
                area=None,
                quantity="density_map",
                value=float(np.abs(map_a - map_b).sum() / total),
                points=None,
            )


def people_out(run: Run, time: Floats) -> Floats:
    """Return how many had left a run by each of these times, in s."""
    series = run["series"]
    return np.interp(time, series["time"], np.sum(list(series["exits"].values()), axis=0))


def curve(diagram: Diagram) -> Floats:
    """Return a diagram's densities and speeds, as two rows."""
    return np.array([(p["density"], p["speed"]) for p in diagram["points"]]).reshape(-1, 2).T
