"""The router for floor plans. People, their balance equation and a derived law all follow it."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.errors import InputError
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._geometry.bins import Shares
from pedflow._geometry.floor import WALL, Floor
from pedflow._geometry.gaps import passable_floor
from pedflow._geometry.openings import entrance_points
from pedflow._geometry.walls import clearance, index_walls, visible
from pedflow._model.setup import Goal, Setup

from .perception import perception_on
from .policy import RoutePolicy, choose_policy
from .routes import far_end, is_clear_along, tiled_floor
from .terrain import Terrain, open_goal
from .waypoint_eikonal import Descent, descend, descend_again, widened
from .waypoints import Links, Waypoints, lay_waypoints, link_points, waypoint_spacing

_SHY_COST = 3.0  # the extra cost of a metre at the wall itself
_NO_CHANGE = 1e-9  # in the cost of a metre, which is 1 on an empty floor
_NOBODY = 1e-9  # people at a waypoint: the trace of a field


class Body(NamedTuple):
    """What routes must know of those who follow them. All are lengths, in m."""

    width: float  # of the narrowest gap that they pass
    berth: float  # by which they miss a corner or a door's post
    spacing: float  # between their waypoints
    shyness: float = 0.0  # nearer to a wall than this, a metre costs them more


def agents_body(size: float) -> Body:
    """Return the `Body` of situated agents, whose cell has the side `size`, in m."""
    return Body(width=0.9 * size, berth=size / 3, spacing=size / 2)


class WaypointRoutes(NamedTuple):
    """The way from each waypoint, for each group. They are never changed, but replaced."""

    direction: Floats  # (groups, waypoints, 2): a unit vector, or zero where there is no way
    exit: Ints  # (groups, waypoints): to which the way leads, or WALL


class WaypointRouter:
    """Keeps a route for each group, by the scenario's [routing].

    Args:
        setup: The floor, the groups with their goals, and the route choice.
        body: The size of the people.
        policy: The route choice, if a model's own keys add to the scenario's.

    Attributes:
        floor: The part of the floor that people of this size can use.
        perception: Shares people out among the waypoints.
        interval: The seconds between changes of plan, or None if the routes are fixed.
        routes: The latest routes. At first they cross an empty floor.

    Raises:
        InputError: Somebody has no way that is wide enough.
    """

    def __init__(self, setup: Setup, body: Body, policy: RoutePolicy | None = None) -> None:
        self._setup, self._body, self._planned_at = setup, body, -np.inf
        self._policy = policy = policy or choose_policy(setup)
        self.floor = floor = passable_floor(setup.floor, body.width)
        self.walls = index_walls(floor)
        self.waypoints = lay_waypoints(floor, body.spacing, body.berth)
        self.perception = perception_on(floor, self.waypoints)
        self._terrain = Terrain(setup, floor, self.waypoints.position)
        self._across_empty_floor: dict[Goal, Descent] = {}
        if setup.zones or setup.stops:
            self._follow(lambda goal: self._cheapest(goal, np.ones(len(self.waypoints.position))))
        else:
            self._follow(lambda goal: _shortest(floor, self.waypoints, goal, body.shyness))
        self._require_ways()
        has_choice = bool(floor.exits) or not floor.convex
        self.interval = policy.interval if has_choice and policy.changes else None

    def is_due(self, time: float) -> bool:
        """Say whether the policy asks for new routes at this time, in s."""
        return self.interval is not None and self._policy.is_due(self._planned_at, time)

    def replan(self, time: float, people: Floats) -> None:
        """Find the routes at `time`, in s, given the people who fall to each waypoint.

        Where nobody can get to before the next change of plan, they may ignore the crowd.
        """
        cost = self._policy.expected_cost(self.perception.density(people), self._setup.jam_density)
        floor, wanted = self._setup.floor, self._within_reach(people)
        self._follow(lambda goal: self._cheapest(open_goal(floor, goal, time), cost, 0.0, wanted))
        self._planned_at = time

    def follow_costs(self, time: float, cost: Floats, delay: Floats | float = 0.0) -> None:
        """Find the routes at `time`, in s, given the cost of a level metre at each waypoint.

        A `delay` adds to that cost, like a zone's, in places with a sharp edge.
        """
        floor = self._setup.floor
        self._follow(lambda goal: self._cheapest(open_goal(floor, goal, time), cost, delay))
        self._planned_at = time

    def warnings(self) -> list[str]:
        """Warn of keys that overrule [routing], and of waypoints that a large floor thins out."""
        wanted = self._body.spacing
        spacing = waypoint_spacing(self.floor, wanted)
        coarse = (
            f"The floor is large, so routes are found on points {spacing:.2g} m apart instead of "
            f"{wanted:.2g} m. Walls and doors keep their places, but people judge a queue less "
            "finely."
        )
        return [*self._policy.warnings, *[coarse] * (spacing > wanted)]

    def cell_weights(self, centre: Floats) -> csr_array:
        """Return the weights (n, waypoints) of a mean over an agent's cell at each centre."""
        quarters = []
        for corner in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            point = centre + np.multiply(corner, self._body.spacing / 2)
            in_sight = visible(self.walls, centre, point)[:, None]
            quarters.append(self.perception.weights(np.where(in_sight, point, centre)))
        return sum(quarters[1:], quarters[0]) / len(quarters)

    def direction(self, group: int, weights: csr_array) -> Floats:
        """Return a group's unit directions (n, 2), given the `Perception.weights` of n places."""
        return _blend_rows(
            self.routes.direction[group], weights.indptr, weights.indices, weights.data
        )

    def _within_reach(self, people: Floats) -> Bools:
        """Return the waypoints that people can get to, at twice their speed, while routes last."""
        setup, waypoints = self._setup, self.waypoints
        chosen = (people > _NOBODY) | bool(setup.sources)
        for escalator in self._terrain.one_ways:
            chosen[[escalator.before, escalator.after]] = True
        way = 2 * max(group.free_speed for group in setup.groups) * max(self._policy.interval, 0.5)
        steps = 2 + min(way / waypoints.spacing.min(), len(people))
        return widened(waypoints.links, chosen, int(np.ceil(steps)))

    def _follow(self, find: Callable[[Goal], tuple[Floats, Ints]]) -> None:
        """Replace the routes. Groups who share a goal share the work of finding its ways."""
        goals = [group.goal for group in self._setup.groups]
        ways = {goal: find(goal) for goal in set(goals)}
        self.routes = WaypointRoutes(
            *map(np.array, zip(*map(ways.__getitem__, goals), strict=True))
        )

    def _cheapest(
        self, goal: Goal, cost: Floats, delay: Floats | float = 0.0, wanted: Bools | None = None
    ) -> tuple[Floats, Ints]:
        """Return one goal's rows of `WaypointRoutes`, with the zones and walls in the cost."""
        floor, waypoints, terrain = self.floor, self.waypoints, self._terrain
        delay, by_walls = (
            delay + terrain.delay,
            _wall_cost(floor, waypoints, goal, self._body.shyness),
        )
        in_zone = delay > 0 if delay.any() else None
        cost = (cost + delay) * by_walls
        if goal.direction is not None:
            return _along(floor, waypoints, np.array(goal.direction), cost)
        ways = []

        def find(priced: Floats) -> Floats:
            if wanted is None:
                ways.append(self._descend(goal, priced, in_zone))
                return ways[-1].potential
            empty = (1 + delay) * by_walls
            if goal not in self._across_empty_floor:
                self._across_empty_floor[goal] = self._descend(goal, empty, in_zone)
            known, changed = self._across_empty_floor[goal], np.abs(priced - empty) > _NO_CHANGE
            ways.append(descend_again(waypoints.links, priced, in_zone, known, changed, wanted))
            return ways[-1].potential

        terrain.solve(goal, cost, find)
        for escalator in terrain.one_ways:
            against = ways[-1].direction[escalator.points] @ escalator.direction <= 0
            ways[-1].direction[escalator.points[against]] = escalator.direction
        return ways[-1].direction, np.append(waypoints.exit, WALL)[ways[-1].target]

    def _descend(self, goal: Goal, cost: Floats, in_zone: Bools | None) -> Descent:
        if goal.stop is None:
            return _to_exits(self.waypoints, goal, cost, in_zone)
        inside, remaining = self._terrain.targets(goal.stop)
        way = descend(self.waypoints.links, cost, inside, remaining, in_zone)
        way.direction[inside] = self._setup.stops[goal.stop].inwards(
            self.waypoints.position[inside]
        )
        return way

    def _require_ways(self) -> None:
        setup, floor, body = self._setup, self.floor, self._body.width
        remedy = f"Widen it to more than {body:.2g} m, or close it."
        for e, exit in enumerate(floor.exits):
            if setup.uses[:, e].any() and exit.line.length < body:
                raise InputError(f"exits.{exit.name} is too narrow for a person. {remedy}")
        rooms = shapely.get_parts(floor.area)
        inside = shapely.get_coordinates(shapely.point_on_surface(rooms))
        for g, group in enumerate(setup.groups):
            starts = [inside[(shapely.area(shapely.intersection(rooms, group.area)) > 1e-6)]]
            starts = starts if group.people or setup._comes_from_stop(group) else [inside[:0]]
            starts += [
                entrance_points(floor, s.line, body, 0.01) for s in setup.sources if s.group == g
            ]
            points = np.vstack(starts)
            lost = ~self.direction(g, self.perception.weights(points)).any(axis=1)
            if lost.any():
                against = ", or against an escalator" * bool(self._terrain.one_ways)
                raise InputError(
                    f"groups.{group.name}: the way from {floor.describe(points[lost][0])} leads "
                    f"through a passage too narrow for a person{against}. {remedy}"
                )


