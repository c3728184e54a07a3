"""The finite-volume step that both back ends share: Godunov fluxes and forward Euler.

A group takes its share ρ_g/ρ of the flux of the total density, times the component of its
direction across the face. So the total stays between 0 and jam, and nothing is ever clipped.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pedflow._arrays import Floats, Ints
from pedflow._errors import SimulationError
from pedflow._frames import TRACE, Fields
from pedflow._gates import Gates
from pedflow._geometry.cells import Cells
from pedflow._kernel import kernel

from ._flux import Flux, demand, godunov, speeds, supply
from ._passing import Passing
from ._problem import Problem

_SAFETY = 0.95  # of the step that would just empty or fill some cell
_SHORTEST = 1e-9  # s


class Faces(NamedTuple):
    """The open faces between cells a and b, and the doors in front of cells."""

    a: NDArray[np.uint32]
    b: NDArray[np.uint32]
    width: Floats  # m
    span: Floats  # (faces, 2): from the centre of a to that of b
    door_cell: Ints
    door_exit: Ints
    door_width: Floats  # m
    door_span: Floats  # (doors, 2): from the cell's centre out to the door


class FiniteVolumes(ABC):
    """A back end adds its cells, its way of finding directions, and its diffusion."""

    def __init__(
        self,
        problem: Problem,
        cells: Cells,
        faces: Faces,
        entrances: list[Floats],
        longest_step: float,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._cells, self._faces = problem, cells, faces
        self._entrances, self._longest_step = entrances, longest_step
        self._gates = Gates(problem.setup, whole_people=False)
        self._pace = problem.pace
        self._passing = None
        if capacity := problem.two_way_capacity:
            self._passing = Passing(problem.flux, capacity, faces, cells.area, self._pace)
            sweep = self._passing.fastest * faces.width
            self._longest_step = min(longest_step, stable_diffusion_step(faces, sweep, cells.area))
        self._time = 0.0
        self.density = problem.starting_density(cells, rng)
        groups = len(self.density)
        # Each group's direction across each face, from a to b and back, and in each cell.
        self._across = np.zeros((groups, 2, len(faces.a)))
        self._direction = np.zeros((groups, len(cells), 2))
        self._door_width = problem.setup.uses[:, faces.door_exit] * faces.door_width
        # In people/s, during the last step.
        self._flow = np.zeros((groups, len(faces.a)))
        self._outflow = np.zeros_like(self._door_width)
        self._narrowness: Floats | None = None  # 1 / the width of the way at each face, if known

    @property
    def state(self) -> Floats:
        """(groups, 1, cells): all that the next step depends on. It may be changed in place."""
        return self.density[:, None]

    @property
    def time_step(self) -> float:
        return self._longest_step

    def warnings(self) -> list[str]:
        return self._problem.derived.warnings() if self._problem.derived else []

    @abstractmethod
    def _steer(self, cost: Floats) -> None:
        """Update `_across` for the groups that have exits."""

    @abstractmethod
    def _diffuse(self, dt: float) -> None:
        """Let `density` diffuse, and add the flows of that to `_flow`."""

    def _directions(self) -> Floats:
        return self._direction.copy()

    def advance(self, time: float) -> Fields:
        while (remaining := time - self._time) > _SHORTEST:
            self._step(remaining)
        frame = Fields(
            time=time,
            cells=self._cells,
            density=self.density.copy(),
            flux=_cell_flux(self._faces, self._flow, self._outflow, self._cells.area),
            direction=self._directions(),
            tally=self._gates.tally(time),
        )
        if self._problem.derived:
            self._problem.derived.range.observe(frame)
        return frame

    def _step(self, remaining: float) -> None:
        problem, faces, area = self._problem, self._faces, self._cells.area
        total = self.density.sum(axis=0)
        if self._outflow.size:
            self._steer(problem.cost(total))
            self._outflow = self._leaving(total)
        change, bound = _transport(
            problem.flux, faces, self.density, total, self._slowed(total), self._pace, area,
            self._outflow, self._flow,
        )  # fmt: skip
        dt = remaining / np.ceil(remaining / min(self._longest_step, _SAFETY * bound) - 1e-9)
        if not dt > _SHORTEST / 2:
            raise SimulationError(f"the time step collapsed at {self._time:.1f} s.")
        self.density += dt * change
        self._time += dt
        if self._outflow.size:
            np.add.at(self._gates.exited, faces.door_exit, dt * self._outflow.sum(axis=0))
        if self._passing:
            self._passing.step(self.density, self._directions(), self._across, dt, self._flow)
        if problem.diffusion:
            self._diffuse(dt)
        for s, source in enumerate(problem.setup.sources):
            self._admit(s, source.group, dt)

    def _slowed(self, total: Floats) -> Floats:
        """`_across`, times what a derived law makes of narrow ways and of counterflow."""
        law, across, (a, b, *_) = self._problem.derived, self._across, self._faces
        if law and self._narrowness is not None:
            across = across * law.width_factor(a, b, total, self._narrowness)
        if law and self._problem.setup.streams > 1 and not self._passing:
            across = across * law.counterflow_factor(a, b, self.density, self._directions())
        return across

    def _leaving(self, total: Floats) -> Floats:
        """A door passes its width times the demand in front of it, up to the exit's capacity."""
        cell, exit = self._faces.door_cell, self._faces.door_exit
        per_person = demand(self._problem.flux, total[cell]) / np.maximum(total[cell], 1e-300)
        wanted = self._door_width * self._pace[:, None] * self.density[:, cell] * per_person
        by_exit = np.bincount(exit, wanted.sum(axis=0), len(self._gates.capacity))
        allowed = np.minimum(by_exit, self._gates.capacity)
        return wanted * (allowed / np.maximum(by_exit, 1e-300))[exit]

    def _admit(self, source: int, group: int, dt: float) -> None:
        """A source gives at most its width times the supply behind it."""
        flux, cell = self._problem.flux, np.flatnonzero(self._entrances[source])
        total, area = self.density[:, cell].sum(axis=0), self._cells.area[cell]
        room = dt * self._pace[group] * self._entrances[source][cell] * supply(flux, total)
        room = np.clip((flux.jam_density - total) * area, 0, room)
        self.density[group, cell] += self._gates.admit(source, self._time, room) / area


