"""The walking rules of Rangel-Huerta and Muñoz-Meléndez (2010), sections 3.2 and 3.3.2.

The paper is doi:10.1016/j.physa.2009.11.031, and this is the only statement of its rules. The
situated agents call `decide` with a random number; the balance equation averages it over that
number to get its transition table.

A heading φ is counted anticlockwise from the walker's own goal direction and stays within ±45°.
So φ = 0 is aligned with the walls of a corridor, and two oncoming walkers with equal φ face each
other.

The paper's rules come first, with a function for each of its figures. Our additions follow, and
are all off by default: the two that the paper proposes (breaking the rules, keeping to the walls)
and three that real crowds need (a side to pass on, squeezing past, and a time gap).
"""

from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel
from pedflow._base.parameters import NonNegative, Number, Share
from pedflow._model.contract import Model
from pedflow._model.people import LEVEL
from pedflow._model.setup import Setup

MAX_TURN = np.pi / 4  # rad: the largest turn (eq. 6), and the largest heading
STRIPS = 3  # across a corridor: a lateral one along each wall, and the central one (Fig. 3)
FIELD_DEPTH = 3  # cells in the perceptual field (Fig. 1)
ALIGNED = np.pi / 8 - 1e-9  # rad: headings that differ by strictly less than 22.5° are aligned
OPPOSED = -1e-9  # another group is oncoming where the cosine between the goals is below this
# The places of which one must be free for squeezing past: in continuous space those to the sides of
# the two, and on cells all within a look's depth, since cells can fill up without any gap.
BESIDE, AROUND = 4, (2 * FIELD_DEPTH + 1) ** 2 - 1
# Without cells, agents never pack evenly. At the jam density they creep at about 0.035 m/s, so they
# find only this share of the places next to them taken.
TAKEN_AT_JAM = 0.95

# What a look finds first.
FREE, BORDER, SAME_WAY, ONCOMING = range(4)

Space = Literal["cells", "continuous"]


class Habits(NamedTuple):
    """The keys of `RuleModel`, in the form that compiled code takes."""

    comfort_angle: float  # rad
    comfort_frequency: float
    double_step: float
    rule_breakers: float = 0.0
    wall_preference: float = 0.0
    keep_right: float = 0.0
    squeezing: float = 0.0
    time_gap: float = 0.0  # s; 0 stands for the paper's half step


class View(NamedTuple):
    """All that a walker knows when choosing a turn. Angles are in rad."""

    sees: int  # FREE, BORDER, SAME_WAY or ONCOMING
    inward: int  # 0 in the central strip; in a lateral one, the sign of a turn to the centre
    heading: float
    exit_bearing: float  # the heading to the favourite exit point
    other_heading: float  # of the walker who is seen, if there is one
    other_gives_way: bool


class Decision(NamedTuple):
    """The outcome of the walking rules. Angles are in rad."""

    heading: float
    gives_way: bool  # whether to stand for this tick
    others_turn: float  # the turn that the walker who is seen makes too


class RuleModel(Model):
    """The keys of the walking rules, which the agents and their balance equation share."""

    reference: ClassVar[str] = (
        "A. Rangel-Huerta and A. Muñoz-Meléndez (2010). Kinetic theory of situated agents "
        "applied to pedestrian flow in a corridor. Physica A 389, 1077–1089."
    )

    comfort_angle: Annotated[NonNegative, Field(le=45)] = 12.5
    """The largest comfort turn, in degrees."""
    comfort_frequency: Share = 0.2
    """The chance of a comfort turn in a tick of free walking."""
    double_step: Share = 0.0
    """The chance of stepping two cells instead of one when the way is free."""
    rule_breakers: Share = 0.0
    """The share of people who turn for nobody, and walk on as if the way were free."""
    wall_preference: Share = 0.0
    """The chance of keeping along a wall instead of turning to the centre."""
    keep_right: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """The chance of turning right for somebody oncoming. Negative: left."""
    squeezing: Share = 0.0
    """The chance in a tick of changing places with somebody oncoming, if there is room."""
    time_gap: Annotated[Number, Field(ge=0.01, le=10)] | None = None
    """The seconds in which one would walk the free way ahead. By default, the paper's half step."""

    def unused_keys(self) -> dict[str, str]:
        unused = {}
        if not self.comfort_frequency:
            unused["comfort_angle"] = "with comfort_frequency = 0"
        if self.rule_breakers == 1:
            unused["keep_right"] = "with rule_breakers = 1, since nobody turns for anybody"
        return unused

    @property
    def _habits(self) -> Habits:
        habits = Habits(*(float(getattr(self, key) or 0) for key in Habits._fields))
        return habits._replace(comfort_angle=float(np.radians(self.comfort_angle)))

    def _habits_of_fastest(self, setup: Setup) -> Habits:
        return self._habits._replace(time_gap=self._habits.time_gap * gap_share(setup))


