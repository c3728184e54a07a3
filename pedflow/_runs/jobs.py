"""Which runs a scenario asks for, and which of them the report pictures."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from pedflow._model.contract import Model, Simulation, require_ability
from pedflow._model.setup import Setup
from pedflow._scenario.setting import Setting

_FILM_BYTES = 9_000_000  # for all films together; as text they take a third more
_MOST_SCENES = 8
_PICTURED_DENSITIES = (0.08, 0.35, 0.7)  # as shares of the sweep's highest


@dataclass(frozen=True, kw_only=True)
class Job:
    """One run that is to be made: one replica of one model at one setting."""

    setting: Setting
    model: str  # its name in the scenario
    replica: int
    film_bytes: int = 0  # the most that its film may take; 0 if the report does not picture it

    @property
    def model_instance(self) -> Model:
        """Return the model that `model` names, with its keys."""
        return self.setting.models[self.model]

    @property
    def label(self) -> str:
        """Return the model's name and the swept values, for messages."""
        return self.model + (f" (at {self.setting.label})" if self.setting.values else "")

    def start(self, setup: Setup) -> Simulation:
        """Start the model on what `setup()` has given, with this run's random numbers."""
        require_ability(self.model_instance, setup)
        return self.model_instance.start(setup, self.random_numbers(setup))

    def setup(self) -> Setup:
        """Return the setup with this replica's random arrivals, which all models share."""
        setup, timing = self.setting.setup(self.model), self.setting.timing
        if not any(source.poisson for source in setup.sources):
            return setup
        (rng,) = np.random.default_rng([timing.seed, self.replica]).spawn(1)
        sources = tuple(source._with_arrivals(timing.duration, rng) for source in setup.sources)
        return replace(setup, sources=sources)

    def is_random(self) -> bool:
        """Say whether replicas can differ, through the arrivals or through the model."""
        setup = self.setting.setup(self.model)
        poisson = any(source.poisson for source in setup.sources)
        return poisson or self.model_instance.is_random(setup)

    def random_numbers(self, setup: Setup) -> np.random.Generator:
        """Return the run's generator, which depends neither on the sweep nor on the worker."""
        people = sum(group.people for group in setup.groups)
        inflow = sum(rate for source in setup.sources for _, rate in source.schedule)
        load = round(1000 * people), round(1000 * inflow)
        return np.random.default_rng([self.setting.timing.seed, self.replica, *load])


def plan_jobs(settings: list[Setting], models: list[str]) -> list[Job]:
    """Return a job for each model, setting and replica, with a film for a few of them."""
    scenes = _pictured_settings(settings)
    film_bytes = _FILM_BYTES // (len(scenes) * len(models))
    return [
        Job(
            setting=setting,
            model=model,
            replica=replica,
            film_bytes=film_bytes if replica == 0 and any(setting is s for s in scenes) else 0,
        )
        for model in models
        for setting in settings
        for replica in range(setting.timing.replicas)
    ]


def other_axes(setting: Setting) -> dict[str, Any]:
    """Return the swept values that tell diagrams apart: all but those that fill the floor."""
    loading = ["crowd.density", "sources.*.rate"]
    if len(setting.size_keys) == 1:
        loading.append("groups.*.count")
    return {
        key: value
        for key, value in setting.values.items()
        if not any(fnmatchcase(key, pattern) for pattern in loading)
    }


def by_diagram(settings: Iterable[Setting]) -> list[list[Setting]]:
    """Group the settings that are points of one fundamental diagram."""
    diagrams: dict[str, list[Setting]] = {}
    for setting in settings:
        diagrams.setdefault(repr(other_axes(setting)), []).append(setting)
    return list(diagrams.values())


def _pictured_settings(settings: list[Setting]) -> list[Setting]:
    """Choose the settings to picture: a sparse, a middling and a dense one of each diagram."""
    scenes = []
    for diagram in by_diagram(settings):
        if len(diagram) > 3 and "crowd.density" in diagram[0].values:
            density = np.array([setting.values["crowd.density"] for setting in diagram])
            chosen = []
            for share in _PICTURED_DENSITIES:
                distance = np.abs(density - share * density.max())
                chosen.append(next(int(at) for at in np.argsort(distance) if at not in chosen))
            chosen.sort(key=lambda at: density[at])
        else:
            chosen = sorted({0, len(diagram) // 2, len(diagram) - 1})
        scenes += [diagram[at] for at in chosen]
    return scenes[:_MOST_SCENES]
