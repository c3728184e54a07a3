"""The problem that both back ends solve: a setup, and the model's keys with no default left."""

from dataclasses import dataclass

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._geometry.cells import Cells
from pedflow._journeys.classes import Classes
from pedflow._model.placement import disturb, starting_density
from pedflow._model.setup import Setup
from pedflow._routing.policy import RoutePolicy

from ._derived_law import DerivedLaw
from ._faces import DoorFaces
from ._flux import TabulatedLaw


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """The coefficients of (1) and (2) in `_equations.py`, and the sizes of cells and steps."""

    classes: Classes  # each of which has a density
    law: TabulatedLaw
    speed_factor: Floats  # (groups,): each group's speed over that of the law
    policy: RoutePolicy
    diffusion: float  # ε, in m²/s
    diffusion_by_density: Floats  # factors on it, at even steps from an empty floor to a jam
    lateral_share: float  # of it, which acts across a stream that follows the agents' routes
    exit_flow: float | None  # 1/(m s): up to which it also carries people out of exits
    order: int  # of the scheme
    disturbance: float  # the relative noise on the starting densities
    two_way_capacity: float | None  # 1/(m s)
    cell_size: float  # m
    time_step: float | None  # s: the longest step, if the scenario states one
    derived: DerivedLaw | None = None
    warnings: tuple[str, ...] = ()  # of defaults that are not the usual ones

    @property
    def setup(self) -> Setup:
        """Return the setup, with a group for each class."""
        return self.classes.setup

    @property
    def top_speed(self) -> float:
        """Return the highest speed of the fastest group, in m/s."""
        return self.law.top_speed * float(self.speed_factor.max())

    @property
    def spreading_pace(self) -> Floats:
        """Return each class's factor on ε. The slow of a population also spread more slowly."""
        differs = [group.population is not None for group in self.setup.groups]
        return np.where(differs, self.speed_factor, 1.0)

    def starting_density(self, cells: Cells, rng: np.random.Generator) -> Floats:
        """Return each group's density in each cell at time 0, in 1/m²."""
        density = starting_density(self.setup, cells, self.law.jam_density)
        return disturb(density, self.disturbance, self.law.jam_density, cells.area, rng)

    def door_faces(self, cell: Ints, exit: Ints, along: Floats, span: Floats) -> DoorFaces:
        """Complete a back end's door faces by who may use them, and by the exits' capacities."""
        open_width = np.ascontiguousarray(self.setup.uses[:, exit] * np.hypot(*along.T))
        capacity = np.array([each.capacity for each in self.setup.floor.exits], dtype=float)
        if self.derived:
            capacity = np.minimum(
                capacity, self.derived.openings.door_capacity(self.setup.floor.exit_widths)
            )
        depth = np.abs(span[:, 0] * along[:, 1] - span[:, 1] * along[:, 0]) / np.hypot(*along.T)
        # Where the flow of exits is known, people diffuse out of them as onto an empty floor.
        is_free = self.derived or self.exit_flow
        diffusion = self.diffusion * self.diffusion_by_density.mean() if is_free else 0.0
        freedom = diffusion / np.maximum(diffusion + self.law.top_speed * depth, 1e-300)
        most = float(self.exit_flow or np.inf)
        return DoorFaces(cell, exit, open_width, span, along, freedom, capacity, most)
