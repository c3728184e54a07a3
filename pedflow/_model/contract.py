"""What a model is: its keys, what it declares about itself, and the simulation that it starts."""

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar, Protocol, Self, runtime_checkable

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError
from pedflow._base.parameters import Parameters

from .frames import Frame
from .resources import PEOPLE, ResourceEstimate
from .setup import Setup

_BYTES_PER_PERSON = 1000  # of a model that makes no estimate of its own


class Simulation(Protocol):
    """A model under way. It may also have the hooks of the three protocols below."""

    def advance(self, time: float) -> Frame:
        """Go forward to `time` in s, and return a frame that later steps leave alone."""
        ...


@runtime_checkable
class WarningSimulation(Protocol):
    """A simulation that has something to say about its own results."""

    def warnings(self) -> list[str]:
        """Return whole sentences, which are reported with the run when it has ended."""
        ...


@runtime_checkable
class RefillableCrowd(Protocol):
    """A simulation of particles whose number can be changed, as a search for hysteresis needs."""

    def repopulate(self, counts: Sequence[int]) -> None:
        """Add or remove people until each group has its count."""


@runtime_checkable
class EditableField(Simulation, Protocol):
    """A simulation of fields whose state can be changed, as hysteresis and stability need."""

    @property
    def state(self) -> Floats:
        """Return all that the next step depends on, as a writable (groups, velocities, cells)."""

    @property
    def time_step(self) -> float:
        """Return the length of one step, in s."""


class Model(Parameters):
    """A model of a crowd. Its fields are the keys of its table in a scenario.

    A subclass must define `start`. Everything else has a default.

    Attributes:
        summary: One line for `pedflow models` and the report.
        reference: The paper that it follows.
        required_packages: Distributions that compute for it, beyond pedflow's own dependencies.
            Results state their versions, and stored runs are not reused after an upgrade.
    """

    summary: ClassVar[str] = ""
    reference: ClassVar[str] = ""
    required_packages: ClassVar[tuple[str, ...]] = ()
    # Among the shipped models that run by default, the place from fine to coarse. See kinds.py.
    _standard_rank: ClassVar[int | None] = None
    # Whether its people pass through each other and queue on one spot, so that it has no density.
    _has_point_queues: ClassVar[bool] = False

    @abstractmethod
    def start(self, setup: Setup, rng: np.random.Generator) -> Simulation:
        """Place the crowd, and return the simulation at time 0.

        Args:
            setup: The floor and the crowd.
            rng: The source of all of the run's random numbers.

        Raises:
            InputError: This model cannot represent the setup.
        """

    def provenance(self) -> str:
        """Say in plain words what of this model's results is input, fitted or predicted."""
        return "Not stated by the model."

    def references(self) -> list[str]:
        """List the papers behind the model, with its keys as they are."""
        return [self.reference] if self.reference else []

    def published_exponents(self, traffic: str) -> str:
        """Say which exponents its paper reports for "one-way", "two-way" or "mixed" traffic.

        The report prints this beside the fitted ones. It is empty if there are none.
        """
        return ""

    def is_random(self, setup: Setup) -> bool:
        """Say whether replicas can differ. If they cannot, one run stands for all of them."""
        return True

    def speed_is_input(self, setup: Setup) -> bool:
        """Say whether the speed that comes out is just a law that was put in."""
        return False

    def standstill_density(self, jam_density: float) -> float:
        """Return the density at which nobody gets on, in 1/m², which `check_model` tries.

        It is the scenario's `jam_density`, unless the model's own keys fix it, as a body size does.
        """
        return jam_density

    def exemptions(self) -> dict[str, str]:
        """Name the properties of `check_model` that cannot hold by this model's nature.

        Returns:
            The reason for each. Only "standstill" and "turning" may be named.
        """
        return {}

    def is_derived(self) -> bool:
        """Say whether the model stands on what was measured at a finer level."""
        return False

    def without_noise(self) -> Self:
        """Return the same model, with whatever randomness it can do without switched off."""
        return self

    def unused_keys(self) -> dict[str, str]:
        """Name the keys that have no effect, given the values of the others.

        Returns:
            For each such key, the end of the sentence "The key … has no effect …", for example
            'unless law = "weidmann"'. A run warns of those that differ from their defaults.
        """
        return {}

    @classmethod
    def superseded_keys(cls, table: Mapping[str, Any], changed: Collection[str]) -> list[str]:
        """Name the keys of a scenario's table that must go, for a change to have any effect.

        Args:
            table: This model's table, as the scenario has it.
            changed: The keys of that table that `--set` changes.
        """
        return []

    def _unable_to_follow(self, setup: Setup) -> str | None:
        """Say how it differs from those that follow stairs, start times and journeys, if it does.

        The answer goes on the sentence "It cannot follow stairs …", and may be empty.
        """
        return ""

    def _inherited_fit(self) -> dict[str, Any] | None:
        """Return the tables of a preset, if the model was derived from one that had been fitted."""
        return None

    def estimate_resources(self, setup: Setup, people: float) -> ResourceEstimate:
        """Estimate the memory and the time step of a run, so that one too large is refused early.

        Args:
            setup: The floor and the crowd.
            people: About the most people who are on the floor at once.
        """
        memory = {PEOPLE: _BYTES_PER_PERSON * people}
        if isinstance(step := getattr(self, "time_step", None), float) and step > 0:
            return ResourceEstimate(memory=memory, time_step=step, step_key="time_step")
        return ResourceEstimate(memory=memory)


def require_ability(model: Model, setup: Setup) -> None:
    """Raise InputError if a setup holds stairs or the like, which this model would ignore."""
    if setup._features and (why := model._unable_to_follow(setup)) is not None:
        raise InputError(
            f"it cannot follow {' or '.join(setup._features)}{' ' * bool(why)}{why}. Take those "
            "out of the scenario, or leave this model out."
        )


def changed_keys(model: Model, keys: Collection[str]) -> list[str]:
    """Return those of the keys whose values differ from the model's defaults."""
    fields = type(model).model_fields
    return [
        key
        for key in keys
        if getattr(model, key) != fields[key].get_default(call_default_factory=True)
    ]


def unused_key_warnings(model: Model) -> list[str]:
    """Return a warning for each key that was changed although it has no effect."""
    reasons = model.unused_keys()
    return [f"The key {key} has no effect {reasons[key]}." for key in changed_keys(model, reasons)]
