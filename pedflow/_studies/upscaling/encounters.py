"""From counted looks to the tables of a closure.

The encounter rate γ (eq. 10 of the 2010 paper) is kept as the pair correlation

    g = people found in a cell of the perceptual field / people that molecular chaos would find,

and the transition table B (eq. 12) as the share of each new heading after each kind of find.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from pedflow._base.arrays import Floats
from pedflow._physics.derived.closure import HEADINGS, ROWS, Rows, State
from pedflow._physics.walking_rules import FIELD_DEPTH

from .looks import ANGLES, DEPTHS, NOTHING, PEOPLE, WALL, Corridor, Counts

_PRIOR = 3.0  # a rare entry leans on its like in the other rows, with the weight of so many looks
_PLACES = 8  # across a lane, from which a look is followed in continuous space


def measure_states(counts: Counts, corridor: Corridor, density: float, share: float) -> list[State]:
    """Return the states of a crowd whose second group is this share, as each group sees it."""
    return [
        _measure_state(counts, corridor, groups, density, oncoming)
        for oncoming, groups in views(share).items()
    ]


def views(share: float) -> dict[float, list[int]]:
    """Return the groups by the share that is oncoming to them."""
    if share in (0, 0.5):
        return {share: [0, 1] if share else [0]}
    return {share: [0], round(1 - share, 9): [1]}


def _measure_state(
    counts: Counts, corridor: Corridor, groups: Sequence[int], density: float, counterflow: float
) -> State:
    """Return the state at one density and counterflow, from these groups' looks."""
    own, same_way, oncoming = measure_tables(counts, corridor, groups, np.ones(FIELD_DEPTH))
    spans = counts.spans[list(groups)].sum(axis=0)
    mean, square = spans[1:] / spans[0]
    return State(
        density=density,
        counterflow=counterflow,
        dispersion=np.maximum(square - mean**2, 0).round(3).tolist(),
        own=own,
        same_way=same_way,
        oncoming=oncoming if counterflow else None,
    )


def measure_tables(
    counts: Counts, corridor: Corridor, groups: Sequence[int], ahead: Floats
) -> list[Rows]:
    """Return the tables `own`, `same_way` and `oncoming`, from these groups' looks.

    Args:
        counts: The looks.
        corridor: The lanes in which they were counted.
        groups: Whose looks to take.
        ahead: The mean density at each depth of a look, over that where people look from.
    """
    occupancy = counts.first.sum(axis=(3, 4))
    occupancy *= corridor.occupancy * corridor.lanes / occupancy.sum()
    lanes, aspect = corridor.lanes, corridor.spacing[0] / corridor.spacing[1]
    if corridor.continuous:
        overlap = _continuous_overlap(lanes, lanes / aspect)
    else:
        overlap = _overlap(lanes, aspect)
    crowds = np.array([_crowd_ahead(occupancy, g, overlap) * ahead[:, None] for g in groups])
    first, second, turns, steps = (part[list(groups)] for part in counts[:4])
    lookers = first.sum(axis=(3, 4)) + 1e-9
    lane = occupancy.sum(axis=2)
    here = np.array([lane[g] + np.delete(lane, g, axis=0).sum(axis=0)[::-1] for g in groups])
    around = FIELD_DEPTH * here[..., None] + crowds.sum(axis=(3, 4))
    around /= FIELD_DEPTH + overlap.sum(axis=(2, 3))
    around = _by_row(lookers * around) / _by_row(lookers)

    ends = _by_row(second.sum(axis=4))
    step = np.clip(_shrunk_mean(_by_row(steps), ends, np.array([0, 0.5, 0.5, 1])), 0, 2)
    turn = _turn_chances(turns)
    own = np.column_stack([around, step, turn[:, NOTHING], turn[:, WALL]])

    found, expected = _found_and_expected(first, crowds)
    encounter = _shrunk_mean(found, expected, 1.0).transpose(0, 2, 3, 1)
    found, expected = _found_and_expected(second, crowds)
    blocking = _shrunk_mean(found.sum(axis=3), expected.sum(axis=3), 1.0)
    pair_turns = turn[:, PEOPLE:].reshape(ROWS, 2, -1)
    same_way, oncoming = (
        np.hstack([encounter[:, way].reshape(ROWS, -1), blocking[..., way], pair_turns[:, way]])
        for way in range(2)
    )
    return [table.round(3).tolist() for table in (own, same_way, oncoming)]


