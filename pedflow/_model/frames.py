"""A crowd at one instant, as particles or as fields.

Models and experiments both give frames, and measurements read nothing else. Either kind is a set
of samples, each with a `position`, a number of `people`, and the `progress` that they make.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pedflow._base.arrays import Floats, Ints, Names
from pedflow._base.kernel import inner_kernel
from pedflow._geometry.cells import CellFaces, Cells

# A density this faint stays where it is. Fading further, it would reach the subnormal numbers,
# on which processors are many times slower.
TRACE = 1e-100


@dataclass(frozen=True, kw_only=True)
class Tally:
    """People at the floor's edges, since the start."""

    entered: float = 0.0
    waiting: float = 0.0
    exited: tuple[float, ...] = ()  # one number for each exit
    resting: float = 0.0  # now: those who have not started yet, or are being served


@dataclass(frozen=True, kw_only=True, eq=False)
class Particles:
    """A frame of n single people."""

    time: float  # s
    id: Ints  # (n,), never reused
    group: Ints  # (n,)
    position: Floats  # (n, 2), m
    velocity: Floats  # (n, 2), m/s
    direction: Floats  # (n, 2), the unit vector along which each wants to go
    activity: float | None = None  # the share of people who see somebody ahead
    # (n, 2, 4), from agents: each one's two looks in the last tick, before and after turning. A
    # look is the own heading, what it found (see `walking_rules`), how many cells ahead, and the
    # heading of whoever that is. Newcomers have NaN.
    looks: Floats | None = None
    tally: Tally = Tally()
    storey: Names | None = None  # (n,), in a building: the storey or the stairs that each is on

    @cached_property
    def people(self) -> Floats:
        return np.ones(len(self.id))

    @cached_property
    def progress(self) -> Floats:
        """Each person's speed along their own direction."""
        return np.einsum("nd,nd->n", self.velocity, self.direction)


@dataclass(frozen=True, kw_only=True, eq=False)
class FaceTally:
    """The net number of people whom a scheme has moved across each face since the start."""

    faces: CellFaces
    people: Floats  # (streams, faces): at least one for each group


@dataclass(frozen=True, kw_only=True, eq=False)
class Fields:
    """A frame of densities and fluxes on cells."""

    time: float  # s
    cells: Cells
    density: Floats  # (groups, cells), 1/m²
    flux: Floats  # (groups, cells, 2), 1/(m s)
    direction: Floats  # (groups, cells, 2), unit vectors
    activity: float | None = None
    tally: Tally = Tally()
    _face_tally: FaceTally | None = None  # with it, lines count exactly and need no `flux`
    storey: Names | None = None  # (cells,), in a building: the storey or the stairs of each
    _progress: Floats | None = None  # if people of one group go different ways in one cell

    @property
    def position(self) -> Floats:
        return self.cells.centre

    @cached_property
    def people(self) -> Floats:
        return self.density.sum(axis=0) * self.cells.area

    @cached_property
    def progress(self) -> Floats:
        """The sum, over the people in each cell, of their speed along their own direction."""
        if self._progress is not None:
            return self._progress
        along, shape = np.zeros(len(self.cells)), (len(self.density), len(self.cells), 2)
        _add_along(_filled(self.flux, shape), _filled(self.direction, shape), along)
        return along * self.cells.area


def _filled(values: Floats, shape: tuple[int, ...]) -> Floats:
    """Return values as an array of a shape. A model may give one direction for all cells."""
    full = values if np.shape(values) == shape else np.broadcast_to(values, shape)
    return np.ascontiguousarray(full, float)


@inner_kernel
def _add_along(flux: Floats, direction: Floats, out: Floats) -> None:
    for g in range(len(flux)):
        for c in range(len(out)):
            out[c] += flux[g, c, 0] * direction[g, c, 0] + flux[g, c, 1] * direction[g, c, 1]


Frame = Particles | Fields
