"""The places of a floor at which people walk more slowly, or stop."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from pedflow._base.arrays import Floats, Ints
from pedflow._geometry.floor import Area
from pedflow._geometry.walls import Walls, visible

from .people import DOWN, LEVEL, UP, Distribution

UPWARDS, DOWNWARDS = range(2)  # the ways through a zone
_CROWDED = 2.0  # 1/m²: a stop that is fuller than this spills over its edge
_NEWCOMERS = 3  # people for whom it keeps room


def way_of(direction: Floats, uphill: Floats) -> Ints:
    """Return UPWARDS or DOWNWARDS for those who head in these directions (..., 2) in a zone."""
    along = direction[..., 0] * uphill[..., 0] + direction[..., 1] * uphill[..., 1]
    return np.where(along > 0, UPWARDS, DOWNWARDS)


@dataclass(frozen=True, kw_only=True, eq=False)
class Zone:
    """An area with a speed limit for each way: stairs, a ramp, an escalator or a slow zone."""

    name: str
    area: Area
    factor: float  # on every speed. On a slope it includes the cosine, so that they hold in plan.
    has_steps: bool = False  # whether people's own speeds on stairs hold
    speed: tuple[float, float] = (0.0, 0.0)  # m/s for everybody each way, or 0 for their own
    capacity: tuple[float, float] = (np.inf, np.inf)  # people/s each way
    uphill: tuple[float, float] = (0.0, 0.0)  # the unit vector up a flight
    width: float = np.inf  # m, of a flight
    slope: float = 0.0  # its rise over its run
    # Of a flight that is taken one way only: that way, and a point on the floor before each end,
    # the entrance first.
    only_way: int | None = None
    landings: Floats | None = None

    def limits(self, speeds: Floats) -> Floats:
        """Return the speed in plan (n, 2) each way, of people with these `Population.speeds`.

        Nobody is faster here than on the level.
        """
        own = speeds[:, [UP, DOWN] if self.has_steps else [LEVEL, LEVEL]]
        return np.minimum(self.factor * np.where(self.speed, self.speed, own), speeds[:, [LEVEL]])

    @property
    def forced_direction(self) -> Floats:
        """Return the unit vector along a flight that is taken one way only."""
        return np.multiply(self.uphill, 1 if self.only_way == UPWARDS else -1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Stop:
    """An area in which people are served, or wait, before they go on."""

    name: str
    area: Area
    edge: shapely.Geometry  # the part of its outline across which people can enter
    service_time: Distribution  # s
    servers: float = np.inf  # how many people are served at once
    surroundings: Floats  # (2, n): distances from it in m, and the m² of floor within each

    def spill(self, served: float) -> float:
        """Return how far outside it people have arrived too, in m, since it has no more room.

        That is only so without servers, where nobody is to be turned away.
        """
        needed = (served + _NEWCOMERS) / _CROWDED if served > 0 and self.servers == np.inf else 0
        return float(np.interp(needed, self.surroundings[1], self.surroundings[0]))

    def distance(self, points: Floats, walls: Walls) -> Floats:
        """Return each point's (n, 2) distance from it in m, which is ∞ behind a wall."""
        way = shapely.shortest_line(shapely.points(points), self.area)
        near = points + 0.999 * (shapely.get_coordinates(way)[1::2] - points)
        in_sight = visible(walls, np.ascontiguousarray(points), near)
        return np.where(in_sight, shapely.length(way), np.inf)

    def depth(self, points: Floats) -> Floats:
        """Return how far each point (n, 2) lies within the edge, in m. Outside it is negative."""
        sign = np.where(shapely.contains_xy(self.area, *points.T), 1, -1)
        return sign * shapely.distance(shapely.points(points), self.edge)

    def inwards(self, points: Floats) -> Floats:
        """Return the unit vector that leads away from the edge at each point (n, 2)."""
        nearest = shapely.get_coordinates(shapely.shortest_line(shapely.points(points), self.edge))
        away = points - nearest[1::2]
        return away / np.maximum(np.hypot(*away.T), 1e-12)[:, None]

    @cached_property
    def takes_time(self) -> bool:
        """Say whether people stay at all. If not, the stop only lays down their way."""
        return bool(self.service_time.values[-1] > 0)
