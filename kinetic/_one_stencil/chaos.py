"""Looks, turns and tries of steps under molecular chaos, for cells that share one stencil.

`../_chaos/` has their general form. Here people of several velocities count as one *sort* if the
rules answer them all alike, so that a look has fewer fields to add up.
"""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._model.frames import TRACE
from pedflow._physics.walking_rules import FIELD_DEPTH, MAX_TURN, OPPOSED

from .._chaos.encounters import Correlations
from .._chaos.tables import CENTRAL, KernelTables, first_kinds
from .._sight import Sight
from .._stencils import ONE_CELL
from .shifts import Shifts, add_product, add_scaled, add_shifted, put_in, write_product


class Corridor(NamedTuple):
    """What stays the same throughout a run."""

    shifts: Shifts
    tables: KernelTables
    wall: Floats  # (groups, headings, depths, cells): the share of a look that falls behind one
    bearing: Floats  # (groups, cells): `Sight.exit_bearing`
    asks: Floats  # (groups, cells): the group's speed in the central strip, and 0 in the others
    strips: Ints  # (n, 4): a group, a strip, and the start and the end of a range of its cells
    speed: Floats  # (groups,): `Sight.relative_speed`
    opposed: Bools  # (groups, groups)
    sort: Ints  # (groups, headings, other group, its velocity): the first kind with that answer


def describe_corridor(shifts: Shifts, sight: Sight, tables: KernelTables) -> Corridor:
    """Arrange the sight and the tables for `decide`."""
    goal, headings = sight.goal[:, 0], tables.own_turn.shape[1]
    opposed, kinds = goal @ goal.T < OPPOSED, first_kinds(headings)
    answer = tables.own_turn[:, :, : kinds.wall]
    first_alike = (answer[:, :, :, None] == answer[:, :, None]).all(axis=(0, 4)).argmax(axis=2)
    kind = np.where(opposed, kinds.oncoming, kinds.same_way)[..., None] + np.arange(2 * headings)
    strips = []
    for group, inward in enumerate(sight.inward.astype(int)):
        starts = np.append(0, 1 + np.flatnonzero(np.diff(inward)))
        ends = np.append(starts[1:], len(inward))
        strips += [(group, CENTRAL + inward[a], a, b) for a, b in zip(starts, ends, strict=True)]
    return Corridor(
        shifts,
        tables,
        wall=np.ascontiguousarray(sight.wall.swapaxes(2, 3)),
        bearing=sight.exit_bearing,
        asks=sight.relative_speed[:, None] * (1 - np.abs(sight.inward)),
        strips=np.array(strips),
        speed=sight.relative_speed,
        opposed=opposed,
        sort=np.ascontiguousarray(first_alike[:, kind].swapaxes(0, 1)),
    )


class _Looks(NamedTuple):
    blocked: Floats  # (groups, headings, depths, cells): the chance of a person or a wall there
    reached: Floats  # the same, with one more depth: the chance that the look gets so far
    seen_by: Floats  # (groups, the seer's heading, cells): so many oncoming see each one
    seeing: Floats  # (cells,): the occupancy that sees somebody


@kernel
def decide(
    occupancy: Floats, corridor: Corridor, correlations: Correlations, seen: Floats, trying: Floats
) -> float:
    """Do the work of `ChaosWalking.decide`. `seen` is g n, the chance of finding a cell taken."""
    groups, velocities, cells = occupancy.shape
    visible, acts = np.empty_like(occupancy), np.zeros((groups, cells))
    for group in range(groups):
        for k in range(velocities):
            write_product(occupancy[group, k], correlations.pair, visible[group, k])
            add_scaled(1.0, occupancy[group, k], acts[group])
        for cell in range(cells):
            acts[group, cell] = acts[group, cell] >= TRACE
    looks = _look(occupancy, corridor, seen, acts)
    for group in range(groups):
        if corridor.opposed[group].any():
            asks = correlations.pair * acts[group]
            _turn_as_asked(occupancy[group], looks.seen_by[group], asks, corridor.tables)
        bearing = corridor.bearing[group] * correlations.unsorted
        _turn(
            occupancy[group], visible, corridor, group, looks.reached[group], acts[group], bearing
        )
        speed, rule = corridor.speed[group], corridor.tables.step
        _attempt_steps(occupancy[group], looks.blocked[group], speed, rule, trying[group])
    return float(looks.seeing.sum())


@kernel
def _look(occupancy: Floats, corridor: Corridor, seen: Floats, acts: Floats) -> _Looks:
    """Work out how far the looks get, and who is seen by oncoming people."""
    (groups, headings, _, cells), (frame, offset, weight, _) = corridor.wall.shape, corridor.shifts
    blocked, seen_by = np.empty_like(corridor.wall), np.zeros((groups, headings, cells))
    reached, seeing = np.empty((groups, headings, FIELD_DEPTH + 1, cells)), np.zeros(cells)
    seers, asking, found, ones = np.empty(cells), np.empty(cells), np.empty(cells), np.ones(cells)
    for g, h in np.ndindex(groups, headings):
        for cell in range(cells):
            seers[cell] = (occupancy[g, h, cell] + occupancy[g, headings + h, cell]) * acts[g, cell]
        reached[g, h, 0].fill(1.0)
        put_in(frame, seen)
        for depth in range(FIELD_DEPTH):
            look = g, h, ONE_CELL + depth
            found.fill(0.0)
            add_shifted(frame, offset[look], weight[look], 1, ones, found)
            here, beyond = reached[g, h, depth], reached[g, h, depth + 1]
            stops, wall = blocked[g, h, depth], corridor.wall[g, h, depth]
            for cell in range(cells):
                stops[cell] = min(found[cell] + wall[cell], 1.0)
                beyond[cell] = here[cell] * (1 - stops[cell])
                seeing[cell] += seers[cell] * here[cell] * found[cell]
        # Only those in the central strip ask for a mutual turn.
        for depth in range(FIELD_DEPTH if corridor.opposed[g].any() else 0):
            for cell in range(cells):
                asking[cell] = seers[cell] * corridor.asks[g, cell] * reached[g, h, depth, cell]
            put_in(frame, asking)
            for other in range(groups):
                if corridor.opposed[g, other]:
                    look = g, h, ONE_CELL + depth
                    add_shifted(frame, offset[look], weight[look], -1, ones, seen_by[other, h])
    return _Looks(blocked, reached, seen_by, seeing)


