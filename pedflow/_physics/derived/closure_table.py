"""A closure as kernels read it: on an even grid of occupancies, and with named columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pedflow._base.arrays import Floats
from pedflow._physics.walking_rules import FIELD_DEPTH

from .closure import (
    AROUND,
    BLOCKING,
    ENCOUNTER,
    HEADINGS,
    OWN_COLUMNS,
    PAIR_COLUMNS,
    ROWS,
    STEP,
    TURN,
    TURN_AT_WALL,
    TURN_IF_FREE,
    Closure,
    LookTables,
    turns_in,
)

_ONE_WAY = OWN_COLUMNS + PAIR_COLUMNS  # the columns of `_side_by_side` before those of `oncoming`

# The kinds of people that a look tells apart: by their way, and by whether they have its heading.
KINDS = 4
SAME_WAY_OWN, SAME_WAY_OTHER, ONCOMING_OWN, ONCOMING_OTHER = range(KINDS)
ALONG, ACROSS = range(2)  # the route, for the dispersion

# All that the closure says of one heading in one state of the crowd.
_FIELDS = np.dtype(
    [
        ("step", float, FIELD_DEPTH + 1),  # the mean, in cells, by where the second look ends
        ("turn_if_free", float, HEADINGS),  # rows of B
        ("turn_at_wall", float, HEADINGS),
        ("turn", float, (KINDS, HEADINGS)),
        ("first_look", float, (KINDS, FIELD_DEPTH)),  # the pair correlation g
        ("second_look", float, (KINDS, FIELD_DEPTH)),
        ("dispersion", float, 2),  # σ², in cells² per tick
    ]
)
_ENTRY = np.dtype((np.record, _FIELDS))  # so that `entry.step` also works without compilation
Entries = NDArray[Any]  # of such records


class ClosureTable(NamedTuple):
    """A closure on an even grid of occupancies, ready for interpolation."""

    shares: Floats  # of counterflow, rising
    entries: Floats  # (share, row, occupancy from 0 to 1, column); see `named_columns`
    # (situation, row, occupancy, column): what each adds to the one-way entries. The situations
    # are the passages, the bend and the crossing, as far as the closure has them.
    changes: Floats


def named_columns(entries: Floats) -> Entries:
    """Return a view of a `ClosureTable`'s entries in which the last axis has become a record."""
    return entries.view(_ENTRY)[..., 0]


def tabulate_closure(closure: Closure, intervals: int) -> ClosureTable:
    """Interpolate a closure's states to so many even intervals of occupancy."""
    shares = sorted({state.counterflow for state in closure.states})
    by_share = [[s for s in closure.states if s.counterflow == share] for share in shares]
    tables = np.array([_by_occupancy(states, intervals) for states in by_share])
    if shares[0] == 0 and len(shares) > 1:  # the first few oncoming people are like the next
        tables[0, ..., _ONE_WAY:-2] = tables[1, ..., _ONE_WAY:-2]

    jam = max(by_share[0], key=lambda state: state.density)  # which no steady stream reaches
    scaling = [found for found in (closure.bends, closure.crossings) if found]
    changes = np.zeros((len(closure.passages) + len(scaling), *tables.shape[1:]))
    for change, size in zip(changes, closure.passages, strict=False):
        states = [s for s in closure.states_in_passages or () if (s.width, s.length) == size]
        own = _by_occupancy([*states, jam], intervals)
        change[..., :_ONE_WAY] = (own - tables[0])[..., :_ONE_WAY]
    for change, found in zip(changes[len(closure.passages) :], scaling, strict=True):
        nodes, *factors = np.transpose(found.factors)
        gain = [np.interp(np.linspace(0, 1, intervals + 1), nodes, x) - 1 for x in factors]
        of_g = slice(OWN_COLUMNS + ENCOUNTER, OWN_COLUMNS + TURN)  # three looks, each by depth
        change[..., of_g] = tables[0, ..., of_g] * np.tile(np.transpose(gain), 3)
    return ClosureTable(np.array(shares, dtype=float), _as_entries(tables), _as_entries(changes))


def _by_occupancy(states: Sequence[LookTables], intervals: int) -> Floats:
    """Return `_side_by_side` as (row, occupancy, column), at even intervals of occupancy."""
    occupancy, rows = np.linspace(0, 1, intervals + 1), []
    for measured in np.stack([_side_by_side(state) for state in states], axis=1):
        nodes = measured[np.argsort(measured[:, AROUND])]
        weights = [np.interp(occupancy, nodes[:, AROUND], hat) for hat in np.eye(len(nodes))]
        rows.append(np.transpose(weights) @ nodes)
    return np.array(rows)


def _side_by_side(state: LookTables) -> Floats:
    """Join a state's tables and dispersion. Each turn is made to add up to exactly 1 again."""
    oncoming = getattr(state, "oncoming", None) or state.same_way
    parts = [np.array(rows, float) for rows in (state.own, state.same_way, oncoming)]
    for part, first in zip(parts, (TURN_IF_FREE, TURN, TURN), strict=True):
        turns = turns_in(part, first)
        part[:, first:] = (turns / turns.sum(axis=-1, keepdims=True)).reshape(ROWS, -1)
    return np.hstack([*parts, np.tile(getattr(state, "dispersion", (0, 0)), (ROWS, 1))])


def _as_entries(tables: Floats) -> Floats:
    """Rearrange the columns of `_side_by_side` into those that `named_columns` names."""
    shape = tables.shape[:-1]
    own, pairs, dispersion = np.split(tables, [OWN_COLUMNS, -2], axis=-1)
    pairs = pairs.reshape(*shape, 2, PAIR_COLUMNS)  # going the same way, and oncoming
    entries = np.empty((*shape, _ENTRY.itemsize // tables.itemsize))
    named = named_columns(entries)
    named["step"] = own[..., STEP:TURN_IF_FREE]
    named["turn_if_free"] = own[..., TURN_IF_FREE:TURN_AT_WALL]
    named["turn_at_wall"] = own[..., TURN_AT_WALL:]
    named["turn"] = pairs[..., TURN:].reshape(*shape, KINDS, HEADINGS)
    named["first_look"] = pairs[..., ENCOUNTER:BLOCKING].reshape(*shape, KINDS, FIELD_DEPTH)
    named["second_look"] = pairs[..., BLOCKING:TURN].repeat(2, axis=-2)  # whatever the heading
    named["dispersion"] = dispersion
    return entries
