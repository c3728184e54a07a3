"""Everything that an upscaling found, as its report and the command line read it."""

from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any, TypedDict

from pedflow._physics.derived.closure import Closure
from pedflow._physics.derived.law import Law
from pedflow._scenario.studies import Upscale

from .accuracy_and_cost import AccuracyAndCost, Convergence, cheapest
from .checks import Jam, OneWay, rmse
from .levels import CHAOS, HUGHES, KINETIC

FORMAT = 1  # of upscaling.json


class RecordedSpeeds(TypedDict):
    """The speed in m/s of the people in one recording, and of each level at their density."""

    name: str
    density: float
    counterflow: float
    speeds: dict[str, float]  # by level
    warnings: list[str]  # about the file


@dataclass(frozen=True, kw_only=True, repr=False)
class UpscalingRecord:
    """A closure and a law, and how well the levels that use them stand for the particles."""

    title: str
    keys: Upscale
    seed: int
    closure: Closure
    law: Law
    waves: list[dict[str, float]]  # the diffusion that a long wave shows, by density
    one_way: OneWay
    jams: dict[str, Jam] = field(default_factory=dict)  # by level, with particles in counterflow
    flows: list[AccuracyAndCost] = field(default_factory=list)  # only with particles
    convergence: list[Convergence] = field(default_factory=list)  # the same
    recordings: list[RecordedSpeeds] = field(default_factory=list)  # only with real people

    @property
    def particles(self) -> str:
        """Return the kind of the model that was measured."""
        return self.closure.origin.model

    @property
    def finer_levels(self) -> dict[str, str]:
        """Return, for each coarse level, the finer one that it stands for."""
        finer = {KINETIC: self.particles, HUGHES: KINETIC, CHAOS: self.particles}
        return {level: finer[level] for level in self.one_way["speeds"] if level in finer}

    def to_dict(self) -> dict[str, Any]:
        """Return the contents of `upscaling.json`."""
        errors = {own: rmse(self.one_way, own, finer) for own, finer in self.finer_levels.items()}
        return {
            "format": FORMAT,
            "versions": {"pedflow": version("pedflow")},
            "upscale": self.keys.model_dump(mode="json", exclude_none=True),
            "seed": self.seed,
            "closure": self.closure.model_dump(mode="json", exclude_none=True),
            "law": self.law.model_dump(mode="json", exclude_none=True),
            "long_waves": self.waves,
            "one_way": {**self.one_way, "rmse": errors},
            "jams": self.jams,
            "prices": self.flows,
            "growth": self.convergence,
            "cheapest": cheapest(self.flows, self.keys.tolerance) if self.flows else None,
            "recordings": self.recordings,
        }
