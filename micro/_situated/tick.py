"""One tick of the situated agents: each in turn perceives, turns, perceives again, and steps.

Position and heading are continuous, and a cell holds at most one agent. The paper's section 3.1
gives this sequence; `pedflow._rules` holds the decisions.
"""

import numpy as np

from pedflow._arrays import Floats, Ints
from pedflow._geometry.grid import NO_CELL, Lattice
from pedflow._geometry.walls import Walls
from pedflow._kernel import inner_kernel, kernel
from pedflow._rules import (
    BORDER,
    FIELD_DEPTH,
    FREE,
    ONCOMING,
    SAME_WAY,
    Habits,
    decide,
    own_chance,
    step_length,
    turned,
)
from pedflow._terrain import Terrain, opposed

from .._crowd import STAYS
from .moves import NOBODY, OUTSIDE, Agents, cell_ahead, follow_route, has_moved, move, squeeze_past

_PATIENCE = 6  # ticks, about two seconds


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
        agents.step[a, 0] = agents.step[a, 1] = 0.0
    encounters = 0
    for a in order:
        g, cell = agents.group[a], agents.cell[a]
        agents.goal[a, 0], agents.goal[a, 1] = terrain.goal[g, cell, 0], terrain.goal[g, cell, 1]

        sees, other, depth = _look(agents, a, occupant, lattice, walls, terrain)
        for look in range(2):  # whoever makes no second look has seen the same
            _note(looks, agents, a, look, sees, other, depth)
        encounters += other != NOBODY
        # A slower group sits out some ticks, and so does whoever has just been squeezed past.
        if chance[a, 2] >= terrain.pace[g] or has_moved(agents, a):
            continue
        agents.waited[a] += 1
        if terrain.winding and agents.waited[a] > _PATIENCE:
            follow_route(agents, a, chance[a, 1], occupant, lattice, walls, terrain, allowance)
            if has_moved(agents, a) or agents.exit[a] != STAYS:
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
            own_chance(habits, agents.breaks_rules[a], chance[a, 0]),
        )
        if others_turn and not agents.breaks_rules[other]:
            agents.heading[other] = turned(agents.heading[other], others_turn)
        if agents.gives_way[a]:
            continue

        sees, other, depth = _look(agents, a, occupant, lattice, walls, terrain)
        _note(looks, agents, a, 1, sees, other, depth)
        if depth > 1 or sees == FREE:
            free_cells = FIELD_DEPTH if sees == FREE else depth - 1
            length = terrain.step * step_length(habits, free_cells, terrain.tick, chance[a, 1])
            ex, ey = _facing(agents, a)
            move(agents, a, length * ex, length * ey, occupant, lattice, walls, terrain, allowance)
        elif sees == ONCOMING and chance[a, 1] < habits.squeezing:
            ex, ey = _facing(agents, a)
            dx, dy = terrain.step * ex, terrain.step * ey
            squeeze_past(agents, a, other, dx, dy, occupant, lattice, walls, terrain, allowance)
        elif sees == BORDER and terrain.winding:
            follow_route(agents, a, chance[a, 1], occupant, lattice, walls, terrain, allowance)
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
        cell = cell_ahead(agents, a, reach * ex, reach * ey, lattice, walls, terrain)
        if cell == OUTSIDE:
            break
        if cell == NO_CELL:
            return BORDER, NOBODY, depth
        other = occupant[cell]
        if other != NOBODY and other != a:
            oncoming = opposed(terrain, agents.group[a], agents.cell[a], agents.group[other], cell)
            return ONCOMING if oncoming else SAME_WAY, other, depth
    return FREE, NOBODY, 0
