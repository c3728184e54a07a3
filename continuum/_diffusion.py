"""Explicit diffusion across faces: (13) of `_equations.py`, and the steps that it allows."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import kernel

from ._faces import Faces

SAFETY = 0.95  # the part that is taken of a step that would just empty or fill some cell


class Diffusion(NamedTuple):
    """The coefficients of diffusion between cells."""

    faces: Faces
    conductance: Floats  # (faces,), in m²/s: ε × the face's width / the distance between centres
    area: Floats  # (cells,), in m²
    footprint: float  # m² that a person keeps others from diffusing into; 0 for Fick's law
    by_density: Floats  # factors on the conductance, at even steps of footprint × ρ from 0 to 1


@kernel
def diffuse(
    diffusion: Diffusion, dt: float, density: Floats, net_flow: Floats, taken: Floats | None = None
) -> None:
    """Let `density` diffuse for one explicit step, and add the flows of that to `net_flow`.

    `taken` is the share of each cell that others fill, who stand there and do not diffuse.
    """
    faces, conductance, area, footprint, by_density = diffusion
    free = _free_share(density, footprint)
    if taken is not None:
        free = np.maximum(free - taken, 0.0)
    gain, factor, last = np.empty(len(area)), np.ones(len(area)), len(by_density) - 1
    for c in range(len(area) if by_density.min() < by_density.max() else 0):
        place = (1 - free[c]) * last
        below = min(int(place), last - 1)
        factor[c] = by_density[below] + (place - below) * (
            by_density[below + 1] - by_density[below]
        )
    for g in range(len(density)):
        gain.fill(0.0)
        for f in range(len(faces.a)):
            a, b = faces.a[f], faces.b[f]
            flow = conductance[f] * (density[g, a] * free[b] - density[g, b] * free[a])
            flow *= (factor[a] + factor[b]) / 2
            net_flow[g, f] += flow
            gain[a] -= flow
            gain[b] += flow
        for c in range(len(area)):
            density[g, c] += dt * gain[c] / area[c]


@kernel
def _free_share(density: Floats, footprint: float) -> Floats:
    """Return σ of (13): the share of each cell into which people can diffuse."""
    total = np.zeros(density.shape[1])
    for g in range(len(density)):
        for c in range(len(total)):
            total[c] += density[g, c]
    return np.maximum(1 - footprint * total, 0.0)


def mean_at_faces(faces: Faces, density: Floats, value: Floats) -> Floats:
    """Return the mean of a value (groups,) over the people in the two cells of each face."""
    total, weighted = density.sum(axis=0), value @ density
    both = np.maximum(total[faces.a] + total[faces.b], 1e-300)
    return (weighted[faces.a] + weighted[faces.b]) / both


def stable_step(faces: Faces, conductance: Floats, area: Floats) -> float:
    """Return the longest explicit step, in s, in which such an exchange makes no new extremum."""
    cells = len(area)
    total = np.bincount(faces.a, conductance, cells) + np.bincount(faces.b, conductance, cells)
    return SAFETY / max(float((total / area).max()), 1e-300)
