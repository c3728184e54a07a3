"""The collision-free speed model of Tordeux, Chraibi and Seyfried (2016).

doi:10.1007/978-3-319-33482-0_29. Person i has no inertia, and moves with dx_i/dt = V e_i:

    e_i ∝ e⁰ − Σ_j a exp((ℓ − d_ij)/D) e_ij − Σ_w a_w exp((r − d_iw)/D_w) e_iw      direction
    s_i = min d_ij  over the j with  e_i·e_ij ≥ 0  and  |e_i^⊥·e_ij| d_ij ≤ ℓ        spacing
    V = min(v⁰, max(0, s_i − ℓ)/T)                                                   speed

    e⁰, v⁰        the direction of the route, and the free speed in m/s
    e_ij, d_ij    the unit vector from i to a neighbour j, and their distance in m
    e_iw, d_iw    the same for the nearest point of a wall
    r, ℓ = 2r     the radius and the width of a body, in m

The paper has no walls. Their term and all the defaults are those of JuPedSim. The direction is
in this file, and the speed in `speed.py`, with our one addition. `anticipation.py` has another rule
for the direction. Runs use `fast.py`, which computes the same.
"""

from collections.abc import Callable
from math import exp, sqrt
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from pedflow.modelling import Neighbours, ParticleModel, People, Setup, compiled

from . import anticipation
from .fast import write_velocity
from .speed import normalise, walk_along

NonNegative = Annotated[float, Field(strict=True, ge=0)]
Positive = Annotated[float, Field(strict=True, gt=0)]

_NEGLIGIBLE = 13  # ranges D beyond contact, where the repulsion is two millionths of a


class CollisionFree(ParticleModel):
    """People turn away from those who are near, and keep a time gap to the next one ahead."""

    summary: ClassVar[str] = "People without inertia, who keep a time gap to the next one ahead"
    reference: ClassVar[str] = (
        "A. Tordeux, M. Chraibi and A. Seyfried (2016). Collision-free speed model for pedestrian "
        "dynamics. Traffic and Granular Flow '15, 225–232."
    )

    steering: Literal["repulsion", "anticipation"] = "repulsion"
    """Whether people turn away from where others are, or sidestep where they are going to be."""
    time_gap: Annotated[Positive, Field(le=5)] = 1.0
    """T, in s: the time that people keep to the next one in their way. With anticipation, 1.06."""
    oncoming_gap: Annotated[Positive, Field(ge=0.05, le=1)] = 1.0
    """g: the share of T that people keep to somebody oncoming, who is about to step aside."""
    repulsion: NonNegative = 8.0
    """a: how strongly a neighbour who touches turns a person, against 1 for the route."""
    repulsion_range: Annotated[Positive, Field(ge=0.01, le=1)] = 0.1
    """D, in m: the gap over which that falls by a factor e."""
    wall_repulsion: NonNegative = 5.0
    """a_w: the same for a wall."""
    wall_range: Annotated[Positive, Field(ge=0.005, le=0.25)] = 0.02
    """D_w, in m."""
    wall_shyness: Annotated[Positive, Field(le=2)] = 0.2
    """In m. Routes only leave room for a body, since the model itself turns away from walls."""
    anticipation_time: Annotated[NonNegative, Field(le=5)] = 1.0
    """t_a, in s: how far people look into the future."""
    turning_time: Annotated[Positive, Field(ge=0.01, le=5)] = 0.3
    """τ, in s: the time in which an anticipating person's heading follows the wanted one."""
    wall_buffer: Annotated[NonNegative, Field(le=1)] = 0.1
    """b, in m: the gap to a wall within which an anticipating person does not head into it."""
    wall_pushout: NonNegative = 0.3
    """p: how strongly that person is then turned away from the wall."""

    @model_validator(mode="before")
    @classmethod
    def _default_time_gap(cls, keys: Any) -> Any:
        anticipates = isinstance(keys, dict) and keys.get("steering") == "anticipation"
        return {"time_gap": anticipation.TIME_GAP} | keys if anticipates else keys

    @compiled
    def velocity(
        self, people: People, neighbours: Neighbours, walls: Neighbours
    ) -> NDArray[np.float64]:
        """Return V e_i for everybody."""
        width, e = 2 * self.radius, people.direction.copy()
        for near, strength, contact, reach in (
            (neighbours, self.repulsion, width, self.repulsion_range),
            (walls, self.wall_repulsion, self.radius, self.wall_range),
        ):
            for k, i in enumerate(near.person):
                push = strength * exp((contact - near.distance[k]) / reach) / near.distance[k]
                e[i, 0] -= push * near.offset[k, 0]
                e[i, 1] -= push * near.offset[k, 1]
        normalise(e)
        return walk_along(self, e, people, neighbours)

    def law_of_motion(self) -> Callable[..., NDArray[np.float64]]:
        """Return the velocity that belongs to the chosen steering."""
        return anticipation.velocity if self._anticipates else super().law_of_motion()

    def _faster_form(self, law: Callable[..., Any]) -> Callable[..., None] | None:
        return write_velocity if law is CollisionFree.velocity else None

    def initial_state(self, people: People) -> NDArray[np.float64] | None:
        """Give anticipating people a heading, which at first is that of their route."""
        return people.direction if self._anticipates else None

    @property
    def _anticipates(self) -> bool:
        return self.steering == "anticipation"

    def neighbour_range(self, setup: Setup) -> float:
        """Reach as far as anybody can slow or turn a person."""
        fastest = max(group.free_speed for group in setup.groups)
        closing = 2 * fastest * self.anticipation_time if self._anticipates else 0.0
        turning = closing + _NEGLIGIBLE * self.repulsion_range
        return 2 * self.radius + max(fastest * self.time_gap, turning)

    def longest_step(self, setup: Setup) -> float:
        """Return the longest step for which the paper proves that bodies never come to overlap."""
        fastest = max(group.free_speed for group in setup.groups)
        shortest_gap = self.oncoming_gap * self.time_gap
        step = min(shortest_gap / 2, 2 * self.radius * (1 - 1 / sqrt(2)) / fastest)
        return min(step, self.turning_time) if self._anticipates else step

    def standstill_density(self, jam_density: float) -> float:
        """Return the density of the closest packing, in which all bodies touch."""
        return 2 / (sqrt(3) * (2 * self.radius) ** 2)

    def unused_keys(self) -> dict[str, str]:
        """Name the keys of the other steering, and the ranges of terms that are switched off."""
        if self._anticipates:
            unused = dict.fromkeys(
                ("wall_repulsion", "wall_range"), 'unless steering = "repulsion"'
            )
        else:
            keys = "anticipation_time", "turning_time", "wall_buffer", "wall_pushout"
            unused = dict.fromkeys(keys, 'unless steering = "anticipation"')
        if not self.repulsion:
            unused = (
                dict.fromkeys(("repulsion_range", "anticipation_time"), "without a repulsion")
                | unused
            )
        if not self.wall_repulsion:
            unused.setdefault("wall_range", "without a wall_repulsion")
        return unused

    def references(self) -> list[str]:
        """Cite the paper on anticipation too, if people steer by it."""
        return [self.reference, *[anticipation.REFERENCE] * self._anticipates]

    def provenance(self) -> str:
        """Say what is put in, and what comes out."""
        return (
            "Input: the free speed, the body size and the time gap, which fix the speed of a "
            "single file. The defaults are JuPedSim's. Fitted here: nothing. Predicted: every "
            "speed and flow of a crowd that is wider than one file. Bodies set its jam density."
        )
