"""The eikonal equation in one cell, whether it is whole or cut by a wall.

The plain forms are (R2) of `equations.py`, and (R4) and (R5) of `cut_equations.py`.
"""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats, Indices
from pedflow._base.kernel import inner_kernel
from pedflow._geometry.grid import EAST, NORTH, SOUTH, WEST

# Rerouting amplifies any unevenness. Rounding must not seed it, so a smaller drop counts as none.
LEAST_DROP = 1e-11  # relative
_CONVERGED = 1e-13  # relative change of φ
OF_COST, OF_DIRECTION = range(2)  # the columns of `Links.weights`, for (R4) and (R5)


class Links(NamedTuple):
    """The ways out of the cells whose faces are not simply the whole sides of a rectangle."""

    is_cut: Bools  # (cells,): whether the cell is one of those
    start: Indices  # a side of cell c has the links from start[4 c + side] up to the next start
    to: Indices  # the cell or the exit to which a link leads
    weights: Floats  # (links, 2), in 1/m: OF_COST and OF_DIRECTION


@inner_kernel
def upwind_update(a: float, b: float, dx: float, dy: float, cost: float) -> float:
    """Return the root φ of max(φ − a, 0)²/dx² + max(φ − b, 0)²/dy² = cost², which is (R2)."""
    one_axis = min(a + cost * dx, b + cost * dy)
    if one_axis <= max(a, b) or one_axis == np.inf:
        return one_axis
    diagonal = dx * dx + dy * dy
    root = np.sqrt(cost * cost * diagonal - (a - b) ** 2)
    # The quotients are the same for all cells, so no division holds up the next one.
    return float(a * (dy * dy / diagonal) + b * (dx * dx / diagonal) + root * (dx * dy / diagonal))


@inner_kernel
def cut_update(links: Links, c: int, phi: Floats, cost: float) -> float:
    """Return the root φ of (R4) in cell c.

    Mostly only the lowest way along each axis leads down, and then the root is that of (R2).
    Each slope is convex in φ, and made of straight lines. So from any value above the root, it is
    safe to fall to the root for the present lines, while none is negative. That is then repeated.
    """
    a, dx, next_a = _lowest_way(links, 4 * c + EAST, phi)
    b, dy, next_b = _lowest_way(links, 4 * c + NORTH, phi)
    value = upwind_update(a, b, dx, dy, cost)
    if value <= min(next_a, next_b):
        return value
    while value < np.inf:
        x, x_rate = _axis_slope(links, c, EAST, phi, value)
        y, y_rate = _axis_slope(links, c, NORTH, phi, value)
        excess, half_rate = x * x + y * y - cost * cost, x * x_rate + y * y_rate
        radicand = half_rate * half_rate - (x_rate * x_rate + y_rate * y_rate) * excess
        fall = excess / (half_rate + np.sqrt(radicand))
        if not (fall * x_rate <= x and fall * y_rate <= y):  # a line would fall below 0
            fall = excess / (2 * half_rate)  # Newton's step
        if not fall > _CONVERGED * (abs(value) + cost):
            break
        value -= fall
    return float(value)


@inner_kernel
def write_cut_direction(links: Links, cut: Indices, phi: Floats, out: Floats) -> None:
    """Write (R5), the components of the direction, into the rows `cut` of `out` (cells, 4)."""
    for c in cut:
        for side in (EAST, WEST, NORTH, SOUTH):
            out[c, side] = _side_slope(links, OF_DIRECTION, 4 * c + side, phi, phi[c])[0]
        x, y = max(out[c, EAST], out[c, WEST]), max(out[c, NORTH], out[c, SOUTH])
        for side, along in ((EAST, x), (NORTH, y)):
            if along > 0:
                scale = along / (np.sqrt(x * x + y * y) * (out[c, side] + out[c, side + 1]))
                out[c, side] *= scale
                out[c, side + 1] *= scale


@inner_kernel
def _lowest_way(links: Links, slot: int, phi: Floats) -> tuple[float, float, float]:
    """Return the least φ on a side or the opposite one, 1 / its link's weight, and the next φ."""
    lowest, weight, next_lowest = np.inf, 1.0, np.inf
    for link in range(links.start[slot], links.start[slot + 2]):
        level = phi[links.to[link]]
        weight = links.weights[link, OF_COST] if level < lowest else weight
        lowest, next_lowest = min(lowest, level), min(next_lowest, max(lowest, level))
    return lowest, 1 / weight, next_lowest


@inner_kernel
def _axis_slope(links: Links, c: int, side: int, phi: Floats, here: float) -> tuple[float, float]:
    """Return the `_side_slope` of this side or of the opposite one, whichever is steeper."""
    one = _side_slope(links, OF_COST, 4 * c + side, phi, here)
    other = _side_slope(links, OF_COST, 4 * c + side + 1, phi, here)
    return one if one[0] >= other[0] else other


@inner_kernel
def _side_slope(links: Links, use: int, slot: int, phi: Floats, here: float) -> tuple[float, float]:
    """Return the slope s on one side of a cell whose φ is `here`, and its derivative by φ."""
    slope = rate = 0.0
    for link in range(links.start[slot], links.start[slot + 1]):
        drop = here - phi[links.to[link]]
        if drop > LEAST_DROP * abs(here) * (use == OF_DIRECTION):
            slope += links.weights[link, use] * drop
            rate += links.weights[link, use]
    return slope, rate
