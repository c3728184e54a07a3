"""The default back end: a grid of cut cells, with the routes that all levels share."""

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError
from pedflow._geometry.cut_grid import CutGrid, cut_grid
from pedflow._geometry.floor import Floor
from pedflow._geometry.grid import COMPASS
from pedflow._geometry.openings import line_widths
from pedflow._geometry.smoothing import Smoother
from pedflow._geometry.walls import distance_to_wall, index_walls
from pedflow._journeys.densities import FieldJourneys
from pedflow._model.setup import Goal
from pedflow._routing.density_router import DensityRouter, Directions
from pedflow._routing.terrain import Terrain, open_goal
from pedflow._routing.waypoint_router import WaypointRouter

from ._diffusion import Diffusion, diffuse, mean_at_faces, stable_step
from ._faces import Faces
from ._finite_volumes import FiniteVolumes
from ._lengthwise import Lengthwise, diffuse_lengthwise
from ._problem import Problem
from ._transport import BACK, FORTH


class GridSimulation(FiniteVolumes):
    """Hughes' model on a grid. Each face joins a cell a to its neighbour b to the east or north."""

    def __init__(
        self, problem: Problem, rng: np.random.Generator, floor: Floor | None = None
    ) -> None:
        setup = problem.setup
        floor = floor or setup.floor
        self._grid = grid = cut_grid(floor, problem.cell_size)
        cells, doors = grid.cells, grid.doors
        faces = Faces(
            a=grid.faces.a.astype(np.uint32),
            b=grid.faces.b.astype(np.uint32),
            width=grid.faces.width,
            span=grid.span,
            along=grid.faces.along,
            middle=grid.faces.middle - cells.centre[grid.faces.a],
            distance=grid.distance,
        )
        door_span = doors.middle - cells.centre[doors.cell]
        along_door = doors.normal[:, ::-1] * (-1, 1) * doors.width[:, None]
        door_faces = problem.door_faces(doors.cell, doors.exit, along_door, door_span)

        conductance = problem.diffusion * faces.width / faces.distance
        footprint = 1 / problem.law.jam_density if problem.derived else 0.0
        self._diffusion = Diffusion(
            faces, conductance, cells.area, footprint, problem.diffusion_by_density
        )
        self._spreading_pace = problem.spreading_pace[: problem.classes.moving]
        greatest_factor = problem.diffusion_by_density.max() * max(*self._spreading_pace, 1)
        longest_step = min(
            problem.time_step or grid.spacing.min() / problem.top_speed / 4,
            grid.depth.min() / problem.top_speed,
            stable_step(faces, conductance * greatest_factor, cells.area),
        )
        source_widths = [
            line_widths(floor, source.line, grid.spacing.min(), cells.containing, len(cells))
            for source in setup.sources
        ]
        line = grid.line if problem.order == 2 else None
        super().__init__(problem, cells, faces, door_faces, source_widths, longest_step, rng, line)

        if problem.classes.has_journeys:
            self._journeys = FieldJourneys(problem.classes, grid)
        self._start_routes()
        if derived := problem.derived:
            rows = np.array(
                [_inverse_width(grid, way, footprint) for way in self._cell_direction()]
            )
            self._inverse_width = rows[:1] if np.allclose(rows, rows[0], 1e-12, 0) else rows
            self._opening_factor = derived.openings.factor(grid, setup.uses)

    def _start_routes(self) -> None:
        """Find the routes across the empty floor."""
        cells, setup, grid = len(self._grid), self._problem.setup, self._grid
        is_plain = not (setup.zones or setup.stops)
        self._terrain = None if is_plain else Terrain(setup, grid.floor, grid.inner_points)
        self._router = DensityRouter(grid, self._terrain)
        self._sharing: dict[Goal, list[int]] = {}
        for g, group in enumerate(setup.groups):
            self._sharing.setdefault(group.goal, []).append(g)
        # The component of each goal's direction towards each of a cell's four sides.
        self._side_direction = {goal: np.zeros((cells, 4)) for goal in self._sharing}
        for goal, members in self._sharing.items():
            potential = self._route(goal, members, np.ones(cells))
            for g in members:
                self._require_way(g, potential)

    def _find_directions(self, cost: Floats) -> None:
        if self._terrain:
            cost = cost + self._terrain.delay / self._problem.law.free_speed
        for goal, members in self._sharing.items():
            if goal.direction is None:
                self._route(open_goal(self._grid.floor, goal, self._time), members, cost)

    def _route(self, goal: Goal, members: list[int], cost: Floats) -> Floats:
        """Point the groups that share a goal along its cheapest way, and return the potential."""
        self._direction: Floats | None = None  # few steps need it, so it is found on demand
        by_side = self._side_direction[self._problem.setup.groups[members[0]].goal]
        out = Directions(by_side, self._face_direction[members[0]])
        potential = self._router.find(goal, cost, out)
        for g in members[1:]:
            self._face_direction[g] = out.by_face
        return potential

    def _require_way(self, g: int, potential: Floats) -> None:
        """Refuse a group that starts or enters in a place from which no way leads to its goal."""
        setup, starts = self._problem.setup, self.density[g] > 0
        for source, width in zip(setup.sources, self._source_widths, strict=True):
            starts |= (width > 0) & (source.group == g)
        if setup._comes_from_stop(setup.groups[g]):
            starts |= self._cells.overlap(setup.groups[g].area) > 0
        if len(stuck := np.flatnonzero(starts & np.isinf(potential))):
            raise InputError(
                f"groups.{setup.groups[g].name}: no way leads from "
                f"{setup.floor.describe(self._cells.centre[stuck[0]])} to its goal. Open one, or "
                "start elsewhere."
            )

    def _cell_direction(self) -> Floats:
        if self._direction is None:
            self._direction = np.empty((*self.density.shape, 2))
            for goal, members in self._sharing.items():
                self._direction[members] = self._side_direction[goal] @ COMPASS
        return self._direction

    def _diffuse(self, dt: float) -> None:
        density, moving = self.density, self._problem.classes.moving
        standing = density[moving:].sum(axis=0) if moving < len(density) else None
        taken = None if standing is None else standing / self._problem.law.jam_density
        diffusion, faces = self._diffusion, self._grid.faces
        if self._journeys and self._problem.setup.zones:  # who is slowed, spreads more slowly too
            pace = np.minimum(
                self._journeys.least_pace[faces.a], self._journeys.least_pace[faces.b]
            )
            diffusion = diffusion._replace(conductance=pace * diffusion.conductance)
        if (self._spreading_pace != 1).any():
            pace = mean_at_faces(diffusion.faces, density[:moving], self._spreading_pace)
            diffusion = diffusion._replace(conductance=pace * diffusion.conductance)
        diffuse(diffusion, dt, density[:moving], self._flows.net, taken)


