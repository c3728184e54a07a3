"""`ParticleModel`: a model that gives only each person's velocity or acceleration."""

from dataclasses import replace
from math import ceil, inf
from typing import ClassVar

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError
from pedflow._journeys.classes import divide
from pedflow._model.contract import Model
from pedflow._model.resources import PEOPLE, ResourceEstimate
from pedflow._model.setup import Setup
from pedflow._routing.particle_router import ParticleRouter

from .crowd import People
from .keys import EngineKeys
from .laws import Law, LawDynamics, Rate, integrator_for, is_compiled, parameters_for
from .neighbours import Neighbours
from .resources import engine_resources, listed_pairs
from .simulation import ParticleSimulation

_PAIR_BYTES = 300  # in the list, in `Neighbours`, and in a few of a model's own arrays


class ParticleModel(Model, EngineKeys):
    """A model of single people that runs on the particle engine, and so on every floor.

    A subclass declares its keys, and defines either `velocity` or `acceleration`. It inherits the
    keys `radius`, `time_step`, `cell_size`, `wall_shyness`, `run_out`, `single_file` and
    `threads`.

    Attributes:
        corners_count_twice: Whether a jutting corner is among the `walls` once for each of the two
            walls that meet there, or only once.
    """

    corners_count_twice: ClassVar[bool] = True

    def velocity(self, people: People, neighbours: Neighbours, walls: Neighbours) -> Floats:
        """Return everybody's velocity (n, 2), in m/s. The engine takes Euler's steps with it.

        Args:
            people: Everybody's state, and the direction of their routes.
            neighbours: The people within `neighbour_range` of each other that no wall parts.
            walls: The nearest point of each wall within 1.5 m. A person's own exits are no walls.
        """
        raise NotImplementedError

    def acceleration(self, people: People, neighbours: Neighbours, walls: Neighbours) -> Floats:
        """Return everybody's acceleration (n, 2), in m/s². The engine takes Heun's steps with it.

        The arguments are those of `velocity`.
        """
        raise NotImplementedError

    def law_of_motion(self) -> Law:
        """Return the function that moves people, which is `velocity` or `acceleration`.

        A model whose keys choose among variants may return another function of the same kind.
        """
        return type(self).velocity if self._gives_velocity() else type(self).acceleration

    def initial_state(self, people: People) -> Floats | None:
        """Return k numbers (n, k) that each of these new people keeps, such as a heading.

        Unless this is None, `velocity` gets everybody's rows as a fourth argument. It is called
        once in each step, and changes them in place.
        """
        return None

    def neighbour_range(self, setup: Setup) -> float:
        """Return the distance between centres, in m, up to which people are neighbours."""
        return 2.0

    def longest_step(self, setup: Setup) -> float:
        """Return the longest safe step, in s. A longer `time_step` is cut into equal parts."""
        return inf

    def start(self, setup: Setup, rng: np.random.Generator) -> ParticleSimulation:
        """Place the crowd on the engine."""
        kind, reach = type(self), float(self.neighbour_range(setup))
        if not 0 <= reach < inf:
            raise InputError(f"neighbour_range must be a distance in metres, not {reach}.")
        gives_velocity = self._gives_velocity()
        if gives_velocity == (kind.acceleration is not ParticleModel.acceleration):
            raise InputError(f"{kind.__name__} must define one of velocity and acceleration.")
        if not gives_velocity and kind.initial_state is not ParticleModel.initial_state:
            raise InputError(f"{kind.__name__} has an initial_state, so it must define velocity.")
        law, step = self.law_of_motion(), self._step(setup)
        # Heun's trial state depends on the neighbours of a neighbour too.
        halo = reach if gives_velocity else 2 * reach
        faster = self._faster_form(law)
        dynamics = LawDynamics(
            integrator=integrator_for(law, gives_velocity, faster),
            parameters=parameters_for(law, self.model_copy(update={"time_step": step}), reach),
            initial_state=self.initial_state,
            time_step=step,
            reach=reach,
            halo=halo if is_compiled(law) else None,
            ignores_leavers=faster is not None,
        )
        classes = divide(setup, as_fields=False)
        router = ParticleRouter(
            classes.setup, self.radius, cell_size=self.cell_size, wall_shyness=self.wall_shyness
        )
        return ParticleSimulation(classes, self, dynamics, router, rng)

    def _unable_to_follow(self, setup: Setup) -> None:
        return None

    def estimate_resources(self, setup: Setup, people: float) -> ResourceEstimate:
        """Estimate the memory from the number of people, of their pairs, and of waypoints."""
        estimate = engine_resources(setup, self, people)
        pairs = listed_pairs(setup, self, people, self.neighbour_range(setup))
        estimate.memory[PEOPLE] += _PAIR_BYTES * pairs
        return replace(estimate, time_step=self._step(setup))

    def _faster_form(self, law: Law) -> Rate | None:
        """Return a kernel that computes the same as a compiled law, if a shipped model has one."""
        return None

    def _gives_velocity(self) -> bool:
        return type(self).velocity is not ParticleModel.velocity

    def _step(self, setup: Setup) -> float:
        return self.time_step / max(ceil(self.time_step / self.longest_step(setup) - 1e-9), 1)
