"""The runs of the study, gathered into curves over density. Speeds are in units of v0."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._model.frames import Frame
from pedflow._model.setup import Setup
from pedflow._pages import style
from pedflow._runs.jobs import Job
from pedflow._runs.single_run import complete_run
from pedflow._statistics.intervals import ConfidenceInterval, resampled
from pedflow._statistics.standard_errors import standard_error

from ..paper_cases import PaperCases

SCARCE, HEAVY = 0.5, 0.1  # the mean speeds that bound the transition zone
SPEED, ACTIVITY = "Speed / free speed", "Activity"
_SLICES = 10  # of the corridor's length, in which piles are looked for


class Means(NamedTuple):
    """The time averages of one run as numbers, or of a curve as arrays (densities, replicas)."""

    speed: Any  # after the warm-up
    activity: Any
    speed_from_start: Any
    activity_from_start: Any
    speed_at_end: Any  # in the last tenth of the run
    lanes: Any  # the lane order, less its shuffled baseline
    pile: Any  # the people in the fullest tenth of the corridor at the end, over their mean
    drift: Any  # the relative change in the number of people


@dataclass(frozen=True, kw_only=True)
class Curve:
    """The runs of one model over the swept densities."""

    density: Floats
    runs: Means
    last: list[Frame]  # of the first run at each density

    @property
    def speed(self) -> Floats:
        """Return the mean speed at each density, over the free speed."""
        return np.asarray(self.runs.speed.mean(axis=1))

    @property
    def activity(self) -> Floats:
        """Return the mean activity at each density."""
        return np.asarray(self.runs.activity.mean(axis=1))

    @property
    def regimes(self) -> tuple[Bools, Bools, Bools]:
        """Say which densities lie in scarce flow, in the transition zone and in heavy flow."""
        scarce, heavy = self.speed > SCARCE, self.speed < HEAVY
        return scarce, ~scarce & ~heavy, heavy

    def density_at(self, speed: float) -> float:
        """Return where the mean speed first falls below a value, or NaN if that is unseen."""
        at = int(np.argmax(self.speed < speed))
        pair = [at, at - 1]
        return float(np.interp(speed, self.speed[pair], self.density[pair])) if at else np.nan

    def of_runs(self, chosen: Ints) -> "Curve":
        """Return the curve of some of its runs, which are given as (densities, replicas)."""
        return replace(self, runs=Means(*(np.take_along_axis(x, chosen, 1) for x in self.runs)))


@dataclass(frozen=True, kw_only=True)
class Level:
    """The agents or the equation: a curve for each model of the scenario."""

    name: str
    setup: Setup
    curves: dict[str, Curve]

    def estimate(self, statistic: Callable[..., float], *models: str) -> ConfidenceInterval:
        """Return a statistic of the named models' curves, with its interval over the runs.

        The models share their random numbers, so the same replicas are drawn for each.
        """
        curves = [self.curves[model] for model in models]
        shape = curves[0].runs.speed.shape

        def redraw(rng: np.random.Generator) -> float:
            chosen = rng.integers(shape[1], size=shape)
            return statistic(*(curve.of_runs(chosen) for curve in curves))

        return resampled(float(statistic(*curves)), redraw, shape[1])


def run_level(cases: PaperCases, name: str, case: str, changes: Mapping[str, Any]) -> Level:
    """Run one of the paper's two cases, and return a curve for each of its models."""
    results = cases.run(case, _measure, changes)
    replicas = results[0][0].setting.timing.replicas
    setup, curves = results[0][0].setting.setup(), {}
    for model in results[0][0].setting.models:
        means, frames = zip(*(made for job, made in results if job.model == model), strict=True)
        last = list(frames[::replicas])
        curves[model] = Curve(
            density=np.array([f.people.sum() for f in last]) / setup.floor.area.area,
            runs=Means(*np.array(means).T.reshape(-1, len(last), replicas)),
            last=last,
        )
    return Level(name=name, setup=setup, curves=curves)


def shown(value: float, digits: int = 2) -> str:
    """Return a value as text. NaN stands for a regime that the sweep does not reach."""
    return "(not reached)" if np.isnan(value) else f"{value:.{digits}f}"


def draw_curves(levels: Sequence[Level], labels: Mapping[str, str]) -> Figure:
    """Draw speed and activity of the named models with standard errors, a row for each level."""
    figure, axes = style.panels(len(levels), 2, (4, 2.6), sharex=True)
    styles = style.model_styles(list(labels))
    for row, level in zip(axes, levels, strict=True):
        for model, label in labels.items():
            curve = level.curves[model]
            for ax, runs in zip(row, (curve.runs.speed, curve.runs.activity), strict=True):
                mean, error = runs.mean(axis=1), standard_error(runs)
                ax.plot(curve.density, mean, label=label, **styles[model])
                ax.vlines(curve.density, mean - error, mean + error, styles[model]["color"])
        for ax, quantity in zip(row, (SPEED, ACTIVITY), strict=True):
            ax.set(title=level.name, ylabel=quantity, ylim=(-0.03, 1.03))
    for ax in axes[-1]:
        ax.set_xlabel(style.DENSITY)
    style.legend_below(figure)
    return figure


def _measure(job: Job) -> tuple[Means, Frame | None]:
    frames: list[Frame] = []
    run, v0 = complete_run(job, frames.append), job.setting.common_crowd.free_speed
    people, order = run["people"], run["order"]
    speeds = np.array([frame.progress.sum() for frame in frames[1:]]) / people["initial"] / v0
    length, last = job.setup().floor.size[0], frames[-1]
    slices = np.histogram(last.position[:, 0], _SLICES, (0, length), weights=last.people)[0]
    means = Means(
        speed=np.float64(run["speed"]) / v0,
        activity=run["activity"],
        speed_from_start=speeds.mean(),
        activity_from_start=np.array([f.activity for f in frames[1:]]).mean(),
        speed_at_end=speeds[-len(speeds) // 10 :].mean(),
        lanes=order["value"] - order["shuffled"] if order else np.nan,
        pile=slices.max() / slices.mean(),
        drift=people["present"] / people["initial"] - 1,
    )
    return means, None if job.replica else last
