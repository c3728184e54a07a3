"""From experiments to targets: each is one measured number, and a scenario that should give it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError
from pedflow._base.parameters import named_file
from pedflow._scenario.experiments import Record, read_records, shipped_records
from pedflow._scenario.keys import STUDIES
from pedflow._scenario.layouts import bottleneck, corridor_groups
from pedflow._scenario.loading import load_sweep
from pedflow._scenario.measurements import MeasuredFlow, MeasuredPoint, traffic
from pedflow._scenario.presets import CROWD_KEYS, stated
from pedflow._scenario.setting import Setting
from pedflow._scenario.studies import Experiment

Changes = dict[str, Any]  # as `Setting.replace` takes them

_SPEED_ERROR = 0.05  # m/s
_FLOW_ERROR = 0.05  # of the flow
_RECORD_ERROR = 0.1  # of each value of a rebuilt experiment
_WAITING_DENSITY = 2.5  # 1/m², in front of a bottleneck
_SHOULDER = 2.0  # m of wall on either side of it
_COUNTERFLOW = {"one-way": 0.0, "two-way": 0.5}


@dataclass(frozen=True, kw_only=True)
class Target:
    """One measured number, in SI units, and the setting in which the model repeats it."""

    experiment: str
    quantity: str  # "speed", "flow" or "density"
    at: float | None  # the density of a speed, or the width of a flow
    measured: float
    error: float
    credit: str
    fitted: bool
    base: Setting  # with one model
    # These wait for the values, because a density may be past the jam density of the base.
    changes: Changes = field(default_factory=dict)
    record: Record | None = None  # the rebuilt experiment that it belongs to, if any

    @property
    def table(self) -> str:
        """Return the name of its table in the scenario, which a record's quantities share."""
        return self.experiment.rpartition(", ")[0] if self.record else self.experiment

    @property
    def label(self) -> str:
        """Return the experiment's name and the density or width, for messages."""
        if self.record:
            return self.record.name
        unit = "/m²" if self.quantity == "speed" else "m"
        return self.experiment + ("" if self.at is None else f" at {self.at:.3g} {unit}")

    def setting(self, values: Mapping[str, float], seed: int = 0) -> Setting:
        """Return the setting with these values of the parameters, and a seed so much higher."""
        (model,) = self.base.models
        crowd = {f"crowd.{key}": value for key, value in values.items() if key in CROWD_KEYS}
        own = {key: value for key, value in values.items() if key not in CROWD_KEYS}
        models = {model: self.base.model_table(model) | own}
        seed += self.base.timing.seed
        return self.base.replace(self.changes | crowd | {"models": models, "run.seed": seed})


def build_targets(
    experiments: Mapping[str, Experiment], setting: Setting, model: str, folder: Path
) -> list[Target]:
    """Return a target for each measurement of the experiments, after pooling.

    Args:
        experiments: The tables [calibration.experiments], by name.
        setting: The scenario, which gives the model, the crowd, and the floor for speeds.
        model: The name of the model to fit.
        folder: Where the files that the experiments name are looked for.
    """
    common = dict.fromkeys(STUDIES) | {
        "crowd": setting.crowd(model).model_dump(include=set(CROWD_KEYS)),
        "models": {model: setting.model_table(model)},
        "measurements": [],
    }
    targets: list[Target] = []
    for name, experiment in experiments.items():
        try:
            if experiment.records:
                targets += _record_targets(name, experiment, setting, common, folder)
            elif experiment.case:
                targets.append(_case_target(name, experiment, common, folder))
            elif experiment.flows is not None:
                targets += _flow_targets(name, experiment, setting, common)
            else:
                targets += _speed_targets(name, experiment, setting, common)
        except InputError as error:
            raise error.within(f"calibration.experiments.{name}") from None
    return targets


def _case_target(name: str, experiment: Experiment, common: Changes, folder: Path) -> Target:
    """Repeat a flow in the experiment's own scenario."""
    case, flow = experiment.case or "", experiment.flow or 0.0
    own = load_sweep(folder / case if (folder / case).is_file() else case).without_axes().first
    if not own.setup().floor.exits:
        raise InputError(f"case: {case} has no exit at which to measure a flow.")
    crowd = stated(own.common_crowd) | common["crowd"]
    return Target(
        experiment=name,
        quantity="flow",
        at=None,
        measured=flow,
        error=experiment.error or _FLOW_ERROR * flow,
        credit=own.title,
        fitted=experiment.fit,
        base=own.replace(common | {"crowd": crowd} | experiment.changes, folder=folder),
    )


