"""What crosses the faces between cells, and the doors: the loops of the finite-volume step."""

from typing import NamedTuple

import numpy as np

from pedflow._arrays import Floats, Indices, Ints
from pedflow._frames import TRACE
from pedflow._kernel import kernel

from ._flux import Flux, demand, godunov

SAFETY = 0.95  # of the step that would just empty or fill some cell
_Q, _INVERSE, _GAINS, _LOSSES = range(4)  # what `transport` keeps for each cell


class Faces(NamedTuple):
    """The open faces between cells a and b, and the doors in front of cells."""

    a: Indices
    b: Indices
    width: Floats  # m
    span: Floats  # (faces, 2): from the centre of a to that of b
    door_cell: Ints
    door_exit: Ints
    door_width: Floats  # m
    door_span: Floats  # (doors, 2): from the cell's centre out to the door


@kernel
def leave(
    flux: Flux,
    faces: Faces,
    density: Floats,
    total: Floats,
    width: Floats,
    capacity: Floats,
    outflow: Floats,
) -> None:
    """A door passes its width times the demand in front of it, up to the exit's capacity."""
    wanted = np.empty(len(capacity))
    wanted.fill(0.0)
    for door, c in enumerate(faces.door_cell):
        per_person = demand(flux, total[c]) / max(total[c], 1e-300)
        for g in range(len(density)):
            outflow[g, door] = width[g, door] * density[g, c] * per_person
            wanted[faces.door_exit[door]] += outflow[g, door]
    for door, exit in enumerate(faces.door_exit):
        for g in range(len(density)):
            outflow[g, door] *= min(wanted[exit], capacity[exit]) / max(wanted[exit], 1e-300)


@kernel
def transport(
    flux: Flux,
    faces: Faces,
    density: Floats,
    total: Floats,
    speed: Floats,
    across: Floats,
    pace: Floats,
    area: Floats,
    outflow: Floats,
    flow: Floats,
    change: Floats,
    work: Floats,
) -> float:
    """Write each face's net `flow` and ∂ρ_g/∂t. Returns the longest step that keeps the bounds."""
    groups, cells = density.shape
    for c in range(cells):
        work[c, _Q], work[c, _INVERSE] = total[c] * speed[c], 1 / max(total[c], 1e-300)
        work[c, _GAINS] = 0.0
    fastest = 1e-300  # the highest rate, in 1/s, at which a cell empties or fills
    for g in range(groups):
        for c in range(cells):
            change[g, c] = work[c, _LOSSES] = 0.0
        for f in range(len(faces.a)):
            net, a, b = 0.0, faces.a[f], faces.b[f]
            for way in range(2):  # from a to b, and back
                if across[g, way, f] > 0 and density[g, a] > TRACE:
                    rate = godunov(flux, total[a], work[a, _Q], total[b], work[b, _Q])
                    rate = across[g, way, f] * (rate * work[a, _INVERSE])
                    rate *= pace[g] * faces.width[f]
                    work[a, _LOSSES] += rate
                    work[b, _GAINS] += rate * density[g, a]
                    net += rate * density[g, a]
                net, a, b = -net, b, a
            flow[g, f] = net
            change[g, a] -= net
            change[g, b] += net
        for door, c in enumerate(faces.door_cell):
            change[g, c] -= outflow[g, door]
            work[c, _LOSSES] += outflow[g, door] / max(density[g, c], 1e-300)
        for c in range(cells):
            change[g, c] /= area[c]
            if work[c, _LOSSES] > fastest * area[c]:
                fastest = work[c, _LOSSES] / area[c]
    for c in range(cells):
        room = area[c] * max(flux.jam_density - total[c], 1e-9)
        if work[c, _GAINS] > fastest * room:
            fastest = work[c, _GAINS] / room
    return 1 / fastest


@kernel
def apply(
    faces: Faces, dt: float, change: Floats, outflow: Floats, density: Floats, exited: Floats
) -> None:
    """Forward Euler, for the densities and the count at each exit."""
    for g in range(len(density)):
        for c in range(density.shape[1]):
            density[g, c] += dt * change[g, c]
        for door, exit in enumerate(faces.door_exit):
            exited[exit] += dt * outflow[g, door]


def cell_flux(faces: Faces, flow: Floats, outflow: Floats, area: Floats) -> Floats:
    """(groups, cells, 2): the flux that really passed, with each face shared by its two cells."""
    flux = np.zeros((len(flow), len(area), 2))
    _gather_flux(faces, flow, outflow, area, flux)
    return flux


@kernel
def _gather_flux(faces: Faces, flow: Floats, outflow: Floats, area: Floats, flux: Floats) -> None:
    for g in range(len(flow)):
        for f in range(len(faces.a)):
            for axis in range(2):
                half = flow[g, f] * faces.span[f, axis] / 2
                flux[g, faces.a[f], axis] += half
                flux[g, faces.b[f], axis] += half
        for door, c in enumerate(faces.door_cell):
            for axis in range(2):
                flux[g, c, axis] += outflow[g, door] * faces.door_span[door, axis]
        for c in range(len(area)):
            for axis in range(2):
                flux[g, c, axis] /= area[c]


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
    room = np.maximum(1 - footprint * density.sum(axis=0), 0) if footprint else np.ones(len(area))
    _diffuse(faces, conductance, density, room, area, dt, flow, np.zeros(density.shape))


@kernel
def _diffuse(
    faces: Faces,
    conductance: Floats,
    density: Floats,
    room: Floats,
    area: Floats,
    dt: float,
    flow: Floats,
    gain: Floats,
) -> None:
    for g in range(len(density)):
        for f in range(len(faces.a)):
            a, b = faces.a[f], faces.b[f]
            passing = conductance[f] * (density[g, a] * room[b] - density[g, b] * room[a])
            flow[g, f] += passing
            gain[g, a] -= passing
            gain[g, b] += passing
        for c in range(len(area)):
            density[g, c] += dt * gain[g, c] / area[c]


def stable_diffusion_step(faces: Faces, conductance: Floats, area: Floats) -> float:
    """The longest step of `diffuse` that makes no new peak or dip."""
    total = np.bincount(faces.a, conductance, len(area)) + np.bincount(
        faces.b, conductance, len(area)
    )
    return SAFETY / max(float((total / area).max()), 1e-300)
