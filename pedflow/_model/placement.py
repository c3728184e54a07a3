"""Spreading the starting crowd over cells, as a density."""

import numpy as np
import shapely

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError
from pedflow._geometry.cells import Cells, CutCells
from pedflow._geometry.floor import Area, Floor
from pedflow._geometry.walls import index_walls, visible

from .setup import Group, Setup


def coverage(floor: Floor, cells: Cells, area: Area) -> Floats:
    """Return the share of each cell's floor that belongs to a start area."""
    if area is floor.area:
        return np.ones(len(cells))
    overlap = cells.overlap(area)
    on_floor = cells._overlap_of(np.flatnonzero(overlap), floor.area)
    share = np.minimum(overlap / np.maximum(on_floor, 1e-12), 1.0)
    share[share < 1e-9] = 0
    if isinstance(cells, CutCells):  # they end at the walls
        return share
    # A thin wall may part the overlap from the centre, which is where the cell's people are.
    cut = np.flatnonzero((overlap > 0) & (overlap < 0.999 * cells.area))
    parts = shapely.point_on_surface(shapely.intersection(cells.polygons[cut], area))
    share[cut] *= visible(index_walls(floor), shapely.get_coordinates(parts), cells.centre[cut])
    return share


def smallest_area_first(setup: Setup) -> list[int]:
    """Order the groups for placing, so that a wide one does not crowd out a narrow one."""
    return sorted(range(len(setup.groups)), key=lambda g: setup.groups[g].area.area)


def starting_density(setup: Setup, cells: Cells, jam_density: float) -> Floats:
    """Return densities (groups, cells) that are even in each group's area, and never above jam."""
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
    """Return the error for a group whose area holds only `room` people."""
    return InputError(
        f"groups.{group.name}: its area has room for {room:.0f} people in this model, not "
        f"{group.count}. Enlarge the area, or lower the count or the density."
    )


def disturb(
    density: Floats, amplitude: float, jam_density: float, area: Floats, rng: np.random.Generator
) -> Floats:
    """Return the densities with relative noise, keeping each group's people and both bounds."""
    total = density.sum(axis=0)
    headroom = np.clip(jam_density / np.maximum(total, 1e-300) - 1, 0, 1)
    # The noise less its mean lies within ±2 reach, which an amplitude up to ½ can afford.
    reach = amplitude * headroom * density
    noise = rng.uniform(-1, 1, density.shape)
    mean = (noise * reach) @ area / np.maximum(reach @ area, 1e-300)
    return density + reach * (noise - mean[:, None])


def _fill(people: float, share: Floats, room: Floats, area: Floats) -> Floats:
    """Return the density min(room, level × share) that holds so many people."""
    full = np.zeros(len(share), bool)
    while (free := np.where(full, 0, share) @ area) > 0:
        level = (people - room[full] @ area[full]) / free
        overflowing = ~full & (level * share > room)
        if not overflowing.any():
            return np.where(full, room, level * share)
        full |= overflowing
    return room
