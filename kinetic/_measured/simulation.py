"""The balance equation on the paper's cells, with a measured closure."""

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._model.setup import Setup
from pedflow._physics.derived.closure import Closure
from pedflow._physics.derived.closure_table import ACROSS, ALONG
from pedflow._routing.cell_floor import CellRouter

from .._on_cells import CellSimulation
from .._transport import Attempts
from .equations import ROUNDS
from .noise import add_random_flux, draw_noise, scatter
from .walking import MeasuredWalking


class MeasuredSimulation(CellSimulation):
    """Runs the compiled form of `tick` in `equations.py`, and adds the random flux."""

    def __init__(
        self,
        closure: Closure,
        setup: Setup,
        rng: np.random.Generator,
        *,
        disturbance: float,
        noisy: bool,
    ) -> None:
        router = CellRouter(setup)
        self._measured = MeasuredWalking(closure, len(setup.groups), len(router.grid), noisy=noisy)
        self.table = self._measured.table
        super().__init__(setup, router, self._measured, rng, disturbance)
        self._rng = rng if noisy else None
        if noisy:
            start = self.occupancy[:, self._straight]
            noise = draw_noise(rng, self._grid.neighbour, len(start))
            start[:] = scatter(start, noise, np.ones(len(self._grid)))

    def _step(self) -> None:
        self._move(self._accepted_share(self._attempts))
        if self._rng:
            neighbour, by_route = self._grid.neighbour, self._measured.variance
            along = self._floor.goal.swapaxes(1, 2) ** 2  # the share of each axis in the route
            by_axis = along * by_route[:, [ALONG]] + abs(1 - along) * by_route[:, [ACROSS]]
            noise = draw_noise(self._rng, neighbour, len(self.occupancy), 2)
            add_random_flux(
                self.occupancy, neighbour, np.ascontiguousarray(by_axis), noise, self._flow
            )

    def _accepted_share(self, attempts: Attempts) -> Floats:
        """Return the share of steps that each cell accepts, as `equations.accepted_share` does."""
        vacant, arriving = np.maximum(1 - self._total(), 0), np.maximum(attempts.into_cell, 1e-100)
        accepted = np.minimum(vacant / arriving, 1)
        if accepted.min() < 1:
            for _ in range(ROUNDS):
                departures = self._departures(accepted)
                accepted = np.minimum((vacant + departures) / arriving, 1)
        return accepted
