"""What people see from each cut cell: the floor ahead, the walls to the sides, and their route.

The cells of the perceptual field lie a, 2a and 3a ahead, for a person's size a. What is found
there is the occupancy averaged over that size. People stand anywhere in a cell of their own, of the
side a, so the route and the walls are averaged over that too. None of this depends on the grid.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pedflow._base.arrays import Bools, Floats, Indices
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._base.sparse import times_matrix
from pedflow._base.threads import Block, in_blocks
from pedflow._geometry.bins import Bins, Shares, bin_points, empty_shares, share_out
from pedflow._geometry.cut_grid import cut_grid
from pedflow._geometry.smoothing import Smoother
from pedflow._geometry.walls import (
    NOTHING,
    Walls,
    distance_along,
    has_seams,
    is_door,
    trace,
    wall_hit,
)
from pedflow._journeys.classes import Classes
from pedflow._physics.derived.closure import Closure
from pedflow._physics.walking_rules import FIELD_DEPTH, STRIPS, strip_width
from pedflow._routing.waypoint_router import WaypointRouter, agents_body

from .._sight import CORNERS, Cohort, Sight
from .._stencils import facing_of
from .mixture import streams_of
from .scales import Scales
from .situations import Situations
from .streaming import AT_REST
from .window import Window

_RAYS = (-1 / 3, 0.0, 1 / 3)  # of a, to the side: the lines along which walls are looked for
_OFF_WALL = 0.001  # m: a look ends this far before a wall
_TURN = 0.005  # rad, at full occupancy. It moves the far end of a look by under a centimetre.


class _Surroundings(NamedTuple):
    walls: Walls
    uses: Bools  # (groups, exits)
    centre: Floats  # (cells, 2)
    centres: Bins
    person_size: float


class FloorView:
    """The grid, with a `Sight` of a window that is kept in step with the routes.

    Attributes:
        grid: The cut cells, which cover the part of the floor that people can use.
        setup: With a group for each stream, as the sight has.
        routes: Each group's (groups, cells, 2) on the whole grid. Frames may keep this array.
        facing: The unit vector (groups, headings, cells, 2) of each heading, in the window.
        as_seen: Averages a field in the window over a person's size.
    """

    def __init__(
        self, classes: Classes, scales: Scales, headings: int, closure: Closure | None
    ) -> None:
        self.scales, self._headings = scales, headings
        self._router = router = WaypointRouter(classes.setup, agents_body(scales.person_size))
        setup, stream = streams_of(classes)
        self.setup, self._leaders = setup, np.unique(stream, return_index=True)[1]
        self.grid = grid = cut_grid(router.floor, scales.cell_size)
        centre, size = grid.inner_points, scales.person_size
        self._all_weights = router.cell_weights(centre)
        bins = bin_points(router.floor, centre, grid.spacing)
        self._everywhere = _Surroundings(router.walls, setup.uses, centre, bins, size)
        # A cell seen from anywhere in another has the variance a²/6. The grid itself gives h²/6.
        self._smoother = Smoother(grid, (size**2 - grid.spacing.prod()) / 6)
        self._situations = Situations(closure, grid, size, self._smoother)
        self.routes = self._directions(self._all_weights)

    def focus(self, window: Window) -> None:
        """From now on, describe only the cells of a window, by its numbers."""
        self._window, cells = window, window.cells
        whole, groups = self._everywhere, self.setup.groups
        self._weights, self.as_seen = self._all_weights[cells], self._smoother.on(cells)
        centres = whole.centres._replace(point=window.local[whole.centres.point])
        self._around = whole._replace(centre=whole.centre[cells], centres=centres)
        by_cell = len(groups), len(self._around.centre)
        by_depth = len(groups), self._headings, len(self._around.centre), FIELD_DEPTH
        self._sight = Sight(
            cell=np.zeros((*by_depth, CORNERS), np.uint32),
            weight=np.zeros((*by_depth, CORNERS)),
            wall=np.zeros(by_depth),
            goal=np.zeros((*by_cell, 2)),
            inward=np.zeros(by_cell),
            situation=np.zeros((*by_cell, 0)),
            exit_bearing=np.zeros(by_cell),  # over all favourite points, people follow the route
            relative_speed=np.array([group.free_speed for group in groups]) / self.scales.speed,
            faintest=AT_REST,
        )
        self._surveyed_for = np.full((*by_cell, 2), np.inf)  # the route at each cell's last survey
        self._follow_routes()

    @property
    def goal(self) -> Floats:
        """Return each group's route (groups, cells, 2) in the window."""
        return self._sight.goal

    def warnings(self) -> list[str]:
        """Warn of cells and waypoints that a large floor has made coarser."""
        return [*self.scales.warnings, *self._router.warnings()]

    def is_due(self, time: float) -> bool:
        """Say whether new routes are due at this time, in s."""
        return self._router.is_due(time)

    def reroute(self, time: float, people: Floats) -> None:
        """Find new routes through so many people in each of the window's cells."""
        self._router.replan(time, times_matrix(people, self._weights))
        self._follow_routes()

    def sight(self, occupancy: Floats) -> Sight:
        """Return the sight, which is up to date where a group has an occupancy (groups, cells).

        A cell is surveyed anew once its route has turned, the sooner the more people it holds.
        """
        change = self.goal - self._surveyed_for
        turn = change[..., 0] ** 2 + change[..., 1] ** 2
        due = (occupancy > AT_REST) & (turn * np.maximum(occupancy, AT_REST) > _TURN**2)
        in_blocks(partial(_survey, self._around, self.facing, due, self._sight), due.shape[1])
        self._surveyed_for[due] = self.goal[due]
        self._situations.find_crossings(occupancy, self.goal)
        return self._sight

    def _follow_routes(self) -> None:
        goal = self._directions(self._weights)
        self._situations.follow(self._window, goal)
        self._sight = self._sight._replace(goal=goal, situation=self._situations.shares)
        self.facing = facing_of(goal, self._headings)
        self.routes = self.routes.copy()
        self.routes[:, self._window.cells] = goal

    def _directions(self, weights: csr_array) -> Floats:
        return np.array([self._router.direction(g, weights) for g in self._leaders])


