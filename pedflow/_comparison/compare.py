"""The two ways to run a scenario: all of it, or one run in full."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import TypeVar

from pedflow._errors import InputError
from pedflow._files.recordings import Recorder
from pedflow._files.text import prepare_folder
from pedflow._parallel import run_all
from pedflow._progress import progress_bar
from pedflow._scenario.scenario import Scenario

from .plan import Job, plan_jobs
from .results import Results
from .runner import Finished, find_refusal, simulate

_CHECKING = "Checking (the first run compiles for a minute)"

Done = TypeVar("Done", bound=Finished)


def compare(
    scenario: Scenario,
    *,
    models: Iterable[str] | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Results:
    """Run every model at every setting, by default on all cores.

    The numbers depend on the scenario's seed, and not on the number of workers.
    """
    _require_scenario(scenario)
    critical = any(setting.document.critical for setting in scenario._settings)
    if critical:
        from pedflow._critical.analysis import Analysis, require_corridor

        require_corridor(scenario)
    jobs = check(scenario, models=models, workers=workers, progress=progress)
    if critical:
        found = Analysis(scenario, jobs, workers=workers, progress=progress)
        return Results(scenario, found.runs, found.other_runs, found.transitions)
    return Results(scenario, finish(jobs, workers=workers, title="Running" if progress else None))


def finish(jobs: Sequence[Job], *, workers: int | None, title: str | None) -> list[Finished]:
    """Make the runs. A run that is not random stands for the replicas that follow it."""
    return finish_with(simulate, jobs, workers=workers, title=title)


def finish_with(
    work: Callable[[Job], Done], jobs: Sequence[Job], *, workers: int | None, title: str | None
) -> list[Done]:
    """The same, with a way to make a run that keeps more of it."""
    needed = [job.replica == 0 or job.is_random() for job in jobs]
    made = iter(run_all(work, list(compress(jobs, needed)), workers=workers, title=title))
    finished: list[Done] = []
    for job, is_needed in zip(jobs, needed, strict=True):
        if is_needed:
            finished.append(next(made))
        else:
            twin = finished[-1].run.copy()
            twin["replica"] = job.replica
            finished.append(replace(finished[-1], job=job, run=twin, pictures=None))
    return finished


def run(
    scenario: Scenario,
    model: str,
    *,
    out: str | PathLike[str] | None = None,
    gif: bool = False,
    progress: bool = False,
) -> Results:
    """One run of one model, without the sweep. With `out`, it is recorded in that folder."""
    _require_scenario(scenario)
    if gif and out is None:
        raise InputError("a GIF needs a folder. Give `out` too.")
    scenario = scenario._without_sweep()
    job = check(scenario, models=[model], workers=1, progress=progress)[0]
    if out is None:
        return Results(scenario, [simulate(job)])

    from pedflow._report.data import write_data

    folder, timing = prepare_folder(Path(out)), job.setting.document.run
    recorder = Recorder(folder, job.setup(), timing.frame_interval)
    with progress_bar("Simulated seconds", timing.duration, shown=progress) as advance:
        done = simulate(job, [recorder.observe, lambda _: advance(timing.frame_interval)])
    recorder.close()
    results = Results(scenario, [done])
    write_data(results, folder)
    if gif and done.pictures and done.pictures.film:
        from pedflow._report.animation import write_gif

        write_gif(done.pictures, model, folder / "run.gif")
    return results


def check(
    scenario: Scenario,
    *,
    models: Iterable[str] | None,
    workers: int | None,
    progress: bool,
    compile: bool = True,
) -> list[Job]:
    """The runs to make, once each model has agreed to start each setting."""
    names = scenario._chosen(models)
    jobs = plan_jobs(scenario._settings, names)
    starts = [[job for job in jobs if job.model == name and not job.replica] for name in names]
    ask, title = partial(find_refusal, compile=compile), _CHECKING if progress else None
    if refusals := list(filter(None, run_all(ask, starts, workers=workers, title=title))):
        raise InputError("\n".join(f"{scenario._name}: {refusal}" for refusal in refusals))
    return jobs


def _require_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario. Use pedflow.load({scenario!r:.40}) to get one.")