@kernel
def _transport(
    flux: Flux,
    faces: Faces,
    density: Floats,
    total: Floats,
    across: Floats,
    pace: Floats,
    area: Floats,
    outflow: Floats,
    flow: Floats,
) -> tuple[Floats, float]:
    """∂ρ_g/∂t, and the longest step that keeps the bounds. Writes each face's net `flow`."""
    groups, cells = density.shape
    q = total * speeds(flux, total)
    inverse = 1 / np.maximum(total, 1e-300)
    change, gains = np.zeros((groups, cells)), np.zeros(cells)
    fastest = 1e-300  # the highest rate, in 1/s, at which a cell empties or fills
    for g in range(groups):
        losses = np.zeros(cells)
        for f in range(len(faces.a)):
            a, b = faces.a[f], faces.b[f]
            forth = across[g, 0, f] if density[g, a] > TRACE else 0.0
            back = across[g, 1, f] if density[g, b] > TRACE else 0.0
            if forth > 0:
                forth *= godunov(flux, total[a], q[a], total[b], q[b]) * inverse[a]
                forth *= pace[g] * faces.width[f]
                losses[a] += forth
                forth *= density[g, a]
                gains[b] += forth
            if back > 0:
                back *= godunov(flux, total[b], q[b], total[a], q[a]) * inverse[b]
                back *= pace[g] * faces.width[f]
                losses[b] += back
                back *= density[g, b]
                gains[a] += back
            flow[g, f] = forth - back
            change[g, a] -= forth - back
            change[g, b] += forth - back
        for door in range(len(faces.door_cell)):
            c = faces.door_cell[door]
            change[g, c] -= outflow[g, door]
            losses[c] += outflow[g, door] / max(density[g, c], 1e-300)
        for c in range(cells):
            change[g, c] /= area[c]
            fastest = max(fastest, losses[c] / area[c])
    for c in range(cells):
        fastest = max(fastest, gains[c] / (area[c] * max(flux.jam_density - total[c], 1e-9)))
    return change, 1 / fastest


@kernel
def _cell_flux(faces: Faces, flow: Floats, outflow: Floats, area: Floats) -> Floats:
    """(groups, cells, 2): the flux that really passed, with each face shared by its two cells."""
    flux = np.zeros((len(flow), len(area), 2))
    for g, axis in np.ndindex((len(flow), 2)):
        for f in range(len(faces.a)):
            half = flow[g, f] * faces.span[f, axis] / 2
            flux[g, faces.a[f], axis] += half / area[faces.a[f]]
            flux[g, faces.b[f], axis] += half / area[faces.b[f]]
        for door, c in enumerate(faces.door_cell):
            flux[g, c, axis] += outflow[g, door] * faces.door_span[door, axis] / area[c]
    return flux


@kernel
def diffuse(
    faces: Faces,
    conductance: Floats,
    density: Floats,
    area: Floats,
    dt: float,
    flow: Floats,
    footprint: float = 0.0,
) -> None:
    """One explicit step of two-point diffusion, in place. Adds what passes to `flow`.

    If each person takes up a `footprint` in m², people diffuse only into the room that is left.
    That changes nothing for one group, but two can no longer seep through each other's jam.
    """
    room = np.maximum(1 - footprint * density.sum(axis=0), 0)
    for g in range(len(density)):
        gain = np.zeros(len(area))
        for f in range(len(faces.a)):
            a, b = faces.a[f], faces.b[f]
            passing = conductance[f] * (density[g, a] * room[b] - density[g, b] * room[a])
            flow[g, f] += passing
            gain[a] -= passing
            gain[b] += passing
        for c in range(len(area)):
            density[g, c] += dt * gain[c] / area[c]


def stable_diffusion_step(faces: Faces, conductance: Floats, area: Floats) -> float:
    """The longest step of `diffuse` that makes no new peak or dip."""
    total = np.bincount(faces.a, conductance, len(area)) + np.bincount(
        faces.b, conductance, len(area)
    )
    return _SAFETY / max(float((total / area).max()), 1e-300)
