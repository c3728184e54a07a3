"""What a model is, and how models are found."""

from abc import abstractmethod
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import ClassVar, Protocol, Self

import numpy as np

from pedflow._frames import Frame
from pedflow._needs import PEOPLE, Needs
from pedflow._parameters import Parameters
from pedflow._setup import Setup

STANDARD_MODELS = ("walker", "situated", "kinetic", "hughes")  # from fine to coarse


class Simulation(Protocol):
    """A model under way."""

    def advance(self, time: float) -> Frame:
        """Go on to `time` (never backwards), and return a frame that later steps leave alone."""
        ...


class Model(Parameters):
    """A model's parameters, which are the keys of its table in a scenario."""

    summary: ClassVar[str] = ""
    reference: ClassVar[str] = ""

    @abstractmethod
    def start(self, setup: Setup, rng: np.random.Generator) -> Simulation:
        """Place the crowd. Raises InputError if this model cannot represent the setup."""

    def provenance(self) -> str:
        """In plain words: what of this model's results is input, fitted or predicted."""
        return "Not stated by the model."

    def references(self) -> list[str]:
        """The papers behind it, with its keys as they are."""
        return [self.reference] if self.reference else []

    def is_random(self, setup: Setup) -> bool:
        """Whether replicas can differ. If not, one run stands for all of them."""
        return True

    def speed_is_input(self, setup: Setup) -> bool:
        """Whether the speed that comes out is just a law that was put in."""
        return False

    def is_derived(self) -> bool:
        """Whether it stands on what was measured at a finer level."""
        return False

    def without_noise(self) -> Self:
        """The same model, with whatever randomness it can do without switched off."""
        return self

    def _needs(self, setup: Setup, people: float) -> Needs:
        """The memory and the steps of a run with so many people on the floor, at a guess."""
        memory = {PEOPLE: 1000 * people}
        if isinstance(step := getattr(self, "time_step", None), float) and step > 0:
            return Needs(memory=memory, time_step=step, step_key="time_step")
        return Needs(memory=memory)


@cache
def model_kinds() -> dict[str, EntryPoint]:
    """Every installed model by name, not yet imported."""
    found = {point.name: point for point in entry_points(group="pedflow.models")}
    order = dict.fromkeys((*STANDARD_MODELS, *sorted(found)))
    return {name: found[name] for name in order if name in found}