def uses_cells(space: Space | None, setup: Setup) -> bool:
    """Say whether to use the paper's cells. By default they serve only in its periodic corridor."""
    is_plain = setup.floor.convex and not setup.floor.exits and not setup._features
    return space == "cells" if space else is_plain


@inner_kernel
def strip_width(size: float, way: float) -> float:
    """Return the width of a lateral strip in continuous space, for a person's size and the way's.

    A narrow way keeps a central strip. Else all would turn to the middle, and give way there.
    """
    return min(size, way / STRIPS)


def exit_capacity(widths: Floats, size: float, tick: float, time_gap: float | None) -> Floats:
    """Return the people per second who pass exits of these widths in m, keeping a time gap.

    Nobody is seen outside, so people would leave on each other's heels. Instead, an exit takes a
    file for each `size` of its width, in which each waits for the last one's step and the gap.
    """
    return widths / size / (tick + time_gap) if time_gap else np.full(len(widths), np.inf)


def gap_share(setup: Setup) -> float:
    """Return the time gap of the fastest people, whose ticks are counted, over the model's own.

    In a population, the model's time gap is that of somebody at the crowd's free speed. The others
    do everything faster or more slowly, so a few who are fast change nobody else's gap.
    """
    if not any(group.population for group in setup.groups):
        return 1.0
    return setup.free_speed / max(group.free_speed for group in setup.groups)


def mean_pace(setup: Setup) -> float:
    """Return the share of the fastest people's `exit_capacity` that a population reaches.

    Each person takes an exit for as long as their own step and gap last.
    """
    groups = setup.groups
    if not any(group.population for group in groups):
        return 1.0
    slowness = [
        float(np.mean(1 / g.population.speeds[:, LEVEL])) if g.population else 1 / g.free_speed
        for g in groups
        if g.free_speed
    ]
    weights = [max(group.people, 1e-9) for group in groups if group.free_speed]
    return 1 / float(np.average(slowness, weights=weights) * max(g.free_speed for g in groups))


# The paper's rules. `chance` is a random number, uniform in [0, 1).


@inner_kernel
def papers_decision(habits: Habits, view: View, chance: float) -> Decision:
    """Choose a turn by the paper's rules alone: its decision function φ(t)."""
    if view.sees == FREE:
        return _walk_freely(habits, view, chance)
    if view.sees == BORDER:
        return _turn_to(view, 0.0)  # Fig. 5: align with the border
    if view.inward:
        return _meet_in_lateral_strip(view)
    return _meet_in_central_strip(view, chance)


@inner_kernel
def _walk_freely(habits: Habits, view: View, chance: float) -> Decision:
    """Choose a turn with nothing in view (Fig. 4)."""
    if view.inward:  # (d): turn towards the central strip
        return _turn_to(view, view.heading + view.inward * chance * MAX_TURN)
    if chance < habits.comfort_frequency:  # (c): a comfort turn
        comfort_turn = (2 * chance / habits.comfort_frequency - 1) * habits.comfort_angle
        return _turn_to(view, view.heading + comfort_turn)
    return _turn_to(view, view.exit_bearing)  # (a), (b): head for the favourite exit point


@inner_kernel
def _meet_in_central_strip(view: View, chance: float) -> Decision:
    """Break an alignment with the other walker, or make one (Fig. 6)."""
    if _aligned(view.heading, view.other_heading):  # (a), (d): turn to a random side
        side = MAX_TURN if chance < 0.5 else -MAX_TURN
        mutual_turn = side if view.sees == ONCOMING else 0.0
        return Decision(_turn_to(view, view.heading + side).heading, False, mutual_turn)
    if _aligned(view.other_heading, 0.0):  # (b), (e): align with the other
        return _turn_to(view, view.other_heading)
    return _turn_to(view, 0.0)  # (c), (f): align with the borders


