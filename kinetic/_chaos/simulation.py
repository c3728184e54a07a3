"""The balance equation on the paper's cells, with molecular chaos."""

import numpy as np

from pedflow._model.setup import Setup
from pedflow._physics.walking_rules import Habits
from pedflow._routing.cell_floor import CellRouter

from .._equations import accepted_share
from .._on_cells import CellSimulation
from .exchange import exchange
from .walking import ChaosKeys, ChaosWalking


class ChaosSimulation(CellSimulation):
    """Runs the compiled form of `tick` in `../_equations.py`, with the additions to its rules."""

    def __init__(
        self,
        habits: Habits,
        keys: ChaosKeys,
        setup: Setup,
        rng: np.random.Generator,
        *,
        disturbance: float,
    ) -> None:
        router = CellRouter(setup)
        cells, tick = len(router.grid), router.floor.tick
        self._chaos = ChaosWalking(
            habits, keys, setup, cells=cells, crossing_time=tick, excludes=True
        )
        self.rules = self._chaos.rules
        super().__init__(setup, router, self._chaos, rng, disturbance)

    def _follow_routes(self) -> None:
        super()._follow_routes()
        self._chaos.use_shifts(self._shifts, self._sight)

    def _step(self) -> None:
        self._move(accepted_share(self._total(), self._chaos.found_taken, self._attempts.into_cell))
        if squeezing := self._chaos.squeezing:
            exchange(self.occupancy, self._flow, self._stencils, self._floor, squeezing)
