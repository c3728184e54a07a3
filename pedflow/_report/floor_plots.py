"""Figures drawn on the floor plan: crowds, density maps and routes."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from pedflow._arrays import Floats, Ints
from pedflow._comparison.scenes import Scene
from pedflow._frames import Frame, Particles
from pedflow._geometry.floor import WALL, Area, Floor
from pedflow._geometry.grid import grid_of_size
from pedflow._geometry.routes import fixed_route
from pedflow._measurement.maps import common_grid
from pedflow._scenario.resolve import measurement_areas
from pedflow._scenario.scenario import Setting
from pedflow._setup import Setup

from . import style
from .wording import scene_title

BODY = 0.4  # m: the diameter at which people are drawn
_ARROWS = 500
_MOST_GROUPS = 12  # whose routes are drawn


def snapshots(scenes: list[Scene]) -> Figure:
    """The last frame of each model, in each scene."""
    models = list(dict.fromkeys(model for scene in scenes for model in scene.pictures))
    figure, axes = _floor_panels(len(models), len(scenes), scenes[0].setting.setup().floor, 11)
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
    maps, floor = scene.maps(), scene.setting.setup().floor
    figure, axes = _side_by_side(len(maps), floor)
    top = max(float(np.percentile(density, 99.9)) for density in maps.values())
    for ax, (model, density) in zip(axes, maps.items(), strict=True):
        image = _draw_image(ax, floor, density, cmap="magma_r", vmin=0, vmax=max(top, 1e-3))
        draw_floor(ax, floor)
        ax.set_title(model)
    figure.colorbar(image, ax=list(axes), label="Mean density (1/m²)", shrink=0.8)
    return figure


def routes(setting: Setting) -> Figure:
    """The plan, once for each group: where it starts, where it goes, and what is measured."""
    setup = setting.setup()
    floor = setup.floor
    grid = grid_of_size(
        floor, max(min(0.1, floor.size.min() / 4), np.sqrt(floor.size.prod() / 2e5))
    )
    groups = setup.groups[:_MOST_GROUPS]
    figure, axes = _side_by_side(len(groups), floor)
    if len(groups) < len(setup.groups):
        figure.suptitle(f"The first {len(groups)} of {len(setup.groups)} groups")
    number = grid.lattice.number
    every = max(1, round(np.sqrt(len(grid) / _ARROWS)))
    shown = number[every // 2 :: every, every // 2 :: every]
    shown = shown[shown >= 0]
    for g, (ax, group) in enumerate(zip(axes, groups, strict=True)):
        colour, route = style.group_colour(g), fixed_route(grid, group.goal)
        if group.people:
            ax.add_patch(_patch(group.area, facecolor=colour, alpha=0.15, linewidth=0))
        arrows = *grid.centre[shown].T, *route.direction[shown].T
        scale = 1.4 / (every * grid.cell_size)
        ax.quiver(*arrows, color=colour, pivot="mid", scale_units="xy", scale=scale, width=0.003)
        draw_floor(ax, floor)
        for source in setup.sources:
            if source.group == g:
                _named_line(ax, source.line, source.name, "#0077BB", "source")
        for exit in floor.exits:
            _named_line(ax, exit.line, exit.name, style.DOOR_COLOUR, "exit")
        for name, area in measurement_areas(setting.document, floor).items():
            _named_line(ax, area.boundary, name, "#CC3311", "measured")
        for name, table in setting.document.lines.items():
            _named_line(ax, shapely.LineString(table.line), name, "#CC3311", "measured")
        start = f": {group.count} people start in the shaded area" if group.count else ""
        ax.set_title(group.name + start, pad=18)  # above the name of an exit in the top wall
    style.legend_below(figure)
    return figure


def draw_floor(ax: Axes, floor: Floor) -> None:
    (x0, y0), (x1, y1) = floor.origin, floor.origin + floor.size
    outside = shapely.box(x0, y0, x1, y1).difference(floor.area)
    if not outside.is_empty:
        ax.add_patch(_patch(outside, facecolor=style.OUTSIDE_COLOUR, linewidth=0, zorder=2))
    is_wall = floor.piece_exit == WALL
    for shown, colour, width in (
        (is_wall, style.WALL_COLOUR, 1.2),
        (~is_wall, style.DOOR_COLOUR, 2.5),
    ):
        pieces = list(floor.pieces[shown].reshape(-1, 2, 2))
        ax.add_collection(LineCollection(pieces, colors=colour, linewidths=width, zorder=3))
    margin = 0.012 * floor.size.max()
    ax.set(xlim=(x0 - margin, x1 + margin), ylim=(y0 - margin, y1 + margin), aspect="equal")
    ax.spines[:].set_visible(False)


def floor_data(setup: Setup) -> dict[str, Any]:
    """What screens.js needs to draw the same in a page."""
    floor = setup.floor
    rings = shapely.get_rings(shapely.get_parts(floor.area))
    return {
        "size": floor.size.tolist(),
        "cells": common_grid(floor).shape.tolist(),
        "groups": [group.name for group in setup.groups],
        "rings": [
            (shapely.get_coordinates(ring) - floor.origin).round(3).tolist() for ring in rings
        ],
        "pieces": (floor.pieces - [*floor.origin] * 2).round(3).tolist(),
        "isDoor": (floor.piece_exit != WALL).tolist(),
    }


def draw_crowd(ax: Axes, setup: Setup, frame: Frame) -> None:
    if isinstance(frame, Particles):
        draw_people(ax, frame.position, frame.group)
    else:
        density = common_grid(setup.floor).density(frame, len(setup.groups))
        draw_field(ax, setup.floor, density / setup.jam_density)
    draw_floor(ax, setup.floor)


def draw_people(ax: Axes, position: Floats, group: Ints) -> Any:
    colours = [style.group_colour(g) for g in group]
    placing = {"units": "xy", "offsets": position, "offset_transform": ax.transData}
    return ax.add_collection(EllipseCollection(BODY, BODY, 0, facecolors=colours, **placing))  # type: ignore[arg-type]


def draw_field(ax: Axes, floor: Floor, occupancy: Floats) -> Any:
    """The hue mixes the groups' colours, and its strength grows with their density."""
    total = occupancy.sum(axis=0)[..., None]
    colours = np.array([to_rgb(style.group_colour(g)) for g in range(len(occupancy))])
    hue = np.tensordot(occupancy, colours, (0, 0)) / np.maximum(total, 1e-12)
    strength = np.sqrt(np.clip(total, 0, 1))
    return _draw_image(ax, floor, np.clip(1 - strength * (1 - hue), 0, 1))


