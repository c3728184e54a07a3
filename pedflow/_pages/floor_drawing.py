"""Drawing a floor plan, and the people or the density field on it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from pedflow._base.arrays import Floats, Ints
from pedflow._geometry.floor import WALL, Area, Floor
from pedflow._measurement.maps import common_grid
from pedflow._model.frames import Frame, Particles
from pedflow._model.setup import Setup

from . import style

BODY = 0.4  # m: the diameter at which people are drawn
_HEADROOM = 2.0  # m above a storey, in which its name stands
_TREAD = 0.6  # m between the lines that mark a flight


def draw_floor(ax: Axes, floor: Floor) -> None:
    """Draw a floor's walls and doors, shade what is not walkable, and fit the axes to it."""
    (x0, y0), (x1, y1) = floor.origin, floor.origin + floor.size
    outside = shapely.box(x0, y0, x1, y1).difference(floor.area)
    if not outside.is_empty:
        ax.add_patch(area_patch(outside, facecolor=style.OUTSIDE_COLOUR, linewidth=0, zorder=2))
    is_wall = floor.piece_exit == WALL
    for shown, colour, width in (
        (is_wall, style.WALL_COLOUR, 1.2),
        (~is_wall, style.DOOR_COLOUR, 2.5),
    ):
        pieces = list(floor.pieces[shown].reshape(-1, 2, 2))
        ax.add_collection(LineCollection(pieces, colors=colour, linewidths=width, zorder=3))
    steps, seams = list(_steps(floor)), list(floor.seam_pieces[:, :4].reshape(-1, 2, 2))
    for lines, colour, width in ((steps, style.STEP_COLOUR, 0.4), (seams, style.SEAM_COLOUR, 2.5)):
        if lines:
            ax.add_collection(LineCollection(lines, colors=colour, linewidths=width, zorder=3))
    halo = [withStroke(linewidth=2, foreground="white")]
    for name, x, y, is_storey in _labels(floor):
        look: dict[str, Any] = (
            {"size": 8, "weight": "bold"} if is_storey else {"size": 6, "color": style.SEAM_COLOUR}
        )
        ax.text(x, y, name, ha="center", va="center", path_effects=halo, zorder=6, **look)
    if any(part.shift.any() for part in floor.parts):  # its storeys were moved apart
        ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
    y1 += _HEADROOM * bool(floor.parts)
    margin = 0.012 * floor.size.max()
    ax.set(xlim=(x0 - margin, x1 + margin), ylim=(y0 - margin, y1 + margin), aspect="equal")
    ax.spines[:].set_visible(False)


def floor_data(setup: Setup) -> dict[str, Any]:
    """Return the floor as JSON data for screens.js, in metres from the floor's origin."""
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
        "steps": [(step - floor.origin).ravel().round(3).tolist() for step in _steps(floor)],
        "seams": (floor.seam_pieces[:, :4] - [*floor.origin] * 2).round(3).tolist(),
        "labels": [
            (name, x - floor.origin[0], y - floor.origin[1], is_storey)
            for name, x, y, is_storey in _labels(floor)
        ],
        "headroom": _HEADROOM * bool(floor.parts),
    }


def _steps(floor: Floor) -> Iterator[Floats]:
    """Yield lines (2, 2) across each flight. Its outline begins with its foot."""
    for part in (part for part in floor.parts if part.is_flight):
        corners = shapely.get_coordinates(part.area)
        foot, head = corners[:2], corners[3:1:-1]
        count = int(np.hypot(*(head - foot).mean(axis=0)) / _TREAD) + 1
        yield from np.linspace(foot, head, count + 1)


