"""Figures drawn on the floor plan: crowds and density maps."""

from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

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
