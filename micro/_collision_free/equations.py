"""The collision-free speed model in plain NumPy. `model.py` and `anticipation.py` have the symbols.

The kernels are tested against these functions, and a model of your own could be written like them.
"""

import numpy as np
from numpy.typing import NDArray

from pedflow.modelling import Neighbours, People

from .model import CollisionFree

Floats = NDArray[np.float64]


def velocity(model: CollisionFree, people: People, near: Neighbours, walls: Neighbours) -> Floats:
    """Return V e_i (n, 2), with V = min(v⁰, max(0, s_i − ℓ)/T)."""
    return walk_along(model, direction(model, people, near, walls), people, near)


def walk_along(model: CollisionFree, e: Floats, people: People, near: Neighbours) -> Floats:
    """Return the velocity (n, 2) of people who have chosen the directions e_i."""
    gap = spacing(model, e, people, near) - 2 * model.radius
    return np.clip(gap / model.time_gap, 0, people.free_speed)[:, None] * e


def direction(model: CollisionFree, people: People, near: Neighbours, walls: Neighbours) -> Floats:
    """Return e_i (n, 2): the route's direction, turned away from neighbours and walls."""
    of_people = model.repulsion * np.exp((2 * model.radius - near.distance) / model.repulsion_range)
    of_walls = model.wall_repulsion * np.exp((model.radius - walls.distance) / model.wall_range)
    e = people.direction - near.sum(of_people[:, None] * near.unit)
    e -= walls.sum(of_walls[:, None] * walls.unit)
    return _unit(e)


def heading(
    model: CollisionFree, people: People, near: Neighbours, walls: Neighbours, e: Floats
) -> Floats:
    """Return the headings e_i (n, 2) of anticipating people, one step after they were `e`."""
    i, j, v, t_a = near.person, near.other, people.velocity, model.anticipation_time
    route = people.direction[i]
    left = route[:, ::-1] * (-1, 1)
    gap = near.distance - 2 * model.radius - t_a * np.vecdot(v[i] - v[j], near.unit)
    strength = model.repulsion * (1 + (1 - np.vecdot(route, e[j])) / 2)
    strength *= np.exp(-np.maximum(gap, 0) / model.repulsion_range)
    strength *= (np.vecdot(route, near.offset) >= 0) | (np.vecdot(e[i], near.offset) >= 0)
    side = np.where(np.vecdot(near.offset + t_a * v[j], left) >= 0, -1, 1)
    wanted = _unit(people.direction + near.sum((strength * side)[:, None] * left))
    e = _unit(e + model.time_step * (wanted - e) / model.turning_time)

    into = np.vecdot(e[walls.person], walls.unit)
    met = (into > 0) & (walls.distance <= model.radius + model.wall_buffer)
    met &= walls.distance == walls.min(walls.distance, where=met)[walls.person]
    e[walls.person[met]] -= (into[met, None] + model.wall_pushout) * walls.unit[met]
    return _unit(e)


def spacing(model: CollisionFree, e: Floats, people: People, near: Neighbours) -> Floats:
    """Return s_i (n,): the distance to the nearest neighbour whom walking along e_i would hit."""
    (ex, ey), (x, y) = e[near.person].T, near.offset.T
    in_the_way = (ex * x + ey * y >= 0) & (abs(ex * y - ey * x) <= 2 * model.radius)
    cosine = np.vecdot(people.direction[near.person], people.direction[near.other])
    share = 1 - (1 - model.oncoming_gap) * np.maximum(-cosine, 0)
    gap = np.maximum(near.distance - 2 * model.radius, 0)
    return near.min(2 * model.radius + gap / share, where=in_the_way)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
