"""The compiled looks and turns of a measured closure. `equations.py` has their plain forms."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._base.threads import Block
from pedflow._physics.derived.closure import HEADINGS
from pedflow._physics.derived.closure_table import (
    KINDS,
    ONCOMING_OTHER,
    ONCOMING_OWN,
    SAME_WAY_OTHER,
    SAME_WAY_OWN,
    ClosureTable,
    Entries,
    named_columns,
)
from pedflow._physics.walking_rules import FIELD_DEPTH

from .._sight import CORNERS, Cohort, Sight, strip_shares
from .._stencils import HALF_CELL, ONE_CELL, TWO_CELLS

_WALL = KINDS  # in a field of view, the column after the kinds of people


class Intentions(NamedTuple):
    """What people mean to do after their turn."""

    trying: Floats  # (groups, headings, cells, steps): the occupancy that tries each step
    variance: Floats  # η σ² (groups, ALONG and ACROSS the route, cells), in cells² per tick


class Scratch(NamedTuple):
    """The arrays in which `look_and_turn` works on one cell, indexed by heading first."""

    field: Floats  # η_k (depth, kind), and the share of wall
    entry: Entries  # of the closure
    entry_in_a_row: Floats  # the same memory, as plain numbers
    state: Floats  # the `local_state`
    acting: Floats  # the occupancy that acts, before its turn
    turned: Floats  # and after it, in one strip


def allocate_scratch(table: ClosureTable) -> Scratch:
    """Return the scratch space that `look_and_turn` needs with this table."""
    field = np.zeros((HEADINGS, FIELD_DEPTH, KINDS + 1))
    rows = np.zeros((HEADINGS, table.entries.shape[-1]))
    return Scratch(
        field, named_columns(rows), rows, np.zeros((HEADINGS, 2)), *np.zeros((2, HEADINGS))
    )


@kernel
def look_and_turn(
    occupancy: Floats,
    crowd: Floats,
    sight: Sight,
    table: ClosureTable,
    scratch: Scratch,
    out: Intentions,
    block: Block,
) -> float:
    """Turn in place, add to `out`, and return the occupancy whose first look found somebody."""
    seeing_somebody = 0.0
    for group in range(len(occupancy)):
        speed = sight.relative_speed[group]  # a slower group sits out some ticks
        for cell in range(*block):
            people = 0.0
            for heading in range(HEADINGS):
                people += occupancy[group, heading, cell]
            if people <= sight.faintest:
                continue
            for heading in range(HEADINGS):
                cohort = group, heading, cell
                _perceive(crowd, sight, cohort, scratch)
                scratch.acting[heading] = speed * occupancy[cohort]
                occupancy[cohort] *= 1 - speed
            for inward, share in strip_shares(sight.inward[group, cell]):
                if share == 0:
                    continue
                scratch.turned.fill(0.0)
                for heading in range(HEADINGS):
                    acting = share * scratch.acting[heading]
                    _look_up(table, heading, inward, sight.situation[group, cell], scratch)
                    seeing_somebody += (
                        acting / speed * _first_look(acting, heading, inward, scratch)
                    )
                for heading in range(HEADINGS):
                    occupancy[group, heading, cell] += scratch.turned[heading]
                    _second_look((group, heading, cell), scratch, out)
    return seeing_somebody


@kernel
def crowd_by_kind(occupancy: Floats, goal: Floats, own_blur: float) -> Floats:
    """Return η_k (groups, headings, cells, kinds): each cell's people, as a cohort sorts them."""
    groups, _, cells = occupancy.shape
    crowd = np.zeros((groups, HEADINGS, cells, KINDS))
    for group in range(groups):
        for other in range(groups):
            for cell in range(cells):
                cosine = goal[group, cell, 0] * goal[other, cell, 0]
                cosine += goal[group, cell, 1] * goal[other, cell, 1]
                oncoming = min(cosine, 0.0) ** 2 if other != group else 0.0
                others = (
                    _without_oneself(occupancy, group, cell, own_blur) if other == group else 1.0
                )
                for heading in range(HEADINGS):
                    for k in range(HEADINGS):
                        people, unlike = others * occupancy[other, k, cell], k != heading
                        crowd[group, heading, cell, SAME_WAY_OWN + unlike] += (
                            1 - oncoming
                        ) * people
                        crowd[group, heading, cell, ONCOMING_OWN + unlike] += oncoming * people
    return crowd


@inner_kernel
def _without_oneself(occupancy: Floats, group: int, cell: int, own_blur: float) -> float:
    """Return the share of the own group in a cell that is other people."""
    own = total = 1e-300
    for g in range(len(occupancy) if own_blur else 0):
        for k in range(HEADINGS):
            total += occupancy[g, k, cell]
            own += occupancy[g, k, cell] * (g == group)
    return max(1 - own_blur * max(1 - total, 0.0) / own, 0.0)


