"""The equations of a route in plain NumPy. The kernels of this folder are tested against them.

The potential φ is the cost of the cheapest way to the goal, and people walk down its slope:

    |∇φ| = c,   φ = 0 on the exits,   d = −∇φ / |∇φ|

    φ   the potential, in s             c   the cost of a metre, in s/m
    d   the walking direction           ρ   the density, in 1/m²

The quickest way is that of Hughes (2002), doi:10.1016/S0191-2615(01)00015-7, and the differences
are those of Zhao (2005), doi:10.1090/S0025-5718-04-01678-3. The numbers R1 to R3 are pedflow's own.
"""

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._geometry.grid import NO_CELL, Grid

from .policy import RoutePolicy


def cost_per_metre(
    policy: RoutePolicy, density: Floats, speed: Floats, free_speed: float, slowest: float
) -> Floats:
    """Return c = (1 − w) / v(0) + w / max(v(ρ), v_min) + discomfort × ρ², in s/m (R1).

    The weight w is 0 for the shortest way and 1 for the quickest, and higher for the impatient.
    Then no speed counts as over v(0), so that the cost stays positive. The `slowest` speed v_min
    keeps the cost of a jam finite. The fast version is `RoutePolicy.write_cost`.
    """
    w = policy.crowd_weight
    speed = np.clip(speed, slowest, free_speed if w > 1 else None)
    return (1 - w) / free_speed + w / speed + policy.discomfort * density**2


def upwind_update(grid: Grid, phi: Floats, cost: Floats) -> Floats:
    """Return the φ that each cell must have, given its neighbours' (R2). It is the root of

        (max(φ − a, 0) / dx)² + (max(φ − b, 0) / dy)² = c²

    where a is the lower φ to the east and west, and b the lower to the north and south. The result
    of `eikonal.solve_eikonal` is a fixed point of this update in all cells but the targets.
    """
    a, b = _neighbours(grid, phi).min(axis=2).T
    dx, dy = grid.spacing
    one_axis = np.minimum(a + cost * dx, b + cost * dy)
    with np.errstate(invalid="ignore"):  # there is no root where only one axis is upwind
        root = np.sqrt(cost**2 * (dx**2 + dy**2) - (a - b) ** 2)
        both_axes = (a * dy**2 + b * dx**2 + dx * dy * root) / (dx**2 + dy**2)
    return np.where(one_axis <= np.maximum(a, b), one_axis, both_axes)


def side_direction(grid: Grid, phi: Floats) -> Floats:
    """Return the component of d towards each of a cell's four neighbours, as (cells, 4) (R3).

        s_k = max(φ − φ_k, 0) / spacing,   G_x = max(s_east, s_west),   G_y = max(s_north, s_south)
        d_east = G_x / √(G_x² + G_y²) × s_east / (s_east + s_west),   and so on, with 0/0 = 0

    On a ridge, where φ falls to both sides, this splits the component between them. φ must be
    finite. The fast version is `eikonal.write_side_direction`.
    """
    drop = np.maximum(phi[:, None, None] - _neighbours(grid, phi), 0)
    return direction_from_slopes(drop / grid.spacing[:, None])


def direction_from_slopes(slope: Floats) -> Floats:
    """Return the second line of (R3), given the slopes s as (cells, axis, side)."""
    gradient = slope.max(axis=2, keepdims=True)
    component = _ratio(gradient, np.linalg.norm(gradient, axis=1, keepdims=True))
    return (component * _ratio(slope, slope.sum(axis=2, keepdims=True))).reshape(-1, 4)


def _neighbours(grid: Grid, phi: Floats) -> Floats:
    """Return the neighbours' φ as (cells, axis, side), which is infinite behind a wall."""
    return np.where(grid.neighbour == NO_CELL, np.inf, phi[grid.neighbour]).reshape(-1, 2, 2)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, 1)
