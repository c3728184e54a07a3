"""Looking and moving in continuous space, by the distances to people and walls.

Each agent carries the paper's cells along, turned to its own heading. With the side a of a cell:

    the perceptual field   is a wide, and reaches from the agent to 3½ a ahead
    its cells 1, 2 and 3   are centred a, 2a and 3a ahead; the first includes what is nearer
    a lateral strip        reaches a from a wall that is beside the route, or a third of the way

Nobody steps while the first cell is taken, which keeps all agents at least a/2 apart. Nothing here
was fitted: these are the mean places of the paper's cells, seen from an agent within one of them.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._geometry.bins import Bins, Shares, share_out
from pedflow._geometry.floor import WALL
from pedflow._geometry.walls import (
    NOTHING,
    TANGENT_X,
    TANGENT_Y,
    distance_along,
    has_seams,
    is_door,
    local,
    trace,
    wall_hit,
)
from pedflow._physics.walking_rules import (
    ALIGNED,
    BESIDE,
    BORDER,
    FIELD_DEPTH,
    FREE,
    MAX_TURN,
    ONCOMING,
    OPPOSED,
    SAME_WAY,
    STRIPS,
    TAKEN_AT_JAM,
    elbow_room,
    strip_width,
)
from pedflow._routing.waypoint_router import WaypointRoutes, blend

from .agents import NOBODY, Agent, Agents, Look, Place, facing, has_moved
from .nearby import Nearby, first_ahead, has_room, jump_of, link, unlink, views_from

_OFF_WALL = 0.001  # m: how far from a wall somebody slides along it


class OpenFloor(NamedTuple):
    """What the agents know of a floor without cells."""

    waypoints: Bins
    routes: WaypointRoutes
    # (exits + groups, 2 ends, 2): between which favourite points lie. A group with a direction has
    # its own, which along a periodic axis are counted from the agent.
    exit_ends: Floats
    period: Floats  # (2,), in m; 0 along an axis that is not periodic
    uses: Bools  # (groups, exits): who may leave where
    relative_speed: Floats  # (groups,): the free speed over that of the fastest group
    needs_routing: bool  # always true, so that a corridor shows how agents act on any other floor
    step: float  # a, in m, which the fastest group covers in a tick
    tick: float  # s


class World(NamedTuple):
    """The crowd and its surroundings, as one tick reads and changes them."""

    agents: Agents
    near: Nearby
    floor: OpenFloor
    allowance: Floats  # how many each exit would let through now
    around: Shares  # scratch space


@inner_kernel
def begin_tick(world: World) -> None:
    """Sort the agents into their bins, and forget the last tick's steps."""
    for me in range(len(world.agents)):
        link(world.near, me)
        world.agents[me].step[0] = world.agents[me].step[1] = 0.0


@partial(kernel, allocates=False)
def orient(world: World, me: int) -> Place:
    """Take the route's direction at the agent's place, and look to both sides and to the exit."""
    agent, floor, around = world.agents[me], world.floor, world.around
    count = share_out(
        floor.waypoints, world.near.walls, agent.position[0], agent.position[1], around
    )
    gx, gy = blend(floor.routes.direction[agent.group], around, count)
    if gx == 0 and gy == 0:  # no waypoint is in sight, so the last direction holds
        return Place(0, 0.0)
    agent.goal[0], agent.goal[1] = gx, gy
    right = _wall_distance(world, agent, gy, -gx, STRIPS * floor.step)
    left = _wall_distance(world, agent, -gy, gx, STRIPS * floor.step)
    strip = strip_width(floor.step, right + left)
    exit = floor.routes.exit[agent.group, around.point[0]]
    return Place(int(right < strip) - int(left < strip), _exit_bearing(world, agent, exit))


