"""The balance equation with a measured closure, in plain NumPy.

The equation, its symbols and its collision term are those of `../_equations.py`, and equation
numbers are those of the paper named there. But γ, B and the steps are not worked out from the
rules. They are looked up in a table that `pedflow upscale` measured on a particle model:

    γ_ik = Σ_d (the chance that the look gets to depth d) × g_ik(d)     (eq. 10)

g is the pair correlation: the chance of finding somebody in a cell, over the cell's occupancy.
Each group has three headings, which are its velocities, since standing is part of the measured
steps. A look tells four kinds k of people apart, who go the same way or are oncoming, with the own
heading or another. A wall and a free field are two more kinds.

Runs use the kernels of this folder, which the tests compare with these functions. Arrays here are
indexed by group, cell and heading, and then as stated.
"""

import numpy as np
from scipy.ndimage import map_coordinates

from pedflow._base.arrays import Floats, Ints
from pedflow._geometry.grid import EAST, NO_CELL, NORTH
from pedflow._physics.derived.closure import HEADINGS
from pedflow._physics.derived.closure_table import (
    ONCOMING_OTHER,
    ONCOMING_OWN,
    ClosureTable,
    Entries,
    named_columns,
)
from pedflow._physics.walking_rules import FIELD_DEPTH

from .._equations import arrivals, collision_term, reach, total, transport
from .._plain_floor import Overlap, PlainFloor, linear_shares
from .._stencils import SHIFTS, STEPS

ROUNDS = 3  # of exclusion; each accepts more steps, and none too many


def crowd_by_kind(eta: Floats, goal: Floats, own_blur: float = 0.0) -> Floats:
    """Return η_k (kind): each cell's people, as somebody of this group and heading sorts them.

    Of another group at an angle θ beyond a right one, the share cos² θ counts as oncoming. The
    rest counts as going the same way, and makes the place a crossing for `look_up`.

    In a fluctuating crowd, the occupancy `own_blur` × (1 − η) of the own group is oneself.
    """
    oncoming = np.minimum(np.einsum("gcx,ocx->goc", goal, goal), 0) ** 2
    is_own, of_group = np.eye(len(goal))[..., None], np.maximum(eta.sum(axis=-1), 1e-300)
    oneself = np.minimum(own_blur * np.maximum(1 - of_group.sum(axis=0), 0) / of_group, 1)
    oncoming *= 1 - is_own
    kinds = []
    for way in (1 - oncoming - is_own * oneself, oncoming):
        own_heading = np.einsum("goc,och->gch", way, eta)
        kinds += [own_heading, own_heading.sum(axis=-1, keepdims=True) - own_heading]
    return np.stack(kinds, axis=-1)


def field_of_view(crowd: Floats, looks: Overlap) -> Floats:
    """Return η_k (kind, depth) in each of the three cells ahead."""
    group, _, heading, *_ = np.ix_(*map(range, looks.cell.shape))
    return np.einsum("...dn,...dnk->...kd", looks.share, crowd[group, looks.cell, heading])


def local_state(crowd: Floats, field: Floats, wall: Floats) -> tuple[Floats, Floats]:
    """Return the occupancy midway between a cell and those ahead, and its oncoming share.

    As in Enskog's theory of dense gases, a pair's correlation is that of the density midway
    between the two. Looked up by the field alone, a dense front would break into ripples.
    """
    around = FIELD_DEPTH * crowd + field.sum(axis=-1)
    people, oncoming = around.sum(axis=-1), around[..., ONCOMING_OWN] + around[..., ONCOMING_OTHER]
    return people / (2 * FIELD_DEPTH - wall.sum(axis=-1)), oncoming / np.maximum(people, 1e-300)


def look_up(
    table: ClosureTable, occupancy: Floats, oncoming: Floats, inward: Ints, situation: Floats
) -> Entries:
    """Return the closure's entries, interpolated linearly in occupancy and oncoming share.

    Passages, bends and crossings change the one-way entries, by their shares (situations).
    """
    heading, inward = np.arange(HEADINGS), inward[..., None]
    row = HEADINGS * abs(inward) + np.where(inward < 0, heading[::-1], heading)
    share = np.interp(oncoming, table.shares, range(len(table.shares)))

    def interpolated(entries: Floats, first: Floats) -> Floats:
        at, columns = [first, row, occupancy * (entries.shape[2] - 1)], np.moveaxis(entries, -1, 0)
        return np.stack([map_coordinates(x, at, order=1, mode="nearest") for x in columns], -1)

    values = interpolated(table.entries, share)
    for k, in_cell in enumerate(np.moveaxis(situation, -1, 0)):
        weight = np.maximum(1 - share, 0) * in_cell[..., None]
        values += weight[..., None] * interpolated(table.changes, np.full(share.shape, k))
    return named_columns(values)