@inner_kernel
def _meet_in_lateral_strip(view: View) -> Decision:
    """Turn to the centre, follow the wall, or give way (Fig. 7)."""
    to_centre = view.heading + view.inward * MAX_TURN
    if _aligned(view.heading, view.other_heading):  # (c), (d): break the alignment
        return _turn_to(view, to_centre)
    if view.sees == SAME_WAY and _aligned(view.other_heading, 0.0):  # (f): align with the border
        return _turn_to(view, 0.0)
    if view.other_gives_way:  # our choice: two who gave way to each other would stand for ever
        return _turn_to(view, to_centre)
    return Decision(turned(view.heading, 0.0), True, 0.0)  # (a), (b), (e): give way


@inner_kernel
def step_length(habits: Habits, free_cells: int, tick: float, chance: float) -> float:
    """Return the step after the second look, in cells (section 3.3.2).

    `free_cells` counts those before whatever the look finds, and `tick` is in s.
    """
    if free_cells == FIELD_DEPTH:
        return 2.0 if chance < habits.double_step else 1.0
    if habits.time_gap:  # our addition, in place of the half step
        return min(free_cells * tick / habits.time_gap, 1.0)
    return 0.5 if free_cells else 0.0


@inner_kernel
def turned(heading: float, turn: float) -> float:
    """Return the heading after a turn. Both the turn and the result are limited to ±45°."""
    turn = min(max(turn, -MAX_TURN), MAX_TURN)
    return min(max(heading + turn, -MAX_TURN), MAX_TURN)


@inner_kernel
def _turn_to(view: View, wanted: float) -> Decision:
    return Decision(turned(view.heading, wanted - view.heading), False, 0.0)


@inner_kernel
def _aligned(heading: float, other_heading: float) -> bool:
    return abs(heading - other_heading) < ALIGNED


# Our additions.


@inner_kernel
def decide(habits: Habits, view: View, chance: float) -> Decision:
    """Choose a turn by the paper's rules, unless one of our additions takes their place.

    Args:
        habits: The keys of the rules. With the defaults, this is `papers_decision`.
        view: What the first look found.
        chance: A random number that is uniform in [0, 1) over the whole crowd; see `own_chance`.
    """
    breaks_rules, chance = _happens(habits.rule_breakers, chance)
    if breaks_rules and view.sees != BORDER:
        view = View(FREE, view.inward, view.heading, view.exit_bearing, 0.0, False)
    probability, preferred_heading = _preference(habits, view)
    follows_preference, chance = _happens(probability, chance)
    if follows_preference:
        return _turn_to(view, preferred_heading)
    return papers_decision(habits, view, chance)


@inner_kernel
def own_chance(habits: Habits, breaks_rules: bool, chance: float) -> float:
    """Return one person's random number for `decide`. The lowest belong to the rule breakers."""
    share = habits.rule_breakers
    return chance * share if breaks_rules else share + chance * (1 - share)


@inner_kernel
def elbow_room(here: float, there: float, places: int) -> float:
    """Return the chance that two who would squeeze past each other are not hemmed in.

    One of so many places must be free: `BESIDE` or `AROUND`. `here` and `there` are the occupancies
    at the two, and the places are taken to be filled independently.
    """
    return max(1 - (here * there) ** (places // 2), 0.0)


@inner_kernel
def _preference(habits: Habits, view: View) -> tuple[float, float]:
    """Return the probability of keeping to a side or to a wall, and the heading that does so."""
    if view.sees == ONCOMING:
        side = -1 if habits.keep_right > 0 else 1
        wall_on_that_side = view.inward == -side
        return abs(habits.keep_right), 0.0 if wall_on_that_side else view.heading + side * MAX_TURN
    return habits.wall_preference if view.inward else 0.0, 0.0


@inner_kernel
def _happens(probability: float, chance: float) -> tuple[bool, float]:
    """Return whether an event happens, and the random number rescaled to be uniform again."""
    if chance < probability:
        return True, chance / probability
    return False, (chance - probability) / (1 - probability) if probability else chance
