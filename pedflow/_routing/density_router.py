"""Routes for a density on cut cells. Unlike a person, it splits where two ways cost the same."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats, Indices, Ints
from pedflow._base.kernel import inner_kernel
from pedflow._geometry.cut_grid import CutGrid, GridFaces
from pedflow._geometry.floor import periodic_shifts
from pedflow._geometry.grid import COMPASS
from pedflow._model.setup import Goal

from .cut_eikonal import Links, write_cut_direction
from .cut_equations import Ways, way_weights, ways_out
from .eikonal import SweepPlan, plan_sweeps, sweep, write_whole_direction
from .routes import far_end, is_clear_along
from .terrain import Terrain


class Directions(NamedTuple):
    """Where one group heads. Each entry is a component of its direction, and none is negative."""

    by_side: Floats  # (cells, 4): towards each compass side
    by_face: Floats  # (2, faces): across each face from a to b, and from b to a


class _Network(NamedTuple):
    """Cells and faces as the kernels need them. In φ, the exits follow the cells."""

    plan: SweepPlan
    links: Links
    cut: Indices  # the cells that have links
    a: Indices
    b: Indices
    side: Indices


class DensityRouter:
    """Finds the directions in which a density crosses the faces of a grid of cut cells."""

    def __init__(self, grid: CutGrid, terrain: Terrain | None = None) -> None:
        self._grid, self._terrain = grid, terrain

    @cached_property
    def _network(self) -> _Network:
        """Return the floor's own network, which only routes to exits need."""
        grid = self._grid
        return _connect(grid, grid.square, grid.cells.area, ways_out(grid), grid.faces)

    def find(self, goal: Goal, cost: Floats, out: Directions) -> Floats:
        """Write the cheapest way to a goal into `out`, and return the potential φ of each cell.

        Args:
            goal: Exits, a stop, or a direction on a periodic floor.
            cost: The cost of a metre in each cell.
            out: The arrays to fill. Where φ is infinite there is no way, and no direction.
        """
        if goal.direction is not None:
            return self._along(np.array(goal.direction), cost, out)
        network, terrain = self._network, self._terrain
        targets, values = len(self._grid) + np.array(goal.exits), np.zeros(len(goal.exits))
        if terrain is None:
            return _descend(network, cost, targets, values, out)[: len(cost)]
        if goal.stop is not None:
            targets, values = terrain.targets(goal.stop)
        found = []

        def find(priced: Floats) -> Floats:
            found.append(sweep(network.plan, priced, targets, values * cost.min(), network.links))
            return found[-1]

        shunned, phi = terrain.solve(goal, cost, find), found[-1]
        for escalator in shunned:  # whoever is on it rides on, from above all that lies around
            ahead = self._grid.inner_points[escalator.points] @ escalator.direction
            highest = np.max(phi, where=np.isfinite(phi), initial=0)
            phi[escalator.points] = highest + (1 + ahead.max(initial=-np.inf) - ahead) * cost.min()
        _write_directions(network, phi, out)
        return phi[: len(cost)]

    def _along(self, direction: Floats, cost: Floats, out: Directions) -> Floats:
        """Lead round the obstacles of a periodic floor, to the far end of its next copy."""
        grid, floor, faces = self._grid, self._grid.floor, self._grid.faces
        if is_clear_along(floor, direction):
            components = np.maximum(COMPASS @ direction, 0)
            out.by_side[:], out.by_face[:] = components, components[[faces.side, faces.side + 1]]
            return np.zeros(len(grid))
        network, shifts, original = _repeat(grid)
        centre = (grid.cells.centre + shifts[:, None] * floor.size).reshape(-1, 2)
        far, remaining = far_end(floor, centre, grid.spacing, direction)
        found = Directions(np.empty((len(centre), 4)), np.empty((2, len(original))))
        phi = _descend(network, np.tile(cost, len(shifts)), far, remaining, found)
        out.by_side[:] = found.by_side[: len(grid)]
        for way, origin in enumerate((network.a, network.b)):
            out.by_face[way, original[origin < len(grid)]] = found.by_face[way, origin < len(grid)]
        return phi[: len(grid)]


