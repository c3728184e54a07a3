"""The floor as the walking rules see it: cells for one person each, goals, strips and exits.

The situated agents and their balance equation share it, as they share the rules.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.kernel import inner_kernel
from pedflow._geometry.floor import Floor
from pedflow._geometry.grid import COMPASS, NO_CELL, Grid, grid_of_shape
from pedflow._geometry.openings import find_doors
from pedflow._geometry.walls import visible
from pedflow._model.setup import Goal, Setup
from pedflow._physics.walking_rules import FIELD_DEPTH, MAX_TURN, OPPOSED, exit_capacity

from .checks import require_routes
from .policy import choose_policy
from .router import Router
from .routes import NO_DOOR, Route, exit_reached, fixed_route

OUTSIDE = -2  # in place of a cell: beyond one of the group's doors


class CellFloor(NamedTuple):
    """What the rules need to know of each cell. Arrays are indexed by group and then by cell.

    They are never changed, so a frame may keep them. New routes make a new `CellFloor`.
    """

    goal: Floats  # (groups, cells, 2): the unit direction from which headings are counted
    inward: Ints  # 0 in the central strip, else the sign of a turn away from the wall (Fig. 3)
    exit_bearing: Floats  # (groups, cells, 2): headings to the right and left end of the exit
    waypoint: Floats  # (groups, cells, 2): the next cell's centre, or a point beyond the door
    door: Ints  # the entry of `find_doors` through which the group leaves here, or NO_DOOR
    uses: Bools  # (groups, exits): who may leave where
    relative_speed: Floats  # (groups,): the free speed over that of the fastest group
    # False in the paper's setting: a periodic corridor that has a central strip, and whose only
    # walls are the edges of the grid.
    needs_routing: bool
    near_wall: Bools  # (cells,): whether a look or step from here can meet any other wall
    step: float  # m: one cell, which the fastest group covers in a tick
    tick: float  # s


class _Guidance(NamedTuple):
    """The members of `CellFloor` that follow from the routes."""

    goal: Floats
    inward: Ints
    exit_bearing: Floats
    waypoint: Floats
    door: Ints


def build_cell_floor(setup: Setup) -> tuple[Grid, CellFloor]:
    """Divide the floor into cells for one person each, with the shortest routes across them.

    Raises:
        InputError: An exit, a source or a passage is too narrow for these cells.
    """
    grid = _person_sized_grid(setup.floor, setup.jam_density)
    side = 1 / np.sqrt(setup.jam_density)
    remedy = f"Each holds one person, so widen it to {1.5 * side:.2g} m or close it."
    require_routes(setup, grid, remedy, body=0.9 * side)
    guidance = _stacked(_shortest_guidance(grid, group.goal) for group in setup.groups)
    speeds = np.array([group.free_speed for group in setup.groups])
    heading = setup.groups[0].goal.direction or (1, 0)
    step = float(grid.spacing[np.argmax(np.abs(heading))])
    needs_routing = bool(setup.floor.exits) or not setup.floor.convex or bool(guidance.inward.all())
    return grid, CellFloor(
        **guidance._asdict(),
        uses=setup.uses,
        relative_speed=speeds / speeds.max(),
        needs_routing=needs_routing,
        near_wall=_near_boundary(grid) if needs_routing else np.zeros(len(grid), bool),
        step=step,
        tick=step / float(speeds.max()),
    )


class CellRouter:
    """Keeps a `CellFloor` in step with the routes that the scenario's [routing] asks for.

    Attributes:
        grid: The cells, for one person each.
        floor: The cells with the latest routes. At first these cross an empty floor.
    """

    def __init__(self, setup: Setup) -> None:
        self.grid, self.floor = build_cell_floor(setup)
        self._goals = [group.goal for group in setup.groups]
        self._router = Router(setup, self.grid, choose_policy(setup))

    def is_due(self, time: float) -> bool:
        """Say whether the policy asks for new routes at this time, in s."""
        return self._router.is_due(time)

    def replan(self, time: float, people: Floats | Ints) -> bool:
        """Find the routes through a crowd, and replace `floor` if they differ from its own.

        Args:
            time: The present time, in s.
            people: How many stand in each cell.

        Returns:
            Whether `floor` was replaced. In a plain corridor it never is.
        """
        self._router.replan(time, self.grid.centre, people)
        routes = self._router.routes
        if np.array_equal([route.direction for route in routes], self.floor.goal):
            return False
        groups = zip(self._goals, routes, strict=True)
        guidance = _stacked(_guidance(self.grid, goal, route) for goal, route in groups)
        self.floor = self.floor._replace(**guidance._asdict())
        return True


def door_capacity(grid: Grid, floor: CellFloor, time_gap: float | None) -> Floats:
    """Return the `exit_capacity` of each exit, for files that are a cell wide."""
    doors = find_doors(grid)
    widths = np.bincount(doors.exit, doors.width, len(grid.floor.exits)).astype(float)
    return exit_capacity(widths, grid.spacing.prod() / floor.step, floor.tick, time_gap)


@inner_kernel
def opposed(goal: Floats, group: int, cell: int, other_group: int, other_cell: int) -> bool:
    """Say whether another walker is oncoming: of another group, with a goal over 90° away."""
    cosine = goal[group, cell, 0] * goal[other_group, other_cell, 0]
    cosine += goal[group, cell, 1] * goal[other_group, other_cell, 1]
    return bool(other_group != group and cosine < OPPOSED)


def _person_sized_grid(floor: Floor, jam_density: float) -> Grid:
    """Lay whole cells across the floor's short side, and as many along it as keep its area true."""
    places = max(1, round(floor.size.prod() * jam_density))
    across = max(1, round(floor.size.min() * np.sqrt(jam_density)))
    along = -(-places // across)
    wide = floor.size[0] >= floor.size[1]
    return grid_of_shape(floor, *((along, across) if wide else (across, along)))


@lru_cache(maxsize=8)
def _near_boundary(grid: Grid) -> Bools:
    """Mark the cells from which a look can reach a wall.

    A look starts anywhere in a cell, and goes on to the centre of the cell in which it ends.
    """
    inner = grid.floor.area.buffer(-(FIELD_DEPTH + 1.6) * grid.cell_size)
    return np.asarray(~shapely.contains_xy(inner, *grid.centre.T))


@lru_cache(maxsize=32)
def _shortest_guidance(grid: Grid, goal: Goal) -> _Guidance:
    return _guidance(grid, goal, fixed_route(grid, goal))


def _guidance(grid: Grid, goal: Goal, route: Route) -> _Guidance:
    """Work out one group's directions, strips, bearings, waypoints and doors from its route."""
    doors, at_door = find_doors(grid), route.door != NO_DOOR
    away_from_walls = (grid.neighbour == NO_CELL) @ -COMPASS
    side = _cross(route.direction, away_from_walls)
    inward = np.where((np.abs(side) > 0.1) & ~at_door, np.sign(side), 0).astype(np.int64)
    waypoint = grid.centre + COMPASS[route.downhill] * grid.spacing
    door = route.door[at_door]
    waypoint[at_door] = doors.middle[door] + 1e-3 * doors.normal[door]
    bearing = _exit_bearings(grid, goal, route)
    return _Guidance(route.direction, inward, bearing, waypoint, route.door)


def _stacked(groups: Iterable[_Guidance]) -> _Guidance:
    """Copy the groups' arrays into new ones whose first axis is the group."""
    return _Guidance(*map(np.array, zip(*groups, strict=True)))


def _exit_bearings(grid: Grid, goal: Goal, route: Route) -> Floats:
    """Return the headings to the exit's right and left end, between which favourite points lie.

    Where an end is out of sight, both are 0, so that people follow the route.
    """
    if goal.direction is None:
        ends = _door_ends(grid, route)
    else:
        ends = _corridor_ends(grid, np.array(goal.direction))
    offset = ends - grid.centre
    bearing = np.arctan2(_cross(route.direction, offset), (route.direction * offset).sum(axis=-1))
    usable = (np.abs(bearing) < MAX_TURN).all(axis=0)
    for end in ends:
        usable &= visible(grid.walls, grid.centre, np.ascontiguousarray(end))
    return np.where(usable, np.sort(bearing, axis=0), 0.0).T


def _corridor_ends(grid: Grid, direction: Floats) -> Floats:
    """Return the ends of a periodic corridor's exit, which is always one length ahead."""
    floor = grid.floor
    ends = np.array([grid.centre] * 2)
    if floor.convex:
        ends += (np.abs(direction) @ floor.size) * direction
        for axis in np.flatnonzero(np.logical_not(floor.periodic)):
            ends[0, :, axis] = grid.centre[:, axis].min()
            ends[1, :, axis] = grid.centre[:, axis].max()
    return ends


def _door_ends(grid: Grid, route: Route) -> Floats:
    """Return the outermost cells in front of the exit to which each cell's route leads."""
    doors, reached = find_doors(grid), exit_reached(grid, route)
    ends = np.array([grid.centre] * 2)
    for exit in np.unique(doors.exit):
        front = grid.centre[doors.cell[doors.exit == exit]]
        along = front[:, np.ptp(front, axis=0).argmax()]
        ends[:, reached == exit] = front[[along.argmin(), along.argmax()], None]
    return ends


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
