"""What zones, escalators and closed doors mean for a route. Waypoints and cells share this."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from pedflow._base.arrays import Floats, Ints
from pedflow._geometry.floor import Floor
from pedflow._geometry.gaps import passable_floor
from pedflow._geometry.walls import index_walls, visible
from pedflow._model.people import with_stair_speeds
from pedflow._model.places import Stop
from pedflow._model.setup import Goal, Setup

BODY = 0.5  # m: a gap of this width is passable for the bodies of all shipped models and presets
_CANDIDATES = 50  # points, among which one is looked for that a landing can see


class OneWay(NamedTuple):
    """An escalator among the points of a router."""

    points: Ints  # that lie on it
    direction: Floats  # (2,), in which it runs
    before: int  # the point on the floor at its entrance
    after: int  # and that at its other end


class Terrain:
    """The zones and the stops of a setup, on the points (n, 2) for which routes are found.

    Attributes:
        delay: By how much longer a metre takes at each point than on the level, as a share. It
            is that of the crowd's free speed, and on stairs the mean of both ways.
        one_ways: The escalators.
    """

    def __init__(self, setup: Setup, floor: Floor, points: Floats) -> None:
        self._points, self._stops = points, setup.stops
        self.delay, self.one_ways = np.zeros(len(points)), []
        speeds = with_stair_speeds(np.array([setup.free_speed]))
        for zone in setup.zones:
            inside = np.flatnonzero(shapely.intersects_xy(zone.area, *points.T))
            delay = (setup.free_speed / zone.limits(speeds)).mean() - 1
            self.delay[inside] = np.maximum(self.delay[inside], delay)
            if zone.landings is not None:
                ends = (_nearest_in_sight(floor, points, at, inside) for at in zone.landings)
                self.one_ways.append(OneWay(inside, zone.forced_direction, *ends))
        self._taken: dict[Goal, list[bool]] = {}
        self._targets: dict[int, tuple[Ints, Floats]] = {}

    def targets(self, stop: int) -> tuple[Ints, Floats]:
        """Return the points in a stop, and the metres from each to its deepest place."""
        if stop not in self._targets:
            self._targets[stop] = _points_in(self._stops[stop], self._points)
        return self._targets[stop]

    def solve(self, goal: Goal, cost: Floats, find: Callable[[Floats], Floats]) -> list[OneWay]:
        """Find a route that takes no escalator against its way, and return those that it shuns.

        An escalator is of use only if the potential is lower at its far end, and is closed
        otherwise. The last answer for the same goal is tried first, and it mostly still holds.

        Args:
            goal: To which the route leads.
            cost: Of a metre at each point.
            find: Returns the potential for such costs. Its last call gives the route.
        """
        ways = self.one_ways
        taken = self._taken.setdefault(goal, [False] * len(ways))
        for tries_left in range(4 * len(ways), -1, -1):
            shunned = [way for way, is_taken in zip(ways, taken, strict=True) if not is_taken]
            priced = cost.copy() if shunned else cost
            for way in shunned:
                priced[way.points] = np.inf
            phi = find(priced)
            useful = [bool(phi[way.before] > phi[way.after]) for way in ways]
            if useful == taken or not tries_left:
                break
            wrong = next(k for k in range(len(ways)) if useful[k] != taken[k])
            taken[wrong] = useful[wrong]
        return shunned


def open_goal(floor: Floor, goal: Goal, time: float) -> Goal:
    """Return a goal without the exits that are closed at `time`, in s.

    Where people have no way to an open one, the closed ones stay. They go there and wait.
    """
    closed = tuple(e for e in goal.exits if floor.exits[e].is_closed(time, time))
    return _without(floor, goal, closed) if closed else goal


@lru_cache(maxsize=256)
def _without(floor: Floor, goal: Goal, closed: tuple[int, ...]) -> Goal:
    floor, others = passable_floor(floor, BODY), tuple(e for e in goal.exits if e not in closed)
    locked = [room for room in floor.rooms if not floor.has_exit(room, others)]
    awaited = [e for e in closed if any(floor.has_exit(room, (e,)) for room in locked)]
    return replace(goal, exits=tuple(sorted([*others, *awaited])) or goal.exits)


def _points_in(stop: Stop, points: Floats) -> tuple[Ints, Floats]:
    inside = np.flatnonzero(shapely.contains_xy(stop.area, *points.T))
    if not len(inside):  # the points are far apart on a large floor
        nearest = shapely.distance(shapely.points(points), stop.area).argmin(keepdims=True)
        return nearest, np.zeros(1)
    depth = stop.depth(points[inside])
    return inside, depth.max() - depth


def _nearest_in_sight(floor: Floor, points: Floats, place: Floats, excluded: Ints) -> int:
    distance = np.hypot(*(points - place).T)
    distance[excluded] = np.inf
    near = np.argsort(distance)[:_CANDIDATES]
    in_sight = visible(index_walls(floor), np.tile(place, (len(near), 1)), points[near])
    return int(near[in_sight.argmax()])
