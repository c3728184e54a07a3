"""Refusing runs that would not fit in the memory or on the disk, or would never end."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from joblib import cpu_count

from pedflow._errors import InputError
from pedflow._limits import MAX_CELLS, MAX_STEPS, MAX_UPDATES, require_at_most
from pedflow._memory import in_bytes, require_memory, room
from pedflow._needs import FLOOR, PEOPLE, Needs, headcount, wall_bytes
from pedflow._setup import Setup

from .plan import Job

_FRAMES = "run.frame_interval"
# In bytes.
_FRAME, _SERIES_VALUE = 500, 40  # while a run is watched, and afterwards
_RECORD, _SAVED_VALUE = 6000, 130  # of a run, and of its series while the results are written
_OVERLAP = 600  # for each of a field's cells, to find the areas and the maps that it lies in
_RECORDED_PERSON, _RECORDED_CELL = 60, 2  # on the disk, in each frame


def affordable_workers(jobs: Sequence[Job], workers: int | None) -> int | None:
    """The workers to use. Without a wish, there are only as many as the memory holds."""
    largest = results = 0.0
    known: dict[tuple[int, str], tuple[float, float]] = {}
    for job in jobs:
        if (key := (id(job.setting), job.model)) not in known:
            known[key] = require_affordable(job), _result_bytes(job)
        largest, results = max(largest, known[key][0]), results + known[key][1]
    subject = f"run.replicas: keeping the results of {len(jobs):,} runs"
    require_memory(results, subject, f"Make fewer runs, or raise {_FRAMES}.")

    wanted = fitting = min(workers or cpu_count(), len(jobs))
    while fitting > 1 and largest > room(fitting).size:
        fitting -= 1
    if workers and fitting < wanted:
        raise InputError(
            f"--workers: {wanted} runs at once, of up to {in_bytes(largest)} each, need more "
            f"memory than {room(wanted).bound} has. Use at most {fitting}."
        )
    return workers if fitting == wanted else fitting


def require_affordable(job: Job) -> float:
    """Refuse a run that is too large or too long. Gives its memory, in bytes."""
    setup, run = job.setting.setup(job.model), job.setting.document.run
    people = headcount(setup, run.duration)
    needs = _needs(job, setup)
    where = f" (at {job.setting.label})" if job.setting.values else ""

    key = _key(job, needs.grid_key)
    require_at_most(MAX_CELLS, needs.grid, f"cells for {job.model}{where}", _remedy(key), key)

    memory = {FLOOR: wall_bytes(setup.floor), _FRAMES: _frame_bytes(job, setup)}
    memory[needs.grid_key] = memory.get(needs.grid_key, 0) + _OVERLAP * needs.cells
    for cause, size in needs.memory.items():
        memory[cause] = memory.get(cause, 0) + size
    key = _key(job, max(memory, key=memory.__getitem__))
    require_memory(sum(memory.values()), f"{key}: a run of {job.model}{where}", _remedy(key))

    steps = run.duration / max(needs.time_step, 1e-200)
    remedy = "Shorten it" + (f", or raise {_key(job, needs.step_key)}." if needs.step_key else ".")
    for most, amount, things in (
        (MAX_STEPS, steps, "steps"),
        (MAX_UPDATES, steps * (needs.cells or people), "updates of a person or a cell"),
    ):
        require_at_most(most, amount, f"{things} in {job.model}{where}", remedy, "run.duration")
    return sum(memory.values())


def require_disk(job: Job, folder: Path) -> None:
    """Refuse a recording that is sure to fill the disk."""
    setup = job.setting.setup(job.model)
    people, cells = sum(group.count for group in setup.groups), _needs(job, setup).cells
    frame = _RECORDED_CELL * cells * len(setup.groups) or _RECORDED_PERSON * people
    size = frame * _sure_frames(job, setup) * setup.closed
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if size > (free := shutil.disk_usage(nearest).free):
        raise InputError(
            f"{_FRAMES}: the recording needs about {in_bytes(size)}, and {folder} has "
            f"{in_bytes(free)} free. Raise it, or shorten run.duration."
        )


def _needs(job: Job, setup: Setup) -> Needs:
    people = headcount(setup, job.setting.document.run.duration)
    try:
        return job.setting.models[job.model]._needs(setup, people)
    except InputError:  # `start` will say the same
        return Needs()


def _sure_frames(job: Job, setup: Setup) -> float:
    """An evacuation ends when the floor is empty, however long it is allowed."""
    run = job.setting.document.run
    stops = [0 if s.schedule[-1][1] else s.schedule[-1][0] for s in setup.sources]
    lasting = setup.closed or any(source.schedule[-1][1] for source in setup.sources)
    return (run.duration if lasting else min(max(stops, default=0), run.duration)) / (
        run.frame_interval
    )


def _series_values(job: Job, setup: Setup) -> int:
    """In each frame."""
    document = job.setting.document
    own = len(setup.floor.exits) + len(document.lines) + 2 * len(document.areas)
    return 4 + own if own or not setup.closed else 0


def _frame_bytes(job: Job, setup: Setup) -> float:
    return _sure_frames(job, setup) * (_FRAME + 2 * _SERIES_VALUE * _series_values(job, setup))


def _result_bytes(job: Job) -> float:
    setup = job.setting.setup(job.model)
    return _RECORD + _SAVED_VALUE * _sure_frames(job, setup) * _series_values(job, setup)


def _key(job: Job, cause: str) -> str:
    """The scenario's key behind a cause."""
    if cause in (FLOOR, _FRAMES):
        return cause
    if cause != PEOPLE:
        return f"models.{job.model}.{cause}"
    setup, document = job.setting.setup(job.model), job.setting.document
    crowds = {f"sources.{s.name}.rate": s.arrivals(document.run.duration) for s in setup.sources}
    for group in setup.groups:
        counted = document.groups[group.name].count is not None
        crowds[f"groups.{group.name}.count" if counted else "crowd.density"] = group.count
    return max(crowds, key=crowds.__getitem__)


def _remedy(key: str) -> str:
    if key == FLOOR:
        return "Use a smaller floor, fewer groups, or a coarser model."
    return "Raise it." if key.endswith(("cell_size", _FRAMES)) else "Lower it."
