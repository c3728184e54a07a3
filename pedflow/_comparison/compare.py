"""The two ways to run a scenario: all of it, or one run in full."""

from collections.abc import Iterable
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path

import numpy as np

from pedflow._errors import InputError
from pedflow._files.output import whole_files
from pedflow._files.recordings import Recorder
from pedflow._parallel import run_all, using
from pedflow._progress import progress_bar
from pedflow._scenario.scenario import Scenario

from .budget import Budget, affordable_workers
from .plan import Job, plan_jobs
from .results import Results
from .runner import find_refusal, simulate
from .store import current_store, resuming
from .sweep import finish

_MOST_CHECKED = 200  # settings of each model, before a sweep


def compare(
    scenario: Scenario,
    *,
    models: Iterable[str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    resume: str | PathLike[str] | None = None,
    progress: bool = False,
) -> Results:
    """Run every model at every setting, by default on all cores.

    An `executor` takes the place of the workers. Finished runs are kept in the folder `resume`,
    and those found there are not made again. The numbers depend on the scenario's seed, and on
    none of this.
    """
    _require_scenario(scenario)
    critical = any(setting.document.critical for setting in scenario._settings)
    if critical:
        from pedflow._critical.analysis import Analysis, require_corridor

        models = scenario._chosen(models)
        with using(executor):
            require_corridor(scenario, models)
    with using(executor), resuming(resume):
        jobs = check(scenario, models=models, workers=workers, progress=progress)
        if critical:
            found = Analysis(scenario, jobs, workers=workers, progress=progress)
            return Results(scenario, found.runs, found.other_runs, found.transitions)
        finished = finish(jobs, workers=workers, title="Running" if progress else None)
    return Results(scenario, finished)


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

    timing = job.setting.document.run
    with whole_files(Path(out)) as folder:
        Budget(job).require_disk(folder)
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
    """The runs to make, once each model has agreed to start the settings.

    With `compile`, runs are to follow. Starting every setting twice would then be a waste, so those
    that have run before are left out, and of very many a sample is taken.
    """
    names, store = scenario._chosen(models), current_store()
    jobs = plan_jobs(scenario._settings, names)
    try:
        workers = affordable_workers(jobs, workers)
    except InputError as error:
        raise error.within(scenario._name) from None
    new = [job for job in jobs if not job.replica and not (store and store.has_started(job))]
    tasks: list[tuple[Job, bool]] = []
    for name in names:
        own = [job for job in new if job.model == name]
        tasks += [(job, compile and job is own[-1]) for job in (_sample(own) if compile else own)]
    order = sorted(range(len(tasks)), key=lambda at: not tasks[at][1])  # compiling takes longest
    answers = run_all(
        _ask,
        [tasks[at] for at in order],
        workers=workers,
        title="Checking" if progress else None,
        lost=lambda _: None,  # the run itself will report it
        apart=store is not None,
    )
    refusals: dict[str, str] = {}
    for at, refusal in sorted(zip(order, answers, strict=True)):
        if refusal:
            refusals.setdefault(tasks[at][0].model, f"{scenario._name}: {refusal}")
    if refusals:
        raise InputError("\n".join(refusals.values()))
    return jobs


def _ask(task: tuple[Job, bool]) -> str | None:
    return find_refusal(task[:1], compile=task[1])


def _sample(jobs: list[Job]) -> list[Job]:
    """Both ends, and others at random: even steps could miss a value of a short axis."""
    if len(jobs) <= _MOST_CHECKED:
        return jobs
    inner = np.random.default_rng(0).choice(len(jobs) - 2, _MOST_CHECKED - 2, replace=False)
    return [jobs[0], *(jobs[at + 1] for at in sorted(inner)), jobs[-1]]


def _require_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario. Use pedflow.load({scenario!r:.40}) to get one.")