@inner_kernel
def blend(direction: Floats, around: Shares, count: int) -> tuple[float, float]:
    """Return the mean direction of some waypoints. Where their ways part, the nearest decides."""
    x = y = 0.0
    nearest = 0
    for k in range(count):
        x += around.weight[k] * direction[around.point[k], 0]
        y += around.weight[k] * direction[around.point[k], 1]
        nearest = k if around.weight[k] > around.weight[nearest] else nearest
    length = np.sqrt(x * x + y * y)
    if length > 0.5:
        return x / length, y / length
    if count == 0:
        return 0.0, 0.0
    return direction[around.point[nearest], 0], direction[around.point[nearest], 1]


@kernel
def _blend_rows(direction: Floats, start: Ints, index: Ints, weight: Floats) -> Floats:
    out = np.empty((len(start) - 1, 2))
    for p in range(len(out)):
        around = Shares(index[start[p] : start[p + 1]], weight[start[p] : start[p + 1]])
        out[p, 0], out[p, 1] = blend(direction, around, len(around.point))
    return out


@lru_cache(maxsize=32)
def _wall_cost(floor: Floor, waypoints: Waypoints, goal: Goal, shyness: float) -> Floats:
    """Return the factor by which the nearness of a wall raises the cost of a metre."""
    if not shyness:
        return np.ones(len(waypoints.position))
    room = clearance(index_walls(floor), goal.uses(floor), waypoints.position)
    return 1 + _SHY_COST * np.maximum(0, 1 - room / shyness) ** 2


