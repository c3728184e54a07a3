"""Stepping a crowd whole, or cut into strips that threads step side by side.

A strip holds copies of its own people, and of a halo of others who can affect them within one
step. After each step, the halo is renewed from the strips that own it. The cuts depend on the
crowd alone, so the number of threads changes no digit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pedflow._base.arrays import Floats, Ints
from pedflow._base.kernel import inner_kernel
from pedflow._base.threads import on_threads
from pedflow._geometry.floor import Floor

from .crowd import Crowd, select
from .integrators import PAIRS_HOLD
from .pairs import Pairs

_FEWEST = 8192  # people in a strip: with fewer, handing out the work would cost too much
_NARROWEST = 10  # halos: in a narrower strip, too much would be computed twice
_BAND = 0.25  # m

# Takes a crowd, its pairs, the steps so far and the most steps to make. Returns the steps made,
# and how the last one ended.
Integrate = Callable[[Crowd, Pairs, int, int], tuple[int, int]]
ListPairs = Callable[[Crowd], Pairs]


class Whole:
    """A crowd that is stepped in one piece."""

    def __init__(self, crowd: Crowd, list_pairs: ListPairs) -> None:
        self._crowd, self.pairs = crowd, list_pairs(crowd)

    def step(self, integrate: Integrate, first: int, most: int) -> tuple[int, int]:
        """Step until the pairs are stale, and return the steps made and how the last one ended."""
        return integrate(self._crowd, self.pairs, first, most)


@dataclass(kw_only=True)
class _Strip:
    rows: Ints  # in the whole crowd: its own, and then its halo's
    own: int
    rim: Ints  # those of its own that are in another's halo
    crowd: Crowd | None = None
    pairs: Pairs | None = None


def cut(floor: Floor, position: Floats, halo: float) -> list[_Strip]:
    """Cut a crowd across its longer side into equal strips, or into none if it is too small."""
    if len(position) < 2 * _FEWEST:
        return []
    extent = np.array([np.ptp(column) for column in position.T])
    axis = int(extent.argmax())
    most = min(len(position) / _FEWEST, extent[axis] / (_NARROWEST * halo))
    if most < 2:
        return []
    order = np.argsort(position[:, axis])
    x, period = position[order, axis], floor.period[axis]
    edges = np.linspace(0, len(x), 2 ** int(np.log2(most)) + 1).astype(int)
    strips, in_a_halo = [], np.zeros(len(x), bool)
    for low, high in pairwise(edges):
        shifts = (-period, 0, period) if period else (0,)
        spans = (np.searchsorted(x, (x[low] - halo + s, x[high - 1] + halo + s)) for s in shifts)
        parts = [(a, b) for i, j in spans for a, b in ((i, min(j, low)), (max(i, high), j))]
        near = np.unique(np.concatenate([np.arange(a, b) for a, b in parts]))
        in_a_halo[order[near]] = True
        # Grids and bins run along x, and are read fastest in that order.
        own = order[low:high]
        band = ((position[own, 1] - floor.origin[1]) / _BAND).astype(np.int16)
        own = own[np.argsort(band, kind="stable")]
        strips.append((own, np.concatenate([own, order[near]])))
    return [
        _Strip(rows=rows, own=len(own), rim=np.flatnonzero(in_a_halo[own])) for own, rows in strips
    ]


class Strips:
    """A crowd that is stepped in strips. `carried` names own columns that halos need renewed."""

    def __init__(
        self,
        crowd: Crowd,
        carried: tuple[str, ...],
        list_pairs: ListPairs,
        strips: list[_Strip],
        threads: int,
    ) -> None:
        self._crowd, self._carried, self._list_pairs = crowd, carried, list_pairs
        self._strips, self._threads = strips, min(threads, len(strips))

    def step(self, integrate: Integrate, first: int, most: int) -> tuple[int, int]:
        """Step until the pairs are stale, and return the steps made and how the last one ended."""
        # Strips read one copy of the rims while they write the other.
        rims = [np.empty((2, *column.shape)) for column in self._moving(self._crowd)]
        each = partial(on_threads, items=self._strips, threads=self._threads)
        each(self._fill)
        for made in range(1, most + 1):
            endings = each(partial(self._step, integrate, rims, first + made - 1, made > 1))
            if (ending := max(endings)) != PAIRS_HOLD:
                break
        each(self._hand_back)
        return made, ending

    def _moving(self, crowd: Crowd) -> list[Floats]:
        """Return the columns that a strip cannot work out for its halo."""
        people, own = crowd.people, (getattr(crowd.own, name) for name in self._carried)
        columns = people.position, people.velocity, people.direction, crowd.way_out, *own
        return [column.reshape(len(column), -1) for column in columns if column.size]

    def _fill(self, strip: _Strip) -> None:
        strip.crowd = select(self._crowd, strip.rows)
        strip.pairs = strip.pairs or self._list_pairs(strip.crowd)

    def _step(
        self, integrate: Integrate, rims: list[Floats], step: int, renew: bool, strip: _Strip
    ) -> int:
        assert strip.crowd and strip.pairs
        columns = list(zip(self._moving(strip.crowd), rims, strict=True))
        for column, rim in columns if renew else ():
            _read_halo(rim[step % 2], strip.rows, strip.own, column)
        _, ending = integrate(strip.crowd, strip.pairs, step, 1)
        for column, rim in columns:
            _write_rim(column, strip.rows, strip.rim, rim[1 - step % 2])
        return ending

    def _hand_back(self, strip: _Strip) -> None:
        assert strip.crowd
        for whole, part in zip(_changing(self._crowd), _changing(strip.crowd), strict=True):
            if whole.size:
                _whole_rows(whole)[strip.rows[: strip.own]] = _whole_rows(part[: strip.own])
        strip.crowd = None


@inner_kernel
def _read_halo(whole: Floats, rows: Ints, own: int, part: Floats) -> None:
    for k in range(own, len(rows)):
        for column in range(part.shape[1]):
            part[k, column] = whole[rows[k], column]


@inner_kernel
def _write_rim(part: Floats, rows: Ints, rim: Ints, whole: Floats) -> None:
    for k in rim:
        for column in range(part.shape[1]):
            whole[rows[k], column] = part[k, column]


def _changing(crowd: Crowd) -> list[NDArray[Any]]:
    """Return the columns that a step may change."""
    people = crowd.people
    motion = [people.position, people.velocity, people.direction, crowd.listed_at]
    return [*motion, crowd.exit, crowd.way_out, *crowd.own]


def _whole_rows(column: NDArray[Any]) -> NDArray[np.void]:
    """Return a view with one item for each person, which NumPy copies three times as fast."""
    return column.reshape(len(column), -1).view(f"V{column.strides[0]}")[:, 0]