def encounters_by_kind(entry: Entries, field: Floats, wall: Floats) -> Floats:
    """Return γ_ik η_k (kind): the chances of the four kinds of people, a wall, and nothing."""
    people = entry["first_look"] * field  # g η_k, scaled below so that a chance is at most 1
    people *= np.minimum((1 - wall) / np.maximum(people.sum(axis=-2), 1e-300), 1)[..., None, :]
    things = np.concatenate([people, wall[..., None, :]], axis=-2)
    reached = reach(things.sum(axis=-2))
    found = np.einsum("...kd,...d->...k", things, reached[..., :-1])
    return np.concatenate([found, reached[..., -1:]], axis=-1)


def transition_table(entry: Entries, inward: Ints) -> Floats:
    """Return B_ik→j (kind, heading j), mirrored where the wall is on the left (eq. 12)."""
    others = np.stack([entry["turn_at_wall"], entry["turn_if_free"]], axis=-2)
    table = np.concatenate([entry["turn"], others], axis=-2)
    return np.where(inward[..., None, None, None] < 0, table[..., ::-1], table)


def step_probabilities(entry: Entries, field: Floats, wall: Floats) -> Floats:
    """Return the chance (step) of ½, 1 and 2 cells, from the mean step at each end of a look."""
    reached = reach(wall + (entry["second_look"] * field).sum(axis=-2))
    ends = -np.diff(reached, append=0)
    lengths = np.append(0, SHIFTS[list(STEPS)])  # the first stands for standing still
    return np.einsum("...e,...es->...s", ends, linear_shares(entry["step"], lengths))[..., 1:]


def accepted_share(occupancy: Floats, attempts: Floats, steps: Overlap) -> Floats:
    """Return min(1, (1 − n + departures) / arrivals), the share of steps that each cell accepts.

    Blocking is already in the second look, so a cell refuses only what would overfill it. Those
    who are sure to leave free their place, which agents who change places need.
    """
    vacant, arriving = np.maximum(1 - occupancy, 0), np.maximum(arrivals(attempts, steps), 1e-100)
    accepted = np.minimum(vacant / arriving, 1)
    for _ in range(ROUNDS):
        departures = np.einsum("gchsn,gchsn->c", attempts, accepted[steps.cell])
        accepted = np.minimum((vacant + departures) / arriving, 1)
    return accepted


def random_flux(variance: Floats, noise: Floats, neighbour: Ints) -> Floats:
    """Return ξ √(η σ²), the occupancy that crosses each cell's east and north face at random.

    `variance` is η σ² in cells² per tick, and `noise` is ξ. Both are (groups, axis, cells).
    """
    beside = neighbour[:, [EAST, NORTH]].T
    at_face = (variance + np.take_along_axis(variance, beside[None], axis=-1)) / 2
    return noise * np.sqrt(at_face) * (beside != NO_CELL)


def tick(eta: Floats, geometry: PlainFloor, table: ClosureTable, situation: Floats) -> Floats:
    """Return η one tick later, without the random flux: look, turn, look and step."""
    looks, steps, inward = geometry.looks, geometry.steps, geometry.inward
    crowd = crowd_by_kind(eta, geometry.goal)
    field = field_of_view(crowd, looks)
    entry = look_up(table, *local_state(crowd, field, looks.wall), inward, situation)

    acting = geometry.relative_speed * eta
    encounters = encounters_by_kind(entry, field, looks.wall)
    q = collision_term(acting, encounters, transition_table(entry, inward))

    trying = (acting + q)[..., None] * step_probabilities(entry, field, looks.wall)
    attempts = trying[..., None] * steps.share
    moving = attempts * accepted_share(total(eta), attempts, steps)[steps.cell]
    return eta + q + transport(moving, trying * steps.door, steps)
