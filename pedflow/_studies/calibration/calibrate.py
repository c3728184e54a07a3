"""Fitting one model's parameters to all of a scenario's experiments at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError, SimulationError, suggest
from pedflow._base.key_checks import validate
from pedflow._runs.budget import Budget
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import find_refusal
from pedflow._scenario.keys import describe
from pedflow._scenario.presets import CROWD_KEYS, Preset, stated
from pedflow._scenario.schema import Crowd
from pedflow._scenario.studies import Calibration, Experiment
from pedflow._scenario.sweep import Sweep

from . import uncertainty
from .averaging import AveragingSearch
from .fit import Fit, ParameterEstimate, TargetFit, Trial, root_mean_square
from .search import Search, SearchPoint
from .targets import Target, build_targets
from .trials import Answer, jobs_for, try_values
from .trust_region import TrustRegionSearch

# As shares of the range between the bounds: the shortest difference in the search, and the reach
# of the last ones. Random runs need them wide, to see past the noise.
_REACH = {"random": (0.1, 0.15), "exact": (0.01, 0.03)}
_NEW_SEEDS = (1, 2)  # above the scenario's


@dataclass(frozen=True)
class Scale:
    """A map between a parameter and the interval from 0 to 1, logarithmic over a decade or more."""

    low: float
    high: float

    def value(self, share: float) -> float:
        """Return the parameter's value at a share of its range, to five digits."""
        share = min(max(share, 0), 1)
        if self._logarithmic:
            value = self.low * (self.high / self.low) ** share
        else:
            value = self.low + (self.high - self.low) * share
        return float(np.clip(float(f"{value:.5g}"), self.low, self.high))

    def share(self, value: float) -> float:
        """Return the share of the range at which a value lies."""
        value = min(max(value, self.low), self.high)
        if self._logarithmic:
            return float(np.log(value / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)

    @property
    def _logarithmic(self) -> bool:
        return 0 < 10 * self.low <= self.high


def calibrate(
    sweep: Sweep,
    model: str | None,
    runner: Runner,
    tell: Callable[[str], None] = lambda line: None,
) -> Fit:
    """Fit the keys in [calibration.parameters] to the scenario's experiments.

    Args:
        sweep: The scenario. Its axes are left out.
        model: The name of the model to fit, which may be None if there is only one.
        runner: Makes the runs.
        tell: Receives a line whenever the search gets further, or a trial fails.

    Raises:
        InputError: The table [calibration] is faulty, or the model refuses an experiment.
        SimulationError: Every start of the search is a failure.
    """
    names, sweep = sweep.choose_models(model), sweep.without_axes()
    try:
        if len(names) > 1:
            raise InputError(f"say with `model` which to calibrate: {', '.join(names)}.")
        study = _Study(sweep, names[0], runner, tell)
        is_random = study.check_targets()
    except InputError as error:
        raise error.within(sweep.name) from None
    return study.fit(is_random)


class _Study:
    """One calibration: its parameters, its targets, and the trials made so far."""

    def __init__(
        self, sweep: Sweep, model: str, runner: Runner, tell: Callable[[str], None]
    ) -> None:
        self._sweep, self._model, self._runner, self._tell = sweep, model, runner, tell
        self._setting = setting = sweep.first
        if (keys := setting.calibration) is None or not keys.parameters:
            raise InputError(
                "there is nothing to fit. Add a table [calibration.parameters] with bounds, "
                "like free_speed = [1.0, 1.8]."
            )
        self._keys = keys
        self._check_bounds()
        self._scales = {name: Scale(*bounds) for name, bounds in keys.parameters.items()}
        least = 4 * len(self._scales) + keys.starts + 4
        self._budget = keys.evaluations or max(20 + 12 * len(self._scales), least)
        if self._budget < least:
            raise InputError(f"calibration.evaluations: too few for this fit. Allow {least}.")

        self._targets = build_targets(self._experiments(keys), setting, model, sweep.folder)
        self._fitted = [target for target in self._targets if target.fitted]
        if not self._fitted:
            raise InputError("calibration.experiments: each has fit = false. Fit at least one.")
        now = setting.crowd(model).model_dump() | setting.models[model].model_dump()
        self._first = np.array(
            [0.5 if now[k] is None else scale.share(now[k]) for k, scale in self._scales.items()]
        )
        self._trials: list[Trial] = []

    def fit(self, is_random: bool) -> Fit:
        """Search for the best values, and try them again with new seeds."""
        finest, reach = _REACH["random" if is_random else "exact"]
        search = self._search(finest)
        budget = self._budget - 2 * len(self._scales)  # the rest is for the last differences
        ends = search.minimise(self._first, self._keys.starts, budget, self._setting.timing.seed)
        if not ends:
            first = self._trials[0]
            raise SimulationError(
                f"all {len(self._trials)} starts were failures. With {describe(first.values)}, "
                f"{first.failure} Change the bounds or the model's other keys, or give that "
                "experiment fit = false."
            )
        best, values = ends[0], self._values(ends[0].place)
        self._tell("Finding the uncertainty, and running the fit anew")
        slopes, spans = uncertainty.central_differences(search, best, reach)
        seeds = _NEW_SEEDS if is_random else _NEW_SEEDS[:1]
        anew = [try_values(self._targets, values, seed, self._runner) for seed in seeds]
        numbers = np.array([[answer.value for answer in answers] for answers in anew])
        again = self._in_errors(numbers[:, [target.fitted for target in self._targets]])
        samples = np.ma.masked_invalid([best.residuals, *again])
        residuals, noise = samples.mean(axis=0).data, samples.var(axis=0, ddof=1).filled(0)
        covariance = uncertainty.covariance(slopes, spans, residuals, noise)
        deviation = np.sqrt(np.diag(covariance))
        fresh = np.where(np.isnan(again), residuals, again).mean(axis=0)
        left_out = iter(uncertainty.leave_one_out(slopes, fresh, best.place).tolist())
        testable = len(self._fitted) > len(self._scales)  # or the others cannot fix the values
        return Fit(
            title=self._sweep.title,
            model=self._model,
            preset=self._preset(values),
            parameters=self._estimates(best, deviation),
            correlation=(covariance / np.outer(deviation, deviation)).tolist(),
            points=[
                _compare(target, answers, next(left_out) if target.fitted and testable else None)
                for target, *answers in zip(self._targets, *anew, strict=True)
            ],
            starts=[self._trials[search.points.index(end)] for end in ends],
            trials=self._trials,
            scenario=self._sweep.to_dict(),
        )

    def _experiments(self, keys: Calibration) -> Mapping[str, Experiment]:
        points = self._setting.measurements
        return keys.experiments or {
            kind or "measurements": Experiment(speeds=tuple(p for p in points if p.traffic == kind))
            for kind in dict.fromkeys(point.traffic for point in points) or [None]
        }

    def _check_bounds(self) -> None:
        model = self._setting.models[self._model]
        known = [*CROWD_KEYS, *model.model_dump()]
        for name, bounds in self._keys.parameters.items():
            key = f"calibration.parameters.{name}"
            if name not in known:
                raise InputError(f"{key}: {self._model} has no such key. {suggest(name, known)}")
            kind, table = (Crowd, {}) if name in CROWD_KEYS else (type(model), stated(model))
            real = getattr(kind.model_fields.get(name), "annotation", float) is float
            if not (real or isinstance(getattr(model, name), float | None)):
                raise InputError(
                    f"{key}: only keys that take any number can be fitted. "
                    f"Give this one a value in [models.{self._model}]."
                )
            for bound in bounds:
                validate(kind, table | {name: bound}, self._sweep.folder, key.split(".")[:2])

    def check_targets(self) -> bool:
        """Have the model agree to each of them, and say whether any run is random."""
        jobs = []
        for target in self._targets:
            try:
                jobs.append(jobs_for(target, self._values(self._first))[0])
                Budget(jobs[-1]).require_memory()
                if refusal := find_refusal(jobs[-1], compile=len(jobs) == 1):
                    raise InputError(refusal)
            except InputError as error:
                raise error.within(f"calibration, {target.label}") from None
        return any(job.is_random() for job in jobs)

    def _values(self, place: Floats) -> dict[str, float]:
        scales = self._scales.items()
        return {name: scale.value(at) for (name, scale), at in zip(scales, place, strict=True)}

    def _in_errors(self, numbers: Floats) -> Floats:
        return (numbers - [t.measured for t in self._fitted]) / [t.error for t in self._fitted]

    def _search(self, resolution: float) -> Search:
        """Return the search that was asked for. Only averaging gives each trial its own seed."""
        if self._keys.search == "trust-region":
            return TrustRegionSearch(self._residuals, resolution)
        seeds = count(max(_NEW_SEEDS) + 1)
        return AveragingSearch(
            lambda place: self._residuals(place, next(seeds)), self._setting.timing.seed
        )

    def _residuals(self, place: Floats, seed: int = 0) -> Floats:
        values = self._values(place)
        answers = try_values(self._fitted, values, seed, self._runner)
        residuals = self._in_errors(np.array([answer.value for answer in answers]))
        failure = next(filter(None, map(_failure, self._fitted, answers)), None)
        misfit = None if failure else root_mean_square(residuals)
        record = min((t.misfit for t in self._trials if t.misfit is not None), default=np.inf)
        self._trials.append(Trial(values=values, misfit=misfit, failure=failure))
        if misfit is None or misfit < record:
            trial = f"Trial {len(self._trials)} of at most {self._budget}"
            self._tell(f"{trial}: {describe(values)}: {failure or f'misfit {misfit:.3g}'}")
        return residuals

    def _estimates(self, best: SearchPoint, deviation: Floats) -> dict[str, ParameterEstimate]:
        return {
            name: ParameterEstimate(
                value=scale.value(at),
                interval=(scale.value(at - 1.96 * sigma), scale.value(at + 1.96 * sigma)),
                bounds=(scale.low, scale.high),
                determined=bool(sigma**2 < uncertainty.UNDETERMINED),
            )
            for (name, scale), at, sigma in zip(
                self._scales.items(), best.place, deviation, strict=True
            )
        }

    def _preset(self, values: dict[str, float]) -> Preset:
        """Return the fitted values with the keys that were given, since the fit needs both."""
        setting, model = self._setting, self._model
        crowd = stated(setting.crowd(model)) | values
        own = {key: value for key, value in values.items() if key not in CROWD_KEYS}
        sources = {target.table: target.credit for target in self._fitted}
        fitted, fitted_to = [*values], ", ".join(f"{n} ({credit})" for n, credit in sources.items())
        runs = [target.record.name for target in self._fitted if target.record]
        if (earlier := setting.presets.get(model)) and set(earlier.fitted) - set(values):
            fitted += [key for key in earlier.fitted if key not in values]
            fitted_to += f", and earlier to {earlier.fitted_to}"
            runs += earlier.fitted_runs
        return Preset(
            format=1,
            kind=setting.kind(model),
            fitted=tuple(fitted),
            fitted_to=fitted_to,
            fitted_runs=tuple(dict.fromkeys(runs)),
            crowd={key: crowd[key] for key in CROWD_KEYS if key in crowd},
            parameters=stated(setting.models[model]) | own,
        )


def _failure(target: Target, answer: Answer) -> str | None:
    return answer.failure and f"the run of {target.label} {answer.failure.rstrip('.')}."


def _compare(target: Target, answers: Sequence[Answer], left_out: float | None) -> TargetFit:
    failure = next(filter(None, (_failure(target, answer) for answer in answers)), None)
    return TargetFit(
        experiment=target.experiment,
        run=target.record.name if target.record else None,
        quantity=target.quantity,
        at=target.at,
        measured=target.measured,
        error=target.error,
        fitted=target.fitted,
        model=None if failure else float(np.mean([answer.value for answer in answers])),
        left_out=None if left_out is None else target.measured + left_out * target.error,
        failure=failure,
    )