@inner_kernel
def _exit_bearing(world: World, agent: Agent, exit: int) -> float:
    """Return the heading to the favourite point of an exit, or 0 unless all of it is in view."""
    floor, walls, x, y = world.floor, world.near.walls, agent.position[0], agent.position[1]
    ends = floor.exit_ends[exit if exit != WALL else floor.uses.shape[1] + agent.group]
    right, left = MAX_TURN, -MAX_TURN
    for end in range(2):
        dx = ends[end, 0] - (0.0 if exit == WALL and floor.period[0] else x)
        dy = ends[end, 1] - (0.0 if exit == WALL and floor.period[1] else y)
        ahead, aside = (
            agent.goal[0] * dx + agent.goal[1] * dy,
            agent.goal[0] * dy - agent.goal[1] * dx,
        )
        if not abs(aside) < ahead:
            return 0.0
        piece = wall_hit(walls, x, y, x + dx, y + dy) if exit != WALL else NOTHING
        if piece != NOTHING and walls.exit[piece] != exit:
            return 0.0
        bearing = np.arctan(aside / ahead)
        right, left = min(right, bearing), max(left, bearing)
    return float(right + agent.exit_point * (left - right))


@inner_kernel
def _wall_distance(world: World, agent: Agent, hx: float, hy: float, most: float) -> float:
    """Return the distance to a wall along the unit vector h: ∞ beyond `most`, and at a door."""
    walls, x, y = world.near.walls, agent.position[0], agent.position[1]
    piece, jump_x, jump_y = trace(walls, x, y, x + most * hx, y + most * hy)
    if piece == NOTHING or is_door(walls, piece, world.floor.uses[agent.group]):
        return np.inf
    return distance_along(walls, piece, x + jump_x, y + jump_y, hx, hy)


@partial(kernel, allocates=False)
def perceive(world: World, me: int) -> Look:
    """Search the three cells along the heading, nearest first: Z_p of eq. 3 and Fig. 1.

    Whoever heads straight along the route takes no notice of walls, since it leads round them.
    """
    agent, a = world.agents[me], world.floor.step
    hx, hy = facing(agent)
    other, ahead = first_ahead(world.near, me, hx, hy, (FIELD_DEPTH + 0.5) * a, a / 2)
    depth = max(int(ahead / a + 0.5), 1)
    if abs(agent.heading) >= ALIGNED:
        wall = _wall_distance(world, agent, hx, hy, FIELD_DEPTH * a)
        if wall < min(ahead, FIELD_DEPTH * a):
            return Look(BORDER, int(wall / a) + 1, NOBODY)
    if other == NOBODY:
        return Look(FREE, 0, NOBODY)
    seen = world.agents[other]
    opposed = agent.goal[0] * seen.goal[0] + agent.goal[1] * seen.goal[1] < OPPOSED
    return Look(ONCOMING if seen.group != agent.group and opposed else SAME_WAY, depth, other)


@partial(kernel, allocates=False)
def move(world: World, me: int, dx: float, dy: float) -> None:
    """Make a step, or leave by it. A wall turns it into a slide, for which there must be room."""
    agent, walls = world.agents[me], world.near.walls
    x, y, uses = agent.position[0], agent.position[1], world.floor.uses[agent.group]
    intended = dx * dx + dy * dy
    piece, jump_x, jump_y = trace(walls, x, y, x + dx, y + dy)
    if piece != NOTHING and not is_door(walls, piece, uses):
        lift = _OFF_WALL - local(walls, piece, x + dx + jump_x, y + dy + jump_y)[1]
        dx, dy = (
            dx - lift * walls.piece[piece, TANGENT_Y],
            dy + lift * walls.piece[piece, TANGENT_X],
        )
        piece, jump_x, jump_y = trace(walls, x, y, x + dx, y + dy)
        if not has_room(world.near, me, x + dx + jump_x, y + dy + jump_y, world.floor.step / 2):
            return
    if piece == NOTHING:
        _displace(world, me, dx, dy)
        agent.waited *= dx * dx + dy * dy < intended / 4
    elif is_door(walls, piece, uses) and world.allowance[walls.exit[piece]] >= 1:
        world.allowance[walls.exit[piece]] -= 1
        agent.exit = walls.exit[piece]
        unlink(world.near, me)