def _descend(
    network: _Network, cost: Floats, targets: Ints, values: Floats, out: Directions
) -> Floats:
    """Solve for φ, given its values at the targets. Write the directions, and return φ."""
    phi = sweep(network.plan, cost, targets, values, network.links)
    _write_directions(network, phi, out)
    return phi


@inner_kernel
def _write_directions(network: _Network, phi: Floats, out: Directions) -> None:
    """Give each way down across a face the direction in the cell from which people come."""
    by_side, (forth, back) = out.by_side, (out.by_face[0], out.by_face[1])
    write_whole_direction(network.plan, phi, by_side)
    write_cut_direction(network.links, network.cut, phi, by_side)
    for f in range(len(forth)):
        a, b, side = network.a[f], network.b[f], network.side[f]
        forth[f] = by_side[a, side] * (phi[a] > phi[b])
        back[f] = by_side[b, side + np.uint32(1)] * (phi[b] > phi[a])


def _connect(grid: CutGrid, square: Ints, area: Floats, ways: Ways, faces: GridFaces) -> _Network:
    """Give each whole cell its neighbours, and each other cell its links."""
    cells, nodes = len(area), len(area) + len(grid.floor.exits)
    cell, to, side = ways.cell, ways.to, ways.side
    weights = np.column_stack(way_weights(ways, area))
    is_plain = (np.abs(weights * grid.spacing[side // 2, None] - 1) < 1e-6).all(axis=1)
    is_cut = np.bincount(cell, ~is_plain | (to >= cells), nodes) > 0
    listed = is_cut[cell]
    neighbour = np.tile(np.arange(nodes)[:, None], 4)
    neighbour[cell[~listed], side[~listed]] = to[~listed]

    # An exit lists the cells before it, so that the sweeps can start there.
    slot = np.append((4 * cell + side)[listed], 4 * to[to >= cells])
    order = np.argsort(slot, kind="stable")
    links = Links(
        is_cut=is_cut,
        start=np.searchsorted(slot[order], np.arange(4 * nodes + 1)).astype(np.uint32),
        to=np.append(to[listed], cell[to >= cells])[order].astype(np.uint32),
        weights=np.vstack([weights[listed], weights[to >= cells]])[order],
    )
    indices = np.flatnonzero(is_cut), faces.a, faces.b, faces.side
    plan = plan_sweeps(square, neighbour, grid.spacing)
    return _Network(plan, links, *(index.astype(np.uint32) for index in indices))


def _repeat(grid: CutGrid) -> tuple[_Network, Ints, Ints]:
    """Join three copies of the grid along each periodic axis, with the middle one first.

    Returns:
        Their network, each copy's shift in periods, and the original of each face.
    """
    faces, cells = grid.faces, len(grid)
    shifts = periodic_shifts(np.array(grid.floor.periodic, float)).astype(np.int64)
    step = faces.on_seam[:, None] * COMPASS[faces.side]
    copy, original, next_copy = np.nonzero(
        ((shifts[:, None] + step)[:, :, None] == shifts).all(axis=3)
    )
    repeated = faces.select(original)
    repeated = repeated._replace(a=repeated.a + cells * copy, b=repeated.b + cells * next_copy)
    square = grid.square + (shifts[:, None] + 1) * (grid.square.max(axis=0) + 1)
    both_ways = np.append(original, len(faces.a) + original)
    ways = Ways._make(column[both_ways] for column in ways_out(grid))._replace(
        cell=np.append(repeated.a, repeated.b), to=np.append(repeated.b, repeated.a)
    )
    area = np.tile(grid.cells.area, len(shifts))
    return _connect(grid, square.reshape(-1, 2), area, ways, repeated), shifts, original
