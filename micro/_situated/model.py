"""The situated agents of Rangel-Huerta and Muñoz-Meléndez (2010), Physica A 389, 1077–1089.

`tick.py` says how they act, and `pedflow/_physics/walking_rules.py` holds their rules.
"""

from typing import ClassVar

import numpy as np

from pedflow._journeys.classes import divide
from pedflow._model.resources import ResourceEstimate
from pedflow._model.setup import Setup
from pedflow._physics.walking_rules import RuleModel, Space, uses_cells
from pedflow._routing.resources import agents_resources, cell_floor_resources

from .cell_simulation import CellSimulation
from .distance_simulation import DistanceSimulation
from .simulation import SituatedSimulation


class Situated(RuleModel):
    """Agents who look three cells ahead and follow walking rules."""

    summary: ClassVar[str] = "Agents who look three cells ahead and follow walking rules"
    _standard_rank: ClassVar[int | None] = 2

    space: Space | None = None
    """The paper's "cells", or "continuous". By default, cells serve only in a periodic corridor."""

    def start(self, setup: Setup, rng: np.random.Generator) -> SituatedSimulation:
        if uses_cells(self.space, setup):
            return CellSimulation(setup, self._habits, rng)
        return DistanceSimulation(
            divide(setup, as_fields=False), self._habits_of_fastest(setup), rng
        )

    def _unable_to_follow(self, setup: Setup) -> str | None:
        return 'with space = "cells"' if self.space == "cells" else None

    def estimate_resources(self, setup: Setup, people: float) -> ResourceEstimate:
        if uses_cells(self.space, setup):
            return cell_floor_resources(setup, people=people)
        return agents_resources(setup, people)

    def published_exponents(self, traffic: str) -> str:
        return (traffic == "two-way") * (
            "For situated agents in two-way flow, Rangel-Huerta and Muñoz-Meléndez (2010) report "
            "slopes of 0.45 ± 0.2 and 0.43 ± 0.15 for speed, and 0.41 ± 0.12 and 0.44 ± 0.10 for "
            "activity. They state neither the critical density nor the window, and no window "
            "here was chosen to match them."
        )

    def provenance(self) -> str:
        return (
            "Input: the walking rules, the free speed, and the jam density, which sets the size "
            "of a cell. Fitted: nothing. Predicted: every speed and flow, and the activity."
        )
