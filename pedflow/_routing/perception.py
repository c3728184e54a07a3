"""The density that people perceive when they choose a route: a mean over the floor around them."""

from functools import lru_cache

import numpy as np
import shapely
from scipy.sparse import csr_array

from pedflow._base.arrays import Floats
from pedflow._base.sparse import times_matrix
from pedflow._geometry.bins import Bins, bin_points, shares_of
from pedflow._geometry.cut_grid import CutGrid
from pedflow._geometry.floor import Floor
from pedflow._geometry.smoothing import Smoother
from pedflow._geometry.walls import Walls, index_walls

from .waypoints import Waypoints

_SCALE = 0.7  # m: the standard deviation of the mean's weights


class Perception:
    """Spreads people over the waypoints' cut cells by diffusion, and so never through a wall."""

    def __init__(self, floor: Floor, waypoints: Waypoints) -> None:
        self._walls, self._waypoints, grid = index_walls(floor), waypoints, waypoints.grid
        self._in_cells = _cell_weights(floor, grid, waypoints.position)
        self._spread = Smoother(grid, _SCALE**2)

    def weights(self, places: Floats) -> csr_array:
        """Return the matrix (places, waypoints) that shares each place among the waypoints."""
        return _weights(self._waypoints.bins, self._walls, places, len(self._waypoints.position))

    def people(self, position: Floats) -> Floats:
        """Return how many of the people at these positions (n, 2) fall to each waypoint."""
        shares, _ = shares_of(self._waypoints.bins, self._walls, position)
        return np.bincount(*shares, len(self._waypoints.position)).astype(float, copy=False)

    def density(self, people: Floats) -> Floats:
        """Return the density at each waypoint in 1/m², given the people who fall to each."""
        in_cells = times_matrix(people, self._in_cells) / self._waypoints.grid.cells.area
        return self._in_cells @ self._spread(in_cells)


def _cell_weights(floor: Floor, grid: CutGrid, places: Floats) -> csr_array:
    """Return the matrix (places, cells) that shares each place among the centres in its sight.

    In a nook from which no centre can be seen, a place belongs wholly to the cell that it lies in.
    """
    centres = bin_points(floor, grid.inner_points, grid.spacing)
    weights = _weights(centres, index_walls(floor), places, len(grid))
    hidden = np.flatnonzero(np.diff(weights.indptr) == 0)
    if not len(hidden):
        return weights
    cell = shapely.STRtree(grid.cells.polygons).nearest(shapely.points(places[hidden]))
    return weights + csr_array((np.ones(len(hidden)), (hidden, cell)), shape=weights.shape)


def _weights(bins: Bins, walls: Walls, places: Floats, points: int) -> csr_array:
    """Return the matrix (places, points) that shares each place among the points of some bins."""
    shares, start = shares_of(bins, walls, places)
    weights = csr_array((shares.weight, shares.point, start), shape=(len(places), points))
    weights.eliminate_zeros()
    return weights


@lru_cache(maxsize=8)
def perception_on(floor: Floor, waypoints: Waypoints) -> Perception:
    """Return the `Perception` of a floor, which is cached and shared."""
    return Perception(floor, waypoints)
