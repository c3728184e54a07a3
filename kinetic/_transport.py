"""The compiled term div(v η): steps into other cells and through doors.

It holds on the paper's cells. A closure says who tries which step, and what share each cell
accepts. The plain forms are `arrivals`, `transport` and `flow` in `_equations.py`.
"""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._routing.routes import NO_DOOR

from ._sight import CORNERS
from ._stencils import STEPS, Stencils


class Attempts(NamedTuple):
    """The occupancy that tries to step in one tick."""

    trying: Floats  # (groups, headings, cells, steps)
    into_cell: Floats  # (cells,): the same, summed by the cell where the step ends
    into_exit: Floats  # (exits,): or by the exit


class Accepted(NamedTuple):
    """The share of the attempts that succeeds."""

    by_cell: Floats  # (cells,)
    by_exit: Floats  # (exits,)


class Movement(NamedTuple):
    """What has moved in one tick."""

    # (groups, cells, 2), in occupancy × cells per tick. Each end of a step gets half of it.
    flow: Floats
    exited: Floats  # (exits,): the occupancy that has left


def no_attempts(groups: int, headings: int, cells: int, exits: int) -> Attempts:
    """Return `Attempts` that are all 0."""
    trying = np.zeros((groups, headings, cells, len(STEPS)))
    return Attempts(trying, np.zeros(cells), np.zeros(exits))


@inner_kernel
def add_up_arrivals(attempts: Attempts, stencils: Stencils) -> None:
    """Count each try of a step at the cells and the exit where it ends."""
    trying, into_cell, into_exit = attempts
    for group, heading in np.ndindex(trying.shape[:2]):
        for cell in range(len(into_cell)):
            exit = stencils.exit[group, cell]
            for step in range(len(STEPS)):
                people = trying[group, heading, cell, step]
                if people == 0:
                    continue
                for corner in range(CORNERS):
                    entry = group, heading, cell, step, corner
                    there = stencils.cell[entry]
                    if there >= 0 and there != cell:
                        into_cell[there] += people * stencils.weight[entry]
                if exit != NO_DOOR:
                    into_exit[exit] += people * stencils.leaving[group, heading, cell, step]


@kernel
def departures(trying: Floats, stencils: Stencils, accepted: Floats) -> Floats:
    """Return the occupancy that other cells accept from each cell."""
    leaving = np.zeros(len(accepted))
    for group, heading, cell, step in np.ndindex(trying.shape):
        people = trying[group, heading, cell, step]
        if people > 0:
            for corner in range(CORNERS):
                entry = group, heading, cell, step, corner
                there = stencils.cell[entry]
                if there >= 0 and there != cell:
                    leaving[cell] += people * stencils.weight[entry] * accepted[there]
    return leaving


@inner_kernel
def move(
    occupancy: Floats, stencils: Stencils, trying: Floats, accepted: Accepted, out: Movement
) -> None:
    """Make the accepted steps in place, and add them to `out`. The others stay where they are."""
    groups, headings, cells, _ = trying.shape
    (by_cell, by_exit), (flow, exited) = accepted, out
    for group in range(groups):
        for heading in range(headings):
            for cell in range(cells):
                gone = flow_x = flow_y = 0.0
                exit = stencils.exit[group, cell]
                for step in range(len(STEPS)):
                    stepping = trying[group, heading, cell, step]
                    if stepping == 0:
                        continue
                    for corner in range(CORNERS):
                        entry = group, heading, cell, step, corner
                        there, weight = stencils.cell[entry], stencils.weight[entry]
                        if there >= 0 and there != cell and weight > 0:
                            people = stepping * weight * by_cell[there]
                            x = people * stencils.offset[(*entry, 0)] / 2
                            y = people * stencils.offset[(*entry, 1)] / 2
                            occupancy[group, heading, there] += people
                            flow[group, there, 0] += x
                            flow[group, there, 1] += y
                            gone, flow_x, flow_y = gone + people, flow_x + x, flow_y + y
                    if exit != NO_DOOR:
                        leaving = stencils.leaving[group, heading, cell, step]
                        people = stepping * leaving * by_exit[exit]
                        exited[exit] += people
                        gone += people
                        flow_x += people * stencils.outward[group, cell, 0] / 2
                        flow_y += people * stencils.outward[group, cell, 1] / 2
                occupancy[group, heading, cell] -= gone
                flow[group, cell, 0] += flow_x
                flow[group, cell, 1] += flow_y
