"""Which figures a comparison gets."""

from functools import partial
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from pedflow._measurement.service import CONGESTED, LASTING, ON_STAIRS, ON_WALKWAYS
from pedflow._pages import style
from pedflow._pages.sections import Note, Plot, numbered
from pedflow._runs.jobs import other_axes
from pedflow._runs.records import Diagram
from pedflow._scenario.keys import describe
from pedflow._scenario.page import needs_plan, plan_figure

from ..distances import by_panel
from ..record import Comparison
from ..scenes import Scene
from . import diagram_plots, floor_plots, time_plots

_PANELS_PER_FIGURE = 4


def main_figure(comparison: Comparison, path: Path | None) -> Figure:
    """Draw the overview in pedflow's style, and save it if there is a path."""
    from matplotlib import pyplot  # so that `pyplot.show()` and notebooks find the figure

    with matplotlib.rc_context(style.SETTINGS):
        figure = overview(comparison, pyplot.figure if path is None else Figure)
        if path is not None:
            figure.savefig(path)
    return figure


def overview(comparison: Comparison, new: style.NewFigure, most: int | None = None) -> Figure:
    """Draw the diagrams, in at most `most` rows, or else the counts of the first setting."""
    if comparison.diagrams:
        return diagram_plots.diagrams(comparison, by_panel(comparison.diagrams)[:most], new)
    runs = [run for run in comparison.runs if run["settings"] == comparison.runs[0]["settings"]]
    return time_plots.counts(comparison, [run for run in runs if "series" in run], new)


def diagram_figures(comparison: Comparison) -> list[Plot]:
    """Return the fundamental diagrams, a few rows to a figure."""
    caption = (
        "Means after the warm-up; bars are one standard error over replicas. Black points are "
        "measurements of real people."
    )
    return numbered(
        Plot("diagrams", partial(diagram_plots.diagrams, comparison, panels), caption)
        for panels in _panels_by_figure(comparison)
    )


def exponent_figures(comparison: Comparison) -> list[Plot]:
    """Return the fits of the exponents, for the diagrams that have several points."""
    caption = "The line is the plain power law, and filled points lie in the window where it holds."
    return numbered(
        Plot("exponents", partial(diagram_plots.exponents, comparison, panels), caption)
        for panels in _panels_by_figure(comparison)
        if any(len(diagram["points"]) > 1 for panel in panels for diagram in panel)
    )


def jamming_figures(comparison: Comparison) -> list[Plot]:
    """Return the speeds of the single runs, for the first few diagrams of opposed streams."""
    caption = (
        "Where opposed streams lock. Runs that either flow or jam at one density are two "
        "coexisting phases, and the spread over runs peaks there."
    )
    return numbered(
        Plot("transition", partial(diagram_plots.transition, comparison, panel), caption)
        for panel in by_panel(comparison.diagrams)[:_PANELS_PER_FIGURE]
        if panel[0]["traffic"] != "one-way" and any(len(d["points"]) > 2 for d in panel)
    )


def count_figures(comparison: Comparison) -> list[Plot]:
    """Return the counts of people against time, for each scene with exits, sources or lines."""
    caption = "Counts of people. Any thin lines are further replicas."
    return numbered(
        Plot("evacuation", partial(time_plots.counts, comparison, runs), _joined(s.label, caption))
        for s, runs in time_plots.series_shown(comparison)
        if runs[0]["lines"] or not s.setup().closed
    )


def area_figures(comparison: Comparison) -> list[Plot]:
    """Return the density and the speed against time, for each scene with measurement areas."""
    caption = "Measurement areas, as running means over two seconds."
    return numbered(
        Plot("areas", partial(time_plots.areas, comparison, runs), _joined(s.label, caption))
        for s, runs in time_plots.series_shown(comparison)
        if runs[0]["areas"]
    )


def snapshot_figures(comparison: Comparison) -> list[Plot]:
    """Return the last frames on closed floors, with the scenes of one diagram in one figure."""
    caption = (
        "The last frame of each model's first run, with its mean speed. Dots are people; in a "
        "field, a stronger colour is a higher density."
    )
    by_label: dict[str, list[Scene]] = {}
    for scene in comparison.scenes:
        if scene.setting.setup().closed:
            by_label.setdefault(describe(other_axes(scene.setting)), []).append(scene)
    return numbered(
        Plot("snapshots", partial(floor_plots.snapshots, scenes), _joined(label, caption))
        for label, scenes in by_label.items()
    )


def map_figures(comparison: Comparison) -> list[Plot]:
    """Return the maps of the mean density, for each scene on more than a plain corridor."""
    caption = "First runs, averaged over the same time on the same grid."
    apart = "Each model less the one before it. It is denser where red, and sparser where blue."
    scenes = [scene for scene in comparison.scenes if scene.maps() and needs_plan(scene.setting)]
    maps = numbered(
        Plot("maps", partial(floor_plots.density_maps, scene), _labelled(scene, caption))
        for scene in scenes
    )
    return maps + numbered(
        Plot("differences", partial(floor_plots.difference_maps, scene), _labelled(scene, apart))
        for scene in scenes
        if len(scene.maps()) > 1
    )


def service_figures(comparison: Comparison) -> list[Plot | Note]:
    """Return the maps of the level of service and of congestion, for each scene with exits."""
    walkways, stairs = (", ".join(map(str, limits)) for limits in (ON_WALKWAYS, ON_STAIRS))
    levels = (
        f"The worst of Fruin's levels that held for {LASTING:g} s or more in all, in each model's "
        f"first run. A to E end at {walkways} /m², and on stairs at {stairs} /m²."
    )
    congestion = f"The time in congestion, which IMO sets at more than {CONGESTED:g} people per m²."
    scenes = [scene for scene in comparison.scenes if scene.times_above()]
    congested = [s for s in scenes if any(above[-1].any() for above in s.times_above().values())]
    method = (
        "All models' densities are smoothed alike, with a standard deviation of 0.7 m and never "
        "through a wall." + f" None rose above {CONGESTED:g} /m²." * (not congested)
    )
    return [
        *numbered(
            Plot("service", partial(floor_plots.service_maps, scene), _labelled(scene, levels))
            for scene in scenes
        ),
        *numbered(
            Plot("congestion", partial(floor_plots.congestion_maps, s), _labelled(s, congestion))
            for s in congested
        ),
        *[Note(method)] * bool(scenes),
    ]


def plan_figures(comparison: Comparison) -> list[Plot]:
    """Return the floor plan with its routes, unless it is a plain corridor."""
    first = comparison.sweep.first
    caption = "The floor, and each group's way across it when it is empty."
    return [Plot("plan", partial(plan_figure, first), caption)] if needs_plan(first) else []


def _panels_by_figure(comparison: Comparison) -> list[list[list[Diagram]]]:
    panels = by_panel(comparison.diagrams)
    return [
        panels[at : at + _PANELS_PER_FIGURE] for at in range(0, len(panels), _PANELS_PER_FIGURE)
    ]


def _labelled(scene: Scene, caption: str) -> str:
    return _joined(scene.setting.label, caption)


def _joined(label: str, caption: str) -> str:
    return f"{label}. {caption}" if label else caption
