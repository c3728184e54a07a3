"""One run, frame by frame, for those who measure or draw it themselves."""

from dataclasses import replace

from pedflow._errors import SimulationError
from pedflow._frames import Frame
from pedflow._scenario.scenario import Scenario

from .compare import _require_scenario, check
from .plan import Job
from .runner import simulate


def frames(scenario: Scenario, model: str) -> list[Frame]:
    """The run that `run` makes, as `Particles` or `Fields` at each `run.frame_interval`.

    All frames are held in memory. Raises SimulationError if the run fails.
    """
    kept: list[Frame] = []
    done = simulate(single_job(scenario, model), [kept.append])
    if error := done.run["error"]:
        raise SimulationError(f"{model}: {error}")
    return kept


def single_job(scenario: Scenario, model: str) -> Job:
    """Raises InputError if the model refuses it."""
    _require_scenario(scenario)
    alone = scenario._without_sweep()
    job = check(alone, models=[model], workers=1, progress=False, compile=False)[0]
    return replace(job, film_bytes=0)
