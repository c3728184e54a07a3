"""Putting the starting crowd on cells, and refusing what the cells cannot represent."""

from functools import lru_cache

import numpy as np
import shapely

from pedflow._arrays import Bools, Floats
from pedflow._errors import InputError
from pedflow._geometry.cells import Cells
from pedflow._geometry.floor import Area, Floor, place
from pedflow._geometry.grid import NO_CELL, Grid, grid_of_size
from pedflow._geometry.openings import entrance_widths, find_doors
from pedflow._geometry.routes import Goal, find_route, fixed_route
from pedflow._geometry.walls import clearance, index_walls, visible
from pedflow._limits import MAX_CELLS
from pedflow._setup import Group, Setup

REFERENCE_CELLS = 400_000  # of the finer grid against which a grid's routes are checked


def coverage(floor: Floor, cells: Cells, area: Area) -> Floats:
    """The share of each cell's floor that belongs to a start area."""
    if area is floor.area:
        return np.ones(len(cells))
    overlap = cells.overlap(area)
    share = np.minimum(overlap / np.maximum(cells.overlap(floor.area), 1e-12), 1.0)
    share[share < 1e-9] = 0
    # A thin wall may part the overlap from the centre, which is where the cell's people are.
    cut = np.flatnonzero((overlap > 0) & (overlap < 0.999 * cells.area))
    parts = shapely.point_on_surface(shapely.intersection(cells.polygons[cut], area))
    share[cut] *= visible(index_walls(floor), shapely.get_coordinates(parts), cells.centre[cut])
    return share


def smallest_area_first(setup: Setup) -> list[int]:
    """The order in which to place groups, so that a wide one does not crowd out a narrow one."""
    return sorted(range(len(setup.groups)), key=lambda g: setup.groups[g].area.area)


def starting_density(setup: Setup, cells: Cells, jam_density: float) -> Floats:
    """(groups, cells): each group spread evenly over its area, and nowhere above jam."""
    density = np.zeros((len(setup.groups), len(cells)))
    for g in smallest_area_first(setup):
        group = setup.groups[g]
        share = coverage(setup.floor, cells, group.area)
        room = np.where(share > 0, np.maximum(jam_density - density.sum(axis=0), 0), 0.0)
        if group.people > room @ cells.area * (1 + 1e-12):
            raise no_room(group, float(room @ cells.area))
        if group.people > 0:
            density[g] = _fill(group.people, share, room, cells.area)
    return density


def no_room(group: Group, room: float) -> InputError:
    return InputError(
        f"groups.{group.name}: its area has room for {room:.0f} people in this model, not "
        f"{group.count}. Enlarge the area, or lower the count or the density."
    )


def disturb(
    density: Floats, amplitude: float, jam_density: float, area: Floats, rng: np.random.Generator
) -> Floats:
    """Relative noise on every group's density that keeps its people and both bounds."""
    total = density.sum(axis=0)
    headroom = np.clip(jam_density / np.maximum(total, 1e-300) - 1, 0, 1)
    # The noise less its mean lies within ±2 reach, which an amplitude up to ½ can afford.
    reach = amplitude * headroom * density
    noise = rng.uniform(-1, 1, density.shape)
    mean = (noise * reach) @ area / np.maximum(reach @ area, 1e-300)
    return density + reach * (noise - mean[:, None])


def require_routes(setup: Setup, grid: Grid, remedy: str, *, body: float = 0.0) -> None:
    """Refuse a grid that misses a passage, or lets people of this width through a narrower one."""
    for index, exit in enumerate(setup.floor.exits):
        missed = index not in find_doors(grid).exit or exit.line.length < body
        if missed and setup.uses[:, index].any():
            raise InputError(
                f"exits.{exit.name} is too narrow for cells of {grid.cell_size:.2g} m. {remedy}"
            )
    for g, group in enumerate(setup.groups):
        starts = _starts(setup, grid, g, remedy)
        distance = fixed_route(grid, group.goal).potential
        wrong = starts & ~np.isfinite(distance)
        if not wrong.any() and group.goal.exits and not setup.floor.convex:
            true = _true_distance(grid, group.goal, body)
            wrong = starts & (
                np.maximum(distance, true) > 1.2 * np.minimum(distance, true) + 4 * grid.cell_size
            )
        if wrong.any():
            raise InputError(
                f"groups.{group.name}: the way from {place(grid.centre[wrong][wrong.sum() // 2])} "
                f"leads through a passage too narrow for cells of {grid.cell_size:.2g} m. {remedy}"
            )


def _starts(setup: Setup, grid: Grid, g: int, remedy: str) -> Bools:
    """The cells in which a group's people first stand."""
    group = setup.groups[g]
    starts = np.zeros(len(grid), bool)
    if group.people:
        starts |= coverage(setup.floor, grid.cells, group.area) > 0
    for source in setup.sources:
        if source.group == g:
            fed = entrance_widths(grid, source.line) > 0
            if not fed.any():
                raise InputError(
                    f"sources.{source.name} feeds no cell of {grid.cell_size:.2g} m. {remedy}"
                )
            starts |= fed
    return starts


@lru_cache(maxsize=32)
def _true_distance(grid: Grid, goal: Goal, body: float) -> Floats:
    """The distance to the exits from each cell, on a much finer grid. NaN where it cannot tell."""
    floor = grid.floor
    size = max(
        grid.cell_size / 5,
        np.sqrt(floor.area.area / REFERENCE_CELLS),
        2 * np.sqrt(floor.size.prod() / MAX_CELLS),
    )
    if size > grid.cell_size / 1.5:
        return np.full(len(grid), np.nan)
    fine = grid_of_size(floor, size)
    tight = clearance(fine.walls, goal.uses(floor), fine.centre) < (body - size) / 2
    distance = find_route(fine, goal, np.where(tight, np.inf, 1.0)).potential
    cell = fine.locate(grid.centre)
    return np.where((cell == NO_CELL) | tight[cell], np.nan, distance[cell])


def _fill(people: float, share: Floats, room: Floats, area: Floats) -> Floats:
    """The density min(room, level × share) that holds so many people."""
    full = np.zeros(len(share), bool)
    while (free := np.where(full, 0, share) @ area) > 0:
        level = (people - room[full] @ area[full]) / free
        overflowing = ~full & (level * share > room)
        if not overflowing.any():
            return np.where(full, room, level * share)
        full |= overflowing
    return room
