"""How many more people an agent finds where routes bend or cross than where they are parallel.

Agents who walk side by side soon step out of each other's view. Routes that turn, converge or cross
bring them back into it. That is measured in the room before a gap in a thin wall, and in the square
that two crossing ways share, as the factor

    people found at a depth / those that the corridor's g and the mean occupancy there would give
"""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._geometry.cut_grid import CutGrid, cut_grid
from pedflow._geometry.smoothing import Smoother
from pedflow._physics.derived.bending import bending
from pedflow._physics.derived.closure import HEADINGS, Bends, Closure, Factors
from pedflow._physics.derived.closure_table import SAME_WAY_OWN, named_columns, tabulate_closure
from pedflow._physics.walking_rules import FIELD_DEPTH, FREE, ONCOMING, SAME_WAY
from pedflow._runs.jobs import Job
from pedflow._runs.runner import Runner

from .looks import ANGLES, DEPTHS, nearest_heading
from .plan import UpscalingPlan, run_batches
from .streams import BEFORE, Stream, crossing_job, run_stream, stream_job

_GAPS, _WALL = (2, 4, 8), 0.5  # in cells: the widths of the gaps, and the thickness of their wall
# Of a gap's capacity, at which it is fed too. Nearer to that, a queue would come and go, and its
# mean occupancy would pass for a thin crowd in which people find many others.
_SHARES = 0.4, 0.6
_CROSSINGS = 6, 10  # cells: the widths of the ways
_RATES = 0.05, 0.07, 0.09, 0.12, 0.18  # people in a tick and cell of width, in each of those
_SORTING = 5  # cells from the source, within which nobody is counted
_BINS = 10  # of occupancy
_PRIOR = 30.0  # a factor leans on 1, with the weight of so many people found
_GRID = 0.25  # of a cell: on which the mean occupancy is kept


class _Sums(NamedTuple):
    """Sums over the second looks of one run."""

    found: Floats  # (bins, depths): people
    occupancy: Floats  # (bins, headings, depths): the mean one, wherever a look got so far
    looks: int
    bending: float  # rad per cell
    flow: float  # 1/s; this is no sum


def measure_bends(plan: UpscalingPlan, runner: Runner, closure: Closure) -> Bends | None:
    """Return the factors on the g of a closure's corridor, or None if nobody got through a gap."""
    sizes = [(gap * plan.cell, _WALL * plan.cell) for gap in _GAPS]
    batches = [[stream_job(plan, *size)] for size in sizes]
    full = run_batches(runner, _count_before_gap, batches, "Crowded bends")
    batches = [
        [stream_job(plan, *size, rate=share * sums.flow) for share in _SHARES]
        for size, (sums,) in zip(sizes, full, strict=True)
        if sums
    ]
    thinner = run_batches(runner, _count_before_gap, batches, "Thinner streams at them")
    if not (runs := [sums for batch in full + thinner for sums in batch if sums]):
        return None
    mean_bending = sum(run.bending for run in runs) / sum(run.looks for run in runs)
    return Bends(bending=round(mean_bending, 3), factors=_factors(runs, closure))


def measure_crossings(plan: UpscalingPlan, runner: Runner, closure: Closure) -> Factors | None:
    """Return the factors where streams cross, from the runs that did not lock, or else None."""
    batches = [
        [crossing_job(plan, cells * plan.cell, cells * rate / plan.continuous_tick)]
        for cells, rate in product(_CROSSINGS, _RATES)
    ]
    counted = run_batches(runner, _count_in_crossing, batches, "Crossing streams")
    runs = [sums for (sums,) in counted if sums]
    return Factors(factors=_factors(runs, closure)) if runs else None


def _factors(runs: Sequence[_Sums], closure: Closure) -> Any:
    """Return the rows of `Factors`."""
    found, occupancy, *_ = (np.sum(x, axis=0) for x in zip(*runs, strict=True))
    table = tabulate_closure(closure.in_continuous_space(), 2 * _BINS)
    g = named_columns(table.entries)["second_look"][0, :HEADINGS, 1::2, SAME_WAY_OWN]
    expected = np.einsum("hbd,bhd->bd", g, occupancy)
    factors = (found + _PRIOR) / (expected + _PRIOR)
    return np.column_stack([(np.arange(_BINS) + 0.5) / _BINS, factors]).round(3).tolist()


def _count_before_gap(job: Job) -> _Sums | None:
    if (stream := run_stream(job)) is None:
        return None
    x = stream.position[:, 0]
    return _count(job, stream, (x > (_SORTING - BEFORE) * stream.cell) & (x < 0))


def _count_in_crossing(job: Job) -> _Sums | None:
    if (stream := run_stream(job)) is None:
        return None
    x, y = stream.position.T
    return _count(job, stream, (x > 0) & (x < stream.length) & (abs(y) < stream.width / 2))


def _count(job: Job, stream: Stream, counted: Bools) -> _Sums:
    """Sum the looks of some rows, by the occupancy by which `kinetic` would look them up."""
    size = stream.cell
    grid = cut_grid(job.setup().floor, _GRID * size)
    cell = grid.cells.containing(stream.position)
    mean, bend = _mean_fields(stream, grid, cell)

    own, sees, depth, _ = stream.looks[counted, 1].T
    heading, cell = nearest_heading(own), cell[counted]
    facing = (stream.route[counted] @ (1, 1j)) * np.exp(1j * ANGLES[heading])  # as complex numbers
    seen = (stream.position[counted] @ (1, 1j))[:, None] + size * facing[:, None] * DEPTHS
    ahead = grid.cells.containing(np.column_stack([seen.real.ravel(), seen.imag.ravel()]))
    on_floor = ahead.reshape(seen.shape) >= 0
    field = mean[ahead.reshape(seen.shape)] * on_floor
    around = (FIELD_DEPTH * mean[cell] + field.sum(axis=1)) / (FIELD_DEPTH + on_floor.sum(axis=1))
    bins = np.minimum(around * _BINS, _BINS - 1).astype(int)
    end = np.where(sees == FREE, np.inf, depth)[:, None]

    found, occupancy = np.zeros((_BINS, FIELD_DEPTH)), np.zeros((_BINS, HEADINGS, FIELD_DEPTH))
    np.add.at(found, bins, (end == DEPTHS) & np.isin(sees, (SAME_WAY, ONCOMING))[:, None])
    np.add.at(occupancy, (bins, heading), (end >= DEPTHS) * field)
    return _Sums(found, occupancy, len(cell), float(bend[cell].sum()), stream.flow)


def _mean_fields(stream: Stream, grid: CutGrid, cell: Ints) -> tuple[Floats, Floats]:
    """Return the occupancy, and the bending of the routes in rad per cell, over a person's size."""
    size = stream.cell
    sums = [np.bincount(cell, weight, len(grid)) for weight in (None, *stream.route.T)]
    people, *ways = Smoother(grid, size**2 / 6)(np.array(sums) / grid.cells.area)
    route = np.transpose(ways / np.maximum(np.hypot(*ways), 1e-300)).copy()
    bend = bending(route, grid.line, grid.faces.width, grid.distance)
    return people * size**2 / stream.ticks, size * bend
