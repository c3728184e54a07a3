"""Running the scenarios of one standard test with one model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError
from pedflow._model.frames import Frame
from pedflow._runs.check import checked_jobs
from pedflow._runs.jobs import Job
from pedflow._runs.records import Run
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import complete_run
from pedflow._scenario.loading import load_sweep, shipped_cases
from pedflow._scenario.sweep import Sweep

Replicas = list[Run]
Reader = Callable[[Frame], Any]


class NotApplicable(Exception):
    """The model cannot express a test. The message says why."""


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One model, with what the user has changed for every test.

    Its methods raise NotApplicable if the model refuses, and SimulationError if a run fails.
    """

    model: str
    table: Mapping[str, Any]  # of the model
    changes: Mapping[str, Any]
    runner: Runner

    def load(self, case: str, changes: Mapping[str, Any] | None = None) -> Sweep:
        """Return a scenario of `cases/standard` with this model, and with a test's own changes."""
        changes = {"models": {self.model: dict(self.table)}, **(changes or {}), **self.changes}
        return load_sweep(shipped_cases()[f"standard/{case}"], changes)

    def run(self, sweep: Sweep) -> list[Replicas]:
        """Return the replicas of each setting."""
        jobs = self._jobs(sweep)
        return _by_setting(sweep, jobs, self.runner.run(complete_run, jobs))

    def watch(self, sweep: Sweep, read: Reader) -> list[tuple[Run, list[Any]]]:
        """Return the first run of each setting, with what `read` makes of each of its frames."""
        jobs = [job for job in self._jobs(sweep) if not job.replica]
        return self.runner.map(partial(_watched, read), jobs)

    def watch_replicas(self, sweep: Sweep, read: Reader) -> list[list[tuple[Run, list[Any]]]]:
        """Return the same as `watch`, but for all the replicas of each setting."""
        jobs = self._jobs(sweep)
        return _by_setting(sweep, jobs, self.runner.map(partial(_watched, read), jobs))

    def require_bodies(self, sweep: Sweep) -> None:
        """Raise NotApplicable if the model's queues take no room."""
        if sweep.first.models[self.model]._has_point_queues:
            raise NotApplicable("its people are never in each other's way")

    def _jobs(self, sweep: Sweep) -> list[Job]:
        try:
            jobs = checked_jobs(sweep, [self.model], self.runner)
        except InputError as error:
            _, named, refusal = str(error).partition(f": models.{self.model}")
            if not named or refusal.startswith("."):  # the fault lies in a key
                raise
            raise NotApplicable(refusal.partition(": ")[2].partition(". ")[0].rstrip(".")) from None
        return [replace(job, film_bytes=0) for job in jobs]


def series(run: Run, *path: str) -> Floats:
    """Return one of a run's series, like that at ("exits", "door"). An unknown value is NaN."""
    found: Any = run["series"]
    for key in path:
        found = found[key]
    return np.array(found, float)


def _by_setting(sweep: Sweep, jobs: list[Job], results: list[Any]) -> list[list[Any]]:
    made = list(zip(jobs, results, strict=True))
    return [[each for job, each in made if job.setting is setting] for setting in sweep.settings]


def _watched(read: Reader, job: Job) -> tuple[Run, list[Any]]:
    values: list[Any] = []
    return complete_run(job, lambda frame: values.append(read(frame))), values
