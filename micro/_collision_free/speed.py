"""The speed of the collision-free model, which both steerings share. `model.py` has the symbols.

Our addition is a shorter time gap to those who are oncoming. Their gap counts as wider, so that

    s_i = min (ℓ + (d_ij − ℓ)⁺ / (1 − (1 − g) o_ij))

The opposition o_ij = (−e⁰_i·e⁰_j)⁺ is 0 for the same or crossing routes, and 1 for opposite ones.
With the default g = 1 of `oncoming_gap`, this gives the paper's speed.
"""

from math import hypot
from typing import Any

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel, kernel
from pedflow.modelling import Neighbours, People


@kernel
def walk_along(keys: Any, e: Floats, people: People, neighbours: Neighbours) -> Floats:
    """Return V e_i (n, 2) for people who have chosen the unit directions e_i."""
    width, spacing = 2 * keys.radius, np.full(len(e), np.inf)
    for k, i in enumerate(neighbours.person):
        x, y = neighbours.offset[k, 0], neighbours.offset[k, 1]
        ahead, aside = e[i, 0] * x + e[i, 1] * y, e[i, 0] * y - e[i, 1] * x
        if ahead >= 0 and abs(aside) <= width:
            j, distance = neighbours.other[k], neighbours.distance[k]
            spacing[i] = min(spacing[i], counted_distance(keys, people.direction, i, j, distance))

    velocity = np.empty_like(e)
    for i in range(len(e)):
        speed = min(people.free_speed[i], max(0.0, spacing[i] - width) / keys.time_gap)
        velocity[i, 0], velocity[i, 1] = speed * e[i, 0], speed * e[i, 1]
    return velocity


@inner_kernel
def counted_distance(keys: Any, route: Floats, i: int, j: int, distance: float) -> float:
    """Return the distance from i to j as it counts in the spacing, given everybody's route."""
    opposition = max(-route[i, 0] * route[j, 0] - route[i, 1] * route[j, 1], 0.0)
    share = 1 - (1 - keys.oncoming_gap) * opposition
    return float(distance + max(distance - 2 * keys.radius, 0.0) * (1 / share - 1))


@inner_kernel
def normalise(e: Floats) -> None:
    """Scale each of the vectors (n, 2) to the length 1, in place."""
    for i in range(len(e)):
        length = max(hypot(e[i, 0], e[i, 1]), 1e-12)
        e[i, 0], e[i, 1] = e[i, 0] / length, e[i, 1] / length
