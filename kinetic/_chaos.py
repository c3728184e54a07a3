"""The plain closure: the agents' rules averaged, and molecular chaos."""

from typing import TYPE_CHECKING

import numpy as np

from pedflow._arrays import Floats
from pedflow._frames import TRACE
from pedflow._setup import Setup
from pedflow._terrain import door_capacity

from ._collision import collide
from ._exchange import exchange
from ._perception import look
from ._simulation import KineticSimulation
from ._tables import derive_tables
from ._transport import attempt, step_chances

if TYPE_CHECKING:
    from ._model import Kinetic


class ChaosSimulation(KineticSimulation):
    def __init__(self, model: "Kinetic", setup: Setup, rng: np.random.Generator) -> None:
        super().__init__(
            setup,
            rng,
            headings=model.headings,
            velocities=2 * model.headings,
            disturbance=model.disturbance * model.is_random(setup),
        )
        self._model = model
        self._gates.limit(door_capacity(self._grid, self._terrain, model.time_gap))
        self._tables = derive_tables(model._habits, model.headings)
        self._chances = step_chances(model._habits, self._terrain.tick)

    def _unsorted(self, total: Floats) -> Floats:
        """1 − |mean goal direction|² exp(−(ρ / sorting_density)²), which scales g in each cell.

        People sort themselves out of each other's view if they have room, and all go one way.
        """
        if not self._model.sorting_density:
            return np.ones_like(total)
        stream = np.einsum("gc,gcd->dc", self.occupancy.sum(axis=1), self._terrain.goal)
        unanimity = np.minimum(np.hypot(*stream) / np.maximum(total, TRACE), 1)
        crowding = total * self._setup.jam_density / max(self._model.sorting_density, TRACE)
        return np.asarray(1 - unanimity**2 * np.exp(-(crowding**2)))

    def _turn(self) -> None:
        terrain, tables, total = self._terrain, self._tables, self._total()
        unsorted = self._unsorted(total)
        visibility = np.minimum(
            self._model.pair_correlation * unsorted, 1 / np.maximum(total, 1e-300)
        )
        meets, seen_by = look(self.occupancy, self._stencils, terrain, visibility, unsorted)
        encounters = 0.0
        for g, eta in enumerate(self.occupancy):
            walking, giving_way = eta.reshape(2, -1, len(total))
            encounters += np.vdot(walking + giving_way, meets[g, :, : 2 * len(eta)].sum(axis=1))
            if self._setup.streams > 1:
                asked = tables.asks @ seen_by[g]
                asked /= np.maximum(asked.sum(axis=1, keepdims=True), 1)  # one turn at most
                eta += collide(eta, asked, tables.partner, np.zeros(len(total), np.int64))
            # Giving way lasts until one's next turn. A slower group sits out some ticks.
            acting = np.zeros_like(eta)
            acting[: len(walking)] = terrain.pace[g] * (walking + giving_way)
            eta *= 1 - terrain.pace[g]
            eta += acting + collide(acting, meets[g], tables.own, terrain.inward[g] + 1)
        np.maximum(self.occupancy, 0, out=self.occupancy)  # rounding only: B is a probability
        self._activity = float(encounters / max(total.sum(), 1e-300))

    def _step(self) -> None:
        total = self._total()
        seen = np.minimum(self._model.pair_correlation * self._unsorted(total) * total, 1)
        trying, into_cell, into_exit = attempt(
            self.occupancy,
            self._stencils,
            seen,
            self._chances,
            self._terrain.pace,
            len(self._gates.exited),
        )
        accepted = np.minimum(1 - seen, np.maximum(1 - total, 0) / np.maximum(into_cell, 1e-100))
        self._move(trying, accepted, into_exit)
        if self._model.squeezing and self._setup.streams > 1:
            exchange(
                self.occupancy, self._moved, self._stencils, self._terrain, self._model.squeezing
            )