def _draw_image(ax: Axes, floor: Floor, image: Floats, **options: Any) -> Any:
    x0, y0, x1, y1 = floor.area.bounds
    return ax.imshow(
        image, origin="lower", extent=(x0, x1, y0, y1), interpolation="nearest", **options
    )


def _floor_panels(
    rows: int, columns: int, floor: Floor, width: float
) -> tuple[Figure, NDArray[Any]]:
    across = min(width / columns, 8)
    high = min((across - 0.7) * floor.size[1] / floor.size[0], 5) + 0.45
    figure, axes = style.panels(
        rows, columns, (across, high + 0.3 / rows), sharex=True, sharey=True
    )
    for ax in axes[-1]:
        ax.set_xlabel("x (m)")
    for ax in axes[:, 0]:
        ax.set_ylabel("y (m)")
    return figure, axes


def _side_by_side(count: int, floor: Floor) -> tuple[Figure, NDArray[Any]]:
    shape = floor.size[0] / floor.size[1]
    columns = min(count, 1 if shape > 3 else 2 if count < 5 else 3)
    figure, axes = _floor_panels(
        -(-count // columns), columns, floor, 5.5 if count == 1 and shape < 1.5 else 9
    )
    for spare in axes.ravel()[count:]:
        spare.remove()
    return figure, axes.ravel()[:count]


def _patch(area: Area | shapely.Geometry, **options: Any) -> PathPatch:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
    outline = Path.make_compound_path(
        *(Path(shapely.get_coordinates(r), closed=True) for r in rings)
    )
    return PathPatch(outline, **options)


def _named_line(ax: Axes, line: shapely.Geometry, name: str, colour: str, kind: str) -> None:
    for part in shapely.get_parts(line):
        ax.plot(*shapely.get_coordinates(part).T, color=colour, linewidth=2, label=kind, zorder=4)
    # An area is named at its top left corner, clear of a door that it may border.
    middle = (line.bounds[0], line.bounds[3]) if line.is_closed else line.centroid.coords[0]
    box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
    ax.annotate(
        name, tuple(middle), (5, 5), textcoords="offset points", color=colour, bbox=box, zorder=5
    )
