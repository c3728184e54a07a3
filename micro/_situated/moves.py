"""The agents' state, and the moves that change it: a step, an exchange of places, a way out."""

from typing import NamedTuple

import numpy as np

from pedflow._arrays import Bools, Floats, Ints
from pedflow._geometry.grid import NO_CELL, Lattice, cell_at, centre_of, column_row
from pedflow._geometry.walls import NOTHING, Walls, first_hit, is_door
from pedflow._kernel import inner_kernel
from pedflow._terrain import Terrain

NOBODY = -1
OUTSIDE = -2  # in place of a cell: beyond one of the agent's doors
_LONGEST_STRIDE = 1.25  # cells


class Agents(NamedTuple):
    id: Ints
    group: Ints
    favourite: Floats  # the favourite exit point, from 0 at the exit's right to 1 at its left
    breaks_rules: Bools
    cell: Ints
    position: Floats  # (n, 2)
    shown: Floats  # (n, 2): the position in the last frame
    heading: Floats  # rad, from the goal direction
    gives_way: Bools
    waited: Ints  # ticks spent in the present cell
    goal: Floats  # (n, 2): the goal direction in the last tick
    step: Floats  # (n, 2): the move in the last tick
    exit: Ints  # through which the agent has just left, or STAYS


@inner_kernel
def cell_ahead(
    agents: Agents, a: int, dx: float, dy: float, lattice: Lattice, walls: Walls, terrain: Terrain
) -> int:
    """The cell at an offset from the agent: NO_CELL behind a wall, OUTSIDE behind a door."""
    x, y = agents.position[a, 0], agents.position[a, 1]
    column, row = column_row(lattice, x + dx, y + dy)
    cell = cell_at(lattice, column, row)
    if not terrain.winding:
        return cell
    hit = first_hit(walls, x, y, x + dx, y + dy)
    if hit != NOTHING:
        return OUTSIDE if is_door(walls, hit, terrain.uses[agents.group[a]]) else NO_CELL
    # A wall may cut the cell in two. Only the part with the centre can be entered.
    cx, cy = centre_of(lattice, column, row)
    return cell if first_hit(walls, x + dx, y + dy, cx, cy) == NOTHING else NO_CELL


@inner_kernel
def move(
    agents: Agents,
    a: int,
    dx: float,
    dy: float,
    occupant: Ints,
    lattice: Lattice,
    walls: Walls,
    terrain: Terrain,
    allowance: Floats,
) -> bool:
    """Make a step, unless it ends in a taken cell. Returns False if a wall forbids it."""
    cell = cell_ahead(agents, a, dx, dy, lattice, walls, terrain)
    x, y = agents.position[a, 0], agents.position[a, 1]
    if cell == OUTSIDE:
        _leave(agents, a, walls.exit[first_hit(walls, x, y, x + dx, y + dy)], occupant, allowance)
    elif cell != NO_CELL and (occupant[cell] == NOBODY or occupant[cell] == a):
        occupant[agents.cell[a]] = NOBODY
        agents.waited[a] *= cell == agents.cell[a]
        occupant[cell], agents.cell[a] = a, cell
        agents.step[a, 0], agents.step[a, 1] = dx, dy
        ny, nx = lattice.number.shape
        column, row = column_row(lattice, x + dx, y + dy)
        agents.position[a, 0] = x + dx - column // nx * nx * lattice.dx
        agents.position[a, 1] = y + dy - row // ny * ny * lattice.dy
    return cell != NO_CELL


@inner_kernel
def _leave(agents: Agents, a: int, exit: int, occupant: Ints, allowance: Floats) -> None:
    if allowance[exit] >= 1:
        allowance[exit] -= 1
        agents.exit[a], occupant[agents.cell[a]] = exit, NOBODY


@inner_kernel
def follow_route(
    agents: Agents,
    a: int,
    chance: float,
    occupant: Ints,
    lattice: Lattice,
    walls: Walls,
    terrain: Terrain,
    allowance: Floats,
) -> None:
    """With a wall right ahead, or after a long wait, edge towards the next cell of the route.

    The paper's corridor has no corners or doors. There its rules would leave an agent facing a
    wall, or two converging agents facing each other, for ever. The way to the own cell's centre,
    and from there to the waypoint, has no wall, so whoever is nearest to the exit can always go.
    Where another group holds the way, the agent tries a random side instead.
    """
    g, cell = agents.group[a], agents.cell[a]
    x, y = agents.position[a, 0], agents.position[a, 1]
    dx, dy = terrain.waypoint[g, cell, 0] - x, terrain.waypoint[g, cell, 1] - y
    other = occupant[max(cell_ahead(agents, a, dx, dy, lattice, walls, terrain), NO_CELL)]
    if other != NOBODY and agents.group[other] != g:
        angle = 2 * np.pi * chance
        dx, dy = terrain.step * np.cos(angle), terrain.step * np.sin(angle)
    near = dx * dx + dy * dy < (_LONGEST_STRIDE * terrain.step) ** 2
    if near and move(agents, a, dx, dy, occupant, lattice, walls, terrain, allowance):
        return
    column, row = column_row(lattice, x, y)
    cx, cy = centre_of(lattice, column, row)
    if abs(cx - x) + abs(cy - y) > 1e-9:
        dx, dy = cx - x, cy - y
    move(agents, a, dx, dy, occupant, lattice, walls, terrain, allowance)


@inner_kernel
def squeeze_past(
    agents: Agents,
    a: int,
    other: int,
    dx: float,
    dy: float,
    occupant: Ints,
    lattice: Lattice,
    walls: Walls,
    terrain: Terrain,
    allowance: Floats,
) -> None:
    """Change places with the agent whose cell lies at an offset. It is the step of both.

    Each keeps its position within a cell. Nothing happens if a wall is in the way of either.
    """
    x, y = agents.position[a, 0], agents.position[a, 1]
    column, row = column_row(lattice, x, y)
    others_column, others_row = column_row(lattice, x + dx, y + dy)
    dx, dy = (others_column - column) * lattice.dx, (others_row - row) * lattice.dy
    here, there = agents.cell[a], agents.cell[other]
    if (
        not has_moved(agents, other)
        and cell_ahead(agents, a, dx, dy, lattice, walls, terrain) == there
        and cell_ahead(agents, other, -dx, -dy, lattice, walls, terrain) == here
    ):
        occupant[there] = NOBODY
        move(agents, a, dx, dy, occupant, lattice, walls, terrain, allowance)
        move(agents, other, -dx, -dy, occupant, lattice, walls, terrain, allowance)
        occupant[there] = a


@inner_kernel
def has_moved(agents: Agents, a: int) -> bool:
    """In this tick."""
    return bool(agents.step[a, 0] != 0 or agents.step[a, 1] != 0)
