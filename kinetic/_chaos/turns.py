"""The compiled turns: η + Q in each cell. The plain form is `turn` in `../_equations.py`."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.blocks import Block
from pedflow._base.kernel import inner_kernel
from pedflow._base.row_sums import weighted_row_sum
from pedflow._model.frames import TRACE

from .._sight import Sight, strip_shares
from .collision import Collision, allocate_collision, collide
from .encounters import Encounters
from .tables import CENTRAL, LEFT, RIGHT, KernelTables


class Scratch(NamedTuple):
    """The arrays in which `turn` works on one cell."""

    eta: Floats  # (velocities,)
    asked: Floats  # (velocities, sides): how often each is asked to join a mutual turn
    requests_in_a_row: Floats  # the same memory, flat and padded
    requested_turn: Collision
    own_turn: Collision


def allocate_scratch(tables: KernelTables) -> Scratch:
    """Return the scratch space that `turn` needs with these tables."""
    velocities, row = len(tables.requested_turn), np.zeros(tables.request.shape[1])
    asked = row[: 2 * velocities].reshape(velocities, 2)
    collisions = allocate_collision(tables.requested_turn), allocate_collision(tables.own_turn)
    return Scratch(np.zeros(velocities), asked, row, *collisions)


@inner_kernel
def turn(
    occupancy: Floats,
    found: Encounters,
    tables: KernelTables,
    sight: Sight,
    scratch: Scratch,
    block: Block,
) -> None:
    """Add Q in each cell: first for the turns that oncoming people ask for, then for one's own."""
    groups, velocities, _ = occupancy.shape
    headings, eta = velocities // 2, scratch.eta
    for group in range(groups):
        acting = sight.relative_speed[group]  # a slower group sits out some ticks
        for cell in range(*block):
            is_asked = _collect_requests(found.seen_by[group, cell], tables, scratch)
            if found.people[group, cell] < TRACE:
                continue
            for j in range(velocities):
                eta[j] = occupancy[group, j, cell]
            if is_asked:
                collide(eta, scratch.asked, tables.requested_turn, scratch.requested_turn)
                for j in range(velocities):
                    eta[j] += scratch.requested_turn.q[j]

            # Whoever gave way and acts now decides like a walker of the same heading.
            for heading in range(headings):
                walking, giving_way = eta[heading], eta[headings + heading]
                eta[heading], eta[headings + heading] = acting * (walking + giving_way), 0.0
                occupancy[group, heading, cell] = (1 - acting) * walking
                occupancy[group, headings + heading, cell] = (1 - acting) * giving_way
            for inward, share in strip_shares(sight.inward[group, cell]):
                if share > 0:
                    table = tables.own_turn[CENTRAL + inward]
                    collide(eta, found.rate[group, cell], table, scratch.own_turn)
                    for j in range(velocities):  # only rounding goes below 0: B is a probability
                        after_turn = share * (eta[j] + scratch.own_turn.q[j])
                        occupancy[group, j, cell] = max(occupancy[group, j, cell] + after_turn, 0.0)


@inner_kernel
def _collect_requests(seen_by: Floats, tables: KernelTables, scratch: Scratch) -> bool:
    """Say whether anybody oncoming sees a cell. If so, fill in `asked` and clear `seen_by`."""
    is_seen = False
    for seer in range(len(seen_by)):
        is_seen |= seen_by[seer] > 0
    if not is_seen:
        return False
    weighted_row_sum(scratch.requests_in_a_row, seen_by, tables.request)
    for seer in range(len(seen_by)):
        seen_by[seer] = 0.0
    asked = scratch.asked
    for j in range(len(asked)):
        both = asked[j, RIGHT] + asked[j, LEFT]
        if both > 1:  # one turn at most
            asked[j, RIGHT] /= both
            asked[j, LEFT] /= both
    return True
