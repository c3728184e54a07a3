"""The chain that starts from real people: their recordings take the place of a particle model."""

from statistics import fmean

import numpy as np

from pedflow._base.errors import InputError
from pedflow._physics.derived.closure import Closure
from pedflow._physics.derived.origin import RECORDED, Origin
from pedflow._runs.runner import Runner
from pedflow._scenario.studies import Upscale
from pedflow._scenario.sweep import Sweep

from .checks import OneWay, corridor_speeds
from .derivation import derive_law
from .encounters import measure_states
from .levels import build_levels
from .plan import STANDARD_CELLS, UpscalingPlan
from .record import RecordedSpeeds, UpscalingRecord
from .recorded import RecordedCrowd, count_recording

_SHARES = 0.0, 0.25, 0.5  # of counterflow. A recording stands for the nearest


def derive_from_recordings(sweep: Sweep, keys: Upscale, runner: Runner) -> UpscalingRecord:
    """Measure a closure on the recordings, derive the law, and let both repeat each recording."""
    plan, crowds = _count(sweep, keys)
    states = [
        state
        for crowd in crowds.values()
        for state in measure_states(
            crowd.counts, crowd.corridor, round(crowd.density, 3), _share(crowd)
        )
    ]
    states.sort(key=lambda state: (state.counterflow, state.density))
    closure = Closure(format=3, origin=plan.origin, states=tuple(states))
    law, waves = derive_law(plan, runner, closure)
    fine, coarse = build_levels(plan, closure, law)
    del fine[RECORDED]

    floors = [plan.filled_corridor(x.density, _share(x), width=x.width) for x in crowds.values()]
    found = corridor_speeds(plan, runner, fine | coarse, floors, "Repeating the recordings")
    found = {RECORDED: [crowd.speed for crowd in crowds.values()]} | found
    repeated = [
        RecordedSpeeds(
            name=name,
            density=crowd.density,
            counterflow=crowd.counterflow,
            speeds={level: speeds[n] for level, speeds in found.items()},
            warnings=list(crowd.warnings),
        )
        for n, (name, crowd) in enumerate(crowds.items())
    ]
    one_way = [row for row in repeated if not _share(crowds[row["name"]])]
    return UpscalingRecord(
        title=sweep.title,
        keys=keys,
        seed=plan.seed,
        closure=closure,
        law=law,
        waves=waves,
        one_way=OneWay(
            densities=[row["density"] for row in one_way],
            speeds={level: [row["speeds"][level] for row in one_way] for level in found},
        ),
        recordings=repeated,
    )


def _count(sweep: Sweep, keys: Upscale) -> tuple[UpscalingPlan, dict[str, RecordedCrowd]]:
    """Return the plan, and each recording's crowd by rising density."""
    setting, crowds = sweep.without_axes().first, {}
    free_speed, jam = setting.common_crowd.free_speed, setting.common_crowd.jam_density
    for name, recording in (keys.recordings or {}).items():
        rng = np.random.default_rng(setting.timing.seed)
        try:
            crowds[name] = count_recording(recording, sweep.folder, free_speed, jam, rng)
        except InputError as error:
            raise error.within(f"upscale.recordings.{name}") from None
    crowds = dict(sorted(crowds.items(), key=lambda item: item[1].density))
    if sum(not _share(crowd) for crowd in crowds.values()) < 2:
        raise InputError("upscale.recordings: needs one-way flow at two densities or more.")
    densities = [round(crowd.density, 3) for crowd in crowds.values()]
    shares = sorted({_share(crowd) for crowd in crowds.values()})
    origin = Origin(
        model=RECORDED,
        rules={},
        free_speed=free_speed,
        jam_density=jam,
        length=round(STANDARD_CELLS[0] / jam**0.5, 2),
        width=round(fmean(crowd.width for crowd in crowds.values()), 2),
        densities=(densities[0], densities[-1]),
        counterflow=shares[-1],
        fitted_to=f"the recordings {', '.join(crowds)}",
        fitted_runs=tuple(crowds),
    )
    plan = UpscalingPlan(
        origin=origin,
        has_walking_rules=False,
        keys=keys.model_copy(update={"counterflow": tuple(shares[1:])}),
        densities=densities,
        seed=setting.timing.seed,
    )
    return plan, crowds


def _share(crowd: RecordedCrowd) -> float:
    return min(_SHARES, key=lambda share: abs(share - crowd.counterflow))
