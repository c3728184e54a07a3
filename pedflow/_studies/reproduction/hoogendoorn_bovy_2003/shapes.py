"""The shapes that a crowd forms: the width of lanes, clusters, and the speed of stripes.

Each function takes trajectories on a floor that is periodic along x, and labels the two groups
σ = ±1. `period` is the floor's period along x and y in m, with 0 for none.
"""

import numpy as np
from scipy.spatial import KDTree

from pedflow._base.arrays import Floats, Ints
from pedflow._measurement.order import BAND

from ..paper_cases import Tracks

_FINEST = 0.8  # m: the shortest wavelength that a stripe of each stream, a body wide, can have


def lane_width(tracks: Tracks) -> float:
    """Return twice the distance across at which the mean of σσ′ first turns negative, in m.

    That is the width of lanes that are equally wide. It is NaN if the mean never turns.
    """
    label, across = _labels(tracks), tracks.position[..., 1]
    p, q = np.triu_indices(len(label), 1)
    bins = np.rint(np.abs(across[:, p] - across[:, q]) / BAND).astype(int)
    total = np.bincount(bins.ravel(), np.tile(label[p] * label[q], len(bins)))
    alike, at = total / np.maximum(np.bincount(bins.ravel()), 1), int(np.argmax(total < 0))
    return float(2 * BAND * np.interp(0, alike[[at, at - 1]], [at, at - 1])) if at else np.nan


def drift_across(tracks: Tracks) -> float:
    """Return the mean distance in m across the corridor from the first frame to the last."""
    return float(np.abs(tracks.position[-1, :, 1] - tracks.position[0, :, 1]).mean())


def clustering(tracks: Tracks, period: Floats) -> float:
    """Return the mean of σσ′ between nearest neighbours, beyond what lanes account for.

    From each neighbour's label is taken the mean label of the others in that neighbour's band along
    the corridor. So this is 0 both for a mixed crowd and for perfect lanes.
    """
    label, excess = _labels(tracks), []
    for position in tracks.position:
        nearest, across = _nearest(position, period), position[:, 1]
        band = np.abs(across[nearest, None] - across) <= BAND
        np.fill_diagonal(band, False)
        excess.append(label * (label[nearest] - band @ label / band.sum(axis=1)))
    return float(np.mean(excess))


def stripe_speeds(tracks: Tracks, period: Floats) -> tuple[float, float, float]:
    """Return the stripes' speed in each half of the time, and their people's, in m/s.

    The stripes are the strongest wave Σ σ exp(−i k·r) on the torus. All three speeds are along k.
    They must advance by less than half a wavelength from frame to frame.
    """
    most = int(period.max() / _FINEST)
    waves = 2 * np.pi * np.mgrid[: most + 1, -most : most + 1].reshape(2, -1).T / period
    label = _labels(tracks)
    k = waves[np.abs(label @ np.exp(-1j * tracks.position[0] @ waves.T)).argmax()]
    phase = np.unwrap(np.angle(np.exp(1j * tracks.position @ k) @ label))
    halves = np.array_split(np.column_stack([tracks.time, phase]), 2)
    early, late = (np.polyfit(half[:, 0], half[:, 1], 1)[0] for half in halves)
    speeds = np.array([early, late, (tracks.velocity @ k).mean()]) / np.hypot(*k)
    early, late, people = (speeds * np.sign(speeds[-1])).tolist()
    return early, late, people


def _labels(tracks: Tracks) -> Floats:
    return np.where(tracks.group, -1.0, 1.0)


def _nearest(position: Floats, period: Floats) -> Ints:
    """Return each person's nearest neighbour."""
    box = np.where(period > 0, period, 2 * np.ptp(position, axis=0) + 1)
    inside = (position - position.min(axis=0)) % box
    return KDTree(inside, boxsize=box).query(inside, 2)[1][:, 1]
