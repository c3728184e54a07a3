"""The model `sfpe`: what it declares about itself. `equations.py` has its formulas."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from pedflow._base.errors import InputError
from pedflow._model.contract import Model
from pedflow._model.resources import PEOPLE, ResourceEstimate
from pedflow._model.setup import Setup
from pedflow._routing.resources import waypoint_resources

from .simulation import BODY, TIME_STEP, HandCalculation


class Sfpe(Model):
    """The hand calculation: rooms with one speed, and doors with a capacity. It has no keys."""

    summary: ClassVar[str] = "The engineer's hand calculation: rooms, and queues at their doors"
    reference: ClassVar[str] = (
        "S. M. V. Gwynne and E. R. Rosenbaum (2016). Employing the hydraulic model in assessing "
        "emergency movement. SFPE Handbook of Fire Protection Engineering, 5th edition."
    )
    _has_point_queues: ClassVar[bool] = True

    def start(self, setup: Setup, rng: np.random.Generator) -> HandCalculation:
        if any(setup.floor.periodic) or not setup.uses.any():
            raise InputError("a hand calculation needs a floor with exits, and no joined ends.")
        return HandCalculation(setup)

    def _unable_to_follow(self, setup: Setup) -> None:
        return None

    def is_random(self, setup: Setup) -> bool:
        return False

    def estimate_resources(self, setup: Setup, people: float) -> ResourceEstimate:
        routes = waypoint_resources(setup, BODY.spacing)
        return replace(routes, memory=routes.memory | {PEOPLE: 800 * people}, time_step=TIME_STEP)

    def provenance(self) -> str:
        return (
            "Input: the Handbook's speeds, in proportion to the crowd's free speed, and its flows "
            "through doors and stairs. Fitted: nothing. It only adds up walks and waits. Its "
            "queues take no room, so they never back up, and opposed streams never meet."
        )
