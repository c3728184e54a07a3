"""Questions about the true walls that compiled code can ask: what is hit, and how far is it?"""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.kernel import inner_kernel, kernel

from .boxes import points_in_boxes
from .floor import WALL, Floor

NOTHING = -1
SEAM = -2  # the `exit` of a piece that leads on to another part of a building
REACH = 1.5  # m: a bin lists every piece within this distance of it
START_X, START_Y, TANGENT_X, TANGENT_Y, LENGTH, JUMP_X, JUMP_Y = range(7)  # of `Walls.piece`
_MOST_SEAMS = 16  # that one straight path is followed across
_BIN = 1.0  # m
_SQUARES = 4  # along each side of a bin, for `Walls.room`
_ROOM_UNIT = 0.01  # m
_MARGIN = 1e-7  # m: a path that ends this near to a wall has hit it


class Walls(NamedTuple):
    """The floor's boundary pieces and their periodic copies, sorted into square bins."""

    piece: Floats  # (k, 7): each has the floor on its left, and a tangent of unit length
    exit: Ints  # (k,). A building's seams come last.
    joined: Ints  # (k, 2): the piece before and the piece after, or NOTHING
    start: Ints  # bin b lists listed[start[b]:start[b + 1]]
    listed: Ints
    room: NDArray[np.uint8]  # (rows, columns) of small squares: see `room_at`
    x0: float
    y0: float
    nx: int
    ny: int