def _overlap(lanes: int, aspect: float) -> Floats:
    """Return how a cell shifted along a heading covers lanes: (lane, heading, depth, lane)."""
    shift = np.outer(np.sin(ANGLES), DEPTHS) * aspect
    lane = np.arange(lanes)
    return np.maximum(1 - np.abs((lane[:, None, None] + shift)[..., None] - lane), 0)


def _continuous_overlap(lanes: int, width: float) -> Floats:
    """Return the same for a look in continuous space.

    As in `kinetic`, it finds the occupancy averaged over a person's size, as far as it stays on
    the floor. The `width` is in cells.
    """
    y = (np.arange(lanes * _PLACES)[:, None, None] + 0.5) * width / (lanes * _PLACES)
    sine = np.sin(ANGLES)[:, None]
    to_wall = np.where(sine > 0, width - y, y) / np.maximum(abs(sine), 1e-12)
    on_floor = np.clip(to_wall + 0.5 - np.arange(FIELD_DEPTH + 1), 0, 1)
    on_floor[..., 0] = 1
    of_those_before = on_floor[..., 1:] / np.maximum(on_floor[..., :-1], 1e-9)
    target = np.clip(y + DEPTHS * sine, 0, width)[..., None]
    # A Gaussian of the variance 1/6 lies around the target, and is mirrored in both walls.
    mirrored, edges = (target, -target, 2 * width - target), np.linspace(0, width, lanes + 1)
    shares = np.sum([np.diff(ndtr((edges - at) * np.sqrt(6))) for at in mirrored], axis=0)
    shares *= (of_those_before / shares.sum(axis=-1))[..., None]
    return np.asarray(shares.reshape(lanes, _PLACES, *shares.shape[1:]).mean(axis=1))


def _crowd_ahead(occupancy: Floats, group: int, overlap: Floats) -> Floats:
    """Return the mean occupancy of a group's perceptual field: (lane, heading, depth, kind)."""
    same, oncoming = occupancy[group], np.delete(occupancy, group, axis=0).sum(axis=0)[::-1]
    kinds = [kind for way in (same, oncoming) for kind in (way, way.sum(axis=1)[:, None] - way)]
    return np.einsum("lhdm,kmh->lhdk", overlap, kinds)


def _found_and_expected(looks: Floats, crowds: Floats) -> tuple[Floats, Floats]:
    """Return the people found, and those that molecular chaos would find.

    Both are (row, depth, way, own heading or another). A look must get so far to find anybody.
    """
    reaching = np.cumsum(looks.sum(axis=4)[..., ::-1], axis=3)[..., :0:-1]
    shape = (ROWS, FIELD_DEPTH, 2, 2)
    found = _by_row(looks[..., :FIELD_DEPTH, PEOPLE:]).reshape(shape)
    return found, _by_row(reaching[..., None] * crowds).reshape(shape)


def _turn_chances(turns: Floats) -> Floats:
    """Return the chances as (row, find, new heading). Without such finds, nobody turns."""
    turns = turns.copy()
    turns[:, -1] = turns[:, -1, ..., ::-1]
    counted = _by_row(turns) + 0.1 * np.tile(np.eye(HEADINGS), (2, 1))[:, None]
    return counted / counted.sum(axis=2, keepdims=True)


def _by_row(sums: Floats) -> Floats:
    """Sum (group, lane, heading, …) into the closure's rows. The left wall mirrors the right."""
    sums = sums.sum(axis=0)
    return np.concatenate([sums[1:-1].sum(axis=0), sums[0] + sums[-1, ::-1]])


def _shrunk_mean(amount: Floats, looks: Floats, unseen: Floats | float) -> Floats:
    """Return amount / looks in each row, shrunk towards the pooled mean or to `unseen`."""
    pooled = (amount.sum(axis=0) + _PRIOR * unseen) / (looks.sum(axis=0) + _PRIOR)
    return (amount + _PRIOR * pooled) / (looks + _PRIOR)
