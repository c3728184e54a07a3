"""What a calibration found, and the warnings that follow from it."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import combinations
from typing import Any

import numpy as np

from pedflow._scenario.keys import describe
from pedflow._scenario.presets import Preset

FORMAT = 1
UNITS = {"speed": "m/s", "flow": "/s", "density": "/m²"}
_TIED = 0.95  # a correlation from which two parameters count as one
_POOR = 2.0  # a root mean square misfit, in errors


@dataclass(frozen=True, kw_only=True)
class ParameterEstimate:
    """The fitted value of one parameter, and how well the measurements determine it."""

    value: float
    interval: tuple[float, float]  # 95 %, from the surrogate
    bounds: tuple[float, float]
    determined: bool


@dataclass(frozen=True, kw_only=True)
class TargetFit:
    """One target beside the fitted model."""

    experiment: str
    run: str | None  # the name of a rebuilt experiment
    quantity: str
    at: float | None
    measured: float
    error: float
    fitted: bool
    model: float | None  # from runs with seeds that the search did not use
    left_out: float | None  # the surrogate's prediction from the other targets
    failure: str | None


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One set of values that the search tried, with its misfit or the reason why it has none."""

    values: dict[str, float]
    misfit: float | None  # the root mean square residual, in errors
    failure: str | None


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The result of a calibration."""

    title: str
    model: str
    preset: Preset
    parameters: dict[str, ParameterEstimate]
    correlation: list[list[float]]
    points: list[TargetFit]
    starts: list[Trial]  # where each led, best first
    trials: list[Trial]
    scenario: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """Return the contents of `calibration.json`."""
        preset = self.preset.model_dump(mode="json")
        return (
            {"format": FORMAT, "warnings": list(self.warnings())}
            | asdict(self)
            | {"preset": preset}
        )

    def experiments(self) -> dict[str, list[TargetFit]]:
        """Return the points of each experiment, by its name."""
        names = dict.fromkeys(point.experiment for point in self.points)
        return {name: [p for p in self.points if p.experiment == name] for name in names}

    def warnings(self) -> Iterator[str]:
        """Yield a sentence for each reason to doubt the fit."""
        if loose := [name for name, estimate in self.parameters.items() if not estimate.determined]:
            its, it = ("its", "it") if len(loose) == 1 else ("their", "them")
            yield (
                f"The data do not determine {', '.join(loose)} within {its} bounds. Hold {it} "
                f"fixed, or add measurements that depend on {it}, or replicas."
            )
        for name, estimate in self.parameters.items():
            low, high = estimate.bounds
            margin = min(estimate.value - low, high - estimate.value)
            if estimate.determined and margin < 1e-3 * (high - low):
                yield f"{name} ended on a bound. Widen the bounds, if that makes sense."
        for (i, first), (j, second) in combinations(enumerate(self.parameters), 2):
            if abs(correlation := self.correlation[i][j]) > _TIED:
                yield (
                    f"The data determine {first} and {second} mainly in combination "
                    f"(correlation {correlation:.2f})."
                )
        for name, points in self.experiments().items():
            misses = [(p.model - p.measured) / p.error for p in points if p.model is not None]
            if misses and (misfit := root_mean_square(misses)) > _POOR:
                yield f"The model misses {name} by {misfit:.1f} times the measurements' error."
            for failure in dict.fromkeys(point.failure for point in points if point.failure):
                yield f"With the fitted values and new seeds, {failure}"
        if failed := [trial for trial in self.trials if trial.failure]:
            yield (
                f"{len(failed)} of {len(self.trials)} trials were failures, from which the search "
                f"turned away. With {describe(failed[0].values)}, {failed[0].failure}"
            )


def root_mean_square(values: Any) -> float:
    """Return the square root of the mean of the squares."""
    return float(np.sqrt(np.mean(np.square(values))))
