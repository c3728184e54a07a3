"""What the engine needs of a model during one run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from pedflow._base.arrays import Floats, Ints

from .crowd import Crowd, People
from .integrators import Integrator


class Routine(NamedTuple):
    """Work that is done between steps, at regular times."""

    every: int  # steps
    action: Callable[[Crowd, int], None]  # takes the crowd, and the number of steps so far


@dataclass(kw_only=True)
class Dynamics:
    """A model's law of motion, in the engine's terms.

    `ParticleModel` builds one from a single function. A model that keeps state for each person,
    as `walker` does, makes a subclass and overrides the methods.
    """

    integrator: Integrator  # with the model's function bound to it
    parameters: Any  # the first argument of that function
    time_step: float  # s
    reach: float  # m: people further apart than this ignore each other
    # m: people further apart cannot affect each other within one step. None if the function must
    # see the whole crowd, which then is never cut into strips for threads.
    halo: float | None
    # Whether the function copes with the rows of people who have left, and lie far away.
    ignores_leavers: bool = False
    carried: tuple[str, ...] = ()  # own columns that depend on neighbours, and outlast a step
    foresight: float = 1.0  # steps: for a state so far ahead, Heun's method keeps the pairs valid

    def draw_traits(self, free_speed: Floats, group: Ints, quantile: Floats) -> Floats:
        """Return the lasting properties (n, traits) of new people, with the free speed first.

        Args:
            free_speed: That of each person's group, in m/s.
            group: Each person's group.
            quantile: Where each lies in the group's distribution of free speeds, from 0 to 1.
        """
        return free_speed[:, None]

    def own_columns(self, people: People, traits: Floats, step: int) -> Any:
        """Return the model's own columns for new people, as a named tuple of arrays."""
        return ()

    def before_steps(self) -> list[Routine]:
        """List the work that precedes a step, from the first one on."""
        return []

    def after_steps(self) -> list[Routine]:
        """List the work that follows a step."""
        return []

    def shift(self, own: Any, by: Floats) -> None:
        """Move any positions among the own columns, when people are carried over a seam."""

    def follow_new_routes(self) -> None:
        """Renew whatever the model has derived from the routes."""


def steps_in(interval: float, time_step: float) -> int:
    """Return the whole number of steps, at least one, that comes nearest to an interval in s."""
    return max(1, round(interval / time_step))
