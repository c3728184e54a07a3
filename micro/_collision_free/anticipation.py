"""Steering by anticipation, after Xu, Chraibi and Seyfried (2021), doi:10.1016/j.trc.2021.103464.

Person i keeps a heading e_i, and sidesteps everybody j who is ahead along e_i or along e⁰:

    g_ij = max(0, d_ij − ℓ − t_a (v_i − v_j)·e_ij)          the gap that is expected after t_a
    R_ij = a (1 + (1 − e⁰·e_j)/2) exp(−g_ij/D)              twice as strong for oncoming people
    n_ij = −sign((x_j + t_a v_j − x_i)·e^⊥) e^⊥             away from where j is going to be
    e*  ∝ e⁰ + Σ_j R_ij n_ij,      de_i/dt = (e* − e_i)/τ

e^⊥ points to the left of e⁰, and `model.py` has the other symbols and the speed. Where j is exactly
ahead, the paper draws a side, and here i goes to the right.

The defaults are JuPedSim's, and so is the idea for walls. If e_i points into a wall within r + b,
it loses that part, and gains p times the wall's normal. Of several such walls, the nearest counts.
"""

from math import exp
from typing import Any

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import kernel
from pedflow.modelling import Neighbours, People, compiled

from .speed import normalise, walk_along

REFERENCE = (
    "Q. Xu, M. Chraibi and A. Seyfried (2021). Anticipation in a velocity-based model for "
    "pedestrian dynamics. Transportation Research Part C 133, 103464."
)
TIME_GAP = 1.06  # s


@compiled
def velocity(
    keys: Any, people: People, neighbours: Neighbours, walls: Neighbours, e: Floats
) -> Floats:
    """Turn everybody's heading `e` (n, 2) for one step, and return V e_i."""
    route, v, t_a = people.direction, people.velocity, keys.anticipation_time
    width, wanted = 2 * keys.radius, route.copy()
    for k, i in enumerate(neighbours.person):
        j, d = neighbours.other[k], neighbours.distance[k]
        x, y = neighbours.offset[k, 0], neighbours.offset[k, 1]
        if route[i, 0] * x + route[i, 1] * y < 0 and e[i, 0] * x + e[i, 1] * y < 0:
            continue
        closing = ((v[i, 0] - v[j, 0]) * x + (v[i, 1] - v[j, 1]) * y) / d
        gap = max(0.0, d - width - t_a * closing)
        opposed = (1 - route[i, 0] * e[j, 0] - route[i, 1] * e[j, 1]) / 2
        strength = keys.repulsion * (1 + opposed) * exp(-gap / keys.repulsion_range)
        on_the_left = route[i, 0] * (y + t_a * v[j, 1]) >= route[i, 1] * (x + t_a * v[j, 0])
        leftwards = -strength if on_the_left else strength
        wanted[i, 0] -= leftwards * route[i, 1]
        wanted[i, 1] += leftwards * route[i, 0]
    normalise(wanted)

    for i in range(len(e)):
        for axis in range(2):
            e[i, axis] += keys.time_step * (wanted[i, axis] - e[i, axis]) / keys.turning_time
    normalise(e)
    _turn_from_walls(e, walls, keys.radius + keys.wall_buffer, keys.wall_pushout)
    return walk_along(keys, e, people, neighbours)


@kernel
def _turn_from_walls(e: Floats, walls: Neighbours, reach: float, pushout: float) -> None:
    """Turn each heading away from the nearest wall within `reach` into which it points."""
    nearest, turned = np.full(len(e), reach), e.copy()
    for k, i in enumerate(walls.person):
        x, y = walls.offset[k, 0] / walls.distance[k], walls.offset[k, 1] / walls.distance[k]
        into = e[i, 0] * x + e[i, 1] * y
        if into > 0 and walls.distance[k] <= nearest[i]:
            nearest[i] = walls.distance[k]
            turned[i, 0] = e[i, 0] - (into + pushout) * x
            turned[i, 1] = e[i, 1] - (into + pushout) * y
    for i in range(len(e)):
        e[i, 0], e[i, 1] = turned[i, 0], turned[i, 1]
    normalise(e)
