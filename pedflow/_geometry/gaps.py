"""The part of a floor that a body uses: it passes no narrow gap, and gives corners a berth."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import shapely

from .floor import WALL, Floor, as_area, build_floor, with_area
from .walls import JUMP_X, JUMP_Y, NOTHING, TANGENT_X, TANGENT_Y, index_walls

_SEAL = 0.001  # m: half the thickness of the wall that closes a gap
_ROUNDING = 1e-6  # m


@lru_cache(maxsize=8)
def passable_floor(floor: Floor, body: float) -> Floor:
    """Return the floor with a thin wall across each gap that is narrower than `body`, in m.

    What is then cut off, and has no room for a body either, is left out. Without such a gap, the
    result is the floor itself. It is cached and shared.
    """
    if floor.convex or not len(gaps := _narrow_gaps(floor, body)):
        return floor
    seals = shapely.union_all(shapely.buffer(gaps, _SEAL, cap_style="square"))
    parts = shapely.get_parts(as_area(floor.area.difference(seals)))
    kept = ~shapely.is_empty(shapely.buffer(parts, _ROUNDING - body / 2))
    for axis in np.flatnonzero(floor.periodic):  # both sides of a seam must stay alike
        ends = shapely.bounds(parts)[:, axis::2]
        kept |= np.isclose(ends, floor.area.bounds[axis::2], rtol=0, atol=_ROUNDING).any(axis=1)
    return with_area(floor, as_area(shapely.multipolygons(parts[kept]))) if kept.any() else floor


def with_rounded_corners(floor: Floor, radius: float) -> Floor:
    """Return the floor less a disc around each door post and jutting corner, and without exits.

    The disc has the full `radius`, in m, where a way along the wall would turn by 90° or more.
    """
    walls = index_walls(floor)
    before = np.flatnonzero(walls.joined[:, 1] != NOTHING)
    after, tangent = walls.joined[before, 1], walls.piece[:, [TANGENT_X, TANGENT_Y]] @ (1, 1j)
    is_door = walls.exit != WALL
    # Through a door, the way turns by a right angle more than the boundary does.
    turn = -np.angle(tangent[after] / tangent[before]) / (np.pi / 2)
    turn = np.where(is_door[before] & is_door[after], 0, turn + (is_door[before] | is_door[after]))
    jutting = turn > 0.01
    corners, radii = walls.piece[after[jutting], :2], radius * np.minimum(turn[jutting], 1)
    # A corner at the end of a seam stands on its other side too.
    jump = (walls.piece[before] + walls.piece[after])[jutting][:, [JUMP_X, JUMP_Y]]
    twice = jump.any(axis=1)
    corners, radii = np.vstack([corners, (corners + jump)[twice]]), np.append(radii, radii[twice])
    discs = shapely.union_all(shapely.buffer(shapely.points(corners), radii, quad_segs=3))
    rounded = build_floor(as_area(floor.area.difference(discs)), floor.periodic, seams=floor.seams)
    return replace(rounded, parts=floor.parts)


def wall_lines(floor: Floor) -> np.ndarray:
    """Return the pieces of the boundary that are no doors, as an array of lines."""
    return np.atleast_1d(
        shapely.linestrings(floor.pieces[floor.piece_exit == WALL].reshape(-1, 2, 2))
    )


def _narrow_gaps(floor: Floor, body: float) -> np.ndarray:
    """Return the lines across the floor at which two walls come closer than a body is wide."""
    walls = wall_lines(floor)
    one, other = shapely.STRtree(walls).query(walls, "dwithin", body - _ROUNDING)
    return lines_across(
        floor, shapely.shortest_line(walls[one[one < other]], walls[other[one < other]])
    )


def lines_across(floor: Floor, lines: np.ndarray, fit: float = 0.998) -> np.ndarray:
    """Return those of the lines from wall to wall that are cross-sections of the floor.

    A disc of `fit` times a line's length must fit in at its middle. Other lines run along a wall.
    """
    width, middle = shapely.length(lines), shapely.centroid(lines)
    shapely.prepare(floor.area)
    across = (width > _ROUNDING) & shapely.contains(floor.area, middle)
    boundary = floor.area.boundary
    shapely.prepare(boundary)
    across[across] = ~shapely.dwithin(boundary, middle[across], fit / 2 * width[across])
    return lines[across]
