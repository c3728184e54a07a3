"""Everything that a comparison found, as its report and the command line read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import Any

from pedflow._runs.records import Diagram, Distance, Percentile, Run
from pedflow._runs.single_run import RunResult
from pedflow._runs.software import versions
from pedflow._scenario.measurements import MeasuredPoint
from pedflow._scenario.sweep import Sweep
from pedflow._studies.transition.records import Transition

from .diagrams import build_diagrams
from .distances import evacuation_distances, map_distances, speed_distances
from .exponents import Entry, deferring, entries, fit_points
from .percentiles import percentiles
from .scenes import Scene, gather_scenes

FORMAT = 1  # of results.json


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    """The runs of a sweep, and the diagrams, exponents and distances that follow from them."""

    sweep: Sweep
    results: list[RunResult]  # on the scenario's own floor: those that the diagrams rest on
    runs: list[Run]  # their records, and those of the further runs that an analysis made
    models: list[str]  # that were run
    particle_models: list[str]  # those of them whose frames hold single people
    diagrams: list[Diagram]
    distances: list[Distance]
    transitions: list[Transition]
    scenes: list[Scene]
    known_exponents: list[Entry] | None = None  # if further runs have tested them, or from a file
    saved_versions: dict[str, str] | None = None  # of the software, if this was read from a file

    @cached_property
    def exponents(self) -> list[Entry]:
        """Return the fits to the diagrams. Each takes a moment, so they wait until asked for."""
        if self.known_exponents is not None:
            return self.known_exponents
        fits = (entries(diagram, fit_points(diagram["points"])) for diagram in self.diagrams)
        return [deferring(entry, self.transitions) for found in fits for entry in found]

    @cached_property
    def percentiles(self) -> list[Percentile]:
        """Return the 95th percentile of the time to clear, for each model and setting."""
        return percentiles(self.sweep.settings, self.runs)

    @property
    def measured(self) -> Sequence[MeasuredPoint]:
        """Return the measured points that are set beside the diagrams."""
        return self.sweep.first.measurements

    def exponent_fit(self, diagram: Diagram, quantity: str = "speed") -> dict[str, Any]:
        """Return a diagram's entry of `exponents`. It is empty if that quantity has no fit."""
        wanted = diagram["model"], diagram["settings"], diagram["area"], quantity
        keys = itemgetter("model", "settings", "area", "quantity")
        return next((fit for fit in self.exponents if keys(fit) == wanted), {})

    def runs_of(self, diagram: Diagram) -> list[Run]:
        """Return the runs of a diagram's model and settings, without those in other corridors."""
        swept = {*self.sweep.axes, "crowd.density"}
        return [
            run
            for run in self.runs
            if run["model"] == diagram["model"]
            and diagram["settings"].items() <= run["settings"].items()
            and run["settings"].keys() <= swept
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the contents of `results.json`."""
        models = self.sweep.first.models
        packages = [package for name in self.models for package in models[name].required_packages]
        return {
            "format": FORMAT,
            "scenario": self.sweep.to_dict(),
            "versions": self.saved_versions or versions(*packages),
            "particle_models": self.particle_models,
            "runs": self.runs,
            "diagrams": self.diagrams,
            "exponents": self.exponents,
            "distances": self.distances,
            "critical": self.transitions,
        } | ({"percentiles": self.percentiles} if self.percentiles else {})


def build_comparison(
    sweep: Sweep,
    results: Sequence[RunResult],
    other_lengths: Sequence[RunResult] = (),
    transitions: Sequence[Transition] = (),
) -> Comparison:
    """Derive the diagrams, exponents and distances from finished runs.

    Args:
        sweep: The scenario that was run.
        results: The runs on its own floor.
        other_lengths: The runs that the analysis of a transition made in other corridors.
        transitions: What that analysis found.
    """
    runs = [result.run for result in (*results, *other_lengths)]
    diagrams, scenes = build_diagrams(results), gather_scenes(results)
    of_particles = (r.job.model for r in results if r.still and r.still["particles"])
    return Comparison(
        sweep=sweep,
        results=list(results),
        runs=runs,
        models=list(dict.fromkeys(run["model"] for run in runs)),
        particle_models=list(dict.fromkeys(of_particles)),
        diagrams=diagrams,
        distances=[
            *speed_distances(diagrams, sweep.first.measurements),
            *evacuation_distances(runs),
            *(distance for scene in scenes for distance in map_distances(scene)),
        ],
        transitions=list(transitions),
        scenes=scenes,
    )
