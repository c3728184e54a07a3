"""The order parameter of two streams: lanes if they are opposed, and stripes if they cross.

Label the streams σ = ±1. Lanes and stripes both run along the streams' relative velocity; let ξ be
the coordinate across them. For each person, average σ over the others within 0.2 m in ξ, and
square it. The order Φ is the mean of that: 1 where no band is mixed. Few neighbours give a high Φ
by chance, so it comes with the mean that it would have over all shuffles of the labels.
"""

import numpy as np
from numpy.typing import ArrayLike

from pedflow._base.arrays import Floats
from pedflow._base.kernel import kernel
from pedflow._model.frames import Frame, Particles

BAND = 0.2  # m


class OrderMeter:
    """Measures the order parameter Φ of two streams, and its value by chance.

    Args:
        stream: The label σ = ±1 of each group.
        directions: (2, 2): the unit vectors along which the two streams walk.
        period: The floor's period along x and y in m, with 0 for none.

    Attributes:
        order: Φ for each frame, from 0 to 1.
        shuffled: For each frame, the mean of Φ over all shuffles of the labels.
    """

    def __init__(self, stream: ArrayLike, directions: ArrayLike, period: ArrayLike = (0, 0)):
        first, second = np.asarray(directions, dtype=float)
        along = (first - second) / np.hypot(*(first - second))
        self._stream, self._across = np.asarray(stream, dtype=float), along[::-1] * (-1, 1)
        self._period = _common_period(np.abs(self._across * np.asarray(period)))
        self.order: list[float] = []
        self.shuffled: list[float] = []

    def observe(self, frame: Frame) -> None:
        """Append the frame's order and its shuffled baseline."""
        if isinstance(frame, Particles):
            label = self._stream[frame.group]
        else:
            label = self._stream @ frame.density / np.maximum(frame.density.sum(axis=0), 1e-300)
        across = frame.position @ self._across
        order, shuffled = band_order(
            across, label, frame.people, self._period, others_only=isinstance(frame, Particles)
        )
        self.order.append(order)
        self.shuffled.append(shuffled)


def band_order(
    across: Floats, label: Floats, people: Floats, period: float, *, others_only: bool
) -> tuple[float, float]:
    """Return Φ and its shuffled baseline, or NaN for both if nobody has a neighbour.

    Args:
        across: ξ of each person or cell, in m.
        label: σ of each person, or its mean in each cell.
        people: The number of people at each: 1 for a person.
        period: The period of ξ in m, or 0 for none.
        others_only: Whether each is left out of its own band, as a person is and a cell is not.
    """
    across = across % period if period else across
    rank = np.argsort(across)
    return _sorted_band_order(across[rank], label[rank], people[rank], float(period), others_only)


@kernel
def _sorted_band_order(
    across: Floats, label: Floats, people: Floats, period: float, others_only: bool
) -> tuple[float, float]:
    """Do the work of `band_order`, for samples in the order of ξ, by sliding a band over them."""
    count, everybody, mean, variance, of_squares = len(across), 1e-300, 0.0, 0.0, 1e-300
    for p in range(count):
        everybody, of_squares = everybody + people[p], of_squares + people[p] ** 2
        mean += people[p] * label[p]
    mean /= everybody
    for p in range(count):
        variance += people[p] * (label[p] - mean) ** 2 / everybody
    total = everybody**2 / of_squares

    # With a period, a copy of the samples lies on either side. `running` sums all before an entry.
    copies = 3 if period else 1
    line, running = np.empty(copies * count), np.zeros((copies * count + 1, 3))
    for k in range(len(line)):
        p = k % count
        line[k] = across[p] + (k // count - copies // 2) * period
        running[k + 1, 0] = running[k, 0] + people[p]
        running[k + 1, 1] = running[k, 1] + people[p] * label[p]
        running[k + 1, 2] = running[k, 2] + people[p] ** 2

    reach = min(BAND + 1e-9, period / 2 - 1e-9) if period else BAND + 1e-9
    low, high, counted, order, chance = 0, 0, 0.0, 0.0, 0.0
    for p in range(count):
        while low < len(line) and line[low] < across[p] - reach:
            low += 1
        while high < len(line) and line[high] < across[p] + reach:
            high += 1
        own = others_only * people[p]
        near = running[high, 0] - running[low, 0] - own
        if near > 1e-6 * everybody and people[p] > 0:
            labels = running[high, 1] - running[low, 1] - own * label[p]
            squares = running[high, 2] - running[low, 2] - own * people[p]
            # A band is a sample, drawn without replacement, of all the labels.
            share = (total * squares / near**2 - 1) / max(total - 1, 1e-9)
            chance += people[p] * variance * min(max(share, 0.0), 1.0)
            counted, order = counted + people[p], order + people[p] * (labels / near) ** 2
    if not counted:
        return np.nan, np.nan
    return min(order / counted, 1.0), mean**2 + chance / counted


def _common_period(lengths: Floats) -> float:
    """Return the period across the stripes, or 0 for none.

    Stripes join across both seams of a torus only if one period is a multiple of the other.
    """
    lengths = lengths[lengths > 1e-9]
    if not len(lengths):
        return 0.0
    ratio = lengths.max() / lengths.min()
    return float(lengths.min()) if abs(ratio - round(ratio)) < 1e-6 else 0.0
