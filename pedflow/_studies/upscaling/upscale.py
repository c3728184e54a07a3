"""The whole chain: derive each level from the one below, and measure its accuracy and its cost."""

from os import PathLike
from pathlib import Path
from typing import Any

from pedflow._runs.runner import Runner
from pedflow._scenario.scenario import Scenario, sweep_of
from pedflow._scenario.sweep import Sweep

from .accuracy_and_cost import measure_accuracy_and_cost, measure_convergence
from .checks import jam_densities, one_way_speeds
from .derivation import derive_law, measure_closure
from .from_recordings import derive_from_recordings
from .levels import HUGHES, KINETIC, NO_NOISE, build_levels, kinetic_table
from .openings import with_openings
from .plan import plan_upscaling
from .record import UpscalingRecord


class Upscaling:
    """A closure and a law, and how well the levels that use them stand for the particles.

    `pedflow.upscale` makes one.
    """

    def __init__(self, record: UpscalingRecord) -> None:
        self._record = record

    def to_dict(self) -> dict[str, Any]:
        """Return the contents of `upscaling.json`."""
        return self._record.to_dict()

    def save(self, folder: str | PathLike[str]) -> None:
        """Write closure.toml, law.toml, upscaling.json, report.html and its figures.

        Args:
            folder: Where to write. It is made if need be, and files of these names are replaced.
        """
        from .page import save_upscaling  # matplotlib is slow to import

        save_upscaling(self._record, Path(folder))


def upscale(
    scenario: Scenario,
    model: str | None = None,
    *,
    workers: int | None = None,
    progress: bool = False,
) -> Upscaling:
    """Derive a closure and a law from one of a scenario's particle models, and test them.

    The particles run in a periodic corridor, with the scenario's free speed and jam density. Its
    table [upscale] says at which densities, and how often. If that table lists recordings of real
    people, they take the place of the particles, unless `model` is given.

    Args:
        scenario: What `load` has returned.
        model: The name of the particle model. By default the scenario's situated agents, or else
            its first model that has particles.
        workers: How many processes to use, by default one for each core.
        progress: Whether to show progress bars on standard error.

    Returns:
        The closure, the law and the tests of both, ready to be saved.

    Raises:
        InputError: The model has no particles, or refuses one of the floors.
        SimulationError: A run failed.
    """
    runner = Runner(workers=workers, progress=progress)
    return Upscaling(derive_levels(sweep_of(scenario), model, runner))


def derive_levels(sweep: Sweep, model: str | None, runner: Runner) -> UpscalingRecord:
    """Measure the closure, derive the law from it, and compare the levels that use them."""
    keys = sweep.without_axes().first.upscale
    if keys and keys.recordings and model is None:
        return derive_from_recordings(sweep, keys, runner)
    plan = plan_upscaling(sweep, model)
    closure = measure_closure(plan, runner)
    law, waves = derive_law(plan, runner, closure)
    law = with_openings(plan, runner, law)
    fine, coarse = build_levels(plan, closure, law)
    kinetic = fine[KINETIC]
    smooth = {NO_NOISE: {**kinetic, "noise": False}, **coarse}
    # What the two know of passages, bends and narrowings comes from the particles, and is no part
    # of the limit.
    plain = kinetic_table(closure.of_corridor())
    limit = {**coarse[HUGHES], "law": law.model_copy(update={"narrowings": None})}
    return UpscalingRecord(
        title=sweep.title,
        keys=plan.keys,
        seed=plan.seed,
        closure=closure,
        law=law,
        waves=waves,
        one_way=one_way_speeds(plan, runner, fine | coarse),
        jams=jam_densities(plan, runner, law, fine, smooth) if plan.origin.counterflow else {},
        flows=measure_accuracy_and_cost(plan, runner, {KINETIC: kinetic, **coarse}),
        convergence=measure_convergence(plan, runner, plain, limit),
    )