def _record_targets(
    name: str, experiment: Experiment, setting: Setting, common: Changes, folder: Path
) -> Iterator[Target]:
    """Repeat each rebuilt experiment. Its quantities share one setting, and so one run."""
    file = experiment.records or ""
    path = shipped_records() if file == "juelich" else named_file(folder, file)
    run = {"run.seed": setting.timing.seed, "run.replicas": setting.timing.replicas}
    for record in read_records(path, experiment.only):
        base = load_sweep(record.tables()).first.replace(common | run | experiment.changes)
        for quantity, measured in record.measured.items():
            yield Target(
                experiment=f"{name}, {quantity}",
                quantity=quantity,
                at=None,
                measured=measured,
                error=(experiment.error or _RECORD_ERROR) * measured,
                credit="the Jülich archive" if file == "juelich" else path.name,
                fitted=experiment.fit,
                base=base,
                record=record,
            )


def _flow_targets(
    name: str, experiment: Experiment, setting: Setting, common: Changes
) -> Iterator[Target]:
    """Repeat each flow with people who wait at x < 0, and leave at the far end of a passage."""
    flows, people, end = experiment.flows or (), experiment.people, experiment.passage
    run = {"seed": setting.timing.seed, "replicas": setting.timing.replicas}
    for width, flow in _pooled([(p.width, p.flow) for p in flows], experiment.bins):
        side = width / 2 + _SHOULDER
        depth = people / (_WAITING_DENSITY * 2 * side)
        room, passage = (-depth, -side, 0, side), (-depth, -width / 2, end, width / 2)
        changes = common | bottleneck([room, passage], room, people)
        changes["run"] = run | {"duration": 60 + 2 * end + 3 * people / width}
        yield Target(
            experiment=name,
            quantity="flow",
            at=width,
            measured=flow,
            error=experiment.error or _FLOW_ERROR * flow,
            credit=_credits(flows),
            fitted=experiment.fit,
            base=setting.replace(changes | experiment.changes),
        )


def _speed_targets(
    name: str, experiment: Experiment, setting: Setting, common: Changes
) -> Iterator[Target]:
    """Repeat each speed on the scenario's own closed floor."""
    base, wanted = setting.replace(common | experiment.changes), experiment.traffic
    points = [p for p in experiment.speeds or () if p.traffic in (wanted, None) or not wanted]
    for kind in dict.fromkeys(p.traffic or wanted for p in points) or [None]:
        same = [p for p in points if (p.traffic or wanted) == kind and p.density > 0]
        for density, speed in _pooled([(p.density, p.speed) for p in same], experiment.bins):
            yield Target(
                experiment=name,
                quantity="speed",
                at=density,
                measured=speed,
                error=experiment.error or _SPEED_ERROR,
                credit=_credits(same),
                fitted=experiment.fit,
                base=base,
                changes=_filling(base, density, kind),
            )


def _pooled(pairs: Sequence[tuple[float, float]], bins: int) -> list[list[float]]:
    """Return the pairs in order or, if they are too many, their means in bins of equal width."""
    if not pairs:
        raise InputError("there are no measurements to fit. Give some, or check the key traffic.")
    points: Floats = np.array(sorted(pairs))
    if len(points) <= bins:
        return points.tolist()
    number = np.digitize(points[:, 0], np.linspace(points[0, 0], points[-1, 0], bins + 1)[1:-1])
    return [points[number == n].mean(axis=0).round(6).tolist() for n in np.unique(number)]


def _filling(base: Setting, density: float, kind: str | None) -> Changes:
    """Return the changes that fill a closed floor to a density, with a kind of traffic."""
    if not base.is_uniform:
        raise InputError(
            "speeds are repeated on a periodic floor that crowd.density fills evenly. Set "
            "geometry.periodic = true, and remove exits, sources, and groups' counts and areas."
        )
    setup, timing = base.setup(), base.timing
    stall_time = min(
        timing.stall_time, (timing.duration - timing.warmup) / 2
    )  # short runs lock too
    changes: Changes = {"crowd.density": density, "run.stall_time": stall_time}
    if kind in _COUNTERFLOW and kind != traffic(setup):
        changes["groups"] = corridor_groups(_COUNTERFLOW[kind])
    if base.corridor_size:  # whole people then have just this density
        people = max(round(density * setup.floor.area.area), 1)
        changes["geometry.length"] = people / (density * base.corridor_size[1])
    return changes


def _credits(points: Sequence[MeasuredPoint | MeasuredFlow]) -> str:
    return "; ".join(dict.fromkeys(point.credit for point in points))
