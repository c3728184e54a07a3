"""What the report's slider shows: each diagram, and every model's crowd at each density."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from pedflow._pages import style
from pedflow._pages.floor_drawing import floor_data
from pedflow._runs.jobs import other_axes
from pedflow._runs.records import Diagram
from pedflow._runs.single_run import RunResult

from ..diagrams import mean_point
from ..distances import by_panel, matching_points
from ..record import Comparison
from .wording import model_label, panel_title, scene_title

_MOST_PANELS = 16
_BYTES = 2_000_000  # of all stills together. Beyond it, densities are skipped

Stop = dict[str, list[RunResult]]  # each model's replicas at one setting


def slider_data(comparison: Comparison) -> dict[str, Any]:
    """Return the data of slider.js, for the diagrams that have more than one setting."""
    panels = by_panel(comparison.diagrams)
    found = [(panel, stops) for panel in panels if len(stops := _stops(comparison, panel)) > 1]
    shown = found[:_MOST_PANELS]
    return {
        "panels": [_panel(comparison, *pair, _BYTES // len(shown)) for pair in shown],
        "leftOut": len(found) - len(shown),
    }


def _stops(comparison: Comparison, panel: list[Diagram]) -> list[Stop]:
    """Return the settings of a panel that all its models ran, by rising load."""
    stops: dict[str, Stop] = defaultdict(lambda: defaultdict(list))
    for result in comparison.results:
        if other_axes(result.job.setting) == panel[0]["settings"]:
            stops[repr(sorted(result.job.setting.values.items()))][result.job.model].append(result)
    return sorted((stop for stop in stops.values() if len(stop) == len(panel)), key=_load)


def _load(stop: Stop) -> float:
    job = _first(stop).job
    setup, duration = job.setting.setup(), job.setting.timing.duration
    arrivals = sum(source.arrivals(duration) for source in setup.sources)
    return sum(group.people for group in setup.groups) + arrivals


def _first(stop: Stop) -> RunResult:
    return next(iter(stop.values()))[0]


def _panel(
    comparison: Comparison, panel: list[Diagram], stops: list[Stop], most: int
) -> dict[str, Any]:
    size = sum(len(still["data"]) for s in stops for runs in s.values() if (still := runs[0].still))
    if size > most:
        kept = np.linspace(0, len(stops) - 1, max(2, len(stops) * most // size))
        stops = [stops[round(at)] for at in kept]
    styles = style.model_styles(comparison.sweep.models)
    curves = [[_place(p["density"], p["speed"]) for p in diagram["points"]] for diagram in panel]
    measured = [_place(p.density, p.speed) for p in matching_points(panel[0], comparison.measured)]
    measured = measured[:: 1 + len(measured) // 500]
    everything = np.array([(0, 0, 0), *measured, *(point for curve in curves for point in curve)])
    return {
        "label": panel_title(panel[0], comparison.diagrams),
        "floor": floor_data(_first(stops[-1]).job.setting.setup()),
        "ticks": [_ticks(column) for column in everything.T],
        "measured": measured,
        "models": [
            {
                "name": model_label(comparison.sweep, diagram["model"]),
                "colour": styles[diagram["model"]]["color"],
                "curve": curve,
            }
            for diagram, curve in zip(panel, curves, strict=True)
        ],
        "stops": [
            {
                "label": scene_title(_first(stop).job.setting),
                "models": [_state(stop[diagram["model"]], diagram["area"]) for diagram in panel],
            }
            for stop in stops
        ],
    }


def _state(replicas: list[RunResult], area: str | None) -> dict[str, Any]:
    """Return a model's point of the diagram, if it has one, and the end of its first run."""
    first = replicas[0]
    point = mean_point([result.run for result in replicas], area, first.job.setting.setup(), False)
    return {
        "point": None if point is None else _place(point["density"], point["speed"]),
        "outcome": first.run["outcome"],
        "still": first.still,
    }


def _place(density: float, speed: float) -> list[float]:
    return [round(value, 4) for value in (density, speed, density * speed)]


def _ticks(values: Any) -> list[float]:
    """Return round numbers that span the values. A jam's slight backward drift gets no tick."""
    low, high = values.min(), max(values.max(), 1e-3)
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low * (low < -0.02 * high), high)
    return np.round(ticks, 9).tolist()
