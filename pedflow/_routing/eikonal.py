"""A fast solver for the eikonal equation |∇φ| = c, which gives routes to every level.

`equations.py` states the upwind differences plainly. They are solved by fast sweeping (Zhao 2005).
A cell is revisited only after a neighbour has changed, and the sweeps end when nothing does. A
large grid is solved block by block, nearest first, so that few cells are solved from values that
will still change. `cut_eikonal.py` has the update of one cell.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats, Indices, Ints
from pedflow._base.kernel import inner_kernel
from pedflow._geometry.grid import EAST, NO_CELL, NORTH, SOUTH, WEST, Grid

from .cut_eikonal import LEAST_DROP, Links, cut_update, upwind_update

_LEAST_GAIN = 1e-15  # relative; a smaller fall of φ is not worth another sweep
_BAND = 32  # rows that a sweep crosses together
_SINGLE_BLOCK = 8_000  # a grid of up to so many cells is one block


class SweepPlan(NamedTuple):
    """A grid as the sweeps need it."""

    orders: Indices  # (4, cells): the cells, block by block, in the order of each sweep
    start: Ints  # block b has the entries of an order from start[b] up to start[b + 1]
    block: Indices  # (cells,): the block to which each cell belongs
    neighbour: Indices  # (cells, 4); behind a wall it is the cell itself, so φ is level there
    dx: float
    dy: float


class _Solution(NamedTuple):
    """The potential so far, and what remains to be done."""

    phi: Floats  # (cells,)
    pending: Bools  # (cells,): a neighbour has changed since the cell was last updated
    is_target: Bools  # (cells,): φ is given here
    block_minimum: Floats  # (blocks,): the least φ to have reached a block since it was last solved


def solve_eikonal(grid: Grid, cost: Floats, cells: Ints, values: Floats) -> Floats:
    """Return the potential φ: the cost of the cheapest way from each cell to a target.

    Args:
        grid: The cells, and which of them are neighbours.
        cost: The cost of a metre in each cell. An infinite one closes the cell.
        cells: The target cells.
        values: φ in each of the target cells.

    Returns:
        φ in each cell, which is infinite where no target can be reached.
    """
    return sweep(_plan_of(grid), cost, cells, values, None)


def sweep(
    plan: SweepPlan, cost: Floats, cells: Ints, values: Floats, links: Links | None
) -> Floats:
    """Do the work of `solve_eikonal` on any cells, given the `links` of those that are cut."""
    size = len(plan.neighbour)
    pending, is_target = np.zeros(size, bool), np.zeros(size, bool)
    solution = _Solution(np.empty(size), pending, is_target, np.empty(len(plan.start) - 1))
    _solve(plan, links, cost, cells, values, solution)
    return solution.phi


@lru_cache(maxsize=8)
def _plan_of(grid: Grid) -> SweepPlan:
    square = np.argwhere(grid.lattice.number != NO_CELL)[:, ::-1]
    itself = np.arange(len(grid))[:, None]
    neighbour = np.where(grid.neighbour == NO_CELL, itself, grid.neighbour)
    return plan_sweeps(square, neighbour, grid.spacing)


def plan_sweeps(square: Ints, neighbour: Ints, spacing: Floats) -> SweepPlan:
    """Divide cells into blocks, and order them for the four directions of sweeping.

    Along a row, each cell would wait for the square root of the one before. So a sweep crosses a
    band of rows diagonal by diagonal, whose cells the processor can work on at the same time.

    Args:
        square: The column and the row of each cell, as (cells, 2).
        neighbour: As in a `SweepPlan`. Any rows beyond the cells' are targets that no sweep visits.
        spacing: The sides of a whole cell, in m.
    """
    column, row = square.T
    # Small blocks are solved again less often, but take longer to choose among. At this side, the
    # choices cost about one comparison for each cell.
    side = round(len(square) ** 0.25) if len(square) > _SINGLE_BLOCK else square.max() + 1
    block = np.unique(row // side * (column.max() + 1) + column // side, return_inverse=True)[1]
    orders = [
        np.lexsort((north * row + east * column, north * (row // min(side, _BAND)), block))
        for east, north in ((1, 1), (-1, 1), (-1, -1), (1, -1))
    ]
    return SweepPlan(
        orders=np.array(orders, np.uint32),
        start=np.append(0, np.bincount(block).cumsum()),
        block=np.pad(block, (0, len(neighbour) - len(block))).astype(np.uint32),
        neighbour=neighbour.astype(np.uint32),
        dx=float(spacing[0]),
        dy=float(spacing[1]),
    )


@inner_kernel
def _solve(
    plan: SweepPlan, links: Links | None, cost: Floats, cells: Ints, values: Floats, out: _Solution
) -> None:
    """Set the targets, then solve the block that the least φ has reached, until none is left."""
    phi, block_minimum = out.phi, out.block_minimum
    phi.fill(np.inf)
    block_minimum.fill(np.inf)
    for k in range(len(cells)):
        phi[cells[k]] = min(phi[cells[k]], values[k])
        out.is_target[cells[k]] = values[k] < np.inf
        for beside in plan.neighbour[cells[k]]:
            out.pending[beside] = True
            block_minimum[plan.block[beside]] = min(block_minimum[plan.block[beside]], values[k])
        if links is not None:
            _wake_linked(plan, links, cells[k], out)

    while True:
        block, least = 0, np.inf
        for other in range(len(block_minimum)):
            if block_minimum[other] < least:
                block, least = other, block_minimum[other]
        if least == np.inf:
            return
        block_minimum[block], turn = -np.inf, 0  # its own changes must not queue it again
        first, last = plan.start[block], plan.start[block + 1]
        while _sweep_once(plan, links, plan.orders[turn % 4][first:last], cost, out):
            turn += 1
        block_minimum[block] = np.inf


@inner_kernel
def _sweep_once(
    plan: SweepPlan, links: Links | None, order: Indices, cost: Floats, out: _Solution
) -> bool:
    """Update the pending cells in the given order, and say whether any of them changed."""
    phi, pending, is_target, block_minimum = out
    neighbour, changed = plan.neighbour, False
    for n in range(len(order)):
        c = order[n]
        if not pending[c] or is_target[c]:
            continue
        pending[c] = False
        if links is not None and links.is_cut[c]:
            value = cut_update(links, c, phi, cost[c])
            if value + _LEAST_GAIN * abs(value) < phi[c]:
                phi[c], changed = value, True
                _wake_linked(plan, links, c, out)
            continue
        east, west = neighbour[c, EAST], neighbour[c, WEST]
        north, south = neighbour[c, NORTH], neighbour[c, SOUTH]
        a, b = min(phi[east], phi[west]), min(phi[north], phi[south])
        value = upwind_update(a, b, plan.dx, plan.dy, cost[c])
        if value + _LEAST_GAIN * abs(value) < phi[c]:
            phi[c], changed = value, True
            for beside in (east, west, north, south):
                if phi[beside] > value:
                    pending[beside] = True
                    if len(block_minimum) > 1 and value < block_minimum[plan.block[beside]]:
                        block_minimum[plan.block[beside]] = value
    return changed


@inner_kernel
def _wake_linked(plan: SweepPlan, links: Links, c: int, out: _Solution) -> None:
    """Mark for an update the cells that are linked to c, and whose φ is higher."""
    for link in range(links.start[4 * c], links.start[4 * c + 4]):
        beside = links.to[link]
        if out.phi[beside] > out.phi[c]:
            block = plan.block[beside]
            out.pending[beside] = True
            out.block_minimum[block] = min(out.block_minimum[block], out.phi[c])


def write_side_direction(grid: Grid, phi: Floats, out: Floats) -> None:
    """Write the component of −∇φ/|∇φ| towards each neighbour into `out` (cells, 4): (R3).

    None is negative. On a ridge, where φ falls to both sides, the component is split between them.
    """
    write_whole_direction(_plan_of(grid), phi, out)


@inner_kernel
def write_whole_direction(plan: SweepPlan, phi: Floats, out: Floats) -> None:
    """Do the work of `write_side_direction` for the whole cells of any plan."""
    neighbour, flat = plan.neighbour, out.reshape(-1)
    for c in range(len(out)):
        here = phi[c]
        for side in range(4):
            drop = here - phi[neighbour[c, side]]
            flat[4 * c + side] = drop if drop > LEAST_DROP * abs(here) else 0.0  # none if φ = ∞
    # A loop of its own over a flat array, which the compiler can do for several cells at once.
    per_x, per_y = 1 / plan.dx, 1 / plan.dy
    for c in range(len(out)):
        at = 4 * c
        east, west = flat[at + EAST] * per_x, flat[at + WEST] * per_x
        north, south = flat[at + NORTH] * per_y, flat[at + SOUTH] * per_y
        slope_x, slope_y = max(east, west), max(north, south)
        slope = np.sqrt(slope_x**2 + slope_y**2)
        scale_x = slope_x / (slope * (east + west)) if slope_x > 0 else 0.0
        scale_y = slope_y / (slope * (north + south)) if slope_y > 0 else 0.0
        flat[at + EAST], flat[at + WEST] = east * scale_x, west * scale_x
        flat[at + NORTH], flat[at + SOUTH] = north * scale_y, south * scale_y
