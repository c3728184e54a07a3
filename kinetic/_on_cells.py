"""A run on the paper's cells, as far as both closures share it, from the start to the frames."""

from abc import abstractmethod

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._geometry.openings import entrance_widths
from pedflow._model.frames import Fields
from pedflow._model.setup import Setup
from pedflow._routing.cell_floor import CellFloor, CellRouter, door_capacity

from ._one_stencil import transport as on_one_stencil
from ._one_stencil.shifts import shared_shifts
from ._run import KineticSimulation
from ._sight import Walking
from ._stencils import build_stencils, sight_of
from ._transport import Accepted, Movement, add_up_arrivals, departures, move, no_attempts


class CellSimulation(KineticSimulation):
    """The occupancy of cells for one person each. A subclass says which steps they accept."""

    def __init__(
        self,
        setup: Setup,
        router: CellRouter,
        walking: Walking,
        rng: np.random.Generator,
        disturbance: float,
    ) -> None:
        self._router, self._grid = router, (grid := router.grid)
        super().__init__(setup, grid.cells, walking, router.floor.tick, rng, disturbance)
        self._follow_routes()
        self._gates.limit(door_capacity(grid, router.floor, walking.time_gap))
        self._people_per_cell = setup.jam_density * grid.spacing.prod()
        self._entrances = [
            np.minimum(entrance_widths(grid, source.line) / self._floor.step, 1)
            for source in setup.sources
        ]
        groups, exits = len(setup.groups), len(setup.floor.exits)
        self._attempts = no_attempts(groups, walking.headings, len(grid), exits)
        self._flow = np.zeros((groups, len(grid), 2))  # of the last tick, as in `Movement`

    def _tick(self, now: float, frame_time: float) -> None:
        occupancy, attempts = self.occupancy, self._attempts
        self._reroute(now)
        for array in attempts:
            array.fill(0)
        seeing = self._walking.decide(occupancy, occupancy, self._sight, attempts.trying)
        self._activity = seeing / max(float(occupancy.sum()), 1e-300)
        if self._shifts:
            on_one_stencil.add_up_arrivals(attempts.trying, self._shifts, attempts.into_cell)
        else:
            add_up_arrivals(attempts, self._stencils)
        self._step()
        self._admit(min(frame_time, (self._ticks + 1) * self.time_step))

    def _moments(self, time: float) -> Fields:
        jam_density, period = self._setup.jam_density, self.time_step
        return Fields(
            time=time,
            cells=self._grid.cells,
            density=jam_density * self.occupancy.sum(axis=1),  # eq. 13
            flux=self._flow * (jam_density * self._grid.spacing / period),  # eq. 14
            direction=self._floor.goal,
            activity=self._activity,  # eq. 15
            tally=self._gates.tally(time),
        )

    @abstractmethod
    def _step(self) -> None:
        """Work out which of the attempts succeed, and `_move`."""

    @property
    def _floor(self) -> CellFloor:
        return self._router.floor

    def _reroute(self, time: float) -> None:
        """Find new routes if they are due. Headings are counted from them, and so turn along."""
        router = self._router
        if router.is_due(time) and router.replan(time, self._total() * self._people_per_cell):
            self._follow_routes()

    def _follow_routes(self) -> None:
        self._stencils = build_stencils(self._grid, self._floor, self._walking.headings)
        self._sight = sight_of(self._stencils, self._floor)
        self._shifts = shared_shifts(self._stencils, self._grid.lattice)

    def _departures(self, accepted: Floats) -> Floats:
        """Return the occupancy that other cells accept from each cell."""
        if self._shifts:
            return on_one_stencil.departures(self._attempts.trying, self._shifts, accepted)
        return departures(self._attempts.trying, self._stencils, accepted)

    def _move(self, accepted_by_cell: Floats) -> None:
        """Make the steps that the cells accept, and those that the exits have the capacity for."""
        attempts = self._attempts
        if shifts := self._shifts:
            flow = on_one_stencil.move(self.occupancy, attempts.trying, shifts, accepted_by_cell)
            self._flow = flow.swapaxes(1, 2).copy()
            return
        capacity = self._gates.capacity * self.time_step / self._people_per_cell
        by_exit = np.minimum(1, capacity / np.maximum(attempts.into_exit, 1e-100))
        made = Movement(np.zeros_like(self._flow), np.zeros_like(by_exit))
        accepted = Accepted(accepted_by_cell, by_exit)
        move(self.occupancy, self._stencils, attempts.trying, accepted, made)
        self._flow = made.flow
        self._gates.exited += made.exited * self._people_per_cell

    def _admit(self, time: float) -> None:
        """Let in those who wait at each source, as far as its cells have space."""
        for index, source in enumerate(self._setup.sources):
            vacant = self._entrances[index] * np.maximum(1 - self._total(), 0)
            people = self._gates.admit(index, time, vacant * self._people_per_cell)
            self.occupancy[source.group, self._straight] += people / self._people_per_cell
