"""Finding the agents near a place or along a line, without going through all of them.

Agents are kept in square bins. The bins share the rows of a short table, so that memory follows
the crowd and not the floor.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._geometry.floor import Floor
from pedflow._geometry.walls import JUMP_X, JUMP_Y, NOTHING, Walls, has_seams, trace
from pedflow._geometry.walls import near as pieces_near

from .agents import NOBODY, Agents

_ROW_STRIDE = 7919  # a prime, which keeps the bins of a wide crowd from sharing rows


class Nearby(NamedTuple):
    """The agents, each in the chain of its bin."""

    agents: Agents
    walls: Walls
    first: Ints  # the first agent in each chain, or NOBODY. Its length is a power of two.
    following: Ints  # (agents,): the next one in the same chain, or NOBODY
    origin: Floats  # of the bins, in m
    side: Floats  # (2,), in m
    per_period: Ints  # (2,): the bins after which a periodic axis repeats, or 0


def empty_bins(agents: Agents, floor: Floor, walls: Walls, side: float) -> Nearby:
    """Return bins of about this side in m, with room for the agents but with nobody in them."""
    count = np.maximum(floor.size // side, 1).astype(np.int64)
    first = np.full(2 << len(agents).bit_length(), NOBODY)
    sides = np.where(floor.periodic, floor.size / count, side)
    following = np.empty(len(agents), np.int64)
    return Nearby(agents, walls, first, following, floor.origin, sides, count * floor.periodic)


@inner_kernel
def link(near: Nearby, me: int) -> None:
    """Put an agent into the chain of the bin in which it stands."""
    chain = _chain_of(near, me)
    near.following[me], near.first[chain] = near.first[chain], me


@inner_kernel
def unlink(near: Nearby, me: int) -> None:
    """Take an agent out of its chain, before it moves or leaves."""
    chain = _chain_of(near, me)
    before = near.first[chain]
    if before == me:
        near.first[chain] = near.following[me]
        return
    while near.following[before] != me:
        before = near.following[before]
    near.following[before] = near.following[me]


@partial(kernel, allocates=False)
def first_ahead(
    near: Nearby, me: int, hx: float, hy: float, length: float, half_width: float
) -> tuple[int, float]:
    """Return the first agent in sight in a strip along the unit vector h, and its distance."""
    x, y = near.agents[me].position[0], near.agents[me].position[1]
    found, nearest = NOBODY, length
    for view in range(views_from(near.walls, x, y)):
        jump = jump_of(near.walls, x, y, view)
        if view == 0 or jump != (0.0, 0.0):
            other, ahead = _first_in_strip(near, me, (hx, hy), nearest, half_width, jump)
            found, nearest = (found, nearest) if other == NOBODY else (other, ahead)
    return found, nearest


@inner_kernel
def views_from(walls: Walls, x: float, y: float) -> int:
    """Return how many views a search has: its own side, and then any seam among the near pieces."""
    if not has_seams(walls):
        return 1
    first, last = pieces_near(walls, x, y)
    return 1 + last - first


@inner_kernel
def jump_of(walls: Walls, x: float, y: float, view: int) -> tuple[float, float]:
    """Return the jump to where a view's agents stand. It is none for a piece that is no seam."""
    if view == 0:
        return 0.0, 0.0
    piece = walls.listed[pieces_near(walls, x, y)[0] + view - 1]
    return walls.piece[piece, JUMP_X], walls.piece[piece, JUMP_Y]


@inner_kernel
def _in_sight(
    walls: Walls, x: float, y: float, dx: float, dy: float, jump: tuple[float, float]
) -> bool:
    """Say whether a straight look meets no wall, and makes this jump on its way."""
    piece, jump_x, jump_y = trace(walls, x, y, x + dx, y + dy)
    return piece == NOTHING and (jump_x, jump_y) == jump