@lru_cache(maxsize=8)
def index_walls(floor: Floor) -> Walls:
    """Sort a floor's boundary into bins, so that kernels find the pieces near a point."""
    ends = np.vstack([floor.pieces + np.tile(shift, 2) for shift in floor.images])
    seams = floor.seam_pieces
    ends, jump = (
        np.vstack([ends, seams[:, :4]]),
        np.vstack([np.zeros((len(ends), 2)), seams[:, 4:]]),
    )
    along = ends[:, 2:] - ends[:, :2]
    length = np.hypot(*along.T)
    x0, y0 = floor.origin - REACH
    nx, ny = np.ceil((floor.size + 2 * REACH) / _BIN).astype(int)
    row, column = np.divmod(np.arange(nx * ny), nx)
    middles = np.column_stack([x0 + (column + 0.5) * _BIN, y0 + (row + 0.5) * _BIN])
    lines, reach = np.atleast_1d(shapely.linestrings(ends.reshape(-1, 2, 2))), REACH + _BIN / 2**0.5
    boxes = shapely.bounds(lines) + 1.01 * reach * np.array([-1, -1, 1, 1])
    bins = np.unique(points_in_boxes(boxes, middles)[1])  # most of a large floor is far from walls
    points = np.atleast_1d(shapely.points(middles[bins]))
    within, listed = shapely.STRtree(lines).query(points, "dwithin", reach)
    bins = bins[within]
    piece = np.column_stack([ends[:, :2], along / length[:, None], length, jump])
    corner = np.column_stack([x0 + bins % nx * _BIN, y0 + bins // nx * _BIN])
    return Walls(
        piece=piece,
        exit=np.append(np.tile(floor.piece_exit, len(floor.images)), np.full(len(seams), SEAM)),
        joined=_joined(ends),
        start=np.searchsorted(bins, np.arange(nx * ny + 1)),
        listed=listed.astype(np.int64),
        room=_room_in_squares(bins, corner, piece[listed], nx, ny),
        x0=float(x0),
        y0=float(y0),
        nx=int(nx),
        ny=int(ny),
    )


def _room_in_squares(
    bins: Ints, corner: Floats, piece: Floats, nx: int, ny: int
) -> NDArray[np.uint8]:
    """Return `Walls.room`, given the bin, its lowest corner and the piece of each listed entry."""
    room, side = (
        np.full((ny, _SQUARES, nx, _SQUARES), REACH / _ROOM_UNIT, np.uint8),
        _BIN / _SQUARES,
    )
    used, first = np.unique(bins, return_index=True)
    tangent = piece[:, TANGENT_X : TANGENT_Y + 1]
    for i, j in np.ndindex(_SQUARES, _SQUARES):
        offset = corner + side * np.array([i + 0.5, j + 0.5]) - piece[:, START_X : START_Y + 1]
        along = np.clip(np.vecdot(offset, tangent), 0, piece[:, LENGTH])
        nearest = np.minimum.reduceat(np.hypot(*(offset - along[:, None] * tangent).T), first)
        units = (nearest - side / np.sqrt(2) - 2 * _MARGIN) / _ROOM_UNIT
        room[used // nx, j, used % nx, i] = np.clip(units, 0, REACH / _ROOM_UNIT)
    return room.reshape(ny * _SQUARES, nx * _SQUARES)


def _joined(ends: Floats) -> Ints:
    starts, stops = ([*map(tuple, xy)] for xy in np.hsplit(np.round(ends, 7), 2))
    starting, stopping = ({xy: k for k, xy in enumerate(points)} for points in (starts, stops))
    before = [stopping.get(xy, NOTHING) for xy in starts]
    after = [starting.get(xy, NOTHING) for xy in stops]
    return np.column_stack([before, after]).astype(np.int64)


@inner_kernel
def near(walls: Walls, x: float, y: float) -> tuple[int, int]:
    """Return the range of `walls.listed` that holds every piece within REACH of a point."""
    column = min(max(int((x - walls.x0) / _BIN), 0), walls.nx - 1)
    row = min(max(int((y - walls.y0) / _BIN), 0), walls.ny - 1)
    return walls.start[row * walls.nx + column], walls.start[row * walls.nx + column + 1]


@inner_kernel
def room_at(walls: Walls, x: float, y: float) -> float:
    """Return a distance in m within which a point has no piece at all, without any search.

    It falls short of the true one by up to 0.4 m, and is at most REACH.
    """
    u, v = (x - walls.x0) * (_SQUARES / _BIN), (y - walls.y0) * (_SQUARES / _BIN)
    if 0 <= u < walls.room.shape[1] and 0 <= v < walls.room.shape[0]:
        return float(_ROOM_UNIT * walls.room[np.uint32(v), np.uint32(u)])
    return 0.0


@inner_kernel
def local(walls: Walls, k: int, x: float, y: float) -> tuple[float, float]:
    """Return a point's distance along piece k, and its height over it towards the floor."""
    dx, dy = x - walls.piece[k, START_X], y - walls.piece[k, START_Y]
    tx, ty = walls.piece[k, TANGENT_X], walls.piece[k, TANGENT_Y]
    return dx * tx + dy * ty, dy * tx - dx * ty


@inner_kernel
def first_hit(walls: Walls, x0: float, y0: float, x1: float, y1: float) -> int:
    """Return the first piece through which a straight path leaves the floor, or NOTHING."""
    if abs(x1 - x0) + abs(y1 - y0) < room_at(walls, x0, y0):
        return NOTHING
    legs = 1 + int(max(abs(x1 - x0), abs(y1 - y0)) / (1.4 * REACH))
    hit, earliest = NOTHING, np.inf
    for leg in range(legs):
        middle = (leg + 0.5) / legs
        first, last = near(walls, x0 + middle * (x1 - x0), y0 + middle * (y1 - y0))
        for slot in range(first, last):
            k = walls.listed[slot]
            along0, height0 = local(walls, k, x0, y0)
            along1, height1 = local(walls, k, x1, y1)
            if height0 > -_MARGIN and height1 < min(height0, _MARGIN):
                when = min(max(height0 / (height0 - height1), 0.0), 1.0)
                along = along0 + when * (along1 - along0)
                if when < earliest and -_MARGIN <= along <= walls.piece[k, LENGTH] + _MARGIN:
                    hit, earliest = k, when
        if earliest <= (leg + 1) / legs:
            break
    return hit


@partial(kernel, allocates=False)
def wall_hit(walls: Walls, x0: float, y0: float, x1: float, y1: float) -> int:
    """Call `first_hit` without inlining it, for kernels in which it would have many copies."""
    return first_hit(walls, x0, y0, x1, y1)


@partial(kernel, allocates=False)
def trace(walls: Walls, x0: float, y0: float, x1: float, y1: float) -> tuple[int, float, float]:
    """Follow a straight path on across a building's seams.

    Returns:
        The first other piece that it hits, or NOTHING, and the sum of the jumps up to there.
    """
    jump_x = jump_y = 0.0
    for _ in range(_MOST_SEAMS):
        k = first_hit(walls, x0, y0, x1, y1)
        if k == NOTHING or walls.exit[k] != SEAM:
            break
        height0, height1 = local(walls, k, x0, y0)[1], local(walls, k, x1, y1)[1]
        when = min(max(height0 / (height0 - height1), 0.0), 1.0)
        jx, jy = walls.piece[k, JUMP_X], walls.piece[k, JUMP_Y]
        x0, y0 = x0 + when * (x1 - x0) + jx, y0 + when * (y1 - y0) + jy
        x1, y1, jump_x, jump_y = x1 + jx, y1 + jy, jump_x + jx, jump_y + jy
    return k, jump_x, jump_y


@inner_kernel
def leads_to(walls: Walls, x: float, y: float, dx: float, dy: float, to: Floats) -> bool:
    """Say whether a straight step (dx, dy) from a point is clear, and ends at the position `to`."""
    k, jump_x, jump_y = trace(walls, x, y, x + dx, y + dy)
    return bool(k == NOTHING and abs(x + dx + jump_x - to[0]) + abs(y + dy + jump_y - to[1]) < 0.5)


@inner_kernel
def has_seams(walls: Walls) -> bool:
    """Say whether a path can jump, as on the floor of a building whose storeys overlap."""
    return bool(len(walls.exit) > 0 and walls.exit[-1] == SEAM)


@inner_kernel
def distance_along(walls: Walls, k: int, x: float, y: float, hx: float, hy: float) -> float:
    """Return how far a point can go along the unit vector h until it meets piece k."""
    closing = hx * walls.piece[k, TANGENT_Y] - hy * walls.piece[k, TANGENT_X]
    return float(max(local(walls, k, x, y)[1], 0.0) / max(closing, 1e-300))


@inner_kernel
def is_door(walls: Walls, k: int, uses: Bools) -> bool:
    """Say whether piece k lets through somebody who `uses` (one flag per exit) it."""
    return bool(walls.exit[k] != WALL and (walls.exit[k] == SEAM or uses[walls.exit[k]]))


@inner_kernel
def from_nearest_wall(walls: Walls, uses: Bools, x: float, y: float) -> tuple[float, float]:
    """Return the vector to a point from the nearest wall. Without one in REACH, it is that long."""
    nearest, dx, dy = REACH**2, REACH, 0.0
    first, last = near(walls, x, y)
    for slot in range(first, last):
        k = walls.listed[slot]
        along, height = local(walls, k, x, y)
        beyond = min(along, 0.0) + max(along - walls.piece[k, LENGTH], 0.0)
        # The far face of a wall is not in the way.
        if beyond**2 + height**2 < nearest and height > -_MARGIN and not is_door(walls, k, uses):
            tx, ty = walls.piece[k, TANGENT_X], walls.piece[k, TANGENT_Y]
            nearest = beyond**2 + height**2
            dx, dy = beyond * tx - height * ty, beyond * ty + height * tx
    return dx, dy


@inner_kernel
def wall_distance(walls: Walls, uses: Bools, x: float, y: float) -> float:
    """Return the distance to the nearest wall, up to REACH."""
    dx, dy = from_nearest_wall(walls, uses, x, y)
    return float(np.sqrt(dx * dx + dy * dy))


@kernel
def clearance(walls: Walls, uses: Bools, points: Floats) -> Floats:
    """Return the `wall_distance` of many points (n, 2)."""
    distance = np.empty(len(points))
    for i in range(len(points)):
        distance[i] = wall_distance(walls, uses, points[i, 0], points[i, 1])
    return distance


@kernel
def visible(walls: Walls, here: Floats, there: Floats) -> Bools:
    """Say whether each straight path from `here` (n, 2) to `there` stays on the floor."""
    clear = np.empty(len(here), np.bool_)
    for i in range(len(here)):
        clear[i] = first_hit(walls, here[i, 0], here[i, 1], there[i, 0], there[i, 1]) == NOTHING
    return clear


@kernel
def visible_ahead(walls: Walls, points: Floats, step: Floats) -> Bools:
    """Say whether each straight step (n, 2) stays on the floor, across any seams of a building."""
    clear = np.empty(len(points), np.bool_)
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        clear[i] = trace(walls, x, y, x + step[i, 0], y + step[i, 1])[0] == NOTHING
    return clear


@kernel
def stepped(walls: Walls, points: Floats, step: Floats) -> Floats:
    """Return where straight steps (n, 2) take the points, across any seams of a building."""
    ends = points + step
    for i in range(len(points)):
        _, jump_x, jump_y = trace(walls, points[i, 0], points[i, 1], ends[i, 0], ends[i, 1])
        ends[i, 0], ends[i, 1] = ends[i, 0] + jump_x, ends[i, 1] + jump_y
    return ends


@kernel
def distance_to_wall(walls: Walls, points: Floats, direction: Floats, furthest: float) -> Floats:
    """Return how far each point (n, 2) can go in its unit direction: ∞ if it is over `furthest`."""
    distance = np.full(len(points), np.inf)
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        far_x, far_y = x + furthest * direction[i, 0], y + furthest * direction[i, 1]
        k, jump_x, jump_y = trace(walls, x, y, far_x, far_y)
        if k != NOTHING:
            way = distance_along(walls, k, x + jump_x, y + jump_y, direction[i, 0], direction[i, 1])
            distance[i] = max(way, _MARGIN)
    return distance
