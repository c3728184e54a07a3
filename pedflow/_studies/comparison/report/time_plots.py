"""Figures against time: people out, people over lines, and the state of measurement areas."""

from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pedflow._pages import style
from pedflow._runs.records import Run, Series
from pedflow._scenario.setting import Setting

from ..record import Comparison

_SMOOTHING = 2.0  # s: classic density jumps with every head that enters a small area
_QUEUE = 5  # people: fewer may only be waiting for their model's next tick
_MOST_PANELS = 12

Panel = tuple[str, str, Callable[[Series], Any]]  # title, axis label, and what to draw


def series_shown(comparison: Comparison) -> list[tuple[Setting, list[Run]]]:
    """Return each scene's setting, with its runs that kept values for each frame.

    Results that were loaded from a file have no scenes, and show their first setting.
    """
    settings = [scene.setting for scene in comparison.scenes] or comparison.sweep.settings[:1]
    kept = [run for run in comparison.runs if "series" in run]
    shown = ((s, [run for run in kept if run["settings"] == s.values]) for s in settings)
    return [(setting, runs) for setting, runs in shown if runs]


def counts(comparison: Comparison, runs: list[Run], new: style.NewFigure = Figure) -> Figure:
    """Draw the evacuation curve, the count at each exit and line, and any queue at sources."""
    first = runs[0]["series"]
    panels: list[Panel] = []
    if first["exits"]:
        panels.append(("All exits", "People out", lambda s: np.sum([*s["exits"].values()], axis=0)))
    panels.append(("On the floor", "People", itemgetter("present")))
    if any(max(run["series"]["waiting"], default=0) >= _QUEUE for run in runs):
        panels.append(("Waiting at sources", "People", itemgetter("waiting")))
    if len(storeys := first.get("storeys", {})) > 1:
        panels += [(f"On storey {name}", "People", _pick("storeys", name)) for name in storeys]
    if len(first["exits"]) > 1:
        panels += [(f"Exit {n}", "People out", _pick("exits", n)) for n in first["exits"]]
    panels += [(f"Line {n}", "People across", _pick("lines", n)) for n in first["lines"]]
    return _draw(comparison, runs, panels, min(len(panels), 2 if len(panels) == 4 else 3), new)


def areas(comparison: Comparison, runs: list[Run]) -> Figure:
    """Draw the density and the speed in each measurement area, as running means."""
    panels: list[Panel] = [
        (name, label, _smoothed(_pick("areas", name, quantity)))
        for name in runs[0]["series"]["areas"]
        for quantity, label in (("density", style.DENSITY), ("speed", style.SPEED))
    ]
    return _draw(comparison, runs, panels, 2, Figure)


def _draw(
    comparison: Comparison,
    runs: list[Run],
    panels: Sequence[Panel],
    columns: int,
    new: style.NewFigure,
) -> Figure:
    panels, left_out = panels[:_MOST_PANELS], len(panels[_MOST_PANELS:])
    size = (4.8 if columns < 3 else 3.5, 2.9)
    figure, axes = style.panels(-(-len(panels) // columns), columns, size, new, sharex=True)
    styles = style.model_styles(comparison.sweep.models)
    for ax, (title, label, pick) in zip(axes.ravel(), panels, strict=False):
        for run in runs:
            _draw_run(ax, run, pick(run["series"]), styles[run["model"]]["color"])
        ax.set(title=title, xlabel=style.TIME, ylabel=label)
        ax.update_datalim([(0, 0)])
        ax.tick_params(labelbottom=True)
    for spare in axes.ravel()[len(panels) :]:
        spare.remove()
    if left_out:
        figure.suptitle(f"There is no room for {left_out} more, which are in series.csv.")
    style.legend_below(figure)
    return figure


def _draw_run(ax: Axes, run: Run, values: Any, colour: str) -> None:
    time = run["series"]["time"]
    if run["replica"] == 0:
        ax.plot(time, values, color=colour, label=run["model"])
    else:
        ax.plot(time, values, color=colour, linewidth=0.6, alpha=0.5)
    if run["outcome"] in ("stalled", "failed") and time:
        ax.plot(time[-1], values[-1], "x", color="black", markersize=7, label="stalled or failed")


def _pick(*path: str) -> Callable[[Series], Any]:
    def pick(series: Any) -> Any:
        for part in path:
            series = series[part]
        return np.array(series, dtype=float)

    return pick


def _smoothed(pick: Callable[[Series], Any]) -> Callable[[Series], Any]:
    def running_mean(series: Series) -> Any:
        values, time = pick(series), np.array(series["time"])
        low, high = (np.searchsorted(time, time + side * _SMOOTHING / 2) for side in (-1, 1))
        total, known = (
            np.append(0, np.cumsum(v)) for v in (np.nan_to_num(values), ~np.isnan(values))
        )
        mean = (total[high] - total[low]) / np.maximum(known[high] - known[low], 1)
        return np.where(np.isnan(values), np.nan, mean)

    return running_mean
