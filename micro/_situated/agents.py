"""The agents' state, and what a look tells them. Both kinds of space share these."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pedflow._base.kernel import inner_kernel

NOBODY = -1  # in place of an agent's index
STAYS = -1  # in place of the exit through which an agent has just left

# An agent's state (eq. 1). Agents act in random order, and a record comes from memory in one go.
_FIELDS = np.dtype(
    [
        ("id", np.int64),
        ("group", np.uint32),
        ("cell", np.uint32),  # on cells only
        ("heading", float),  # rad, from the goal direction
        ("position", float, 2),  # m
        ("cached_heading", float),  # the heading to which the next two belong
        ("cos_heading", float),
        ("sin_heading", float),
        ("goal", float, 2),  # the goal direction in the last tick
        ("step", float, 2),  # m: the move in the last tick
        ("exit_point", float),  # the favourite one: from 0 at the exit's right to 1 at its left
        ("waited", np.int64),  # ticks since the agent last got on
        ("exit", np.int32),  # through which the agent has just left, or STAYS
        ("gives_way", bool),
        ("breaks_rules", bool),
        ("idleness", np.float32),  # the share of its group's ticks that the agent sits out
        ("longest_step", np.float32),  # in cells, as stairs set it; or 0 for any
        ("frame_position", float, 2),  # m: the position in the last frame
    ],
    align=True,
)
AGENT = np.dtype((np.record, _FIELDS))  # so that `agent.cell` also works without compilation
Agent = Any  # one such record
Agents = NDArray[Any]


class Look(NamedTuple):
    """The first thing in an agent's perceptual field."""

    sees: int  # FREE, BORDER, SAME_WAY or ONCOMING
    depth: int  # how many cells ahead it is, or 0 if the field is free
    other: int  # the agent who is seen, or NOBODY


class Place(NamedTuple):
    """What the walking rules need to know of where an agent stands."""

    inward: int  # 0 in the central strip, else the sign of a turn away from the wall (Fig. 3)
    exit_bearing: float  # rad: the heading to the agent's favourite point of the exit


@inner_kernel
def facing(agent: Agent) -> tuple[float, float]:
    """Return the unit vector h along which the agent faces: its goal, turned by its heading."""
    if agent.cached_heading != agent.heading:
        agent.cached_heading = agent.heading
        agent.cos_heading, agent.sin_heading = np.cos(agent.heading), np.sin(agent.heading)
    cos, sin, goal_x, goal_y = agent.cos_heading, agent.sin_heading, agent.goal[0], agent.goal[1]
    return goal_x * cos - goal_y * sin, goal_x * sin + goal_y * cos


@inner_kernel
def has_moved(agent: Agent) -> bool:
    """Say whether the agent has moved in this tick."""
    return bool(agent.step[0] != 0 or agent.step[1] != 0)
