"""Making one run. It is measured as it goes, and no frames are kept."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from time import process_time
from typing import Any

from threadpoolctl import ThreadpoolController

from pedflow._base.errors import InputError, SimulationError
from pedflow._model.contract import WarningSimulation, unused_key_warnings
from pedflow._model.frames import Frame

from .jobs import Job
from .monitor import RunMonitor
from .pictures import Pictures, Still, take_still
from .records import Run

Observer = Callable[[Frame], None]


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """All that is kept of one run."""

    job: Job
    run: Run  # its entry in results.json
    pictures: Pictures | None  # if the job asks for a film
    still: Still | None = None  # the last frame, if this is the first replica
    seconds: float = 0.0  # of processor time. Unlike the rest, it differs each time


def simulate(job: Job, observers: Sequence[Observer] = ()) -> RunResult:
    """Make a run, and show each of its frames to the meters and to the observers.

    Whatever goes wrong in the model gives this run the outcome "failed", and raises nothing.
    """
    setup, timing, started = job.setup(), job.setting.timing, process_time()
    monitor, error, still = RunMonitor(job, setup), None, None
    warnings = unused_key_warnings(job.model_instance)
    pictures = Pictures.blank(setup, timing.warmup, job.film_bytes) if job.film_bytes else None
    observers = [monitor.observe, *observers, *([pictures.observe] if pictures else [])]
    try:
        with running_model():
            simulation = job.start(setup)
            for time in timing.frame_times():
                frame = simulation.advance(time)
                for observe in observers:
                    observe(frame)
                if monitor.is_over:
                    break
            if isinstance(simulation, WarningSimulation):
                warnings += simulation.warnings()
            still = None if job.replica else take_still(frame, setup)
    except SimulationError as failure:
        error = str(failure)
    if pictures:
        pictures.close()
    run, seconds = monitor.record(error, warnings), process_time() - started
    return RunResult(job=job, run=run, pictures=pictures, still=still, seconds=seconds)


def complete_run(job: Job, *observers: Observer) -> Run:
    """Make a run without a film and return its record, where a failed run would be of no use.

    Raises:
        SimulationError: The run failed.
    """
    run = simulate(replace(job, film_bytes=0), observers).run
    if run["error"] is not None:
        raise SimulationError(f"{job.label}: {run['error']}")
    return run


def failed_run(job: Job, reason: str) -> RunResult:
    """Return the result of a run of which nothing came back."""
    return RunResult(job=job, run=RunMonitor(job, job.setup()).record(reason), pictures=None)


def find_refusal(job: Job, *, compile: bool = False) -> str | None:
    """Start a job, and return the reason if its model refuses.

    With `compile` it also takes a few steps, which leaves its kernels cached for every worker.
    """
    setup = job.setup()
    try:
        simulation = job.start(setup)
        if compile:
            simulation.advance(min(0.5, job.setting.timing.duration))
    except InputError as error:
        return f"models.{job.label}: {error}"
    except MemoryError:
        return f"models.{job.model}: it does not fit in memory. Use fewer people or cells."
    except (Exception, SystemExit) as failure:  # the run itself will report it
        _pass_on_interrupt(failure)
    return None


@contextmanager
def running_model() -> Iterator[None]:
    """Keep the numerical libraries to one thread, and turn a model's faults into SimulationError.

    Threads would change the order of sums, and with it the last digits.
    """
    try:
        with _thread_pools().limit(limits=1):
            yield
    except (OSError, sqlite3.OperationalError):  # a recording's disk is full
        raise
    except (Exception, SystemExit) as failure:
        _pass_on_interrupt(failure)
        known = isinstance(failure, SimulationError | InputError)
        reason = str(failure) if known else f"{type(failure).__name__}: {failure!s:.300}"
        raise SimulationError(reason) from failure


def _pass_on_interrupt(failure: BaseException | None) -> None:
    """Raise Ctrl-C again, which comes wrapped in a SystemError on its way out of a kernel."""
    while failure := failure and failure.__context__:
        if isinstance(failure, KeyboardInterrupt):
            raise failure from None


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
