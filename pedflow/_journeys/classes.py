"""Dividing groups into classes, whose people all head for the same place.

A journey has a leg to each of its stops, and a last one to the goal. A model is given a group for
each leg, and people change their class as they go. A field cannot tell one person from another, so
it also has a class for each of a few speeds, and one for those who have not started yet.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._model.people import LEVEL, with_stair_speeds
from pedflow._model.setup import Goal, Group, Setup

LAST = -1  # in place of the class that follows
QUEUE_SPACING = 1.0  # m: the distance that people keep while they queue for a server

# The quantiles between the classes of speed. The slowest few set the time at which the last leave.
_SPEED_CLASSES = (0.0, 0.03, 0.15, 0.4, 0.7, 1.0)

# A class: its group, rank in speed and leg; the group that a model gets; its share and its speeds.
_Row = tuple[tuple[int, int, int], Group, float, Floats]


@dataclass(frozen=True, kw_only=True, eq=False)
class Classes:
    """The classes of a setup. Each array has an entry for each class."""

    has_journeys: bool  # whether there is anything to follow. If not, each group is one class.
    setup: Setup  # with a group for each class. Those who have not started yet come last.
    group: Ints  # to which a class belongs
    following: Ints  # the class of the next leg, or LAST
    share: Floats  # of its group's people, who begin their journey in this class
    speeds: Floats  # (classes, 3), as `Population.speeds` has them; 0 for those who stand

    @cached_property
    def moving(self) -> int:
        """Return how many classes walk."""
        return int(np.count_nonzero(self.speeds[:, LEVEL]))

    def heading_for(self, stop: int) -> Ints:
        """Return the classes that walk to a stop."""
        goals = [group.goal.stop for group in self.setup.groups[: self.moving]]
        return np.flatnonzero([goal == stop for goal in goals])

    def beginners(self, group: int) -> Ints:
        """Return the classes in which the people of a group begin to walk."""
        return np.flatnonzero((self.group == group) & (self.share > 0))


def divide(setup: Setup, *, as_fields: bool) -> Classes:
    """Return the classes of a setup. The first of each group has the index of that group."""
    first: list[_Row] = []
    later: list[_Row] = []
    standing: list[_Row] = []
    for g, group in enumerate(setup.groups):
        goals = [*(Goal(stop=stop) for stop in group.via), group.goal]
        areas = [group.area, *(setup.stops[stop].area for stop in group.via)]
        waits = as_fields and group.start_time is not None
        for rank, (share, speeds) in enumerate(_speed_classes(group, as_fields)):
            for leg, (goal, area) in enumerate(zip(goals, areas, strict=True)):
                part = 0.0 if leg or waits else share
                members = replace(
                    group,
                    goal=goal,
                    area=area,
                    free_speed=float(speeds[LEVEL]),
                    people=part * group.people,
                    count=round(part * group.count),
                    via=(),
                )
                row = (g, rank, leg), members, 0.0 if leg else share, speeds
                (later if rank or leg else first).append(row)
        if waits:
            members = replace(group, goal=goals[0], free_speed=0.0, via=())
            standing.append(((g, LAST, 0), members, 0.0, np.zeros(3)))
    keys, groups, shares, speed_rows = zip(*first, *later, *standing, strict=True)
    number = {key: row for row, key in enumerate(keys)}
    return Classes(
        has_journeys=bool(setup._features),
        setup=replace(setup, groups=groups) if setup._features else setup,
        group=np.array([g for g, _, _ in keys]),
        following=np.array([number.get((g, rank, leg + 1), LAST) for g, rank, leg in keys]),
        share=np.array(shares),
        speeds=np.array(speed_rows),
    )


def _speed_classes(group: Group, as_fields: bool) -> list[tuple[float, Floats]]:
    """Return the share and the speeds of each class. A harmonic mean keeps the mean time."""
    if group.population is None or not as_fields:
        return [(1.0, with_stair_speeds(np.array([group.free_speed]))[0])]
    speeds = group.population.speeds
    edges = np.round(np.multiply(_SPEED_CLASSES, len(speeds))).astype(int)
    return [((b - a) / len(speeds), 1 / (1 / speeds[a:b]).mean(axis=0)) for a, b in pairwise(edges)]
