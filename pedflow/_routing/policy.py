"""How people weigh distance against crowds when they choose a route. All levels share this.

A policy holds the coefficients of the cost of a metre, (R1) in `equations.py`, and says how often
routes are found anew.
"""

from dataclasses import dataclass

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel
from pedflow._model.setup import Setup
from pedflow._physics.speed_laws import Weidmann

# s between changes of plan, by default. At 1 s, a crowd in a corridor swings from wall to wall.
REPLANNING = 0.5
_SLOWEST = 0.1  # of the free speed: what people expect of the densest crowd


@dataclass(frozen=True, kw_only=True)
class RoutePolicy:
    """The route choice of one run: the scenario's [routing], completed by a model's defaults."""

    crowd_weight: float  # w: 0 for the shortest way, and the crowd's impatience for the quickest
    discomfort: float = 0.0  # the seconds that a metre costs in addition at 1 /m²
    interval: float  # s between changes of plan; 0 stands for every step
    warnings: tuple[str, ...] = ()  # of model keys that overrule [routing]
    heeds_doors: bool = False  # whether any exit opens or closes

    @property
    def heeds_crowd(self) -> bool:
        """Say whether routes depend on the density."""
        return bool(self.crowd_weight or self.discomfort)

    @property
    def changes(self) -> bool:
        """Say whether routes must be found anew during a run."""
        return self.heeds_crowd or self.heeds_doors

    def is_due(self, planned_at: float, time: float) -> bool:
        """Say whether routes that were found at `planned_at` must be found anew at `time`."""
        return self.changes and time - planned_at >= self.interval - 1e-9

    def write_cost(
        self, density: Floats, speed: Floats, free_speed: float, slowest: float, out: Floats
    ) -> None:
        """Write the cost (R1) into `out`. No speed counts as less than `slowest`."""
        _cost(self.crowd_weight, self.discomfort, density, speed, free_speed, slowest, out)

    def expected_cost(self, density: Floats, jam_density: float) -> Floats:
        """Return (R1) times the free speed, for a model that has no speed law of its own.

        Its people expect the speed that Weidmann's law gives for the density that they perceive.
        """
        speed, cost = Weidmann(free_speed=1, jam_density=jam_density).speed(density), density.copy()
        self.write_cost(density, speed, 1.0, _SLOWEST, cost)
        return cost


def choose_policy(
    setup: Setup,
    *,
    interval: float = REPLANNING,
    congestion_avoidance: float = 0.0,
    discomfort: float = 0.0,
) -> RoutePolicy:
    """Combine the scenario's [routing] with a model's defaults and its own keys.

    Unless the scenario states a choice, people take the quickest way on a floor with exits.

    Args:
        setup: Its `routing` holds what the scenario asks for.
        interval: The model's seconds between changes of plan, where the scenario states none.
        congestion_avoidance: A model's key for the crowd's weight. Unless it is 0, it overrules
            the choice.
        discomfort: A model's key for the discomfort. It holds under either choice.
    """
    asked = setup.routing
    choice = asked.choice or ("quickest" if setup.uses.any() else "shortest")
    own_keys = {"congestion_avoidance": congestion_avoidance, "discomfort": discomfort}
    return RoutePolicy(
        crowd_weight=float(congestion_avoidance or asked.impatience * (choice == "quickest")),
        discomfort=float(discomfort),
        heeds_doors=any(exit.closed for exit in setup.floor.exits),
        interval=interval if asked.interval is None else asked.interval,
        warnings=tuple(
            f'The key {key} makes people avoid crowds, although routing.choice is "shortest".'
            for key, value in own_keys.items()
            if value and asked.choice == "shortest"
        ),
    )


@inner_kernel
def _cost(
    w: float, d: float, rho: Floats, v: Floats, free_speed: float, slowest: float, out: Floats
) -> None:
    by_distance = (1 - w) / free_speed
    fastest = free_speed if w > 1 else np.inf
    for cell in range(len(rho)):
        out[cell] = by_distance + w / min(max(v[cell], slowest), fastest) + d * rho[cell] ** 2
