"""The three ways to run a scenario: all of it, one run recorded in full, or one frame by frame."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path

from pedflow._base.errors import InputError
from pedflow._base.progress import progress_bar
from pedflow._files.output import whole_files
from pedflow._files.recorder import Recorder
from pedflow._model.frames import Frame
from pedflow._model.in_plan import in_plan
from pedflow._runs.budget import Budget
from pedflow._runs.check import checked_jobs, single_job
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import complete_run, failed_run, simulate
from pedflow._runs.store import Store
from pedflow._scenario.scenario import Scenario, sweep_of
from pedflow._scenario.sweep import Sweep

from .further_runs import probe_diagrams
from .percentiles import add_replicas
from .record import Comparison, build_comparison
from .report.data import write_data
from .results import Results


def compare(
    scenario: Scenario,
    *,
    models: Iterable[str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    resume: str | PathLike[str] | None = None,
    progress: bool = False,
) -> Results:
    """Run every model at every setting of a scenario, and compare the results.

    A table [exponents] has further runs test each diagram's verdicts, and a table [critical] has
    them analyse the transition in full. The numbers depend on the scenario's seed, and not on
    where or when the runs are made.

    Args:
        scenario: What `load` has returned.
        models: The names of the models to run, by default all of the scenario's.
        workers: How many processes to use, by default one for each core.
        executor: A `concurrent.futures` executor, which takes the place of the workers.
        resume: A folder in which finished runs are kept. Those found there are not made again.
        progress: Whether to show progress bars on standard error.

    Returns:
        The runs and what follows from them. A run that fails is among them, as "failed".

    Raises:
        InputError: A model refuses a setting, or the runs are too large for this machine.
    """
    sweep, store = sweep_of(scenario), None if resume is None else Store(Path(resume))
    runner = Runner(workers=workers, executor=executor, store=store, progress=progress)
    return Results(scenario, compare_models(sweep, models, runner))


def compare_models(sweep: Sweep, models: Iterable[str] | None, runner: Runner) -> Comparison:
    """Check and make the runs of a sweep, and those that [critical] or [exponents] calls for."""
    if sweep.first.critical is None:
        jobs = checked_jobs(sweep, models, runner)
        results = runner.run(simulate, jobs, title="Running", on_failure=failed_run)
        comparison = build_comparison(sweep, add_replicas(results, runner))
        if sweep.first.exponents is None:
            return comparison
        rounds = sweep.first.exponents.rounds
        probed, further = probe_diagrams(comparison.diagrams, results, rounds, runner)
        runs = [*comparison.runs, *(result.run for result in further)]
        return replace(comparison, runs=runs, known_exponents=probed)

    from pedflow._studies.transition.analysis import analyse_transitions  # slow to import

    return build_comparison(sweep, *analyse_transitions(sweep, models, runner))


def run(
    scenario: Scenario,
    model: str,
    *,
    out: str | PathLike[str] | None = None,
    gif: bool = False,
    progress: bool = False,
) -> Results:
    """Make one run of one model, without the scenario's sweep.

    Each swept key takes the value that its own table gives it, or else the first of its axis.

    Args:
        scenario: What `load` has returned.
        model: The name of one of its models.
        out: A folder for the results and for a recording of every frame.
        gif: Whether to write run.gif into that folder too.
        progress: Whether to show progress bars on standard error.

    Returns:
        The results of that one run, which may have the outcome "failed".

    Raises:
        InputError: The model refuses the scenario, or the recording would not fit on the disk.
    """
    sweep = sweep_of(scenario)
    if gif and out is None:
        raise InputError("a GIF needs a folder. Give `out` too.")
    sweep, folder = sweep.without_axes(), None if out is None else Path(out)
    return Results(Scenario(sweep), run_once(sweep, model, folder, gif=gif, progress=progress))


def run_once(
    sweep: Sweep, model: str, folder: Path | None, *, gif: bool, progress: bool
) -> Comparison:
    """Make the first run of a sweep in this process, and record it in the folder, if any."""
    job = checked_jobs(sweep, [model], Runner(workers=1, progress=progress))[0]
    if folder is None:
        return build_comparison(sweep, [simulate(job)])

    timing = job.setting.timing
    with whole_files(folder) as stage:
        Budget(job).require_disk(stage)
        recorder = Recorder(stage, job.setup(), timing.frame_interval)
        with progress_bar("Simulated seconds", timing.duration, shown=progress) as advance:
            result = simulate(job, [recorder.observe, lambda _: advance(timing.frame_interval)])
        recorder.close()
        comparison = build_comparison(sweep, [result])
        write_data(comparison, stage)
        if gif and result.pictures and result.pictures.film:
            from .report.animation import write_gif  # matplotlib is slow to import

            write_gif(result.pictures, model, stage / "run.gif")
    return comparison


def frames(scenario: Scenario, model: str) -> list[Frame]:
    """Make the run that `run` makes, and return all of its frames.

    Args:
        scenario: What `load` has returned.
        model: The name of one of its models.

    Returns:
        `Particles` or `Fields`, at time 0 and after each `run.frame_interval`. They are all held
        in memory. In a building, they also name the `storey` of each person or cell.

    Raises:
        InputError: The model refuses the scenario.
        SimulationError: The run failed.
    """
    kept: list[Frame] = []
    job = single_job(sweep_of(scenario), model)
    complete_run(job, lambda frame: kept.append(in_plan(frame, job.setting.setup().floor)))
    return kept
