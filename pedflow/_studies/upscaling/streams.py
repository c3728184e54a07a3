"""Steady streams of agents through a passage or a crossing, and what each agent saw on the way."""

from typing import NamedTuple

import numpy as np
import shapely

from pedflow._base.arrays import Floats
from pedflow._model.frames import Frame, Particles
from pedflow._runs.jobs import Job
from pedflow._runs.single_run import complete_run

from .plan import Tables, UpscalingPlan

BEFORE, _AROUND = 12, 5  # cells: the depth of the first room, and the floor beside and behind
_AMPLE = 0.4  # people in a tick and cell of width, with two cells to spare: more than can pass
_SETTLING, _TICKS = 200, 48  # that are left out, and that are counted for each of the replicas


class Stream(NamedTuple):
    """A run through a passage that starts at x = 0. Arrays have a row for each agent and tick."""

    width: float  # of the passage, in m
    length: float
    cell: float  # m
    ticks: int
    flow: float  # 1/s
    position: Floats  # before the tick, in m
    route: Floats  # the unit direction there
    heading: Floats  # of the last step
    looks: Floats  # as `Particles.looks`
    step: Floats  # in cells, along the route and to its left


def stream_job(
    plan: UpscalingPlan, width: float, length: float, rate: float = 0.0, capacity: float = 0.0
) -> Job:
    """Return a run in a passage of this size, in m. By default it is as full as it can be.

    A source's `rate` thins the stream, and an exit's `capacity` holds it back. Both are in 1/s.
    """
    cell, tick, side = plan.cell, plan.continuous_tick, width / 2 + _AROUND * plan.cell
    start, end = -BEFORE * cell, length + _AROUND * cell
    rooms = shapely.box(start, -side, 0, side) | shapely.box(length, -side, end, side)
    floor = rooms | shapely.box(0, -width / 2, length, width / 2)
    source = {"group": "all", "line": [[start, -side], [start, side]]}
    tables = {
        "geometry": {"walkable": floor.wkt},
        "exits": {"end": {"line": [[end, -side], [end, side]], "capacity": capacity or None}},
        "sources": {"start": {**source, "rate": rate or _AMPLE * (width / cell + 2) / tick}},
        "groups": {"all": {"count": round(floor.area / cell**2 / 2) if capacity else 0}},
    }
    return _job(plan, tables)


def crossing_job(plan: UpscalingPlan, width: float, rate: float) -> Job:
    """Return a run in which two streams cross at a right angle, each at `rate` in 1/s.

    Their ways have this width in m, and the square that they share is the stream's passage.
    """
    before, after, half = BEFORE * plan.cell, _AROUND * plan.cell, width / 2
    west, east, south, north = -before, width + after, -half - before, half + after
    floor = shapely.box(west, -half, east, half) | shapely.box(0, south, width, north)
    lines = {  # of each stream's source and exit
        "east": [[[x, -half], [x, half]] for x in (west, east)],
        "north": [[[0, y], [width, y]] for y in (south, north)],
    }
    tables = {
        "geometry": {"walkable": floor.wkt},
        "exits": {way: {"line": ends[1]} for way, ends in lines.items()},
        "sources": {way: {"group": way, "line": x[0], "rate": rate} for way, x in lines.items()},
        "groups": {way: {"count": 0, "exits": [way]} for way in lines},
    }
    return _job(plan, tables)


def _job(plan: UpscalingPlan, tables: Tables) -> Job:
    ticks, tick = _SETTLING + _TICKS * plan.keys.replicas, plan.continuous_tick
    return plan.jobs(tables, plan.particles, ticks=ticks, warmup=_SETTLING, every=1, tick=tick)[0]


def run_stream(job: Job) -> Stream | None:
    """Make one of those runs. The result is None if it stalled, or if nobody got through."""
    setup, frames = job.setup(), []
    cell, (_, _, end, side) = setup.jam_density**-0.5, setup.floor.area.bounds
    width, length = 2 * (side - _AROUND * cell), end - _AROUND * cell

    def keep(frame: Frame) -> None:
        if isinstance(frame, Particles) and frame.time > job.setting.timing.warmup:
            frames.append((frame.id, frame.position, frame.direction, frame.looks))

    if complete_run(job, keep)["outcome"] == "stalled" or not frames:
        return None
    columns = [np.concatenate(column) for column in zip(*frames, strict=True)]
    order = np.argsort(columns[0], kind="stable")  # so that an agent's next tick is in the next row
    agent, position, route, looks = (column[order] for column in columns)
    rows = np.flatnonzero((agent[1:] == agent[:-1]) & np.isfinite(looks[:-1, 0, 0]))
    here, there, route = position[rows], position[rows + 1], route[rows + 1]
    passed = np.count_nonzero((here[:, 0] < length / 2) & (there[:, 0] >= length / 2))
    step = [((there - here) * e).sum(axis=1) / cell for e in (route, route[:, ::-1] * (-1, 1))]
    ticks = len(frames) - 1
    flow = passed * setup.free_speed / (ticks * cell)
    tracks = here, route, looks[rows, 1, 0], looks[rows + 1], np.transpose(step)
    return Stream(width, length, cell, ticks, float(flow), *tracks) if passed else None
