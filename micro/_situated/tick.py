"""One tick of the situated agents: each in turn perceives, turns, perceives again, and steps.

These are the six steps in section 3.1 of Rangel-Huerta and Muñoz-Meléndez (2010), and
`pedflow/_physics/walking_rules.py` holds the decisions. `me` is the index of the agent who is
acting. `tick` is written for the paper's cells. In `tick_by_distance`, the same lines look and
move as `by_distance.py` says.
"""

from typing import Any, NamedTuple

import numpy as np

from pedflow._base.arrays import Floats, Indices
from pedflow._base.kernel import inner_kernel
from pedflow._particle_engine.binding import bind
from pedflow._physics.walking_rules import (
    BORDER,
    FIELD_DEPTH,
    FREE,
    ONCOMING,
    Decision,
    Habits,
    View,
    decide,
    own_chance,
    step_length,
    turned,
)

from . import by_distance
from .agents import NOBODY, STAYS, Agents, Look, Place, facing, has_moved
from .on_cells import are_hemmed_in, begin_tick, follow_route, move, orient, perceive, squeeze_past
from .prefetch import prefetch_coming_agents

_PATIENCE = 6  # ticks without getting on, about two seconds, after which an agent follows the route

FOR_TURN, FOR_STEP, FOR_PAUSE = range(3)  # the columns of `Draws.chance`
_FIRST, _SECOND = range(2)  # the looks of `Particles.looks`
_HEADING, _SEES, _DEPTH, _OTHER_HEADING = range(4)  # and its columns


class Draws(NamedTuple):
    """The random numbers of one tick."""

    order: Indices  # in which the agents act
    chance: Floats  # (agents, 3), uniform in [0, 1)


class LookLog(NamedTuple):
    """Where a tick writes its looks, if a frame is to report them."""

    enabled: bool
    looks: Floats  # (agents, 2, 4), as `Particles.looks` describes


def draw(rng: np.random.Generator, agents: int) -> Draws:
    """Draw the random numbers of one tick for so many agents."""
    return Draws(rng.permutation(agents).astype(np.uint32), rng.random((agents, 3)))


def _tick(habits: Habits, world: Any, draws: Draws, log: LookLog) -> int:
    """Let every agent act once, and return how many saw somebody at first (eq. 2)."""
    begin_tick(world)
    agents, floor, encounters = world.agents, world.floor, 0
    for turn_number in range(len(draws.order)):
        prefetch_coming_agents(world, draws.order, draws.chance, turn_number)
        me = draws.order[turn_number]
        agent, place, chance = agents[me], orient(world, me), draws.chance[me, FOR_STEP]

        look = perceive(world, me)  # 1. Perceive.
        encounters += look.other != NOBODY
        _record(log, agents, me, _FIRST, look)
        _record(log, agents, me, _SECOND, look)  # which holds for whoever looks only once

        # Our additions. The slow sit out some ticks, as does whoever has just been squeezed past.
        pace = floor.relative_speed[agent.group] * (1 - agent.idleness)
        if draws.chance[me, FOR_PAUSE] >= pace or has_moved(agent):
            continue
        agent.waited += 1
        if floor.needs_routing and agent.waited > _PATIENCE:
            follow_route(world, me, chance)
            if has_moved(agent) or agent.exit != STAYS:
                continue

        decision = decide_turn(habits, agents, me, look, place, draws)  # 2. Decide.
        turn(agents, me, look, decision)  # 3. Turn.
        if decision.gives_way:
            continue

        look = perceive(world, me)  # 4. Perceive again.
        _record(log, agents, me, _SECOND, look)
        hx, hy = facing(agent)
        free_cells = FIELD_DEPTH if look.sees == FREE else look.depth - 1
        if free_cells:
            cells = step_length(habits, free_cells, floor.tick, chance)  # 5. Decide.
            length = floor.step * (min(cells, agent.longest_step) if agent.longest_step else cells)
            move(world, me, length * hx, length * hy)  # 6. Move.
        # Where the next cell is taken, the paper's agent stands. The rest are our additions.
        elif look.sees == ONCOMING and chance < habits.squeezing:
            if not are_hemmed_in(world, me, look.other, chance / habits.squeezing):
                squeeze_past(world, me, look.other, floor.step * hx, floor.step * hy)
        elif look.sees == BORDER and floor.needs_routing:
            follow_route(world, me, chance)
    return encounters


@inner_kernel
def decide_turn(
    habits: Habits, agents: Agents, me: int, look: Look, place: Place, draws: Draws
) -> Decision:
    """Apply the walking rules to what the first look found: φ(t) of eq. 4."""
    agent, other = agents[me], agents[look.other]
    view = View(
        sees=look.sees,
        inward=place.inward,
        heading=agent.heading,
        exit_bearing=place.exit_bearing,
        other_heading=other.heading,
        other_gives_way=other.gives_way,
    )
    return decide(habits, view, own_chance(habits, agent.breaks_rules, draws.chance[me, FOR_TURN]))


@inner_kernel
def turn(agents: Agents, me: int, look: Look, decision: Decision) -> None:
    """Carry out a decision. In a mutual turn (Fig. 6a), the agent who is seen turns too."""
    agent, other = agents[me], agents[look.other]
    agent.heading, agent.gives_way = decision.heading, decision.gives_way
    if decision.others_turn and not other.breaks_rules:
        other.heading = turned(other.heading, decision.others_turn)


@inner_kernel
def _record(log: LookLog, agents: Agents, me: int, which: int, look: Look) -> None:
    if log.enabled:
        log.looks[me, which, _HEADING] = agents[me].heading
        log.looks[me, which, _SEES] = look.sees
        log.looks[me, which, _DEPTH] = look.depth
        log.looks[me, which, _OTHER_HEADING] = agents[look.other].heading


@inner_kernel
def _prefetch_nothing(world: Any, order: Indices, chance: Floats, turn_number: int) -> None:
    return


tick = inner_kernel(_tick)
tick_by_distance = inner_kernel(
    bind(
        _tick,
        prefetch_coming_agents=_prefetch_nothing,
        begin_tick=by_distance.begin_tick,
        orient=by_distance.orient,
        perceive=by_distance.perceive,
        move=by_distance.move,
        follow_route=by_distance.follow_route,
        are_hemmed_in=by_distance.are_hemmed_in,
        squeeze_past=by_distance.squeeze_past,
    )
)