@kernel
def _turn_as_asked(eta: Floats, seen_by: Floats, factor: Floats, tables: KernelTables) -> None:
    """Add Q of the mutual turns to one group's η. `factor` scales how often each cell is seen."""
    velocities, cells = eta.shape
    q, asked = np.zeros_like(eta), np.empty((2, cells))
    for i in range(velocities):
        asked.fill(0.0)
        for seer, side in np.ndindex(len(seen_by), 2):
            add_scaled(tables.request[seer, 2 * i + side], seen_by[seer], asked[side])
        right, left = asked[0], asked[1]
        for cell in range(cells):  # one turn at most
            people = eta[i, cell] * factor[cell]
            people /= max((right[cell] + left[cell]) * factor[cell], 1.0)
            right[cell], left[cell] = right[cell] * people, left[cell] * people
        for side, j in np.ndindex(2, velocities):
            add_scaled(tables.requested_turn[i, side, j], asked[side], q[j])
    add_scaled(1.0, q.ravel(), eta.ravel())


@kernel
def _turn(
    eta: Floats,
    visible: Floats,
    corridor: Corridor,
    group: int,
    reached: Floats,
    acts: Floats,
    bearing: Floats,
) -> None:
    """Add Q of one group's own turns. Whoever gave way decides like a walker of that heading."""
    (velocities, cells), (frame, offset, weight, _) = eta.shape, corridor.shifts
    headings, speed = velocities // 2, corridor.speed[group]
    kinds, acting = first_kinds(headings), np.empty((headings, cells))
    for h in range(headings):
        walking, giving_way, people = eta[h], eta[headings + h], acting[h]
        for cell in range(cells):  # a slower group sits out some ticks
            people[cell] = speed * acts[cell] * (walking[cell] + giving_way[cell])
            walking[cell] += speed * acts[cell] * giving_way[cell]
            giving_way[cell] *= 1 - speed * acts[cell]
    to_exit = _shares_of_headings(bearing, headings)
    rate, found = np.empty(cells), np.empty(cells)  # the first is γ_ik η_k
    for h, kind in np.ndindex(headings, kinds.end):
        if kind < kinds.wall:
            if not _put_sort_in(corridor, visible, corridor.sort[group, h], kind, found):
                continue
            rate.fill(0.0)
            for depth in range(FIELD_DEPTH):
                look = group, h, ONE_CELL + depth
                add_shifted(frame, offset[look], weight[look], 1, reached[h, depth], rate)
        elif kind == kinds.wall:
            rate.fill(0.0)
            for depth in range(FIELD_DEPTH):
                add_product(reached[h, depth], corridor.wall[group, h, depth], rate)
        elif to_exit[kind - kinds.nothing].any():
            write_product(reached[h, FIELD_DEPTH], to_exit[kind - kinds.nothing], rate)
        else:
            continue
        write_product(acting[h], rate, found)
        for n in range(len(corridor.strips)):
            owner, strip, start, end = corridor.strips[n]
            for j in range(velocities if owner == group else 0):
                net = corridor.tables.own_turn[strip, h, kind, j]
                if net:
                    add_scaled(net, found[start:end], eta[j, start:end])
    flat = eta.ravel()
    for n in range(len(flat)):  # only rounding goes below 0: B is a probability
        flat[n] = max(flat[n], 0.0)


@inner_kernel
def _put_sort_in(corridor: Corridor, visible: Floats, sort: Ints, kind: int, field: Floats) -> bool:
    """Put the people of one sort into the frame, and say whether there is such a sort."""
    exists = False
    for other in range(sort.shape[0]):
        for k in range(sort.shape[1]):
            if sort[other, k] == kind:
                if not exists:
                    field.fill(0.0)
                add_scaled(1.0, visible[other, k], field)
                exists = True
    if exists:
        put_in(corridor.shifts.frame, field)
    return exists


@kernel
def _shares_of_headings(angle: Floats, headings: int) -> Floats:
    """Share each angle between the two nearest headings, as (headings, cells)."""
    shares, per_rad = np.empty((headings, len(angle))), (headings - 1) / (2 * MAX_TURN)
    for h in range(headings):
        for cell in range(len(angle)):
            index = min((angle[cell] + MAX_TURN) * per_rad, headings - 1.0)
            shares[h, cell] = max(1 - abs(index - h), 0.0)
    return shares


@inner_kernel
def _attempt_steps(eta: Floats, blocked: Floats, speed: float, rule: Floats, out: Floats) -> None:
    """Write who of one group tries which step. Exclusion stands in for the look's first cell."""
    headings, cells, steps = out.shape
    for h in range(headings):
        for step in range(steps):
            one, two, three = rule[0, step], rule[1, step], rule[2, step]  # by the free cells
            for cell in range(cells if one or two or three else 0):
                people, second, third = (
                    speed * eta[h, cell],
                    blocked[h, 1, cell],
                    blocked[h, 2, cell],
                )
                chance = second * one + (1 - second) * (third * two + (1 - third) * three)
                out[h, cell, step] = chance * people if people >= TRACE else 0.0
