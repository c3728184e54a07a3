"""The compiled encounter rate γ (eq. 10): what the people of each cell and heading see first.

A cell of the perceptual field holds somebody with a probability equal to its occupancy, times the
pair correlation g, whoever is looking. The plain forms are `blocking`, `reach`, `encounter_rate`
and `encounters_by_kind` in `../_equations.py`.
"""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel
from pedflow._base.row_sums import padded, weighted_sum_of_chosen_rows
from pedflow._physics.walking_rules import FIELD_DEPTH, OPPOSED

from .._sight import CORNERS, Cohort, Sight
from .tables import first_kinds, nearest_headings

_SAME_WAY, _ONCOMING = range(2)


class Correlations(NamedTuple):
    """How each cell's people depart from molecular chaos, under which both arrays are 1."""

    pair: Floats  # (cells,): g, the chance of seeing the cell taken over its occupancy
    # (cells,): the share of people who head for the middle of the exit. The others have found
    # their own line to it, and keep that.
    unsorted: Floats


class Crowd(NamedTuple):
    """Everybody as the looks of a tick find them, which is before anybody has turned."""

    correlations: Correlations
    people: Floats  # (groups, cells): the occupancy
    visible: Floats  # g η (groups, cells, velocities): the chance of seeing such a person there
    seen: Floats  # g n (cells,): the chance of seeing anybody there
    seen_by: Floats  # (groups, cells, the seer's heading): so many oncoming see each one


class Encounters(NamedTuple):
    """What `look` finds from one cell. The last three arrays are its scratch space."""

    rate: Floats  # γ_ik η_k (headings, kinds), which sums to 1 over the kinds
    somebody: Floats  # (headings,): its sum over the kinds of people
    blocked: Floats  # (headings, depths): the chance of a person or a wall there
    gamma: Floats  # (headings, depths, corners): γ with the people of each cell in view
    by_way: (
        Floats  # (2 ways, depths, corners): that of one heading, by the way that some group goes
    )
    of_group: Floats  # (velocities,): γ_ik η_k with that group


def allocate_encounters(headings: int) -> Encounters:
    """Return empty `Encounters`. Their rows leave room for the padding that a row sum writes."""
    kinds, row = first_kinds(headings), padded(np.zeros(2 * headings))
    return Encounters(
        rate=np.zeros((headings, max(kinds.end, kinds.oncoming + len(row)))),
        somebody=np.zeros(headings),
        blocked=np.zeros((headings, FIELD_DEPTH)),
        gamma=np.zeros((headings, FIELD_DEPTH, CORNERS)),
        by_way=np.zeros((2, FIELD_DEPTH, CORNERS)),
        of_group=row,
    )


