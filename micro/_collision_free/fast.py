"""`CollisionFree.velocity`, written for speed. It takes each pair once, from the engine's list."""

from typing import Any

import numpy as np

from pedflow._base.arrays import Floats, Indices
from pedflow._base.fast_exp import fast_exp
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._geometry.walls import near, room_at
from pedflow._particle_engine.integrators import Instant
from pedflow._particle_engine.laws import LawParameters
from pedflow._particle_engine.pairs import Pairs
from pedflow._particle_engine.site import Site, nearest_wall_point

from .speed import counted_distance

_BLOCK = 256  # pairs that are taken together, few enough to stay in the fastest cache
_NO_TRACE = 36  # ranges beyond contact, where a wall's push is lost in rounding
_ONE, _TWO = np.uint64(1), np.uint64(2)  # unsigned indices need no test for a sign


@kernel
def write_velocity(parameters: LawParameters, now: Instant, site: Site, out: Floats) -> None:
    """Write V e_i (n, 2)."""
    model, people, pairs = parameters.model, now.people, now.pairs
    width, e = 2 * model.radius, people.direction.copy().ravel()
    x, y, block = np.empty(len(pairs.first)), np.empty(len(pairs.first)), np.empty((4, _BLOCK))
    for at in range(0, len(x), _BLOCK):
        to = at + _BLOCK
        first, second = pairs.first[at:to], pairs.second[at:to]
        _separate(people.position.ravel(), pairs, at, x[at:to], y[at:to])
        _turn_from_people(parameters, first, second, x[at:to], y[at:to], block[0], e)
    _turn_from_walls(parameters, now, site, e)
    for p in range(len(out)):
        scale = 1 / max(np.sqrt(e[2 * p] ** 2 + e[2 * p + 1] ** 2), 1e-12)
        e[2 * p], e[2 * p + 1] = scale * e[2 * p], scale * e[2 * p + 1]

    square = np.full(len(out), np.inf)  # of the spacing
    for at in range(0, len(x), _BLOCK):
        to = at + _BLOCK
        first, second = pairs.first[at:to], pairs.second[at:to]
        _find_spacing(model, people.direction, e, first, second, x[at:to], y[at:to], block, square)
    for p in range(len(out)):
        speed = min(people.free_speed[p], max(0.0, np.sqrt(square[p]) - width) / model.time_gap)
        out[p, 0], out[p, 1] = speed * e[2 * p], speed * e[2 * p + 1]


@inner_kernel
def _separate(r: Floats, pairs: Pairs, at: int, x: Floats, y: Floats) -> None:
    """Write the vector from the first person to the second, for the pairs from `at` on."""
    first, second, image, shift = pairs.first[at:], pairs.second[at:], pairs.image[at:], pairs.shift
    for k in range(len(x)):
        i, j = _TWO * first[k], _TWO * second[k]
        x[k], y[k] = r[j] - r[i], r[j + _ONE] - r[i + _ONE]
    for k in range(len(x) if len(shift) > 1 else 0):
        x[k], y[k] = x[k] + shift[image[k], 0], y[k] + shift[image[k], 1]


@inner_kernel
def _turn_from_people(
    parameters: LawParameters,
    first: Indices,
    second: Indices,
    x: Floats,
    y: Floats,
    push: Floats,
    e: Floats,
) -> None:
    model, reach = parameters.model, parameters.reach
    width, decay, strength = 2 * model.radius, 1 / model.repulsion_range, model.repulsion
    for k in range(len(x)):  # this loop takes several pairs at once
        distance = np.sqrt(x[k] * x[k] + y[k] * y[k] + 1e-24)
        size = strength * fast_exp((width - distance) * decay) / distance
        push[k] = size if distance < reach else 0.0
    own_x = own_y = 0.0  # a person's own pairs follow each other
    for k in range(len(x)):
        i, j, dx, dy = _TWO * first[k], _TWO * second[k], push[k] * x[k], push[k] * y[k]
        e[j], e[j + _ONE], own_x, own_y = e[j] + dx, e[j + _ONE] + dy, own_x + dx, own_y + dy
        if k + 1 == len(x) or first[k + 1] != first[k]:
            e[i], e[i + _ONE], own_x, own_y = e[i] - own_x, e[i + _ONE] - own_y, 0.0, 0.0


@inner_kernel
def _find_spacing(
    model: Any,
    route: Floats,
    e: Floats,
    first: Indices,
    second: Indices,
    x: Floats,
    y: Floats,
    block: Floats,
    square: Floats,
) -> None:
    """Lower each person's `square` to that of the distance to a neighbour in the way."""
    width, px, py, qx, qy = 2 * model.radius, block[0], block[1], block[2], block[3]
    for k in range(len(x)):
        i, j = _TWO * first[k], _TWO * second[k]
        px[k], py[k], qx[k], qy[k] = e[i], e[i + _ONE], e[j], e[j + _ONE]
    for k in range(len(x)):  # several at once again
        px[k] = _if_in_the_way(px[k], py[k], x[k], y[k], width)
        qx[k] = _if_in_the_way(qx[k], qy[k], -x[k], -y[k], width)
    for k in range(len(x) if model.oncoming_gap < 1 else 0):
        least = _least(px[k], qx[k])
        if least < np.inf:
            counted = counted_distance(model, route, first[k], second[k], np.sqrt(least)) ** 2
            px[k], qx[k] = max(px[k], counted), max(qx[k], counted)
    own = np.inf
    for k in range(len(x)):
        p, q = first[k], second[k]
        own, square[q] = _least(own, px[k]), _least(square[q], qx[k])
        if k + 1 == len(x) or first[k + 1] != p:
            square[p], own = _least(square[p], own), np.inf


@inner_kernel
def _least(a: float, b: float) -> float:
    """Return min(a, b) in one instruction, which takes no care of NaN."""
    return a if a < b else b


@inner_kernel
def _if_in_the_way(ex: float, ey: float, x: float, y: float, width: float) -> float:
    """Return the square of the distance to a neighbour who is in the way, or else infinity."""
    in_the_way = (ex * x + ey * y >= 0) & (abs(ex * y - ey * x) <= width)
    return x * x + y * y if in_the_way else np.inf


@inner_kernel
def _turn_from_walls(parameters: LawParameters, now: Instant, site: Site, e: Floats) -> None:
    model, position = parameters.model, now.people.position
    for p in range(len(position)):
        room = room_at(site.walls, position[p, 0], position[p, 1])
        if room > model.radius + _NO_TRACE * model.wall_range:
            continue
        first, last = near(site.walls, position[p, 0], position[p, 1])
        for slot in range(first, last):
            wall = nearest_wall_point(site, now.people, p, site.walls.listed[slot])
            if wall.counts:
                push = np.exp((model.radius - wall.distance) / model.wall_range)
                push *= model.wall_repulsion * (
                    1 + (wall.is_corner & parameters.corners_count_twice)
                )
                e[2 * p] += push * wall.normal_x
                e[2 * p + 1] += push * wall.normal_y
