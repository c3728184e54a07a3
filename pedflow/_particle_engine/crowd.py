"""The arrays that hold a crowd of particles, with one row for each person."""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.kernel import inner_kernel

STAYS = -1  # in place of the exit through which somebody has left

Rows = TypeVar("Rows")


class People(NamedTuple):
    """Everybody on the floor, as a model sees them. Each array has one row for each person.

    Attributes:
        id: (n,), numbers that are never reused.
        group: (n,), indices into the setup's groups.
        free_speed: (n,), in m/s.
        position: (n, 2), in m. It may lie a little past a periodic seam.
        velocity: (n, 2), in m/s. In a model of velocities, it is that of the last step.
        direction: (n, 2), the unit vector along each person's route.
    """

    id: Ints
    group: Ints
    free_speed: Floats
    position: Floats
    velocity: Floats
    direction: Floats


class Crowd(NamedTuple):
    """The people, with what the engine and the model keep about each of them."""

    people: People
    listed_at: Floats  # (n, 2): the position when the pairs were listed, plus the drift since
    exit: Ints  # (n,): through which the person has left, or STAYS
    way_out: Floats  # (n, 2), in m: the way that one who has left still walks beyond the exit
    top_speed: Floats  # (n,), in m/s: lower on stairs, and 0 for one who stands whoever pushes
    own: Any  # the model's own columns, as a named tuple of arrays


@inner_kernel
def is_stepped(crowd: Crowd, p: int) -> bool:
    """Say whether person p is on the floor, or still walks on beyond an exit."""
    return bool(crowd.exit[p] == STAYS or crowd.way_out[p, 0] != 0 or crowd.way_out[p, 1] != 0)


def select(rows: Rows, keep: Bools | Ints) -> Rows:
    """Return a copy of some rows of an array, or of all the arrays in nested tuples."""
    chosen = np.flatnonzero(keep) if keep.dtype == bool else keep
    return _each_column(lambda column: column.take(chosen, axis=0), rows)


def join(crowd: Rows, newcomers: Rows) -> Rows:
    """Return a crowd with the newcomers' rows at its end."""
    return _each_column(lambda old, new: np.concatenate([old, new]), crowd, newcomers)


def _each_column(function: Any, *tables: Any) -> Any:
    if isinstance(tables[0], np.ndarray):
        return function(*tables)
    columns = [_each_column(function, *same) for same in zip(*tables, strict=True)]
    return type(tables[0])(*columns)
