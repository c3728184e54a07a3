"""The encounter rate γ (eq. 10): what the people of each cell and heading see first.

The closure is molecular chaos: a cell of the perceptual field holds somebody with a probability
equal to its occupancy, times the pair correlation g, whoever is looking.
"""

import numpy as np

from pedflow._arrays import Floats
from pedflow._geometry.grid import NO_CELL
from pedflow._kernel import kernel
from pedflow._rules import FIELD_DEPTH
from pedflow._terrain import Terrain, opposed

from ._stencils import Stencils
from ._tables import between


@kernel
def look(
    occupancy: Floats, stencils: Stencils, terrain: Terrain, visibility: Floats, unsorted: Floats
) -> tuple[Floats, Floats]:
    """Who sees whom. `visibility` scales a cell's occupancy to the chance of seeing it taken.

    The share `unsorted` of a cell's people head for the middle of the exit. The others have found
    their own line to it, and keep that.

    Returns γ_ik η_k (groups, headings, kinds, cells), which sums to 1 over the kinds; and how
    many oncoming people see each person (groups, the seer's strip and heading, cells).
    """
    groups, velocities, cells = occupancy.shape
    headings, wall = velocities // 2, 2 * velocities
    visible, seen = np.empty((cells, groups, velocities)), np.zeros(cells)
    present = np.full(cells, headings)  # the velocities to look for: few cells hold givers of way
    for g, k, c in np.ndindex(occupancy.shape):
        visible[c, g, k] = occupancy[g, k, c] * visibility[c]
        seen[c] += visible[c, g, k]
        if k >= headings and occupancy[g, k, c] > 0:
            present[c] = velocities

    meets = np.zeros((groups, headings, 5 * headings + 1, cells))
    seen_by = np.zeros((groups, 3 * headings, cells))
    people = np.zeros((2, velocities))  # going the same way, and oncoming
    for g, h, c in np.ndindex((groups, headings, cells)):
        seers = terrain.pace[g] * (occupancy[g, h, c] + occupancy[g, headings + h, c])
        seer = (terrain.inward[g, c] + 1) * headings + h
        clear = 1.0  # the chance that the look gets this far
        for depth in range(1, FIELD_DEPTH + 1):
            stopped = 0.0
            for corner in range(4):
                there = stencils.cell[g, h, c, depth, corner]
                weight = clear * stencils.weight[g, h, c, depth, corner]
                if there == NO_CELL:
                    meets[g, h, wall, c] += weight
                    stopped += weight
                elif there >= 0 and weight > 0:
                    stopped += weight * seen[there]
                    for other in range(groups):
                        oncoming = int(opposed(terrain, g, c, other, there))
                        for k in range(present[there]):
                            people[oncoming, k] += weight * visible[there, other, k]
                        if oncoming:
                            seen_by[other, seer, there] += seers * weight * visibility[there]
            clear = max(clear - stopped, 0.0)
        for k in range(velocities):
            meets[g, h, k, c], meets[g, h, velocities + k, c] = people[0, k], people[1, k]
            people[0, k] = people[1, k] = 0.0
        bearing = (terrain.exit_bearing[g, c, 0] + terrain.exit_bearing[g, c, 1]) / 2
        below, above = between(bearing * unsorted[c], headings)
        meets[g, h, wall + 1 + below, c] = clear * (1 - above)
        meets[g, h, wall + 2 + below, c] = clear * above
    return meets, seen_by