class AgentsRoutesSimulation(GridSimulation):
    """The same scheme on the routes of the finer levels, for a law that was derived from them."""

    def __init__(self, problem: Problem, router: WaypointRouter, rng: np.random.Generator) -> None:
        self._agents_router = router
        super().__init__(problem, rng, router.floor)
        self._conductance = self._diffusion.conductance
        epsilon = problem.diffusion * problem.diffusion_by_density
        self._lengthwise = Lengthwise(self._grid.faces.side // 2, epsilon, problem.lateral_share)

    def warnings(self) -> list[str]:
        """Add the router's warnings, of which those about the route choice are there already."""
        return list(dict.fromkeys(super().warnings() + self._agents_router.warnings()))

    def _start_routes(self) -> None:
        self._weights = self._agents_router.cell_weights(self._grid.inner_points)
        self._follow_routes()

    def _find_directions(self, cost: Floats) -> None:
        if self._agents_router.is_due(self._time):
            people = self._crowd.total * self._cells.area
            self._agents_router.replan(self._time, people @ self._weights)
            self._follow_routes()

    def _slowed_face_direction(self) -> Floats:
        """Add the diffusion along the routes, and leave the rest of it to `_diffuse`."""
        slowed = super()._slowed_face_direction()
        if self._lengthwise.lateral_share < 1:
            slowed, direction = slowed.copy(), self._cell_direction()
            share = diffuse_lengthwise(
                self._lengthwise, self._scheme, self._crowd, direction, slowed
            )
            self._diffusion = self._diffusion._replace(conductance=share * self._conductance)
        return slowed

    def _follow_routes(self) -> None:
        """Give each way across a face the direction in the cell from which people come."""
        router, faces = self._agents_router, self._grid.faces
        way = np.array([router.direction(g, self._weights) for g in range(len(self.density))])
        self._direction, axis = way, faces.side // 2
        self._face_direction[:, FORTH] = np.maximum(way[:, faces.a, axis], 0)
        self._face_direction[:, BACK] = np.maximum(-way[:, faces.b, axis], 0)


def _inverse_width(grid: CutGrid, direction: Floats, footprint: float) -> Floats:
    """Return for each face 1 / the width of the way, from wall to wall across `direction`.

    It is averaged over a person's `footprint`, in m². Otherwise the gap in a thin wall would count
    as a narrow corridor or as none, depending on whether the centre of a cell lies in it.
    """
    angle, walls = np.arctan2(direction[:, 1], direction[:, 0]), index_walls(grid.floor)
    left, furthest = np.column_stack([-np.sin(angle), np.cos(angle)]), np.hypot(*grid.floor.size)
    reach = [distance_to_wall(walls, grid.inner_points, to, furthest) for to in (left, -left)]
    inverse = Smoother(grid, footprint)(1 / np.sum(reach, axis=0))
    return (inverse[grid.faces.a] + inverse[grid.faces.b]) / 2
