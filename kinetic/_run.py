"""A run of the balance equation, as far as all its schemes share it: ticks, state and warnings."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._geometry.cells import Cells
from pedflow._model.frames import Fields
from pedflow._model.gates import Gates
from pedflow._model.placement import disturb, starting_density
from pedflow._model.setup import Setup
from pedflow._physics.derived.origin import Origin, RangeMonitor

from ._sight import Walking


class KineticSimulation(ABC):
    """Advances the occupancy tick by tick. People start with the heading of their route.

    Attributes:
        occupancy: η (groups, velocities, cells). The first velocities are the walked headings.
        time_step: The length of a tick, in s.
    """

    def __init__(
        self,
        setup: Setup,
        cells: Cells,
        walking: Walking,
        tick: float,
        rng: np.random.Generator,
        disturbance: float,
    ) -> None:
        self._setup, self._walking, self.time_step = setup, walking, tick
        self._gates = Gates(setup, whole_people=False)
        density = starting_density(setup, cells, setup.jam_density)
        if disturbance:
            density = disturb(density, disturbance, setup.jam_density, cells.area, rng)
        self._straight = walking.headings // 2
        self.occupancy = np.zeros((len(density), walking.velocities, len(cells)))
        self.occupancy[:, self._straight] = density / setup.jam_density
        self._ticks, self._activity = 0, 0.0
        self._warnings: list[str] = []
        self._range: RangeMonitor | None = None

    @property
    def state(self) -> Floats:
        """Return the occupancy, from which the next tick starts. It may be changed in place."""
        return self.occupancy

    def advance(self, time: float) -> Fields:
        """Make ticks up to the one that ends nearest to `time`, in s, and return the moments."""
        while (self._ticks + 0.5) * self.time_step < time:
            self._tick(self._ticks * self.time_step, time)
            self._ticks += 1
        frame = self._moments(time)
        if self._range:
            self._range.observe(frame)
        return frame

    def watch(self, origin: Origin, warnings: Sequence[str], *, crossings: bool) -> None:
        """From now on, note where the run leaves the range in which its closure was measured."""
        self._range = RangeMonitor("closure", origin, self._setup, crossings=crossings)
        self._warnings += warnings

    def warnings(self) -> list[str]:
        """Return what is unusual about the grid, and about the use of a measured closure."""
        return self._warnings + (self._range.warnings() if self._range else [])

    @abstractmethod
    def _tick(self, now: float, frame_time: float) -> None:
        """Make the tick that starts `now`. Nobody enters who arrives after `frame_time`."""

    @abstractmethod
    def _moments(self, time: float) -> Fields:
        """Return the density, the flux and the activity (eqs 13 to 15) as a frame."""

    def _total(self) -> Floats:
        """Return the occupancy n of each cell."""
        return self.occupancy.sum(axis=(0, 1))
