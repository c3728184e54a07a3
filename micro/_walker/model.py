"""The model `walker`: what it declares about itself, and how a run of it starts."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from pedflow._journeys.classes import divide
from pedflow._model.contract import Model, changed_keys
from pedflow._model.resources import PEOPLE, ResourceEstimate
from pedflow._model.setup import Setup
from pedflow._particle_engine.resources import engine_resources, listed_pairs
from pedflow._particle_engine.simulation import ParticleSimulation
from pedflow._routing.particle_router import ParticleRouter, route_spacing
from pedflow._routing.resources import count_waypoints

from .dynamics import WalkerDynamics
from .keys import WalkerKeys
from .state import variant_of

_PAPER_OF_2007 = (
    "S. Hoogendoorn, W. Daamen, M. Campanella and P. Bovy (2007). Delays, variation and "
    "anticipation in walker models. Extended abstract, TRISTAN 2007."
)
# In bytes. Lists and memories are copied as they grow, so each is counted about twice.
_PAIR, _REMEMBERED_STEP, _ROUTE_GRADIENT = 30, 64, 130
_TAIL = 2.3  # standard deviations: how far above their mean the longest reaction times lie


class Walker(Model, WalkerKeys):
    """Hoogendoorn and Bovy's (2003) walkers, with their delays, errors and differences of 2007.

    The defaults were fitted to Weidmann's curve for one-way flow in a corridor.
    """

    summary: ClassVar[str] = "Walkers moved by forces: drive, repulsion, contact and walls"
    _standard_rank: ClassVar[int | None] = 1
    reference: ClassVar[str] = (
        "S. Hoogendoorn and P. H. L. Bovy (2003). Simulation of pedestrian flows by optimal "
        "control and differential games. Optimal Control Applications and Methods 24, 153–172."
    )

    def start(self, setup: Setup, rng: np.random.Generator) -> ParticleSimulation:
        """Place the walkers on the particle engine."""
        classes = divide(setup, as_fields=False)
        router = ParticleRouter(
            classes.setup,
            self.radius,
            cell_size=self.cell_size,
            wall_shyness=self.wall_shyness,
            congestion_avoidance=self.congestion_avoidance,
        )
        dynamics = WalkerDynamics(self, classes.setup, router, rng)
        return ParticleSimulation(classes, self, dynamics, router, rng)

    def _unable_to_follow(self, setup: Setup) -> None:
        return None

    def estimate_resources(self, setup: Setup, people: float) -> ResourceEstimate:
        """Add the pairs, the walkers' memories and the routes' gradient to the engine's needs."""
        estimate = engine_resources(setup, self, people)
        memory = dict(estimate.memory)
        cause = PEOPLE if self.cutoff <= WalkerKeys().cutoff else "cutoff"
        pairs = listed_pairs(setup, self, people, self.cutoff)
        memory[cause] = memory.get(cause, 0) + _PAIR * pairs
        delay = self.reaction_time
        longest_delay = delay and delay + _TAIL * self.spread.get("reaction_time", 0)
        memory["reaction_time"] = _REMEMBERED_STEP * people * longest_delay / self.time_step
        if self.route_gradient:
            waypoints = count_waypoints(setup.floor, route_spacing(setup, self.cell_size))
            memory["route_gradient"] = _ROUTE_GRADIENT * waypoints * len(setup.groups)
        return replace(estimate, memory=memory)

    def unused_keys(self) -> dict[str, str]:
        """Name the keys of those variants that are switched off."""
        unused = {}
        if self.strategy != "cooperative":
            unused["cooperation"] = 'unless strategy = "cooperative"'
        if self.strategy != "non-cooperative" and not self.route_gradient:
            unused["discount_rate"] = 'unless strategy = "non-cooperative" or route_gradient = true'
        if not self.reaction_time:
            unused["anticipation"] = "without a reaction_time"
        if not (self.control_error or self.estimation_error):
            unused["error_time"] = "without a control_error or an estimation_error"
        if variant_of(self):
            unused["soft_steps"] = "with a variant of the repulsion, which is found in every step"
        if "free_speed" in self.spread:
            unused["free_speed_spread"] = "beside spread.free_speed"
        return unused

    def references(self) -> list[str]:
        """Cite the paper of 2007 too, if any of its additions is used."""
        later = "distance", "contact", "field_of_view", "reaction_time", "spread"
        used = changed_keys(self, (*later, "estimation_error", "control_error"))
        return [self.reference, *([_PAPER_OF_2007] if used else [])]

    def provenance(self) -> str:
        """Say what was fitted, and which keys differ from the fit."""
        routing = (
            "congestion_avoidance",
            "swerve",
            "time_step",
            "soft_steps",
            "cell_size",
            "threads",
        )
        changed = changed_keys(self, [key for key in Walker.model_fields if key not in routing])
        return (
            "Input: free speed and body size. Fitted: the default repulsion, to Weidmann's curve "
            "for one-way flow, so agreement with that curve is no test. Predicted: everything "
            "else, two-way flow and doors included. It has no jam density."
            + (f" Changed from the fitted values here: {', '.join(changed)}." if changed else "")
        )
