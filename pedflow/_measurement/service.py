"""Levels of service and congestion, from one smoothed density for particles and fields alike."""

from functools import lru_cache

import numpy as np
import shapely
from scipy.sparse import csr_array

from pedflow._base.arrays import Floats, Ints
from pedflow._base.sparse import times_matrix
from pedflow._geometry.cells import Cells
from pedflow._geometry.floor import Floor
from pedflow._model.frames import Frame, Particles
from pedflow._model.setup import Setup
from pedflow._routing.perception import perception_on
from pedflow._routing.waypoints import lay_waypoints

from .maps import common_grid

LEVELS = "ABCDEF"
# In 1/m²: the densities at which Fruin's (1971) levels A to E end.
ON_WALKWAYS, ON_STAIRS = (0.31, 0.43, 0.72, 1.08, 2.15), (0.54, 0.72, 1.08, 1.54, 2.69)
CONGESTED = 4.0  # 1/m² (IMO MSC.1/Circ.1533)
LASTING = 10.0  # s in all, for which a level must hold to count
_SPACING = 0.4  # m between the points among which people are shared


class ServiceMeter:
    """Says where the density is above each limit: those of the levels, and then congestion.

    The density is the one that people perceive when they choose a route. It is a mean over the
    floor around each point, with weights of a standard deviation of 0.7 m that stop at walls.
    """

    def __init__(self, setup: Setup) -> None:
        self._floor, centre = setup.floor, common_grid(setup.floor).cells.centre
        self._perception = perception_on(self._floor, lay_waypoints(self._floor, _SPACING, 0.0))
        self._at_centres = _weights(self._floor, common_grid(setup.floor).cells)
        self._limits = np.tile(np.append(ON_WALKWAYS, CONGESTED)[:, None], len(centre))
        for zone in (zone for zone in setup.zones if zone.has_steps):
            self._limits[:-1, shapely.contains_xy(zone.area, *centre.T)] = np.c_[list(ON_STAIRS)]

    def exceeded(self, frame: Frame) -> Floats:
        """Return 1 where a limit is exceeded and else 0, as (limits, ny, nx) on the common grid."""
        if isinstance(frame, Particles):
            people = self._perception.people(frame.position)
        else:
            people = times_matrix(frame.people, _weights(self._floor, frame.cells))
        density = self._at_centres @ self._perception.density(people)
        nx, ny = common_grid(self._floor).shape
        return (density > self._limits).reshape(-1, ny, nx).astype(float)


def worst_level(time_above: Floats) -> Ints:
    """Return the index of the worst level that lasted, given the seconds above each limit."""
    return (time_above[:-1] >= LASTING).sum(axis=0)


@lru_cache(maxsize=8)
def _weights(floor: Floor, cells: Cells) -> csr_array:
    """Return the matrix (cells, points) that shares each cell's centre among the points.

    A centre just inside a wall stands for the nearest floor.
    """
    centre, inner = cells.centre.copy(), floor.area.buffer(-1e-3)
    off = np.flatnonzero(~shapely.contains_xy(inner, *centre.T))
    off = off[shapely.intersects(inner, cells.polygons_of(off))]
    ways = shapely.shortest_line(shapely.points(centre[off]), inner)
    centre[off] = shapely.get_coordinates(ways)[1::2]
    return perception_on(floor, lay_waypoints(floor, _SPACING, 0.0)).weights(centre)