def find_crowd(occupancy: Floats, seen: Floats, sight: Sight, correlations: Correlations) -> Crowd:
    """Return the `Crowd`, given η (groups, velocities, cells) as it is and as a look finds it."""
    groups, velocities, cells = occupancy.shape
    found = allocate_encounters(velocities // 2)
    crowd = Crowd(
        correlations,
        people=occupancy.sum(axis=1),
        visible=np.empty((groups, cells, len(found.of_group))),
        seen=np.empty(cells),
        seen_by=np.zeros((groups, cells, velocities // 2)),
    )
    _note_visible(seen, crowd)
    if groups > 1:
        _note_seers(occupancy, sight, found, crowd)
    return crowd


@inner_kernel
def look(crowd: Crowd, sight: Sight, group: int, cell: int, out: Encounters) -> None:
    """Work out what a group's people in one cell find, for each heading."""
    headings = len(out.rate)
    kinds, bearing = first_kinds(headings), sight.exit_bearing[group, cell]
    below, share_above = nearest_headings(bearing * crowd.correlations.unsorted[cell], headings)
    for heading in range(headings):
        cohort, rate = (group, heading, cell), out.rate[heading]
        wall, nothing = _scan(crowd.seen, sight, cohort, out)
        in_view = sight.cell[cohort]
        # One's own group always goes the same way, and those kinds come first.
        weighted_sum_of_chosen_rows(rate, out.gamma[heading], crowd.visible[group], in_view)
        if len(crowd.people) > 1:
            _add_other_groups(crowd, sight, cohort, out)
        rate[kinds.wall] = wall
        for k in range(headings):
            rate[kinds.nothing + k] = 0.0
        rate[kinds.nothing + below] = nothing * (1 - share_above)
        rate[kinds.nothing + below + 1] = nothing * share_above


@inner_kernel
def _scan(seen: Floats, sight: Sight, cohort: Cohort, out: Encounters) -> tuple[float, float]:
    """Write a cohort's `somebody`, `blocked` and `gamma`. Return those of a wall and nothing."""
    heading, covered, weight = cohort[1], sight.cell[cohort], sight.weight[cohort]
    somebody, wall, reached = 0.0, 0.0, 1.0  # reached: the chance that the look gets this far
    for depth in range(FIELD_DEPTH):
        taken, walled = 0.0, sight.wall[cohort][depth]
        for corner in range(CORNERS):
            out.gamma[heading, depth, corner] = reached * weight[depth, corner]
            taken += weight[depth, corner] * seen[covered[depth, corner]]
        out.blocked[heading, depth] = blocked = min(taken + walled, 1.0)
        somebody, wall = somebody + reached * taken, wall + reached * walled
        reached *= 1 - blocked
    out.somebody[heading] = somebody
    return wall, reached


@inner_kernel
def _add_other_groups(crowd: Crowd, sight: Sight, cohort: Cohort, out: Encounters) -> None:
    """Add γ_ik η_k with the people of the other groups to a cohort's `rate`."""
    (group, heading, _), kinds = cohort, first_kinds(len(out.rate))
    rate, in_view = out.rate[heading], sight.cell[cohort]
    for kind in range(kinds.oncoming, kinds.wall):
        rate[kind] = 0.0
    for other in range(len(crowd.people)):
        if other != group:
            _split_by_way(sight, cohort, other, out)
            for way, first in ((_SAME_WAY, kinds.same_way), (_ONCOMING, kinds.oncoming)):
                gamma, visible = out.by_way[way], crowd.visible[other]
                weighted_sum_of_chosen_rows(out.of_group, gamma, visible, in_view)
                for k in range(kinds.oncoming):
                    rate[first + k] += out.of_group[k]


@inner_kernel
def _split_by_way(sight: Sight, cohort: Cohort, other: int, out: Encounters) -> None:
    """Write `by_way` for another group."""
    (group, heading, cell), in_view = cohort, sight.cell[cohort]
    gx, gy = sight.goal[group, cell, 0], sight.goal[group, cell, 1]
    for n in np.ndindex(FIELD_DEPTH, CORNERS):
        there, gamma = in_view[n], out.gamma[heading][n]
        is_oncoming = gx * sight.goal[other, there, 0] + gy * sight.goal[other, there, 1] < OPPOSED
        out.by_way[_SAME_WAY][n] = 0.0 if is_oncoming else gamma
        out.by_way[_ONCOMING][n] = gamma if is_oncoming else 0.0


@inner_kernel
def _note_visible(seen: Floats, out: Crowd) -> None:
    """Fill in `visible` and `seen`."""
    groups, velocities, cells = seen.shape
    for cell in range(cells):
        everybody, g = 0.0, out.correlations.pair[cell]
        for group in range(groups):
            for k in range(velocities):
                out.visible[group, cell, k] = seen[group, k, cell] * g
                everybody += seen[group, k, cell]
            for k in range(velocities, out.visible.shape[2]):
                out.visible[group, cell, k] = 0.0
        out.seen[cell] = everybody * g


@inner_kernel
def _note_seers(occupancy: Floats, sight: Sight, found: Encounters, out: Crowd) -> None:
    """Fill in `seen_by`. Only those in the central strip ask for a mutual turn."""
    groups, cells, headings = out.seen_by.shape
    for group, heading, cell in np.ndindex(groups, headings, cells):
        if out.people[group, cell] <= sight.faintest:
            continue
        cohort = group, heading, cell
        seers = occupancy[cohort] + occupancy[group, headings + heading, cell]
        asking = sight.relative_speed[group] * seers * (1 - abs(sight.inward[group, cell]))
        _scan(out.seen, sight, cohort, found)
        for other in range(groups):
            if other != group:
                _split_by_way(sight, cohort, other, found)
                for n in np.ndindex(FIELD_DEPTH, CORNERS):
                    there = sight.cell[cohort][n]
                    gamma = found.by_way[_ONCOMING][n] * out.correlations.pair[there]
                    out.seen_by[other, there, heading] += asking * gamma
