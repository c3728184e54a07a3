"""Routes for people who have a radius, and their look-up in each step of the particle engine."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.errors import InputError
from pedflow._base.kernel import inner_kernel
from pedflow._geometry.bins import Bins, Shares, empty_shares, share_out, shares_of
from pedflow._geometry.floor import WALL
from pedflow._geometry.walls import Walls, from_nearest_wall, room_at
from pedflow._model.setup import Setup

from .policy import choose_policy
from .waypoint_router import Body, WaypointRouter, blend

SPACING = 0.2  # m between waypoints, by default
_PRESSED = 1 / 3  # of its radius: a body that is so far into a wall heads straight out of it


class DirectionField(NamedTuple):
    """The routes, as compiled code looks them up."""

    waypoints: Bins
    walls: Walls  # also across the gaps that nobody can pass
    direction: Floats  # (groups, waypoints, 2), unit vectors
    uses: Bools  # (groups, exits): who may leave where
    radius: float  # of a body, in m
    is_uniform: bool  # each group has one direction everywhere


class ParticleRouter:
    """Tells single people which way to go, by the scenario's [routing].

    Args:
        setup: The floor, the groups with their goals, and the route choice.
        radius: Of a body, in m.
        cell_size: The distance between the waypoints on which routes are found, in m.
        wall_shyness: Nearer to a wall than this, in m, a metre costs more.
        congestion_avoidance: Unless it is 0, the weight of the crowd in the cost of a metre, in
            place of the scenario's choice. 1 gives the quickest way.

    Attributes:
        interval: The seconds after which `replan` is due again, or None if routes are fixed.

    Raises:
        InputError: A group has no way that is wide enough.
    """

    def __init__(
        self,
        setup: Setup,
        radius: float,
        *,
        cell_size: float = SPACING,
        wall_shyness: float = 0.6,
        congestion_avoidance: float = 0.0,
    ) -> None:
        self._setup, self._radius = setup, radius
        body = Body(2 * radius, radius, route_spacing(setup, cell_size), wall_shyness)
        policy = choose_policy(setup, congestion_avoidance=congestion_avoidance)
        self._router = router = WaypointRouter(setup, body, policy)
        self.interval = router.interval
        direction = router.routes.direction.copy()
        is_uniform = self.interval is None and bool((direction == direction[:, :1]).all())
        self.field = DirectionField(
            router.waypoints.bins, router.walls, direction, setup.uses, float(radius), is_uniform
        )

    @property
    def waypoints(self) -> Floats:
        """Return the positions (waypoints, 2) at which `field` holds directions."""
        return self._router.waypoints.position

    def direction(self, position: Floats, group: Ints) -> Floats:
        """Return the unit directions (n, 2) for people at `position` (n, 2) in `group` (n,)."""
        position, direction = np.ascontiguousarray(position, float), np.zeros((len(group), 2))
        around = empty_shares()
        steer(self.field, position, np.array(group, np.int64), True, around, direction)
        return direction

    def exit(self, position: Floats, group: Ints) -> Ints:
        """Return the index of the exit to which each person's route leads, or −1 if to none."""
        shares, start = shares_of(self.field.waypoints, self.field.walls, position)
        count, exit = np.diff(start), np.full(len(position), WALL)
        nearest_first = np.lexsort((-shares.weight, np.repeat(np.arange(len(count)), count)))
        nearest = shares.point[nearest_first[start[:-1][count > 0]]]
        exit[count > 0] = self._router.routes.exit[np.asarray(group)[count > 0], nearest]
        return exit

    def replan(self, time: float, position: Floats) -> None:
        """Find the routes at `time`, in s, through a crowd whose people are at `position`."""
        self._router.replan(time, self._router.perception.people(position))
        self.field.direction[:] = self._router.routes.direction

    def require_way_out(self, position: Floats, group: Ints) -> None:
        """Raise InputError if somebody at `position` (n, 2) has no way that is wide enough."""
        for p in np.flatnonzero(~self.direction(position, group).any(axis=1))[:1]:
            where = self._setup.floor.describe(position[p])
            raise InputError(
                f"groups.{self._setup.groups[group[p]].name}: no way from {where} is "
                f"wide enough for a body of {2 * self._radius:g} m. Widen the passage or the "
                "door, or lower this model's radius."
            )

    def warnings(self) -> list[str]:
        """Return a sentence for each key that overrules [routing], and one for coarse routes."""
        return self._router.warnings()


def goes_straight(setup: Setup) -> bool:
    """Say whether each group has one direction all over the floor, as in a periodic corridor."""
    return setup.floor.convex and not setup.uses.any()


def route_spacing(setup: Setup, wanted: float) -> float:
    """Return the metres between waypoints. Where people go straight, a few of them serve."""
    return float(setup.floor.size.min()) if goes_straight(setup) else wanted


@inner_kernel
def steer(
    field: DirectionField,
    position: Floats,
    group: Ints,
    everybody: bool,
    around: Shares,
    out: Floats,
) -> None:
    """Write each person's direction into `out`. It stays where no waypoint in sight has a way.

    Unless `everybody` is wanted, only those who touch a wall get one. `around` is scratch space.
    """
    for p in range(len(position) if everybody or not field.is_uniform else 0):
        direction, px, py = field.direction[group[p]], position[p, 0], position[p, 1]
        x, y = direction[0, 0], direction[0, 1]
        if not field.is_uniform:
            from_wall = field.radius, 0.0
            if room_at(field.walls, px, py) < field.radius:
                from_wall = from_nearest_wall(field.walls, field.uses[group[p]], px, py)
            touches = 0 < from_wall[0] ** 2 + from_wall[1] ** 2 < field.radius**2
            if not (everybody or touches):
                continue
            x, y = blend(direction, around, share_out(field.waypoints, field.walls, px, py, around))
            if touches and (x != 0 or y != 0):
                x, y = _off_the_wall((x, y), from_wall, field.radius)
        if x != 0 or y != 0:
            out[p, 0], out[p, 1] = x, y


@inner_kernel
def _off_the_wall(
    route: tuple[float, float], from_wall: tuple[float, float], radius: float
) -> tuple[float, float]:
    """Turn a route's direction away from a wall or a post against which a body is pressed."""
    dx, dy = from_wall
    distance = np.sqrt(dx * dx + dy * dy)
    pressed = min((1 - distance / radius) / _PRESSED, 1.0)
    hx = (1 - pressed) * route[0] + pressed * dx / distance
    hy = (1 - pressed) * route[1] + pressed * dy / distance
    length = np.sqrt(hx * hx + hy * hy)
    return (hx / length, hy / length) if length > 0 else route
