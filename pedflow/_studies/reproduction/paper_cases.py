"""Running the shipped scenarios under cases/papers.

A failed run is no evidence for or against a claim, so it raises SimulationError.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._model.frames import Frame, Particles
from pedflow._runs.check import checked_jobs
from pedflow._runs.jobs import Job
from pedflow._runs.records import Run
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import complete_run
from pedflow._scenario.loading import load_sweep

Result = TypeVar("Result")


@dataclass(frozen=True)
class PaperCases:
    """The cases papers/*, and how they are to be run."""

    runner: Runner
    quick: bool = False  # asks each experiment for a few short runs
    seed: int | None = None  # in place of the cases' own

    def run(
        self, case: str, work: Callable[[Job], Result], changes: Mapping[str, Any] | None = None
    ) -> list[tuple[Job, Result]]:
        """Return each job of the case papers/`case`, with what `work` makes of it."""
        seed = {} if self.seed is None else {"run.seed": self.seed}
        sweep = load_sweep(f"papers/{case}", {**(changes or {}), **seed})
        jobs = checked_jobs(sweep, None, self.runner.without_progress())
        results = self.runner.run(work, jobs, title=f"Running papers/{case}")
        return list(zip(jobs, results, strict=True))

    def records(self, case: str, changes: Mapping[str, Any] | None = None) -> list[Run]:
        """Return the record of each run of the case papers/`case`."""
        return [run for _, run in self.run(case, complete_run, changes)]


@dataclass(frozen=True, kw_only=True)
class Tracks:
    """The whole trajectories of walkers who all stay on the floor."""

    time: Floats  # (frames,), s
    group: Ints  # (walkers,)
    position: Floats  # (frames, walkers, 2), m
    velocity: Floats  # (frames, walkers, 2), m/s


def record_tracks(job: Job) -> Tracks:
    """Make a run, and return its trajectories."""
    seen: list[Frame] = []
    complete_run(job, seen.append)
    return tracks_of(seen)


def tracks_of(seen: Sequence[Frame]) -> Tracks:
    """Join frames of the same walkers into trajectories."""
    frames = cast(Sequence[Particles], seen)
    rows = [(frame, frame.id.argsort()) for frame in frames]
    return Tracks(
        time=np.array([frame.time for frame in frames]),
        group=frames[0].group[rows[0][1]],
        position=np.array([frame.position[by_id] for frame, by_id in rows]),
        velocity=np.array([frame.velocity[by_id] for frame, by_id in rows]),
    )