@inner_kernel
def _first_in_strip(
    near: Nearby,
    me: int,
    h: tuple[float, float],
    length: float,
    half_width: float,
    jump: tuple[float, float],
) -> tuple[int, float]:
    """Do the work of `first_ahead` among the agents who stand beyond one jump."""
    (hx, hy), own = h, near.agents[me].position
    x, y = own[0] + jump[0], own[1] + jump[1]
    middle_x, middle_y = x + hx * length / 2, y + hy * length / 2
    reach_x = abs(hx) * length / 2 + abs(hy) * half_width
    reach_y = abs(hy) * length / 2 + abs(hx) * half_width
    found, nearest = NOBODY, length
    for row in range(_bin(near, 1, middle_y - reach_y), _bin(near, 1, middle_y + reach_y) + 1):
        for column in range(
            _bin(near, 0, middle_x - reach_x), _bin(near, 0, middle_x + reach_x) + 1
        ):
            other, shift_x, shift_y = _open_bin(near, column, row)
            while other != NOBODY:
                dx = near.agents[other].position[0] + shift_x - x
                dy = near.agents[other].position[1] + shift_y - y
                ahead = dx * hx + dy * hy
                in_strip = 0 < ahead < nearest and abs(dy * hx - dx * hy) < half_width
                if in_strip and other != me and _in_sight(near.walls, own[0], own[1], dx, dy, jump):
                    found, nearest = other, ahead
                other = near.following[other]
    return found, nearest


@partial(kernel, allocates=False)
def has_room(near: Nearby, me: int, x: float, y: float, radius: float) -> bool:
    """Say whether no other agent is in sight within a radius of a place."""
    for view in range(views_from(near.walls, x, y)):
        jump = jump_of(near.walls, x, y, view)
        if (view == 0 or jump != (0.0, 0.0)) and not _is_clear(near, me, x, y, radius, jump):
            return False
    return True


@inner_kernel
def _is_clear(
    near: Nearby, me: int, own_x: float, own_y: float, radius: float, jump: tuple[float, float]
) -> bool:
    """Do the work of `has_room` among the agents who stand beyond one jump."""
    x, y = own_x + jump[0], own_y + jump[1]
    for row in range(_bin(near, 1, y - radius), _bin(near, 1, y + radius) + 1):
        for column in range(_bin(near, 0, x - radius), _bin(near, 0, x + radius) + 1):
            other, shift_x, shift_y = _open_bin(near, column, row)
            while other != NOBODY:
                ox = near.agents[other].position[0] + shift_x
                oy = near.agents[other].position[1] + shift_y
                close = other != me and (ox - x) ** 2 + (oy - y) ** 2 < radius * radius
                if close and _in_sight(near.walls, own_x, own_y, ox - x, oy - y, jump):
                    return False
                other = near.following[other]
    return True


@partial(kernel, allocates=False)
def seat(near: Nearby, present: int, places: Floats, radius: float) -> int:
    """Put the agents after the `present` ones on the first places with room, and count them."""
    for me in range(present):
        link(near, me)
    me = present
    for place in range(len(places)):
        x, y = places[place, 0], places[place, 1]
        if me < len(near.agents) and has_room(near, NOBODY, x, y, radius):
            near.agents[me].position[0], near.agents[me].position[1] = x, y
            link(near, me)
            me += 1
    return me - present


@inner_kernel
def _bin(near: Nearby, axis: int, coordinate: float) -> int:
    """Return the column or the row of a coordinate, counted on across periodic seams."""
    return int(np.floor((coordinate - near.origin[axis]) / near.side[axis]))


@inner_kernel
def _open_bin(near: Nearby, column: int, row: int) -> tuple[int, float, float]:
    """Return the first agent in a bin's chain, and the shift to its copy beyond a seam."""
    beyond_x, beyond_y = _beyond_seam(near, 0, column), _beyond_seam(near, 1, row)
    first = near.first[_chain(near, column, row)]
    return first, beyond_x * near.side[0], beyond_y * near.side[1]


@inner_kernel
def _chain_of(near: Nearby, me: int) -> int:
    position = near.agents[me].position
    return _chain(near, _bin(near, 0, position[0]), _bin(near, 1, position[1]))


@inner_kernel
def _chain(near: Nearby, column: int, row: int) -> int:
    column, row = column - _beyond_seam(near, 0, column), row - _beyond_seam(near, 1, row)
    return (column + _ROW_STRIDE * row) & (len(near.first) - 1)


@inner_kernel
def _beyond_seam(near: Nearby, axis: int, place: int) -> int:
    """Return the bins by which a column or a row lies outside the floor, in whole periods."""
    count = near.per_period[axis]
    return 0 if count == 0 or 0 <= place < count else int(place // count * count)
