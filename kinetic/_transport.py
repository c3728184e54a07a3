"""The term div(v η): each heading splits into speeds by the second look, and steps.

A cell of occupancy n accepts the share min(1 − g n, (1 − n) / all attempts) of those who try to
enter it, and the rest stay put. This exclusion stands in for the first cell of the second look.
Applying both would count each blocked step twice.
"""

import numpy as np

from pedflow._arrays import Floats
from pedflow._frames import TRACE
from pedflow._geometry.grid import NO_CELL
from pedflow._kernel import kernel
from pedflow._rules import FIELD_DEPTH, Habits, step_length

from ._stencils import SHIFTS, Stencils

_STEPS = 3  # the first shifts: ½, 1 and 2 cells


def step_chances(habits: Habits, tick: float) -> Floats:
    """(free cells − 1, steps): the chance of each step, by what the second look finds.

    Any other length is shared between its two neighbours, of which one may be standing still.
    """
    # The rule is a threshold on its random number, so one sample on each side is exact.
    chances = np.zeros((FIELD_DEPTH, _STEPS))
    for row, step in np.ndindex(chances.shape):
        for low, high in ((0, habits.double_step), (habits.double_step, 1)):
            length = step_length(habits, row + 1, tick, (low + high) / 2)
            share = np.interp(length, [0, *SHIFTS[:_STEPS]], np.arange(-1, _STEPS) == step)
            chances[row, step] += share * (high - low)
    return chances


@kernel
def attempt(
    occupancy: Floats, stencils: Stencils, seen: Floats, chances: Floats, pace: Floats, exits: int
) -> tuple[Floats, Floats, Floats]:
    """Who tries which step (groups, headings, cells, steps); the sums by cell and by exit."""
    groups, velocities, cells = occupancy.shape
    trying = np.zeros((groups, velocities // 2, cells, _STEPS))
    into_cell, into_exit = np.zeros(cells), np.zeros(exits)
    found = np.empty(FIELD_DEPTH)  # the chance of 1, 2 and 3 free cells
    for g, h, c in np.ndindex(trying.shape[:3]):
        free = 1.0
        for depth in range(2, FIELD_DEPTH + 1):
            blocked = 0.0
            for corner in range(4):
                there = stencils.cell[g, h, c, depth, corner]
                taken = seen[there] if there >= 0 else 1.0 * (there == NO_CELL)
                blocked += stencils.weight[g, h, c, depth, corner] * taken
            found[depth - 2] = free * min(blocked, 1.0)
            free *= max(1 - blocked, 0.0)
        found[-1] = free
        for s in range(_STEPS):
            chance = 0.0
            for row in range(FIELD_DEPTH):
                chance += found[row] * chances[row, s]
            people = chance * pace[g] * occupancy[g, h, c]
            if people < TRACE:
                continue
            trying[g, h, c, s] = people
            for corner in range(4):
                there = stencils.cell[g, h, c, s, corner]
                if there >= 0 and there != c:
                    into_cell[there] += people * stencils.weight[g, h, c, s, corner]
            if stencils.leaving[g, h, c, s] > 0:
                into_exit[stencils.exit[g, c]] += people * stencils.leaving[g, h, c, s]
    return trying, into_cell, into_exit


@kernel
def move(
    occupancy: Floats, stencils: Stencils, trying: Floats, accepted: Floats, let_out: Floats
) -> tuple[Floats, Floats]:
    """Make the accepted steps in place.

    Returns the displacement (groups, cells, 2), as occupancy × cells, shared equally between
    each step's two ends; and the occupancy that left by each exit.
    """
    moved = np.zeros((occupancy.shape[0], occupancy.shape[2], 2))
    left = np.zeros(len(let_out))
    for g, h, c, s in np.ndindex(trying.shape):
        if trying[g, h, c, s] == 0:
            continue
        for corner in range(4):
            there = stencils.cell[g, h, c, s, corner]
            if there >= 0 and there != c:
                people = trying[g, h, c, s] * stencils.weight[g, h, c, s, corner] * accepted[there]
                occupancy[g, h, c] -= people
                occupancy[g, h, there] += people
                for axis in range(2):
                    half = people * stencils.offset[g, h, c, s, corner, axis] / 2
                    moved[g, c, axis] += half
                    moved[g, there, axis] += half
        if stencils.leaving[g, h, c, s] > 0:
            exit = stencils.exit[g, c]
            people = trying[g, h, c, s] * stencils.leaving[g, h, c, s] * let_out[exit]
            occupancy[g, h, c] -= people
            left[exit] += people
            for axis in range(2):
                moved[g, c, axis] += people * stencils.outward[g, c, axis] / 2
    return moved, left
