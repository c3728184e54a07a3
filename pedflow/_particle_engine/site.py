"""The floor as compiled code meets it: walls, doors and routes, and a person's move among them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._geometry.walls import (
    LENGTH,
    NOTHING,
    REACH,
    SEAM,
    TANGENT_X,
    TANGENT_Y,
    Walls,
    first_hit,
    is_door,
    local,
    trace,
    wall_hit,
)
from pedflow._routing.particle_router import DirectionField

from .crowd import STAYS, Crowd, People, is_stepped

_TIE = 1e-10  # m: somebody exactly opposite the joint of two walls is before the second
_FAR_AWAY = 1e9  # m
_BEFORE, _AFTER = 0, 1  # columns of `Walls.joined`


class Site(NamedTuple):
    """What kernels know of the floor."""

    walls: Walls
    routes: DirectionField
    uses: Bools  # (groups, exits): who may leave where
    allowance: Floats  # (exits,): how many people each would let through now
    run_out: float = 0.0  # m that people walk on beyond an exit


class WallPoint(NamedTuple):
    """The point of one piece of wall that is nearest to a person."""

    counts: bool  # False if it is out of reach, a door, seen from behind, or another piece's corner
    distance: float  # m
    normal_x: float  # the unit vector from it to the person
    normal_y: float
    is_corner: bool


@inner_kernel
def nearest_wall_point(site: Site, people: People, p: int, piece: int) -> WallPoint:
    """Find the point of a piece of wall that is nearest to person p.

    A wall counts once however many pieces it is drawn in, and so does a corner between two.
    """
    walls = site.walls
    along, height = local(walls, piece, people.position[p, 0], people.position[p, 1])
    along += _TIE
    beyond = min(along, 0.0) + max(along - walls.piece[piece, LENGTH], 0.0)
    distance = np.sqrt(beyond * beyond + height * height) + 1e-12
    hidden = height < 0 or distance > REACH or is_door(walls, piece, site.uses[people.group[p]])
    if hidden or (beyond != 0 and not _owns_corner(site, people, p, piece, beyond > 0)):
        return WallPoint(False, distance, 0.0, 0.0, False)
    tx, ty = walls.piece[piece, TANGENT_X], walls.piece[piece, TANGENT_Y]
    nx, ny = (beyond * tx - height * ty) / distance, (beyond * ty + height * tx) / distance
    return WallPoint(True, distance, nx, ny, beyond != 0)


@inner_kernel
def _owns_corner(site: Site, people: People, p: int, piece: int, at_end: bool) -> bool:
    """Say whether a corner counts for this piece, and not for the piece that it is joined to."""
    other = site.walls.joined[piece, _AFTER if at_end else _BEFORE]
    if other == NOTHING or is_door(site.walls, other, site.uses[people.group[p]]):
        return True
    along, height = local(site.walls, other, people.position[p, 0], people.position[p, 1])
    return height < 0 or (at_end and along + _TIE < 0)


@inner_kernel
def move(site: Site, crowd: Crowd, p: int, dx: float, dy: float) -> tuple[float, float]:
    """Move person p by (dx, dy), as far as the walls allow, and return the move that was made."""
    position = crowd.people.position
    x, y = position[p, 0], position[p, 1]
    if crowd.exit[p] != STAYS:
        _walk_on(site.walls, crowd, p, dx, dy)
        return dx, dy
    hit = first_hit(site.walls, x, y, x + dx, y + dy)
    if hit == NOTHING:
        position[p, 0], position[p, 1] = x + dx, y + dy
        return dx, dy
    return _move_into(hit, site, crowd, p, dx, dy)


@partial(kernel, allocates=False)
def _move_into(
    hit: int, site: Site, crowd: Crowd, p: int, dx: float, dy: float
) -> tuple[float, float]:
    """Make a move that meets a piece of the boundary. That is rare, so this is not inlined."""
    position = crowd.people.position
    x, y, jump_x, jump_y = position[p, 0], position[p, 1], 0.0, 0.0
    if site.walls.exit[hit] == SEAM:
        hit, jump_x, jump_y = trace(site.walls, x, y, x + dx, y + dy)
    if hit != NOTHING:
        exit = site.walls.exit[hit]
        if is_door(site.walls, hit, site.uses[crowd.people.group[p]]) and site.allowance[exit] >= 1:
            site.allowance[exit] -= 1
            crowd.exit[p] = exit
            crowd.way_out[p, 0] = site.run_out * site.walls.piece[hit, TANGENT_Y]
            crowd.way_out[p, 1] = -site.run_out * site.walls.piece[hit, TANGENT_X]
        else:
            dx, dy, jump_x, jump_y = _slide(site.walls, crowd.people, p, hit, dx, dy)
    position[p, 0], position[p, 1] = x + dx + jump_x, y + dy + jump_y
    if not is_stepped(crowd, p):
        _put_away(crowd, p)
    return dx, dy


@partial(kernel, allocates=False)
def _walk_on(walls: Walls, crowd: Crowd, p: int, dx: float, dy: float) -> None:
    """Move one who has left, until the way out is walked or leads onto the floor again."""
    position, way = crowd.people.position, crowd.way_out
    x, y = position[p, 0], position[p, 1]
    position[p, 0], position[p, 1] = x + dx, y + dy
    rest = 1 - np.sqrt((dx * dx + dy * dy) / (way[p, 0] ** 2 + way[p, 1] ** 2))
    way[p, 0], way[p, 1] = rest * way[p, 0], rest * way[p, 1]
    if rest <= 0 or wall_hit(walls, x + dx, y + dy, x, y) != NOTHING:
        _put_away(crowd, p)


@inner_kernel
def _put_away(crowd: Crowd, p: int) -> None:
    """Put one who has gone far away, so that the list of pairs still holds."""
    position = crowd.people.position
    position[p, 0], position[p, 1] = _FAR_AWAY + 100 * crowd.people.id[p], _FAR_AWAY
    crowd.way_out[p, 0] = crowd.way_out[p, 1] = 0.0


@inner_kernel
def _slide(
    walls: Walls, people: People, p: int, piece: int, dx: float, dy: float
) -> tuple[float, float, float, float]:
    """Keep only the parts of the velocity and of the move that run along a piece of wall.

    Returns:
        That move, and the jump that it makes at a seam.
    """
    tx, ty = walls.piece[piece, TANGENT_X], walls.piece[piece, TANGENT_Y]
    sliding = people.velocity[p, 0] * tx + people.velocity[p, 1] * ty
    people.velocity[p, 0], people.velocity[p, 1] = sliding * tx, sliding * ty
    along = dx * tx + dy * ty
    x, y = people.position[p, 0], people.position[p, 1]
    hit, jump_x, jump_y = trace(walls, x, y, x + along * tx, y + along * ty)
    return (along * tx, along * ty, jump_x, jump_y) if hit == NOTHING else (0.0, 0.0, 0.0, 0.0)