@kernel
def _survey(around: _Surroundings, facing: Floats, wanted: Bools, out: Sight, block: Block) -> None:
    """Fill in the strips and the perceptual fields of the `wanted` groups and cells."""
    shares = empty_shares()
    for group in range(len(wanted)):
        for cell in range(*block):
            if wanted[group, cell]:
                gx, gy = out.goal[group, cell, 0], out.goal[group, cell, 1]
                out.inward[group, cell] = _inward(around, group, cell, gx, gy)
                for heading in range(facing.shape[1]):
                    _look_ahead(around, facing, (group, heading, cell), shares, out)


@inner_kernel
def _inward(around: _Surroundings, group: int, cell: int, gx: float, gy: float) -> float:
    """Return a cell's entry of `Sight.inward`, from the walls to either side of the route g."""
    inward, reach = 0.0, STRIPS * around.person_size
    for ray in _RAYS:
        right, right_is_wall = _cast(around, group, cell, (gy, -gx), ray, reach)
        left, left_is_wall = _cast(around, group, cell, (-gy, gx), -ray, reach)
        right, left = right if right_is_wall else np.inf, left if left_is_wall else np.inf
        strip = max(strip_width(around.person_size, right + left), 1e-9)
        inward += _share_beyond(strip, right, strip) - _share_beyond(strip, left, strip)
    return inward / len(_RAYS)


@inner_kernel
def _look_ahead(
    around: _Surroundings, facing: Floats, cohort: Cohort, shares: Shares, out: Sight
) -> None:
    """Fill in one cohort's field. Whoever heads straight along the route ignores the walls."""
    group, heading, cell = cohort
    hx, hy, size = facing[cohort][0], facing[cohort][1], around.person_size
    heeds_walls, wall, weight = (
        2 * heading + 1 != facing.shape[1],
        out.wall[cohort],
        out.weight[cohort],
    )
    on_floor, furthest = weight[:, 0], 0.0  # that column serves as scratch space
    wall.fill(0.0)
    on_floor[:] = 1.0
    for ray in _RAYS:
        distance, is_wall = _cast(around, group, cell, (hx, hy), ray, FIELD_DEPTH * size)
        furthest = max(distance - _OFF_WALL, 0.0) if ray == 0 else furthest
        for depth in range(FIELD_DEPTH):
            beyond = _share_beyond((depth + 1) * size, distance, size) / len(_RAYS)
            on_floor[depth] -= beyond
            wall[depth] += beyond * (is_wall and heeds_walls)
    before = 0.0
    for depth in range(FIELD_DEPTH):
        # The shares are those among the looks that have met no wall so far.
        going_on = max(1 - before, 1e-9)
        before, wall[depth] = wall[depth], min(max(wall[depth] - before, 0.0) / going_on, 1.0)
        total, way = (
            min(on_floor[depth] / going_on, 1 - wall[depth]),
            min((depth + 1) * size, furthest),
        )
        x, y = around.centre[cell, 0] + way * hx, around.centre[cell, 1] + way * hy
        if has_seams(around.walls):
            _, jump_x, jump_y = trace(around.walls, x - way * hx, y - way * hy, x, y)
            x, y = x + jump_x, y + jump_y
        count = share_out(around.centres, around.walls, x, y, shares) if total > 1e-6 else 0
        _keep_largest(shares, count, max(total, 0.0), out.cell[cohort][depth], weight[depth])


@inner_kernel
def _cast(
    around: _Surroundings, group: int, cell: int, h: tuple[float, float], ray: float, reach: float
) -> tuple[float, bool]:
    """Return how far the floor reaches along one ray from a cell, and whether a wall ends it."""
    (hx, hy), walls, x, y = h, around.walls, around.centre[cell, 0], around.centre[cell, 1]
    aside, reach = ray * around.person_size, reach + around.person_size / 2
    if aside and wall_hit(walls, x, y, x - aside * hy, y + aside * hx) == NOTHING:
        x, y = x - aside * hy, y + aside * hx
    piece, jump_x, jump_y = trace(walls, x, y, x + reach * hx, y + reach * hy)
    if piece == NOTHING:
        return np.inf, False
    x, y = x + jump_x, y + jump_y
    return distance_along(walls, piece, x, y, hx, hy), not is_door(walls, piece, around.uses[group])


@inner_kernel
def _share_beyond(way: float, distance: float, spread: float) -> float:
    """Return the share of people, `spread` evenly about a point, whose way passes a distance."""
    return min(max((way - distance) / spread + 0.5, 0.0), 1.0)


@inner_kernel
def _keep_largest(shares: Shares, count: int, total: float, cell: Indices, weight: Floats) -> None:
    """Move the largest of the shares into the corners, and scale them to add up to a total."""
    kept = 1e-300
    for corner in range(CORNERS):
        largest = 0
        for k in range(count):
            largest = k if shares.weight[k] > shares.weight[largest] else largest
        cell[corner], weight[corner] = shares.point[largest], shares.weight[largest] * (count > 0)
        kept, shares.weight[largest] = kept + weight[corner], 0.0
    for corner in range(CORNERS):
        weight[corner] = weight[corner] / kept * total
