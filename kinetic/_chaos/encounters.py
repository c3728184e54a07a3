"""The compiled encounter rate γ (eq. 10): what the people of each cell and heading see first.

A cell of the perceptual field holds somebody with a probability equal to its occupancy, times the
pair correlation g, whoever is looking. The plain forms are `blocking`, `reach`, `encounter_rate`
and `encounters_by_kind` in `../_equations.py`.
"""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats, Indices
from pedflow._base.blocks import Block
from pedflow._base.kernel import inner_kernel
from pedflow._base.row_sums import padded, weighted_sum_of_chosen_rows
from pedflow._model.frames import TRACE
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


class Encounters(NamedTuple):
    """What `look` finds. The last four arrays are its scratch space."""

    rate: Floats  # γ_ik η_k (groups, cells, headings, kinds), which sums to 1 over the kinds
    seen_by: Floats  # (groups, cells, the seer's heading): so many oncoming see each one
    people: Floats  # (groups, cells): the occupancy. Where it is a mere trace, nobody looks.
    visible: Floats  # g η (cell and group, velocities): the chance of seeing such a person there
    seen: Floats  # g n (cells,): the chance of seeing anybody there
    in_view: Indices  # (2 ways, entries): the rows of `visible` that one look covers
    gamma: Floats  # (2 ways, entries): γ with each of them


class _Scan(NamedTuple):
    """The outcome of one cohort's look."""

    same_way: int  # entries that were written to `Encounters.in_view`
    oncoming: int
    somebody: float  # the chances of what the look finds
    wall: float
    nothing: float


def with_own_scratch(found: Encounters) -> Encounters:
    """Return the same arrays, apart from the two in which a thread lists one look."""
    return found._replace(in_view=np.empty_like(found.in_view), gamma=np.empty_like(found.gamma))


def allocate_encounters(groups: int, headings: int, cells: int) -> Encounters:
    """Return empty `Encounters` for a floor of this size."""
    kinds, visible = first_kinds(headings), padded(np.zeros((cells * groups, 2 * headings)))
    columns = max(kinds.end, kinds.oncoming + visible.shape[1])  # a row sum writes its padding too
    most_in_view = FIELD_DEPTH * CORNERS * groups
    return Encounters(
        rate=np.zeros((groups, cells, headings, columns)),
        seen_by=np.zeros((groups, cells, headings)),
        people=np.zeros((groups, cells)),
        visible=visible,
        seen=np.zeros(cells),
        in_view=np.zeros((2, most_in_view), np.uint32),
        gamma=np.zeros((2, most_in_view)),
    )


@inner_kernel
def look(
    occupancy: Floats,
    sight: Sight,
    correlations: Correlations,
    out: Encounters,
    block: Block,
) -> float:
    """Work out whom a block's people see, and return the occupancy that sees somebody.

    `note_visible` comes first. Those who see oncoming people write to `seen_by` beyond the block.
    """
    groups, velocities, _ = occupancy.shape
    headings = velocities // 2
    kinds = first_kinds(headings)
    seeing_somebody = 0.0
    for group in range(groups):
        for cell in range(*block):
            if out.people[group, cell] < TRACE:
                continue
            bearing = sight.exit_bearing[group, cell]
            below, share_above = nearest_headings(bearing * correlations.unsorted[cell], headings)
            for heading in range(headings):
                seers = occupancy[group, heading, cell] + occupancy[group, headings + heading, cell]
                scan = _scan(sight, correlations.pair, (group, heading, cell), seers, out)
                seeing_somebody += seers * scan.somebody
                rate = out.rate[group, cell, heading]
                _add_up_people(out, _SAME_WAY, scan.same_way, rate)  # these kinds come first
                _add_up_people(out, _ONCOMING, scan.oncoming, rate[kinds.oncoming :])
                rate[kinds.wall] = scan.wall
                for k in range(headings):
                    rate[kinds.nothing + k] = 0.0
                rate[kinds.nothing + below] = scan.nothing * (1 - share_above)
                rate[kinds.nothing + below + 1] = scan.nothing * share_above
    return seeing_somebody


@inner_kernel
def note_visible(
    occupancy: Floats, seen: Floats, pair_correlation: Floats, out: Encounters
) -> None:
    """Fill in `people`, `visible` and `seen`."""
    groups, velocities, cells = occupancy.shape
    for cell in range(cells):
        everybody, g = 0.0, pair_correlation[cell]
        for group in range(groups):
            people = 0.0
            for k in range(velocities):
                out.visible[cell * groups + group, k] = seen[group, k, cell] * g
                everybody += seen[group, k, cell]
                people += occupancy[group, k, cell]
            out.people[group, cell] = people
        out.seen[cell] = everybody * g


@inner_kernel
def _scan(
    sight: Sight,
    pair: Floats,
    cohort: Cohort,
    seers: float,
    out: Encounters,
) -> _Scan:
    """List the cells and groups in a cohort's view, nearest first, and add it to `seen_by`."""
    group, heading, cell = cohort
    groups, covered, weight = len(sight.goal), sight.cell[cohort], sight.weight[cohort]
    # Only those in the central strip ask for a mutual turn.
    asking = sight.relative_speed[group] * seers * (1 - abs(sight.inward[group, cell]))
    gx, gy = sight.goal[group, cell, 0], sight.goal[group, cell, 1]
    same_way = oncoming = 0
    somebody, wall, reached = 0.0, 0.0, 1.0  # reached: the chance that the look gets this far
    for depth in range(FIELD_DEPTH):
        taken, walled = 0.0, sight.wall[cohort][depth]
        for corner in range(CORNERS):
            there, share = covered[depth, corner], weight[depth, corner]
            if share > 0:
                taken += share * out.seen[there]
                for other in range(groups):
                    row, gamma = there * groups + other, reached * share
                    cosine = gx * sight.goal[other, there, 0] + gy * sight.goal[other, there, 1]
                    if other != group and cosine < OPPOSED:
                        out.in_view[_ONCOMING, oncoming] = row
                        out.gamma[_ONCOMING, oncoming] = gamma
                        oncoming += 1
                        out.seen_by[other, there, heading] += asking * gamma * pair[there]
                    else:
                        out.in_view[_SAME_WAY, same_way] = row
                        out.gamma[_SAME_WAY, same_way] = gamma
                        same_way += 1
        somebody, wall = somebody + reached * taken, wall + reached * walled
        reached *= max(1 - taken - walled, 0.0)
    return _Scan(same_way, oncoming, somebody, wall, reached)


@inner_kernel
def _add_up_people(found: Encounters, way: int, entries: int, rate: Floats) -> None:
    """Write γ_ik η_k, summed over the cells in view, for each velocity k of one way."""
    weighted_sum_of_chosen_rows(rate, found.gamma[way], found.visible, found.in_view[way, :entries])
