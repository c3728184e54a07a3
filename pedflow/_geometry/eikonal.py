"""The eikonal equation |∇φ| = c, which gives routes to every level.

First-order upwind differences, solved by fast sweeping (Zhao 2005). A cell is revisited only
after a neighbour has changed, and the sweeps end when nothing does.
"""

from functools import lru_cache

import numpy as np

from pedflow._arrays import Bools, Floats, Indices, Ints
from pedflow._geometry.grid import EAST, NO_CELL, NORTH, SOUTH, WEST, Grid
from pedflow._kernel import inner_kernel, kernel

_ROUNDING = 1e-15  # a smaller relative gain is not worth another sweep
# Rerouting amplifies any unevenness. Rounding must not seed it, so a smaller drop counts as none.
_LEVEL = 1e-11
_BAND = 8  # rows that are swept together


def solve_eikonal(grid: Grid, cost: Floats, cells: Ints, values: Floats) -> Floats:
    """φ for a `cost` per metre in each cell, with φ = `values` in the target `cells`.

    φ is infinite where no target can be reached.
    """
    phi = np.full(len(grid) + 1, np.inf)  # the last entry stands for every wall
    due, fixed = np.zeros(len(phi), bool), np.zeros(len(phi), bool)
    dx, dy = grid.spacing.tolist()
    _sweep(*_plan(grid), dx, dy, cost, cells, values, phi, due, fixed)
    return phi[:-1]


@lru_cache(maxsize=8)
def _plan(grid: Grid) -> tuple[Indices, Indices]:
    """The cells in the order of each of the four sweeps, and their neighbours.

    Along a row, each cell would wait for the square root of the one before. So a sweep crosses a
    band of rows diagonal by diagonal, and the processor works on a diagonal's cells at once.
    """
    row, column = np.nonzero(grid.lattice.number != NO_CELL)
    north_east, north_west = (np.lexsort((row + x, row // _BAND)) for x in (column, -column))
    orders = np.array([north_east, north_west, north_east[::-1], north_west[::-1]], np.uint32)
    return orders, (grid.neighbour % (len(grid) + 1)).astype(np.uint32)


@kernel
def _sweep(
    orders: Indices,
    neighbour: Indices,
    dx: float,
    dy: float,
    cost: Floats,
    cells: Ints,
    values: Floats,
    phi: Floats,
    due: Bools,
    fixed: Bools,
) -> None:
    for k in range(len(cells)):
        phi[cells[k]] = min(phi[cells[k]], values[k])
        fixed[cells[k]] = values[k] < np.inf
        for side in range(4):
            due[neighbour[cells[k], side]] = True

    sweep, changed = 0, True
    while changed:
        changed = False
        for c in orders[sweep % 4]:
            if not due[c] or fixed[c]:
                continue
            due[c] = False
            east, west = neighbour[c, EAST], neighbour[c, WEST]
            north, south = neighbour[c, NORTH], neighbour[c, SOUTH]
            a, b = min(phi[east], phi[west]), min(phi[north], phi[south])
            value = _upwind(a, b, dx, dy, cost[c])
            if value + _ROUNDING * abs(value) < phi[c]:
                phi[c], changed = value, True
                for beside in (east, west, north, south):
                    if phi[beside] > value:
                        due[beside] = True
        sweep += 1


@inner_kernel
def _upwind(a: float, b: float, dx: float, dy: float, cost: float) -> float:
    """The root of max(φ − a, 0)²/dx² + max(φ − b, 0)²/dy² = cost²."""
    one_sided = min(a + cost * dx, b + cost * dy)
    if one_sided <= max(a, b) or one_sided == np.inf:
        return one_sided
    diagonal = dx * dx + dy * dy
    root = np.sqrt(cost * cost * diagonal - (a - b) ** 2)
    return float((a * dy * dy + b * dx * dx + dx * dy * root) / diagonal)


@kernel
def descent(neighbour: Ints, spacing: Floats, phi: Floats, weight: Floats) -> None:
    """Fill `weight` (cells, 4) with the parts of −∇φ/|∇φ| towards each neighbour, none negative.

    On a ridge, where φ falls to both sides, the component is split between them.
    """
    for c in range(len(phi)):
        for side in range(4):
            beside = neighbour[c, side]
            drop = phi[c] - phi[np.uint32(beside if beside != NO_CELL else c)]
            weight[c, side] = drop if drop > _LEVEL * abs(phi[c]) else 0.0  # none where φ = ∞
    # A loop of its own over a flat view, which the compiler can do for several cells at once.
    dx, dy, flat = spacing[0], spacing[1], weight.reshape(-1)
    for c in range(len(phi)):
        at = 4 * c
        east, west = flat[at + EAST] / dx, flat[at + WEST] / dx
        north, south = flat[at + NORTH] / dy, flat[at + SOUTH] / dy
        slope_x, slope_y = max(east, west), max(north, south)
        slope = np.sqrt(slope_x**2 + slope_y**2)
        scale_x = slope_x / (slope * (east + west)) if slope_x > 0 else 0.0
        scale_y = slope_y / (slope * (north + south)) if slope_y > 0 else 0.0
        flat[at + EAST], flat[at + WEST] = east * scale_x, west * scale_x
        flat[at + NORTH], flat[at + SOUTH] = north * scale_y, south * scale_y
