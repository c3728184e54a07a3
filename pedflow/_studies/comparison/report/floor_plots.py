"""Figures drawn on the floor plan: crowds and density maps."""

from itertools import pairwise

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from pedflow._measurement.service import CONGESTED, LEVELS, worst_level
from pedflow._pages import style
from pedflow._pages.floor_drawing import (
    draw_crowd,
    draw_floor,
    draw_image,
    floor_panels,
    side_by_side,
)

from ..scenes import Scene
from .wording import scene_title

_LEVEL_COLOURS = ListedColormap(["#FFFFFF", "#C6DBEF", "#74C0A5", "#F0E442", "#E69F00", "#A50F15"])


def snapshots(scenes: list[Scene]) -> Figure:
    """Draw the last frame of each model, in each scene."""
    models = list(dict.fromkeys(model for scene in scenes for model in scene.pictures))
    figure, axes = floor_panels(len(models), len(scenes), scenes[0].setting.setup().floor, 11)
    for column, scene in zip(axes.T, scenes, strict=True):
        for ax, model in zip(column, models, strict=True):
            if model in scene.pictures and (frame := scene.pictures[model].last):
                draw_crowd(ax, scene.pictures[model].setup, frame)
                speed = scene.runs[model]["speed"]
                ending = scene.runs[model]["outcome"] if speed is None else f"{speed:z.2f} m/s"
                title = f"{scene_title(scene.setting)}\n" if ax is column[0] else ""
                ax.set_title(f"{title}{model}: {ending}", fontsize=9)
    for g, group in enumerate(scenes[-1].setting.setup().groups):
        axes[0, 0].plot([], [], "o", color=style.group_colour(g), label=f"group {group.name}")
    style.legend_below(figure)
    return figure


def density_maps(scene: Scene) -> Figure:
    """Draw each model's mean density on the floor, with one scale of colours."""
    maps, floor = scene.maps(), scene.setting.setup().floor
    figure, axes = side_by_side(len(maps), floor)
    top = max(float(np.percentile(density, 99.9)) for density in maps.values())
    for ax, (model, density) in zip(axes, maps.items(), strict=True):
        image = draw_image(ax, floor, density, cmap="magma_r", vmin=0, vmax=max(top, 1e-3))
        draw_floor(ax, floor)
        ax.set_title(model)
    figure.colorbar(image, ax=list(axes), label="Mean density (1/m²)", shrink=0.8)
    return figure


def service_maps(scene: Scene) -> Figure:
    """Draw the worst level of service that lasted at each place, for each model."""
    times, floor = scene.times_above(), scene.setting.setup().floor
    figure, axes = side_by_side(len(times), floor)
    for ax, (model, above) in zip(axes, times.items(), strict=True):
        level = worst_level(above).astype(float)
        image = draw_image(ax, floor, level, cmap=_LEVEL_COLOURS, vmin=-0.5, vmax=len(LEVELS) - 0.5)
        draw_floor(ax, floor)
        ax.set_title(model)
    bar = figure.colorbar(image, ax=list(axes), label="Level of service", shrink=0.8)
    bar.set_ticks(range(len(LEVELS)), labels=list(LEVELS))
    return figure


def congestion_maps(scene: Scene) -> Figure:
    """Draw for how long each place was congested, for each model."""
    times = {model: above[-1] for model, above in scene.times_above().items()}
    floor, top = scene.setting.setup().floor, max(seconds.max() for seconds in times.values())
    figure, axes = side_by_side(len(times), floor)
    for ax, (model, seconds) in zip(axes, times.items(), strict=True):
        image = draw_image(ax, floor, seconds, cmap="magma_r", vmin=0, vmax=top)
        draw_floor(ax, floor)
        ax.set_title(f"{model}: up to {seconds.max():.0f} s")
    figure.colorbar(image, ax=list(axes), label=f"Time above {CONGESTED:g} /m² (s)", shrink=0.8)
    return figure


def difference_maps(scene: Scene) -> Figure:
    """Draw where each model's mean density differs from that of the model before it."""
    maps, floor = scene.maps(), scene.setting.setup().floor
    gaps = {f"{b} − {a}": maps[b] - maps[a] for a, b in pairwise(maps)}
    figure, axes = side_by_side(len(gaps), floor)
    top = max(1e-3, *(float(np.percentile(np.abs(gap), 99.9)) for gap in gaps.values()))
    for ax, (title, gap) in zip(axes, gaps.items(), strict=True):
        image = draw_image(ax, floor, gap, cmap="RdBu_r", vmin=-top, vmax=top)
        draw_floor(ax, floor)
        ax.set_title(title)
    figure.colorbar(image, ax=list(axes), label="Difference in mean density (1/m²)", shrink=0.8)
    return figure
