"""What a corridor cannot show: how many people a door or a narrowing passes, by its size."""

from itertools import product
from statistics import fmean

import shapely

from pedflow._physics.derived.law import Law
from pedflow._runs.jobs import Job
from pedflow._runs.runner import Runner
from pedflow._runs.single_run import complete_run

from .levels import HUGHES
from .plan import Tables, UpscalingPlan, run_batches

_DOORS = 1.6, 2.4, 3.5, 5, 7  # widths, in cells
_WIDTHS, _LENGTHS = (1.8, 2.6, 3.6, 5), (0.5, 2, 4.5, 10)  # of the narrowings, in cells
_ROOM, _OCCUPANCY = 24, 0.35  # its side in cells, and how full it is at the start
_HALL, _BEYOND = 17, 7  # cells: the side of the room before a narrowing, and the depth after it
_TICKS = 1500


def with_openings(plan: UpscalingPlan, runner: Runner, law: Law) -> Law:
    """Return the law with the particles' flows through doors, and then through narrowings."""
    law = law.model_copy(update={"door_flows": measure_doors(plan, runner)})
    return law.model_copy(update={"narrowings": measure_narrowings(plan, runner, law)})


def measure_doors(plan: UpscalingPlan, runner: Runner) -> tuple[tuple[float, float], ...] | None:
    """Return pairs of a width in m and a flow in 1/s, from particles who leave a square room.

    A width is left out unless all its runs emptied the room. If none did, the result is None.
    """
    widths = [round(cells * plan.cell, 2) for cells in _DOORS]
    floors = [_room(plan, width) for width in widths]
    flows = _flows(plan, runner, floors, plan.particles, "Flows through doors")
    return tuple((width, flow) for width, flow in zip(widths, flows, strict=True) if flow) or None


def measure_narrowings(
    plan: UpscalingPlan, runner: Runner, law: Law
) -> tuple[tuple[float, float, float, float], ...] | None:
    """Return the rows of `Law.narrowings`, given the rest of the law.

    A width is left out unless the room emptied in all its runs, at every length.
    """
    sizes = [
        (round(width * plan.cell, 2), round(length * plan.cell, 2))
        for width, length in product(_WIDTHS, _LENGTHS)
    ]
    floors = [_narrowing(plan, *size) for size in sizes]
    flows = _flows(plan, runner, floors, plan.particles, "Flows through narrowings")
    own = _flows(plan, runner, floors, {"kind": HUGHES, "law": law}, "The same under the law")
    rows = list(zip(sizes, flows, own, strict=True))
    stuck = {size[0] for size, *both in rows if not all(both)}
    kept = [row for row in rows if row[0][0] not in stuck]
    return tuple((*size, flow, round(flow / of_law, 3)) for size, flow, of_law in kept) or None


def _flows(
    plan: UpscalingPlan, runner: Runner, floors: list[Tables], model: Tables, title: str
) -> list[float]:
    """Return a model's mean flow on each floor, in 1/s, or 0 where a run did not empty it."""
    timing = {"ticks": _TICKS, "warmup": 0, "every": 2, "replicas": plan.few_replicas}
    found = run_batches(runner, _flow, [plan.jobs(x, model, **timing) for x in floors], title)
    return [round(fmean(flows), 3) * all(flows) for flows in found]


def _narrowing(plan: UpscalingPlan, width: float, length: float) -> Tables:
    side = _HALL * plan.cell
    room, end = shapely.box(0, 0, side, side), side + length + _BEYOND * plan.cell
    passage = shapely.box(side, (side - width) / 2, side + length, (side + width) / 2)
    return {
        "geometry": {"walkable": (room | passage | shapely.box(side + length, 0, end, side)).wkt},
        "exits": {"door": {"line": [[end, 0], [end, side]]}},
        "groups": {"everyone": {"count": round(_OCCUPANCY * _HALL**2), "area": room.wkt}},
    }


def _room(plan: UpscalingPlan, width: float) -> Tables:
    side = _ROOM * plan.cell
    return {
        "geometry": {"walkable": shapely.box(0, 0, side, side).wkt},
        "exits": {"door": {"line": [[side, (side - width) / 2], [side, (side + width) / 2]]}},
        "groups": {"everyone": {"count": round(_OCCUPANCY * _ROOM**2)}},
    }


def _flow(job: Job) -> float:
    """Return the people per second who left, or 0 if the room did not empty."""
    run = complete_run(job)
    return (run["exits"]["door"]["flow"] or 0.0) if run["outcome"] == "emptied" else 0.0
