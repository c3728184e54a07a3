"""The steps between cells that share one stencil. `../_transport.py` has their general form."""

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel, kernel

from .._sight import CORNERS
from .._stencils import STEPS
from .shifts import Shifts, add_scaled, add_shifted, put_in

_STEPS = len(STEPS)


@kernel
def add_up_arrivals(trying: Floats, shifts: Shifts, into_cell: Floats) -> None:
    """Count each try of a step (groups, headings, cells, steps) at the cells where it ends."""
    people, ones, weight = np.empty(len(into_cell)), np.ones(len(into_cell)), np.empty(CORNERS)
    for cohorts in np.ndindex(trying.shape[0], trying.shape[1], trying.shape[3]):
        if _take_step(trying, shifts, cohorts, people, weight):
            put_in(shifts.frame, people)
            add_shifted(shifts.frame, shifts.offset[cohorts], weight, -1, ones, into_cell)


@kernel
def departures(trying: Floats, shifts: Shifts, accepted: Floats) -> Floats:
    """Return the occupancy that other cells accept from each cell."""
    people, leaving, weight = np.empty(len(accepted)), np.zeros(len(accepted)), np.empty(CORNERS)
    put_in(shifts.frame, accepted)
    for cohorts in np.ndindex(trying.shape[0], trying.shape[1], trying.shape[3]):
        if _take_step(trying, shifts, cohorts, people, weight):
            add_shifted(shifts.frame, shifts.offset[cohorts], weight, 1, people, leaving)
    return leaving


@kernel
def move(occupancy: Floats, trying: Floats, shifts: Shifts, accepted: Floats) -> Floats:
    """Make the accepted steps in place, and return `Movement.flow` as (groups, axis, cells)."""
    groups, headings, cells, steps = trying.shape
    people, gone = np.empty(cells), np.empty(cells)
    weight, half_way, flow = np.empty(CORNERS), np.empty(CORNERS), np.zeros((groups, 2, cells))
    for cohorts in np.ndindex(groups, headings, steps):
        if not _take_step(trying, shifts, cohorts, people, weight):
            continue
        group, heading, _ = cohorts
        offset = shifts.offset[cohorts]
        gone.fill(0.0)
        # People leave as far as the cells ahead accept them, and arrive from the cells behind.
        for sign in (1, -1):
            put_in(shifts.frame, accepted if sign > 0 else people)
            here = people if sign > 0 else accepted
            moved = gone if sign > 0 else occupancy[group, heading]
            add_shifted(shifts.frame, offset, weight, sign, here, moved)
            for axis in range(2):
                for corner in range(CORNERS):
                    half_way[corner] = weight[corner] * shifts.way[cohorts][axis, corner] / 2
                add_shifted(shifts.frame, offset, half_way, sign, here, flow[group, axis])
        add_scaled(-1.0, gone, occupancy[group, heading])
    return flow


@inner_kernel
def _take_step(
    trying: Floats, shifts: Shifts, cohorts: tuple[int, ...], people: Floats, weight: Floats
) -> bool:
    """Write who tries one step, and its corners but the own cell. Say whether anybody does."""
    group, heading, step = cohorts
    for corner in range(CORNERS):
        weight[corner] = shifts.weight[cohorts][corner] * (shifts.offset[cohorts][corner] != 0)
    tries, anybody = trying[group, heading].reshape(len(people) * _STEPS)[step:], 0
    for cell in range(len(people)):
        people[cell] = tries[_STEPS * cell]
        anybody += people[cell] != 0
    return anybody > 0
