"""What the people of each cell have in view, which is all that looks and turns need of a floor."""

from typing import NamedTuple, Protocol

from pedflow._base.arrays import Floats, Indices
from pedflow._base.kernel import inner_kernel

CORNERS = 4  # the most cells among which one cell of the perceptual field is shared

Cohort = tuple[int, int, int]  # a group, a heading and a cell: people who look and step alike


class Sight(NamedTuple):
    """The perceptual field of each cohort, and the place of each cell on the floor."""

    cell: Indices  # (groups, headings, cells, depths, corners): on which the field falls
    weight: Floats  # the same shape: the share that falls there
    wall: Floats  # (groups, headings, cells, depths): the share that falls behind a wall
    goal: Floats  # (groups, cells, 2): the unit direction from which headings are counted
    # (groups, cells): the share of a cell that lies in a lateral strip, with the sign of a turn
    # away from the wall
    inward: Floats
    # (groups, cells, situations): the shares of a measured closure's passages, bend and crossing
    situation: Floats
    exit_bearing: Floats  # (groups, cells): the heading to the middle of the exit, in rad
    relative_speed: Floats  # (groups,): the free speed over that of the fastest group
    faintest: float  # a group's occupancy of a cell, up to which nobody there looks or steps


@inner_kernel
def strip_shares(inward: float) -> tuple[tuple[int, float], tuple[int, float]]:
    """Split an entry of `Sight.inward` into the central strip and a lateral one, with shares."""
    return (0, 1 - abs(inward)), (1 if inward > 0 else -1, abs(inward))


class Walking(Protocol):
    """How people look, turn and choose their steps under one closure, in either kind of space."""

    headings: int
    velocities: int  # the walked headings come first
    time_gap: float  # s that people keep at an exit, or 0
    squeezing: float  # the chance in a tick of changing places, unless the steps include that

    def decide(self, occupancy: Floats, seen: Floats, sight: Sight, trying: Floats) -> float:
        """Add Q to the occupancy, and return how much of it saw somebody.

        Args:
            occupancy: η (groups, velocities, cells), which is changed in place.
            seen: The same, as a look finds it. It may be the same array.
            sight: Where people look.
            trying: Zeros (groups, headings, cells, steps), to which each try of a step is added.
        """
