"""One tick of the situated agents: each in turn perceives, turns, perceives again, and steps.

Position and heading are continuous, and a cell holds at most one agent. The paper's section 3.1
gives this sequence; `pedflow._rules` holds the decisions.
"""

from typing import NamedTuple

import numpy as np

from pedflow._arrays import Bools, Floats, Ints
from pedflow._geometry.grid import NO_CELL, Lattice, cell_at, centre_of, column_row
from pedflow._geometry.walls import NOTHING, Walls, first_hit, is_door
from pedflow._kernel import inner_kernel, kernel
from pedflow._rules import (
    BORDER,
    FIELD_DEPTH,
    FREE,
    ONCOMING,
    SAME_WAY,
    Habits,
    decide,
    step_length,
    turned,
)
from pedflow._terrain import Terrain, opposed

from .._crowd import STAYS

NOBODY = -1
_LONGEST_STRIDE = 1.25  # cells
_PATIENCE = 6  # ticks, about two seconds
_OUTSIDE = -2  # in place of a cell: beyond one of the agent's doors


class Agents(NamedTuple):
    id: Ints
    group: Ints
    favourite: Floats  # the favourite exit point, from 0 at the exit's right to 1 at its left
    cell: Ints
    position: Floats  # (n, 2)
    shown: Floats  # (n, 2): the position in the last frame
    heading: Floats  # rad, from the goal direction
    gives_way: Bools
    waited: Ints  # ticks spent in the present cell
    goal: Floats  # (n, 2): the goal direction in the last tick
    step: Floats  # (n, 2): the move in the last tick
    exit: Ints  # through which the agent has just left, or STAYS


@kernel
def tick(
    habits: Habits,
    agents: Agents,
    lattice: Lattice,
    walls: Walls,
    terrain: Terrain,
    allowance: Floats,
    order: Ints,
    chance: Floats,
    looks: Floats,
) -> int:
    """Move everybody once, with three uniform numbers each. Returns how many saw somebody.

    `looks` is filled in as `Particles.looks` describes.
    """
    occupant = np.full(terrain.inward.shape[1] + 1, NOBODY)  # the last entry is NO_CELL's
    for a in range(len(order)):
        occupant[agents.cell[a]] = a
    encounters = 0
    for a in order:
        g, cell = agents.group[a], agents.cell[a]
        agents.goal[a, 0], agents.goal[a, 1] = terrain.goal[g, cell, 0], terrain.goal[g, cell, 1]
        agents.step[a, 0] = agents.step[a, 1] = 0.0

        sees, other, depth = _look(agents, a, occupant, lattice, walls, terrain)
        for look in range(2):  # whoever makes no second look has seen the same
            _note(looks, agents, a, look, sees, other, depth)
        encounters += other != NOBODY
        if chance[a, 2] >= terrain.pace[g]:  # a slower group sits out some ticks
            continue
        agents.waited[a] += 1
        if terrain.winding and agents.waited[a] > _PATIENCE:
            _follow_route(agents, a, chance[a, 1], occupant, lattice, walls, terrain, allowance)
            if agents.step[a, 0] or agents.step[a, 1] or agents.exit[a] != STAYS:
                continue
        right, left = terrain.exit_bearing[g, cell, 0], terrain.exit_bearing[g, cell, 1]
        agents.heading[a], agents.gives_way[a], others_turn = decide(
            habits,
            sees,
            terrain.inward[g, cell],
            agents.heading[a],
            right + agents.favourite[a] * (left - right),
            agents.heading[other],
            agents.gives_way[other],
            chance[a, 0],
        )
        if others_turn:
            agents.heading[other] = turned(agents.heading[other], others_turn)
        if agents.gives_way[a]:
            continue

        sees, other, depth = _look(agents, a, occupant, lattice, walls, terrain)
        _note(looks, agents, a, 1, sees, other, depth)
        if depth > 1 or sees == FREE:
            length = terrain.step * step_length(habits, sees == FREE, chance[a, 1])
            ex, ey = _facing(agents, a)
            _move(agents, a, length * ex, length * ey, occupant, lattice, walls, terrain, allowance)
        elif sees == BORDER and terrain.winding:
            _follow_route(agents, a, chance[a, 1], occupant, lattice, walls, terrain, allowance)
    return encounters