def _labels(floor: Floor) -> Iterator[tuple[str, float, float, bool]]:
    """Yield each name of a building with its place, and whether it is a storey's.

    A flight is also named where a seam leads to it from a storey.
    """
    for part in floor.parts:
        west, _, east, north = part.area.bounds
        place = (
            part.area.centroid.coords[0]
            if part.is_flight
            else ((west + east) / 2, north + _HEADROOM / 2)
        )
        yield part.name, place[0], place[1], not part.is_flight
    for start, stop, jump in floor.seams[::2].reshape(-1, 3, 2):
        behind = (stop - start)[::-1] * (1, -1) / np.hypot(*(stop - start))
        flight = floor.parts[floor.part_at(((start + stop) / 2 + jump + 0.1 * behind)[None])[0]]
        x, y = ((start + stop) / 2 + 0.8 * behind).tolist()
        yield flight.name, x, y, False


def draw_crowd(ax: Axes, setup: Setup, frame: Frame) -> None:
    """Draw one frame on its floor: people as discs, or a field as an image."""
    if isinstance(frame, Particles):
        draw_people(ax, frame.position, frame.group)
    else:
        density = common_grid(setup.floor).density(frame, len(setup.groups))
        draw_field(ax, setup.floor, density / setup.jam_density)
    draw_floor(ax, setup.floor)


def draw_people(ax: Axes, position: Floats, group: Ints) -> Any:
    """Draw a disc in its group's colour at each position (n, 2), and return the collection."""
    colours = [style.group_colour(g) for g in group]
    placing = {"units": "xy", "offsets": position, "offset_transform": ax.transData}
    return ax.add_collection(EllipseCollection(BODY, BODY, 0, facecolors=colours, **placing))  # type: ignore[arg-type]


def draw_field(ax: Axes, floor: Floor, occupancy: Floats) -> Any:
    """Draw each group's density over the jam density (groups, ny, nx), and return the image.

    The hue mixes the groups' colours, and its strength grows with their total density.
    """
    total = occupancy.sum(axis=0)[..., None]
    colours = np.array([to_rgb(style.group_colour(g)) for g in range(len(occupancy))])
    hue = np.tensordot(occupancy, colours, (0, 0)) / np.maximum(total, 1e-12)
    strength = np.sqrt(np.clip(total, 0, 1))
    return draw_image(ax, floor, np.clip(1 - strength * (1 - hue), 0, 1))


def draw_image(ax: Axes, floor: Floor, image: Floats, **options: Any) -> Any:
    """Stretch an image over the floor's bounding box, with `options` passed to `imshow`."""
    x0, y0, x1, y1 = floor.area.bounds
    return ax.imshow(
        image, origin="lower", extent=(x0, x1, y0, y1), interpolation="nearest", **options
    )


def floor_panels(
    rows: int, columns: int, floor: Floor, width: float
) -> tuple[Figure, NDArray[Any]]:
    """Return a figure about `width` inches wide, with a grid of axes shaped like the floor."""
    across = min(width / columns, 8)
    height = floor.size[1] + _HEADROOM * bool(floor.parts)
    high = min((across - 0.7) * height / floor.size[0], 5) + (0.8 if floor.parts else 0.45)
    figure, axes = style.panels(
        rows, columns, (across, high + 0.3 / rows), sharex=True, sharey=True
    )
    for ax in axes[-1]:
        ax.set_xlabel("x (m)")
    for ax in axes[:, 0]:
        ax.set_ylabel("y (m)")
    return figure, axes


def side_by_side(count: int, floor: Floor) -> tuple[Figure, NDArray[Any]]:
    """Return a figure with `count` axes shaped like the floor, in as many rows as needed."""
    shape = floor.size[0] / floor.size[1]
    columns = min(count, 1 if shape > 3 else 2 if count < 5 else 3)
    figure, axes = floor_panels(
        -(-count // columns), columns, floor, 5.5 if count == 1 and shape < 1.5 else 9
    )
    for spare in axes.ravel()[count:]:
        spare.remove()
    return figure, axes.ravel()[:count]


def area_patch(area: Area | shapely.Geometry, **options: Any) -> PathPatch:
    """Return a Matplotlib patch of polygons with their holes."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
    outline = Path.make_compound_path(
        *(Path(shapely.get_coordinates(r), closed=True) for r in rings)
    )
    return PathPatch(outline, **options)
