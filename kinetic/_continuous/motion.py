"""From the steps that people try to the velocities with which they stream."""

import numpy as np

from pedflow._base.arrays import Bools, Floats
from pedflow._base.kernel import kernel

from .._stencils import SHIFTS, STEPS, heading_angles
from .streaming import AT_REST

_LENGTHS = SHIFTS[list(STEPS)]


@kernel
def mean_steps(trying: Floats, eta: Floats, looked: Bools, free: Floats) -> tuple[Floats, Floats]:
    """Return the mean length of the steps (groups, headings, cells), and that of its square.

    Those who come to a cell where nobody has `looked` keep their group's `free` pace, until their
    next look.
    """
    mean, square = np.empty(trying.shape[:3]), np.empty(trying.shape[:3])
    for g, j in np.ndindex(trying.shape[:2]):
        for cell in range(trying.shape[2]):
            first = second = float(free[g])
            if looked[g, cell] and eta[g, j, cell] > 0:
                first = second = 0.0
                for step, length in enumerate(_LENGTHS):
                    first += trying[g, j, cell, step] * length
                    second += trying[g, j, cell, step] * length**2
                first, second = first / eta[g, j, cell], second / eta[g, j, cell]
            mean[g, j, cell], square[g, j, cell] = first, second
    return mean, square


def velocities(facing: Floats, speed: Floats) -> Floats:
    """Return a motion (groups, headings, cells, 3) whose diffusion is still to be filled in."""
    motion = np.empty((*speed.shape, 3))
    for axis in range(2):
        np.multiply(speed, facing[..., axis], out=motion[..., axis])
    return motion


def progress(eta: Floats, speed: Floats) -> Floats:
    """Return each group's mean speed along its route (groups, cells), given that by heading."""
    headings, eta = speed.shape[1], np.maximum(eta, 0)
    eta[:, headings // 2] += AT_REST  # whoever comes to an empty cell
    along = np.einsum("h,ghc,ghc->gc", np.cos(heading_angles(headings)), speed, eta[:, :headings])
    return np.asarray(along / eta.sum(axis=1))
