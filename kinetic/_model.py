"""The balance equation of the situated agents (Rangel-Huerta and Muñoz-Meléndez 2010, section 4).

    ∂η_j/∂t + div(v_j η_j) = Q_j(η)

η_j(x, t) is the occupancy of velocity j, for each group: density over jam density. The equation
is solved on the agents' own cells, a tick at a time, in their own order: look, turn, step.
"""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from pedflow._parameters import NonNegative
from pedflow._rules import RuleModel
from pedflow._setup import Setup

from ._chaos import ChaosSimulation
from ._simulation import KineticSimulation


class Kinetic(RuleModel):
    summary: ClassVar[str] = "The balance equation of those agents, in space and velocity"

    headings: Literal[3, 5, 7, 9, 11, 13, 15, 17] = 5
    """How many discrete headings each group has, between −45° and 45°."""
    pair_correlation: Annotated[NonNegative, Field(le=10)] = 1.0
    """g: scales the occupancy that a walker sees. 1 is molecular chaos."""
    sorting_density: Annotated[NonNegative, Field(le=100)] = 0.0
    """In 1/m². Well below it, people who go the same way keep out of each other's view."""
    disturbance: Annotated[NonNegative, Field(le=0.5)] = 0.1
    """The relative noise on the starting densities, where groups have different goals."""

    def start(self, setup: Setup, rng: np.random.Generator) -> KineticSimulation:
        return ChaosSimulation(self, setup, rng)

    def is_random(self, setup: Setup) -> bool:
        """A uniform counterflow would stay uniform, stable or not. So its start is disturbed."""
        return setup.streams > 1 and self.disturbance > 0 and any(g.people for g in setup.groups)

    def provenance(self) -> str:
        chaos = self.pair_correlation == 1 and not self.sorting_density
        closure = "molecular chaos" if chaos else "the given pair correlation"
        return (
            f"Input: the agents' rules, free speed and jam density, and {closure}. Fitted: "
            "nothing. Predicted: every speed and flow, and the activity. A mean field has no "
            "fluctuations, so it is slower than the agents in sparse crowds and jams later."
        )