@inner_kernel
def _displace(world: World, me: int, dx: float, dy: float) -> None:
    agent, origin, period = world.agents[me], world.near.origin, world.floor.period
    unlink(world.near, me)
    agent.step[0], agent.step[1] = dx, dy
    if has_seams(world.near.walls):
        x, y = agent.position[0], agent.position[1]
        _, jump_x, jump_y = trace(world.near.walls, x, y, x + dx, y + dy)
        agent.position[0], agent.position[1] = x + jump_x, y + jump_y
    for axis in range(2):
        agent.position[axis] += agent.step[axis]
        if period[axis]:
            agent.position[axis] = (
                origin[axis] + (agent.position[axis] - origin[axis]) % period[axis]
            )
    link(world.near, me)


@partial(kernel, allocates=False)
def follow_route(world: World, me: int, chance: float) -> None:
    """Take half a step along the route if there is room, as at a wall or after a long wait.

    The paper's rules would leave two agents whose routes converge facing each other for ever. So
    where the one in the way is waiting for this agent in turn, it tries a random side instead.
    It does either only every other time, or two who are abreast would stay so, and block the rest.
    """
    if chance >= 0.5:
        return
    agent, a = world.agents[me], world.floor.step
    hx, hy = agent.goal[0], agent.goal[1]
    other, _ = first_ahead(world.near, me, hx, hy, 1.5 * a, a / 2)
    if other != NOBODY:
        dx, dy = _offset(world, me, other)
        if dx * world.agents[other].goal[0] + dy * world.agents[other].goal[1] >= 0:
            return
        hx, hy = np.cos(4 * np.pi * chance), np.sin(4 * np.pi * chance)
        other, _ = first_ahead(world.near, me, hx, hy, 1.5 * a, a / 2)
    if other == NOBODY:
        move(world, me, hx * a / 2, hy * a / 2)


@partial(kernel, allocates=False)
def are_hemmed_in(world: World, me: int, partner: int, chance: float) -> bool:
    """Say whether others stand to the left and the right of both, wherever no wall does.

    Even then, two find room as often as in a crowd at the jam density. Otherwise a jam that has
    once closed up would last for ever. `chance` is a random number, uniform in [0, 1).
    """
    if chance < elbow_room(TAKEN_AT_JAM, TAKEN_AT_JAM, BESIDE):
        return False
    a, crowded = world.floor.step, False
    for which in range(2):
        one: Any = np.int64(partner if which else me)  # one type for both
        agent = world.agents[one]
        for side in (-1.0, 1.0):
            hx, hy = -side * agent.goal[1], side * agent.goal[0]
            other, _ = first_ahead(world.near, one, hx, hy, 1.5 * a, a / 2)
            if other == NOBODY and _wall_distance(world, agent, hx, hy, a) > a:
                return False
            crowded |= other != NOBODY and other != me and other != partner
    return crowded


@partial(kernel, allocates=False)
def squeeze_past(world: World, me: int, partner: int, _x: float, _y: float) -> None:
    """Change places with a partner who has not moved yet. It is the step of both."""
    if not has_moved(world.agents[partner]):
        dx, dy = _offset(world, me, partner)
        _displace(world, me, dx, dy)
        _displace(world, partner, -dx, -dy)
        world.agents[me].waited = world.agents[partner].waited = 0


@inner_kernel
def _offset(world: World, me: int, other: int) -> tuple[float, float]:
    """Return the vector to another agent by the shortest way, across any seam."""
    here, there, period = (
        world.agents[me].position,
        world.agents[other].position,
        world.floor.period,
    )
    dx, dy = there[0] - here[0], there[1] - here[1]
    dx -= period[0] * np.rint(dx / period[0]) if period[0] else 0.0
    dy -= period[1] * np.rint(dy / period[1]) if period[1] else 0.0
    walls, direct_x, direct_y = world.near.walls, dx, dy
    for view in range(1, views_from(walls, here[0], here[1])):
        jump_x, jump_y = jump_of(walls, here[0], here[1], view)
        if (direct_x - jump_x) ** 2 + (direct_y - jump_y) ** 2 < dx * dx + dy * dy:
            dx, dy = direct_x - jump_x, direct_y - jump_y
    return dx, dy
