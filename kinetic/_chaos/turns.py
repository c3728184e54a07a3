"""The compiled turns: η + Q in each cell. The plain form is `turn` in `../_equations.py`."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel
from pedflow._base.row_sums import weighted_row_sum

from .._sight import strip_shares
from .collision import Collision, allocate_collision, collide
from .tables import CENTRAL, LEFT, RIGHT, KernelTables


class Scratch(NamedTuple):
    """The arrays in which `turn` works on one cell."""

    occupancy: Floats  # (velocities,): for a caller's copy of the cell's
    eta: Floats  # (velocities,): those who act
    asked: Floats  # (velocities, sides): how often each is asked to join a mutual turn
    requests_in_a_row: Floats  # the same memory, flat and padded
    requested_turn: Collision
    own_turn: Collision


def allocate_scratch(tables: KernelTables) -> Scratch:
    """Return the scratch space that `turn` needs with these tables."""
    velocities, row = len(tables.requested_turn), np.zeros(tables.request.shape[1])
    asked = row[: 2 * velocities].reshape(velocities, 2)
    collisions = allocate_collision(tables.requested_turn), allocate_collision(tables.own_turn)
    return Scratch(np.zeros(velocities), np.zeros(velocities), asked, row, *collisions)


@inner_kernel
def turn(
    occupancy: Floats,
    rate: Floats,
    seen_by: Floats,
    inward: float,
    acting: float,
    tables: KernelTables,
    scratch: Scratch,
) -> None:
    """Add Q in one cell: first for the turns that oncoming people ask for, then for one's own.

    Args:
        occupancy: η (velocities,) of one group, which is changed in place.
        rate: γ_ik η_k (headings, kinds).
        seen_by: How many oncoming people of each heading see each one here.
        inward: The cell's entry of `Sight.inward`.
        acting: The share who act. A slower group sits out some ticks.
        tables: B.
        scratch: From `allocate_scratch`.
    """
    velocities, headings, eta = len(occupancy), len(rate), scratch.eta
    if _collect_requests(seen_by, tables, scratch):
        collide(occupancy, scratch.asked, tables.requested_turn, scratch.requested_turn)
        for j in range(velocities):
            occupancy[j] += scratch.requested_turn.q[j]

    # Whoever gave way and acts now decides like a walker of the same heading.
    for heading in range(headings):
        walking, giving_way = occupancy[heading], occupancy[headings + heading]
        eta[heading], eta[headings + heading] = acting * (walking + giving_way), 0.0
        occupancy[heading] = (1 - acting) * walking
        occupancy[headings + heading] = (1 - acting) * giving_way
    for side, share in strip_shares(inward):
        if share > 0:
            collide(eta, rate, tables.own_turn[CENTRAL + side], scratch.own_turn)
            for j in range(velocities):  # only rounding goes below 0: B is a probability
                occupancy[j] = max(occupancy[j] + share * (eta[j] + scratch.own_turn.q[j]), 0.0)


@inner_kernel
def _collect_requests(seen_by: Floats, tables: KernelTables, scratch: Scratch) -> bool:
    """Say whether anybody oncoming sees a cell. If so, fill in `asked`."""
    is_seen = False
    for seer in range(len(seen_by)):
        is_seen |= seen_by[seer] > 0
    if not is_seen:
        return False
    weighted_row_sum(scratch.requests_in_a_row, seen_by, tables.request)
    asked = scratch.asked
    for j in range(len(asked)):
        both = asked[j, RIGHT] + asked[j, LEFT]
        if both > 1:  # one turn at most
            asked[j, RIGHT] /= both
            asked[j, LEFT] /= both
    return True
