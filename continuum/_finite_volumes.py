"""The time stepping that both back ends share: Godunov's fluxes and forward Euler.

`_equations.py` states the scheme, and `FiniteVolumes._step` puts its parts in order.
"""

from abc import ABC, abstractmethod
from math import ceil, inf

import numpy as np

from pedflow._base.arrays import Floats, Indices
from pedflow._base.errors import SimulationError
from pedflow._geometry.cells import Cells
from pedflow._geometry.flux import flux_in_cells
from pedflow._journeys.densities import FieldJourneys
from pedflow._model.frames import FaceTally, Fields
from pedflow._model.gates import Gates

from ._diffusion import SAFETY, stable_step
from ._faces import DoorFaces, Faces, place_faces
from ._flux import demands, supply
from ._problem import Problem
from ._transport import (
    CellState,
    Scheme,
    allocate,
    count_exits,
    count_passed,
    euler_update,
    find_flows,
    update_total_and_speed,
)
from ._two_way import TwoWayExchange

_SHORTEST_STEP = 1e-9  # s
_HARMLESS_LAG = 8  # steps between changes of route; more cost a door a tenth of its flow or more
_SLOWEST = 0.01  # of the law's top speed: keeps the cost of a jam finite, and never enters a flux


class FiniteVolumes(ABC):
    """A run of Hughes' model. A back end adds the cells, the potential and the diffusion.

    Args:
        problem: What is to be solved.
        cells: The back end's rectangles or triangles.
        faces: The faces between them.
        doors: The faces on the exits.
        source_widths: For each source, the metres of its line that feed each cell.
        longest_step: In s. A step is shorter where the bounds on the density need it.
        rng: The source of the starting densities' disturbance.
        line: The cells in line across each face, for a scheme of second order.
    """

    def __init__(
        self,
        problem: Problem,
        cells: Cells,
        faces: Faces,
        doors: DoorFaces,
        source_widths: list[Floats],
        longest_step: float,
        rng: np.random.Generator,
        line: Indices | None = None,
    ) -> None:
        self._problem, self._cells = problem, cells
        self._source_widths, self._longest_step = source_widths, longest_step
        line = np.zeros((0, 4), np.uint32) if line is None else line
        step = longest_step * float(problem.speed_factor.max())
        self._scheme = Scheme(
            problem.law, faces, doors, cells.area, problem.speed_factor, line, step
        )
        self._flows, self._scratch = allocate(self._scheme)
        self._gates = Gates(problem.setup, whole_people=False)
        self._time = 0.0
        self._cell_faces = place_faces(cells, faces, doors)
        self._passed = np.zeros((len(problem.speed_factor), len(self._cell_faces.cell)))

        self.density = problem.starting_density(cells, rng)
        self._crowd = CellState(
            self.density, total=np.zeros(len(cells)), speed=np.zeros(len(cells))
        )

        # max(d_g · n, 0) at each face, from a to b and back.
        self._face_direction = np.zeros((len(self.density), 2, len(faces.a)))
        self._uses_exits = bool(problem.setup.uses.any())
        self._cost, self._planned_at = np.zeros(len(cells)), -inf
        self._inverse_width: Floats | None = None  # (groups or 1, faces), for a derived law
        self._opening_factor: Floats | None = None  # (groups, faces), for one that knows doors
        self._journeys: FieldJourneys | None = None
        self._gates.limit(doors.exit_capacity)

        self._two_way = None
        if problem.two_way_capacity:
            self._two_way = TwoWayExchange(self._scheme, problem.two_way_capacity)
            conductance = self._two_way.top_speed * faces.width
            self._longest_step = min(longest_step, stable_step(faces, conductance, cells.area))

    @abstractmethod
    def _find_directions(self, cost: Floats) -> None:
        """Solve (2) for the groups that have exits, and update `_face_direction`."""

    @abstractmethod
    def _cell_direction(self) -> Floats:
        """Return each group's direction in each cell, as (groups, cells, 2). Do not change it."""

    @abstractmethod
    def _diffuse(self, dt: float) -> None:
        """Let `density` diffuse for dt seconds, and add the flows of that to `_flows.net`."""

    @property
    def state(self) -> Floats:
        """Return the densities as a view (groups, 1, cells), which may be changed in place."""
        return self.density[:, None]

    @property
    def time_step(self) -> float:
        """Return the longest step, in s."""
        return self._longest_step

    def warnings(self) -> list[str]:
        """Warn of coarse cells, of routes that jam or are not as asked, and of a law's range."""
        problem = self._problem
        setup, warnings = problem.setup, [*problem.warnings, *problem.policy.warnings]
        lag = problem.policy.interval if problem.policy.heeds_crowd else inf
        if self._uses_exits and not problem.diffusion and lag > _HARMLESS_LAG * self._longest_step:
            warnings.append(
                "Under this [routing] and without diffusion, the density jams at the edges of "
                "doors, which then carry less than their capacity. Set diffusion = 0.1."
            )
        if setup.routing.choice == "quickest" and not setup.floor.convex:
            warnings += [
                f"Group {group.name} has a direction instead of exits, so it keeps the shortest "
                'route, although routing.choice is "quickest".'
                for group in setup.groups
                if group.goal.direction
            ]
        return warnings + (problem.derived.range.warnings() if problem.derived else [])

    def advance(self, time: float) -> Fields:
        """Go forward to `time` in s, and return the fields then."""
        while (remaining := time - self._time) > _SHORTEST_STEP:
            self._step(remaining)
        flows = np.hstack([self._flows.net, self._flows.outflow])
        frame = Fields(
            time=time,
            cells=self._cells,
            density=self.density.copy(),
            flux=flux_in_cells(self._cells, self._cell_faces, flows, np.arange(flows.shape[1])),
            direction=self._cell_direction().copy(),
            tally=self._gates.tally(time),
            _face_tally=FaceTally(faces=self._cell_faces, people=self._passed.copy()),
        )
        if self._problem.derived:
            self._problem.derived.range.observe(frame)
        return self._journeys.by_group(frame) if self._journeys else frame

    def _step(self, remaining: float) -> None:
        """Take one step, of a length that divides the `remaining` seconds evenly."""
        problem, scheme, crowd, flows = self._problem, self._scheme, self._crowd, self._flows
        if self._journeys:
            self._journeys.move_on(self._time, self.state)
            until = self._time + self._longest_step
            scheme.doors.exit_capacity[:] = self._gates._close_doors(self._time, until)
        update_total_and_speed(scheme.law, crowd)
        if self._uses_exits:
            self._replan_if_due()

        direction = self._slowed_face_direction()
        bound = find_flows(scheme, crowd, direction, self._pace(), flows, self._scratch)
        longest = min(SAFETY * bound, self._longest_step)
        if not longest > _SHORTEST_STEP:
            raise SimulationError(f"the time step collapsed at {self._time:.1f} s.")
        dt = remaining / max(ceil(remaining / longest - 1e-9), 1)
        euler_update(flows.gain, flows.loss, scheme.area, dt, self.density)
        if self._uses_exits:
            count_exits(scheme.doors.exit, flows.outflow, dt, self._gates.exited)
        self._time += dt

        if self._two_way:
            directions = self._cell_direction(), self._face_direction
            self._two_way.step(*directions, dt, self.density, flows.net)
        if problem.diffusion:
            self._diffuse(dt)
        count_passed(flows, dt, self._passed)
        for s, source in enumerate(problem.setup.sources):
            self._admit(s, source.group, dt)

    def _replan_if_due(self) -> None:
        """Find the routes in the first step, and again whenever the policy asks for it."""
        policy, law, crowd = self._problem.policy, self._problem.law, self._crowd
        if self._planned_at == -inf or policy.is_due(self._planned_at, self._time):
            slowest = _SLOWEST * law.top_speed
            policy.write_cost(crowd.total, crowd.speed, law.free_speed, slowest, self._cost)
            self._find_directions(self._cost)
            self._planned_at = self._time

    def _slowed_face_direction(self) -> Floats:
        """Return `_face_direction`, times the factors of a derived law."""
        derived, faces, slowed = self._problem.derived, self._scheme.faces, self._face_direction
        if derived and self._inverse_width is not None:
            slowed = derived.slowed_by_width(faces, self._crowd.total, self._inverse_width, slowed)
        if self._opening_factor is not None:  # but nobody gets faster than on an empty floor
            speed = np.maximum(self._crowd.speed[[faces.a, faces.b]], 1e-9)
            slowed = slowed * np.minimum(
                self._opening_factor[:, None], self._problem.law.top_speed / speed
            )
        if derived and self._problem.setup.streams > 1 and not self._two_way:
            slowed = slowed.copy() if slowed is self._face_direction else slowed
            derived.slow_by_counterflow(faces, self._crowd, self._cell_direction(), slowed)
        return slowed

    def _pace(self) -> Floats:
        """Return the factor (groups, cells) by which any zones and queues slow those who leave."""
        if not (journeys := self._journeys) or not journeys.slows:
            return np.empty((0, 0))
        total, problem = np.maximum(self._crowd.total[journeys.zone_cells], 1e-100), self._problem
        speed = np.outer(problem.speed_factor, demands(problem.law, total) / total)
        return journeys.pace(self.density, speed, self._cell_direction())

    def _admit(self, source: int, group: int, dt: float) -> None:
        """Let in a source's queue, up to its width times the supply of the cells that it feeds."""
        law, width = self._problem.law, self._source_widths[source]
        cell = np.flatnonzero(width)
        total, area = self.density[:, cell].sum(axis=0), self._cells.area[cell]
        rows = self._problem.classes.beginners(group)
        share = self._problem.classes.share[rows]
        most = dt * (self._problem.speed_factor[rows] @ share) * width[cell] * supply(law, total)
        most = np.clip((law.jam_density - total) * area, 0, most)
        admitted = self._gates.admit(source, self._time, most) / area
        self.density[np.ix_(rows, cell)] += np.outer(share, admitted)
