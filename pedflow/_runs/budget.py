"""Refusing runs that would not fit in the memory or on the disk, or would never end."""

import shutil
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from joblib import cpu_count

from pedflow._base.errors import InputError
from pedflow._base.limits import MAX_CELLS, MAX_STEPS, MAX_UPDATES, require_at_most
from pedflow._base.memory import in_bytes, memory_limit, require_memory
from pedflow._model.resources import FLOOR, PEOPLE, ResourceEstimate, headcount, wall_bytes

from .jobs import Job

_FRAMES = "run.frame_interval"
# In bytes.
_FRAME, _SERIES_VALUE = 500, 80  # while a run is measured
_RECORD, _SAVED_VALUE = 6000, 130  # of a run, and of its series, while the results are written
_OVERLAP = 600  # for each of a field's cells, to find the areas and the maps that it lies in
_RECORDED_PERSON, _RECORDED_CELL = 60, 2  # on the disk, in each frame


def affordable_workers(
    jobs: Sequence[Job], workers: int | None, *, remote: bool = False
) -> int | None:
    """Return how many workers to use for these jobs. None stands for one on each core.

    Args:
        jobs: The runs to make.
        workers: The number that was asked for. By default there are as many as the memory holds.
        remote: Whether the runs go to an executor, whose machines are unknown.

    Raises:
        InputError: One run, the results of all, or so many workers need too much memory.
    """
    replicas = Counter((id(job.setting), job.model) for job in jobs)
    largest, results = None, 0.0
    for key, job in {(id(job.setting), job.model): job for job in jobs}.items():
        budget = Budget(job)
        results += replicas[key] * budget.result_bytes
        if largest is None or budget.memory > largest.memory:
            largest = budget
    if largest and not remote:
        largest.require_memory()
    subject = f"run.replicas: keeping the results of {len(jobs):,} runs"
    require_memory(results, subject, f"Make fewer runs, or raise {_FRAMES}.")
    if largest is None or remote:
        return workers

    wanted = fitting = min(workers or cpu_count(), len(jobs))
    while fitting > 1 and largest.memory > memory_limit(fitting).size:
        fitting -= 1
    if workers and fitting < wanted:
        raise InputError(
            f"`workers`: {wanted} processes, with runs of up to {in_bytes(largest.memory)}, need "
            f"more memory than {memory_limit(wanted).bound} has. Use at most {fitting}."
        )
    return workers if fitting == wanted else fitting


class Budget:
    """The memory and the disk space that one run takes.

    A run with too many cells or steps is refused at once, with InputError.

    Attributes:
        memory: The bytes that the run needs while it is made.
        result_bytes: The bytes that its record needs until the results are written.
    """

    def __init__(self, job: Job) -> None:
        self._job, setting = job, job.setting
        self._setup = setup = setting.setup(job.model)
        people = headcount(setup, setting.timing.duration)
        try:
            self._estimate = estimate = job.model_instance.estimate_resources(setup, people)
        except InputError:  # `start` will say the same
            self._estimate = estimate = ResourceEstimate()
        self._require_limits(people)

        places = len(setup.floor.exits) + len(setting.lines) + 2 * len(setting.areas)
        places += len(setup.floor.parts)
        series = 4 + places if places or not setup.closed else 0  # values in each frame
        frames = self._fewest_frames()
        self._causes = dict(estimate.memory)
        for cause, size in (
            (FLOOR, wall_bytes(setup.floor)),
            (estimate.grid_key, _OVERLAP * estimate.cells),
            (_FRAMES, frames * (_FRAME + _SERIES_VALUE * series)),
        ):
            self._causes[cause] = self._causes.get(cause, 0) + size
        self.memory = sum(self._causes.values())
        self.result_bytes = _RECORD + _SAVED_VALUE * frames * series

    def require_memory(self) -> None:
        """Refuse a run that does not fit in the memory, and name the key that costs most."""
        key = self._key(max(self._causes, key=self._causes.__getitem__))
        require_memory(self.memory, f"{key}: a run of {self._job.label}", _remedy(key))

    def require_disk(self, folder: Path) -> None:
        """Refuse a recording that is sure to fill the disk. Only a closed floor stays as full."""
        groups = self._setup.groups
        field = _RECORDED_CELL * self._estimate.cells * len(groups)
        frame = field or _RECORDED_PERSON * sum(group.count for group in groups)
        size = frame * self._fewest_frames() * self._setup.closed
        if size > (free := shutil.disk_usage(folder).free):
            raise InputError(
                f"{_FRAMES}: the recording needs about {in_bytes(size)}, and the disk has "
                f"{in_bytes(free)} free. Raise it, or shorten run.duration."
            )

    def _require_limits(self, people: float) -> None:
        estimate, key = self._estimate, self._key(self._estimate.grid_key)
        require_at_most(MAX_CELLS, estimate.grid, f"cells of {self._job.label}", _remedy(key), key)
        steps = self._job.setting.timing.duration / max(estimate.time_step, 1e-200)
        finer = f", or raise {self._key(estimate.step_key)}" if estimate.step_key else ""
        for most, amount, things in (
            (MAX_STEPS, steps, "steps"),
            (MAX_UPDATES, steps * (estimate.cells or people), "updates of a person or a cell"),
        ):
            things += f" in {self._job.label}"
            require_at_most(most, amount, things, f"Shorten it{finer}.", "run.duration")

    def _fewest_frames(self) -> float:
        """Return the frames that the run is sure to have. An evacuation may end at any time."""
        setting, timing = self._job.setting, self._job.setting.timing
        inflow = max((source.schedule[-1][0] for source in self._setup.sources), default=0)
        time = timing.duration if setting.is_lasting else min(inflow, timing.duration)
        return time / timing.frame_interval

    def _key(self, cause: str) -> str:
        """Return the scenario's key behind a cause of memory."""
        if cause != PEOPLE:
            return cause if cause in (FLOOR, _FRAMES) else f"models.{self._job.model}.{cause}"
        setup, setting = self._setup, self._job.setting
        sizes = {
            f"sources.{s.name}.rate": s.arrivals(setting.timing.duration) for s in setup.sources
        }
        sizes |= {setting.size_keys[group.name]: group.count for group in setup.groups}
        return max(sizes, key=sizes.__getitem__)


def _remedy(key: str) -> str:
    if key == FLOOR:
        return "Use a smaller floor, fewer groups, or a coarser model."
    if key == _FRAMES:
        return "Raise it, or shorten run.duration."
    return "Raise it." if key.endswith(("cell_size", "radius")) else "Lower it."