@lru_cache(maxsize=32)
def _shortest(
    floor: Floor, waypoints: Waypoints, goal: Goal, shyness: float
) -> tuple[Floats, Ints]:
    """Return one goal's rows of `WaypointRoutes` on a level and empty floor."""
    cost = _wall_cost(floor, waypoints, goal, shyness)
    if goal.direction is not None:
        return _along(floor, waypoints, np.array(goal.direction), cost)
    way = _to_exits(waypoints, goal, cost, None)
    return way.direction, np.append(waypoints.exit, WALL)[way.target]


def _to_exits(waypoints: Waypoints, goal: Goal, cost: Floats, in_zone: Bools | None) -> Descent:
    doors = np.flatnonzero(np.isin(waypoints.exit, goal.exits))
    way = descend(waypoints.links, cost, doors, np.zeros(len(doors)), in_zone)
    way.direction[doors] = waypoints.outward[doors]
    return way


def _along(floor: Floor, waypoints: Waypoints, along: Floats, cost: Floats) -> tuple[Floats, Ints]:
    """Return the rows of `WaypointRoutes` for a direction on a periodic floor."""
    no_exit = np.full(len(cost), WALL)
    if is_clear_along(floor, along):
        return np.tile(along, (len(cost), 1)), no_exit
    # People get round the obstacles of a periodic floor by heading for the end of its next copy.
    position, links = _tiled(floor, waypoints)
    far, remaining = far_end(floor, position, waypoints.spacing, along)
    way = descend(links, np.tile(cost, len(floor.images)), far, remaining)
    return way.direction[: len(cost)], no_exit


@lru_cache(maxsize=4)
def _tiled(floor: Floor, waypoints: Waypoints) -> tuple[Floats, Links]:
    """Return the waypoints of a floor and of its adjoining copies, and their links."""
    position = (waypoints.position + floor.images[:, None]).reshape(-1, 2)
    return position, link_points(tiled_floor(waypoints.floor), position, waypoints.spacing)