@inner_kernel
def _perceive(crowd: Floats, sight: Sight, cohort: Cohort, scratch: Scratch) -> None:
    """Fill in a cohort's field of view, and its `local_state`."""
    group, heading, _ = cohort
    field, covered, weight = scratch.field[heading], sight.cell[cohort], sight.weight[cohort]
    same_way = oncoming = walls = 0.0
    for depth in range(FIELD_DEPTH):
        for kind in range(KINDS):
            field[depth, kind] = 0.0
        field[depth, _WALL] = sight.wall[cohort][depth]
        for corner in range(CORNERS):
            there, share = covered[depth, corner], weight[depth, corner]
            if share > 0:
                for kind in range(KINDS):
                    field[depth, kind] += share * crowd[group, heading, there, kind]
        same_way += field[depth, SAME_WAY_OWN] + field[depth, SAME_WAY_OTHER]
        oncoming += field[depth, ONCOMING_OWN] + field[depth, ONCOMING_OTHER]
        walls += field[depth, _WALL]
    here = crowd[cohort]
    same_way += FIELD_DEPTH * (here[SAME_WAY_OWN] + here[SAME_WAY_OTHER])
    oncoming += FIELD_DEPTH * (here[ONCOMING_OWN] + here[ONCOMING_OTHER])
    people = same_way + oncoming
    scratch.state[heading, 0] = people / (2 * FIELD_DEPTH - walls)
    scratch.state[heading, 1] = oncoming / max(people, 1e-300)


@inner_kernel
def _look_up(
    table: ClosureTable, heading: int, inward: int, situation: Floats, scratch: Scratch
) -> None:
    """Interpolate the table into a heading's entry. Beyond the table's range, its edge holds."""
    entries, changes, out = table.entries, table.changes, scratch.entry_in_a_row
    occupancy, oncoming = scratch.state[heading, 0], scratch.state[heading, 1]
    row, intervals = HEADINGS * abs(inward) + _mirrored(heading, inward), entries.shape[2] - 1
    n = min(int(occupancy * intervals), intervals - 1)
    denser = min(occupancy * intervals - n, 1.0)
    below, above, more = _between(table.shares, oncoming)
    for column in range(entries.shape[3]):
        low, high = entries[below, row, n, column], entries[above, row, n, column]
        low += denser * (entries[below, row, n + 1, column] - low)
        high += denser * (entries[above, row, n + 1, column] - high)
        out[heading, column] = low + more * (high - low)
    for k in range(len(situation) if below == 0 else 0):
        for column in range(entries.shape[3] if situation[k] else 0):
            change = changes[k, row, n, column]
            change += denser * (changes[k, row, n + 1, column] - change)
            out[heading, column] += (1 - more) * situation[k] * change


@inner_kernel
def _between(nodes: Floats, value: float) -> tuple[int, int, float]:
    """Return the nodes below and above a value, and how far it lies from one to the other."""
    below = 0
    while below + 1 < len(nodes) and nodes[below + 1] <= value:
        below += 1
    if below + 1 == len(nodes):
        return below, below, 0.0
    return below, below + 1, max(value - nodes[below], 0.0) / (nodes[below + 1] - nodes[below])


@inner_kernel
def _first_look(people: float, heading: int, inward: int, scratch: Scratch) -> float:
    """Share people among the new headings, and return their chance of finding somebody."""
    field, entry, turned = scratch.field[heading], scratch.entry[heading], scratch.turned
    reached, found = 1.0, 0.0
    for depth in range(FIELD_DEPTH):
        wall, somebody = min(field[depth, _WALL], 1.0), 0.0
        for kind in range(KINDS):
            somebody += entry.first_look[kind, depth] * field[depth, kind]
        scale = reached * min((1 - wall) / max(somebody, 1e-300), 1.0)  # a chance is at most 1
        for kind in range(KINDS):
            chance = scale * entry.first_look[kind, depth] * field[depth, kind]
            _add_turn(people * chance, entry.turn[kind], inward, turned)
        _add_turn(people * reached * wall, entry.turn_at_wall, inward, turned)
        found += scale * somebody
        reached = max(reached * (1 - wall) - scale * somebody, 0.0)
    _add_turn(people * reached, entry.turn_if_free, inward, turned)
    return found


@inner_kernel
def _second_look(cohort: Cohort, scratch: Scratch, out: Intentions) -> None:
    """Add who tries steps of ½, 1 and 2 cells, and η σ². Other lengths fall to the two nearest."""
    group, heading, cell = cohort
    field, entry, people = scratch.field[heading], scratch.entry[heading], scratch.turned[heading]
    reached, half, whole, double = 1.0, 0.0, 0.0, 0.0
    for end in range(FIELD_DEPTH + 1):
        blocked = 1.0
        if end < FIELD_DEPTH:
            blocked = field[end, _WALL]
            for kind in range(KINDS):
                blocked += entry.second_look[kind, end] * field[end, kind]
        chance, length = reached * min(blocked, 1.0), entry.step[end]
        half += chance * max(1 - abs(2 * length - 1), 0.0)
        whole += chance * max(min(2 * length - 1, 2 - length), 0.0)
        double += chance * max(length - 1, 0.0)
        reached -= chance
    trying = out.trying[cohort]
    trying[HALF_CELL] += half * people
    trying[ONE_CELL] += whole * people
    trying[TWO_CELLS] += double * people
    for axis in range(2):
        out.variance[group, axis, cell] += entry.dispersion[axis] * people


@inner_kernel
def _add_turn(people: float, transition: Floats, inward: int, turned: Floats) -> None:
    """Share people among the headings by one row of B."""
    for j in range(HEADINGS):
        turned[j] += people * transition[_mirrored(j, inward)]


@inner_kernel
def _mirrored(heading: int, inward: int) -> int:
    """Return a heading as the closure numbers it, which is for a wall on the right."""
    return HEADINGS - 1 - heading if inward < 0 else heading
