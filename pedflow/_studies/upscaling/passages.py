"""What agents see and do in a passage, which they enter from a room.

In a periodic corridor people have had time to arrange themselves, and the walls are far apart. In
a passage they walk in few files, as the entrance has left them. So it gets states of its own.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.special import ndtr

from pedflow._base.arrays import Floats
from pedflow._model.frames import Frame, Particles
from pedflow._physics.derived.closure import PassageState
from pedflow._physics.walking_rules import FIELD_DEPTH, STRIPS
from pedflow._runs.jobs import Job
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import complete_run

from .encounters import measure_tables
from .looks import ANGLES, Corridor, Strides, count_looks
from .plan import UpscalingPlan, run_batches

_WIDTHS, _LENGTHS = (1.3, 2, 3, 4), (4.5, 10, 27)  # in cells
_BEFORE, _AROUND = 10, 5  # cells: the depth of the room in front, and the floor beside and behind
_AMPLE = 0.4  # people in a tick and cell of width, with two cells to spare: more than can pass
_SHARES = 0.4, 0.8  # of a passage's capacity, at which the stream is fed and then held back
_SETTLING, _TICKS = 200, 64  # that are left out, and that are counted for each of the replicas
_DEPTHS = np.arange(1, FIELD_DEPTH + 1)
_PLACES = 8  # across a lane, from which a look is followed


class _Stream(NamedTuple):
    """What one run has shown. A stream that stalled, or that nobody joined, has no state."""

    state: dict[str, Any] | None
    flow: float  # 1/s


def measure_passages(plan: UpscalingPlan, runner: Runner) -> tuple[PassageState, ...] | None:
    """Return five states for each passage: at its capacity, two thinner, and two in a queue.

    A width is left out unless people got through in all its runs. If all are, the result is None.
    """
    cell = plan.cell
    sizes = [(round(w * cell, 2), round(x * cell, 2)) for w, x in product(_WIDTHS, _LENGTHS)]
    full = run_batches(runner, _stream, [_jobs(plan, *size) for size in sizes], "Full passages")
    streams = dict(zip(sizes, full, strict=True))

    def open_sizes() -> list[tuple[float, float]]:
        stuck = {width for (width, _), runs in streams.items() if not all(x.state for x in runs)}
        return [size for size in sizes if size[0] not in stuck]

    batches = [
        [
            job
            for key, share in product(("rate", "capacity"), _SHARES)
            for job in _jobs(plan, *size, **{key: share * streams[size][0].flow})
        ]
        for size in open_sizes()
    ]
    found = run_batches(runner, _stream, batches, "Thin streams and queues in them")
    for size, runs in zip(open_sizes(), found, strict=True):
        streams[size] += runs
    states = [PassageState(**x.state) for size in open_sizes() for x in streams[size] if x.state]
    return tuple(sorted(states, key=lambda x: (x.width, x.length, x.density))) or None


def _jobs(
    plan: UpscalingPlan, width: float, length: float, rate: float = 0.0, capacity: float = 0.0
) -> list[Job]:
    """Return the run in a passage from x = 0 on, with a source's rate or an exit's capacity."""
    cell, side = plan.cell, width / 2 + _AROUND * plan.cell
    start, end = -_BEFORE * cell, length + _AROUND * cell
    rooms = shapely.box(start, -side, 0, side) | shapely.box(length, -side, end, side)
    floor = rooms | shapely.box(0, -width / 2, length, width / 2)
    rate = rate or _AMPLE * (width / cell + 2) * plan.origin.free_speed / cell
    tables = {
        "geometry": {"walkable": floor.wkt},
        "exits": {"end": {"line": [[end, -side], [end, side]], "capacity": capacity or None}},
        "sources": {
            "start": {"group": "all", "line": [[start, -side], [start, side]], "rate": rate}
        },
        "groups": {"all": {"count": round(floor.area / cell**2 / 2) if capacity else 0}},
    }
    ticks = _SETTLING + _TICKS * plan.keys.replicas
    return plan.jobs(tables, plan.particles, ticks=ticks, warmup=_SETTLING, every=1)


def _stream(job: Job) -> _Stream:
    """Count the looks of those in the passage whose field of view ends within it."""
    setup, timing, frames = job.setup(), job.setting.timing, []
    cell = setup.jam_density**-0.5
    tick, (_, _, end, side) = cell / setup.free_speed, setup.floor.area.bounds
    width, length = 2 * (side - _AROUND * cell), end - _AROUND * cell

    def keep(frame: Frame) -> None:
        if isinstance(frame, Particles) and frame.time > timing.warmup:
            frames.append((frame.id, frame.position, frame.looks))

    if complete_run(job, keep)["outcome"] == "stalled" or not frames:
        return _Stream(None, 0.0)
    person, position, looks = map(np.concatenate, zip(*frames, strict=True))
    order = np.argsort(person, kind="stable")  # so that a person's next tick is in the next row
    person, (x, y), looks = person[order], position[order].T, looks[order]
    rows = np.flatnonzero((person[1:] == person[:-1]) & (abs(y[:-1]) < width / 2))
    stretch, ticks = length - FIELD_DEPTH * cell, len(frames) - 1
    passed = np.count_nonzero((x[rows] < length / 2) & (x[rows + 1] >= length / 2))
    rows, *ahead = (
        rows[abs(x[rows] - d * cell - stretch / 2) < stretch / 2] for d in (0, *_DEPTHS)
    )
    if not (passed and len(rows)):
        return _Stream(None, 0.0)

    lanes, density = max(round(width / cell), STRIPS), len(rows) / (ticks * width * stretch)
    spacing, occupancy = np.array([cell, width / lanes]), density * cell**2
    corridor = Corridor(lanes, 1, spacing, np.ones(1), occupancy, tick)
    step, zeros = np.diff(position[order], axis=0)[rows] / cell, np.zeros(len(rows), int)
    strides = Strides(zeros, zeros, position[order][rows], step, step, counted=zeros == 0)
    lane = ((y[rows] / width + 0.5) * lanes).astype(int)
    counts = count_looks(corridor, strides, np.zeros(0), lane, looks[rows, 1, 0], looks[rows + 1])
    thinning = np.array([len(others) / len(rows) for others in ahead])
    overlap = _overlap(lanes, width / cell)
    own, same_way, _ = measure_tables(counts, corridor, [0], overlap, thinning)
    size = {"width": round(width, 2), "length": round(length, 2), "density": round(density, 4)}
    return _Stream({**size, "own": own, "same_way": same_way}, passed / (ticks * tick))


def _overlap(lanes: int, width: float) -> Floats:
    """Return how a look covers the lanes in continuous space: (lane, heading, depth, lane).

    As in `kinetic`, it finds the occupancy averaged over a person's size, as far as it stays on
    the floor. The passage's `width` is in cells.
    """
    y = (np.arange(lanes * _PLACES)[:, None, None] + 0.5) * width / (lanes * _PLACES)
    sine = np.sin(ANGLES)[:, None]
    to_wall = np.where(sine > 0, width - y, y) / np.maximum(abs(sine), 1e-12)
    on_floor = np.clip(to_wall + 0.5 - np.arange(FIELD_DEPTH + 1), 0, 1)
    on_floor[..., 0] = 1
    of_those_before = on_floor[..., 1:] / np.maximum(on_floor[..., :-1], 1e-9)
    target, edges = (
        np.clip(y + _DEPTHS * sine, 0, width)[..., None],
        np.linspace(0, width, lanes + 1),
    )
    mirrored = (
        target,
        -target,
        2 * width - target,
    )  # a Gaussian of the variance 1/6, between walls
    shares = np.sum([np.diff(ndtr((edges - at) * np.sqrt(6))) for at in mirrored], axis=0)
    shares *= (of_those_before / shares.sum(axis=-1))[..., None]
    return np.asarray(shares.reshape(lanes, _PLACES, *shares.shape[1:]).mean(axis=1))