@inner_kernel
def _note(
    looks: Floats, agents: Agents, a: int, look: int, sees: int, other: int, depth: int
) -> None:
    looks[a, look, 0], looks[a, look, 1] = agents.heading[a], sees
    looks[a, look, 2], looks[a, look, 3] = depth, agents.heading[other]


@inner_kernel
def _facing(agents: Agents, a: int) -> tuple[float, float]:
    cos, sin = np.cos(agents.heading[a]), np.sin(agents.heading[a])
    gx, gy = agents.goal[a, 0], agents.goal[a, 1]
    return gx * cos - gy * sin, gx * sin + gy * cos


@inner_kernel
def _look(
    agents: Agents, a: int, occupant: Ints, lattice: Lattice, walls: Walls, terrain: Terrain
) -> tuple[int, int, int]:
    """What comes first in the perceptual field, who it is, and how many cells ahead."""
    ex, ey = _facing(agents, a)
    for depth in range(1, FIELD_DEPTH + 1):
        reach = depth * terrain.step
        cell = _cell_ahead(agents, a, reach * ex, reach * ey, lattice, walls, terrain)
        if cell == _OUTSIDE:
            break
        if cell == NO_CELL:
            return BORDER, NOBODY, depth
        other = occupant[cell]
        if other != NOBODY and other != a:
            oncoming = opposed(terrain, agents.group[a], agents.cell[a], agents.group[other], cell)
            return ONCOMING if oncoming else SAME_WAY, other, depth
    return FREE, NOBODY, 0


@inner_kernel
def _cell_ahead(
    agents: Agents, a: int, dx: float, dy: float, lattice: Lattice, walls: Walls, terrain: Terrain
) -> int:
    """The cell at an offset from the agent: NO_CELL behind a wall, _OUTSIDE behind a door."""
    x, y = agents.position[a, 0], agents.position[a, 1]
    column, row = column_row(lattice, x + dx, y + dy)
    cell = cell_at(lattice, column, row)
    if not terrain.winding:
        return cell
    hit = first_hit(walls, x, y, x + dx, y + dy)
    if hit != NOTHING:
        return _OUTSIDE if is_door(walls, hit, terrain.uses[agents.group[a]]) else NO_CELL
    # A wall may cut the cell in two. Only the part with the centre can be entered.
    cx, cy = centre_of(lattice, column, row)
    return cell if first_hit(walls, x + dx, y + dy, cx, cy) == NOTHING else NO_CELL


@inner_kernel
def _move(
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
    cell = _cell_ahead(agents, a, dx, dy, lattice, walls, terrain)
    x, y = agents.position[a, 0], agents.position[a, 1]
    if cell == _OUTSIDE:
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
def _follow_route(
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
    other = occupant[max(_cell_ahead(agents, a, dx, dy, lattice, walls, terrain), NO_CELL)]
    if other != NOBODY and agents.group[other] != g:
        angle = 2 * np.pi * chance
        dx, dy = terrain.step * np.cos(angle), terrain.step * np.sin(angle)
    near = dx * dx + dy * dy < (_LONGEST_STRIDE * terrain.step) ** 2
    if near and _move(agents, a, dx, dy, occupant, lattice, walls, terrain, allowance):
        return
    column, row = column_row(lattice, x, y)
    cx, cy = centre_of(lattice, column, row)
    if abs(cx - x) + abs(cy - y) > 1e-9:
        dx, dy = cx - x, cy - y
    _move(agents, a, dx, dy, occupant, lattice, walls, terrain, allowance)
