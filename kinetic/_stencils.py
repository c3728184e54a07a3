"""Where the people of a cell look and step, for each heading.

People are spread evenly over their cell. Shifted along a heading, that cell covers up to four
others, each by an area weight. Whatever falls behind a wall or a door is marked as such.
"""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._geometry.grid import NO_CELL, Grid, Lattice, cell_at, centre_of, column_row
from pedflow._geometry.openings import find_doors
from pedflow._geometry.walls import NOTHING, Walls, first_hit, is_door
from pedflow._model.frames import TRACE
from pedflow._physics.walking_rules import MAX_TURN
from pedflow._routing.cell_floor import OUTSIDE, CellFloor
from pedflow._routing.routes import NO_DOOR

from ._sight import CORNERS, Sight

SHIFTS = np.array([0.5, 1.0, 2.0, 3.0])  # in cells
HALF_CELL, ONE_CELL, TWO_CELLS, THREE_CELLS = range(4)  # their indices
STEPS = (HALF_CELL, ONE_CELL, TWO_CELLS)  # the shifts by which people step (section 3.3.1)
LOOKS = (ONE_CELL, TWO_CELLS, THREE_CELLS)  # and those of the perceptual field (Fig. 1)


class Stencils(NamedTuple):
    """The cells that each cohort's looks and steps cover."""

    cell: Ints  # (groups, headings, cells, shifts, corners): a cell, NO_CELL or OUTSIDE
    weight: Floats  # the same shape: the share of the area that falls there
    offset: Ints  # the same shape, and then the axis: how many cells away that is
    leaving: Floats  # (groups, headings, cells, shifts): the share that passes a door
    exit: Ints  # (groups, cells): through which exit that is, or NO_DOOR
    outward: Floats  # (groups, cells, 2): the way out through it


def heading_angles(headings: int) -> Floats:
    """Return so many evenly spaced headings from −45° to 45°, in rad."""
    return np.linspace(-MAX_TURN, MAX_TURN, headings)


def facing_of(goal: Floats, headings: int) -> Floats:
    """Return the unit vector (groups, headings, cells, 2) of each heading, from the goals."""
    as_complex = np.ascontiguousarray(goal).view(complex)[:, None]
    return np.asarray(as_complex * np.exp(1j * heading_angles(headings))[:, None, None]).view(float)


def sight_of(stencils: Stencils, floor: CellFloor) -> Sight:
    """Return the looks among the stencils."""
    cell, weight = stencils.cell[:, :, :, ONE_CELL:], stencils.weight[:, :, :, ONE_CELL:]
    return Sight(
        cell=np.maximum(cell, 0).astype(np.uint32),
        weight=weight * (cell >= 0),
        wall=(weight * (cell == NO_CELL)).sum(axis=-1),
        goal=floor.goal,
        inward=floor.inward.astype(float),
        situation=np.zeros((*floor.inward.shape, 0)),
        exit_bearing=floor.exit_bearing.mean(axis=-1),
        relative_speed=floor.relative_speed,
        faintest=TRACE,
    )


def build_stencils(grid: Grid, floor: CellFloor, headings: int) -> Stencils:
    """Work out the stencils of so many headings, which are counted from the floor's routes."""
    facing = facing_of(floor.goal, headings)
    covered, weight, offset = _cover(grid.lattice, grid.walls, grid.centre, floor, facing)

    # A door passes what sweeps through its true width, out of what cannot go elsewhere.
    doors = find_doors(grid)
    group, cell = np.nonzero(floor.door != NO_DOOR)
    door = floor.door[group, cell]
    outward = np.maximum(np.einsum("nhd,nd->nh", facing[group, :, cell], doors.normal[door]), 0)
    swept = (outward * doors.width[door, None])[..., None] * SHIFTS * floor.step
    blocked = (weight[group, :, cell] * (covered[group, :, cell] < 0)).sum(axis=-1)
    leaving = np.zeros(covered.shape[:-1])
    leaving[group, :, cell] = np.minimum(swept / grid.spacing.prod(), blocked)
    exit = np.full_like(floor.door, NO_DOOR)
    exit[group, cell] = doors.exit[door]
    return Stencils(covered, weight, offset, leaving, exit, floor.goal)


@kernel
def _cover(
    lattice: Lattice, walls: Walls, centre: Floats, floor: CellFloor, facing: Floats
) -> tuple[Ints, Floats, Ints]:
    """Return `Stencils.cell`, `weight` and `offset`, for each cohort's unit vector `facing`."""
    groups, headings, cells = facing.shape[:3]
    covered = np.empty((groups, headings, cells, len(SHIFTS), CORNERS), np.int32)
    weight = np.empty(covered.shape)
    offset = np.empty((groups, headings, cells, len(SHIFTS), CORNERS, 2), np.int8)
    for group, heading, cell, shift in np.ndindex(covered.shape[:4]):
        x, y = centre[cell, 0], centre[cell, 1]
        column, row = column_row(lattice, x, y)
        across = _snap(SHIFTS[shift] * floor.step * facing[group, heading, cell, 0] / lattice.dx)
        up = _snap(SHIFTS[shift] * floor.step * facing[group, heading, cell, 1] / lattice.dy)
        in_the_open = floor.needs_routing and not floor.near_wall[cell]
        for corner in range(CORNERS):
            entry = group, heading, cell, shift, corner
            i, j = int(np.floor(across)) + corner % 2, int(np.floor(up)) + corner // 2
            weight[entry] = (1 - abs(across - i)) * (1 - abs(up - j))
            offset[(*entry, 0)], offset[(*entry, 1)] = i, j
            cx, cy = centre_of(lattice, column + i, row + j)
            hit = NOTHING if in_the_open else first_hit(walls, x, y, cx, cy)
            if hit == NOTHING:
                covered[entry] = cell_at(lattice, column + i, row + j)
            else:
                covered[entry] = OUTSIDE if is_door(walls, hit, floor.uses[group]) else NO_CELL
    return covered, weight, offset


@inner_kernel
def _snap(shift: float) -> float:
    """Make a shift whole if only rounding keeps it from that, so that it covers a single cell."""
    return float(np.rint(shift)) if abs(shift - np.rint(shift)) < 1e-12 else shift
