"""The particles, the corridor and the crowd on which the levels are measured, and their jobs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, sqrt
from typing import Any, TypeVar

import numpy as np

from pedflow._base.errors import InputError
from pedflow._model.frames import Particles
from pedflow._physics.derived.origin import Origin
from pedflow._physics.walking_rules import RuleModel
from pedflow._routing.cell_floor import build_cell_floor
from pedflow._runs.budget import Budget
from pedflow._runs.jobs import Job
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import find_refusal
from pedflow._scenario.layouts import corridor
from pedflow._scenario.setting import Setting, build_setting
from pedflow._scenario.studies import Upscale
from pedflow._scenario.sweep import Sweep

Tables = Mapping[str, Any]
Result = TypeVar("Result")

TICKS = 350  # of a run to a steady state, as in the 2010 paper; the second half counts
_OCCUPANCIES = (0.04, 0.09, 0.14, 0.2, 0.27, 0.36, 0.5, 0.65, 0.82, 1)
STANDARD_CELLS = 50, 10  # along and across a corridor
_FEWEST_CELLS, _MOST_CELLS = 100, 5000


@dataclass(frozen=True, kw_only=True)
class UpscalingPlan:
    """What an upscaling measures, and on which floor. A tick is the time to walk one cell."""

    origin: Origin  # the particles, their crowd and their corridor
    has_walking_rules: bool  # whether those are agents with the kinetic model's own rules
    keys: Upscale
    densities: list[float]  # at which the closure is measured, in 1/m²
    seed: int

    @property
    def cell(self) -> float:
        """Return the side of one person's cell, in m."""
        return 1 / sqrt(self.origin.jam_density)

    @property
    def continuous_tick(self) -> float:
        """Return the agents' tick in continuous space, in s. Looks are counted in step with it."""
        return self.cell / self.origin.free_speed

    @property
    def particles(self) -> Tables:
        """Return the table of the model that is measured."""
        return {"kind": self.origin.model, **self.origin.rules}

    @property
    def shares(self) -> list[float]:
        """Return the shares of counterflow at which the closure is measured."""
        return [0.0, *sorted(set(self.keys.counterflow))]

    @property
    def few_replicas(self) -> int:
        """Return the number of runs for each point of a diagram."""
        return ceil(self.keys.replicas / 4)

    def filled_corridor(self, density: float, counterflow: float = 0.0, **size: float) -> Tables:
        """Return the corridor at a density in 1/m². `size` may give another length or width."""
        size = self.origin.model_dump(include={"length", "width"}) | size
        return corridor(**size, counterflow=counterflow) | {"crowd": {"density": density}}

    def jobs(
        self,
        tables: Tables,
        model: Tables,
        *,
        ticks: int = TICKS,
        warmup: int = TICKS // 2,
        every: int = 5,
        replicas: int = 1,
        tick: float | None = None,
    ) -> list[Job]:
        """Return the replicas of one experiment, or a single job if the model is not random.

        Args:
            tables: The floor and the groups.
            model: The table of the model to run.
            ticks: The length of a run.
            warmup: The ticks that are left out of averages.
            every: The ticks between frames.
            replicas: How many runs to make of a random model.
            tick: In s. By default that of the paper's cells, as they fit this floor.
        """
        crowd = self.origin.crowd
        rest = {"measurements": [], "models": {model["kind"]: model}, "run": {"duration": 1}}
        untimed = build_setting({**tables, **rest, "crowd": crowd | tables.get("crowd", {})})
        tick = tick or build_cell_floor(untimed.setup())[1].tick
        times = {"duration": ticks, "warmup": warmup, "frame_interval": every}
        run = {key: count * tick for key, count in times.items()} | {"seed": self.seed}
        setting = untimed.replace({"run": run})
        jobs = [Job(setting=setting, model=model["kind"], replica=r) for r in range(replicas)]
        return jobs if jobs[0].is_random() else jobs[:1]


def run_batches(
    runner: Runner, work: Callable[[Job], Result], batches: Sequence[Sequence[Job]], title: str
) -> list[list[Result]]:
    """Do `work` for the jobs of all batches at once, and return the results batch by batch.

    Raises:
        InputError: A model refuses the first job of a batch.
        SimulationError: A run failed, so that nothing can be derived.
    """
    for batch in batches:
        if refusal := find_refusal(batch[0]):
            raise InputError(f"on the floors of pedflow upscale, {refusal}")
    results = iter(runner.run(work, [job for batch in batches for job in batch], title=title))
    return [[next(results) for _ in batch] for batch in batches]


def plan_upscaling(sweep: Sweep, model: str | None) -> UpscalingPlan:
    """Take the particle model and the crowd from a scenario, and its corridor if that is suitable.

    Raises:
        InputError: The scenario has no such particles, or its table [upscale] does not suit them.
    """
    setting = sweep.without_axes().first
    name = _particle_model(setting, sweep.choose_models(model))
    crowd, keys = setting.crowd(name), setting.upscale or Upscale()
    jam, size = crowd.jam_density, np.array(setting.corridor_size or (0, 0))
    along, across = size * sqrt(jam)
    roomy = along >= across >= 3 and _FEWEST_CELLS <= along * across <= _MOST_CELLS
    if not (roomy and tuple(setting.setup().floor.periodic) == (True, False)):
        size = (np.array(STANDARD_CELLS) / sqrt(jam)).round(2)

    densities = sorted(
        set(keys.densities or [float(f"{n * jam:.3g}") for n in _OCCUPANCIES[:-1]] + [jam])
    )
    lowest = 1 / (min(keys.counterflow, default=1) * size.prod())
    if len(densities) < 2 or not 0.9 * lowest <= densities[0] < densities[-1] <= jam:
        raise InputError(
            f"upscale.densities: needs at least two, from {lowest:.2g} /m², where the smaller "
            f"stream of upscale.counterflow has one person, up to the jam density of {jam:g} /m²."
        )
    preset = setting.presets.get(name)
    origin = Origin(
        model=setting.kind(name),
        rules=setting.models[name].model_dump(mode="json", exclude_none=True),
        free_speed=crowd.free_speed,
        jam_density=jam,
        impatience=None if crowd.impatience == 1 else crowd.impatience,
        length=float(size[0]),
        width=float(size[1]),
        densities=(densities[0], densities[-1]),
        counterflow=max(keys.counterflow, default=0.0),
        fitted_to=preset.fitted_to if preset and preset.fitted else None,
        fitted_runs=(preset.fitted_runs or None) if preset else None,
    )
    return UpscalingPlan(
        origin=origin,
        has_walking_rules=_is_agents(setting, name),
        keys=keys,
        densities=densities,
        seed=setting.timing.seed,
    )


def _particle_model(setting: Setting, names: list[str]) -> str:
    """Return the first of these models that has particles. Agents with walking rules come first."""
    for name in sorted(names, key=lambda name: not _is_agents(setting, name)):
        job = Job(setting=setting, model=name, replica=0)
        Budget(job).require_memory()
        if isinstance(job.start(job.setup()).advance(0), Particles):
            return name
    raise InputError(
        f"a closure is measured on particles, and {', '.join(names)} has none. Choose one "
        "that has with `model`, or add one such as [models.situated] to the scenario."
    )


def _is_agents(setting: Setting, name: str) -> bool:
    """Say whether a model follows the walking rules person by person, and not as a field."""
    model, setup = setting.models[name], setting.setup(name)
    return isinstance(model, RuleModel) and not model.estimate_resources(setup, 0).cells
