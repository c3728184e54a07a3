"""Carrying the classes of a crowd with journeys along in its streams.

All who head for the same goal see the same and turn alike, so the equation is solved once for each
such stream, and once for those who stand. Its classes differ in their pace w, the factor on its
velocity. The stream moves at their mean pace, and of those who cross a face, a class has the share

    w ρ / Σ w ρ      in the cell from which they come
"""

from dataclasses import replace

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._geometry.cut_grid import CutGrid
from pedflow._journeys.classes import Classes
from pedflow._journeys.densities import FieldJourneys
from pedflow._model.people import LEVEL
from pedflow._model.setup import Setup

from .streaming import DIFFUSION


def streams_of(classes: Classes) -> tuple[Setup, Ints]:
    """Return a setup with a group for each stream, and the stream of each class.

    A stream has the mean speed of its classes. Without journeys, each group is a stream.
    """
    groups, speed = classes.setup.groups, classes.speeds[:, LEVEL]
    if not classes.has_journeys:
        return classes.setup, np.arange(len(groups))
    keys = [(group.goal, group.free_speed > 0) for group in groups]
    distinct = list(dict.fromkeys(keys))
    stream = np.array([distinct.index(key) for key in keys])
    streams = tuple(
        replace(groups[keys.index(key)], free_speed=float(speed[stream == s].mean()))
        for s, key in enumerate(distinct)
    )
    return replace(classes.setup, groups=streams), stream


class Mixture:
    """The occupancy of each class, which adds up to that of its stream.

    Attributes:
        journeys: The rules by which people change their class and their pace.
        stream: Of each class.
        occupancy: (classes, cells).
    """

    def __init__(self, classes: Classes, grid: CutGrid, occupancy: Floats) -> None:
        self.journeys, self.occupancy = FieldJourneys(classes, grid), occupancy
        streams, self.stream = streams_of(classes)
        self._member = (self.stream == np.arange(len(streams.groups))[:, None]).astype(float)
        of_stream = np.array([group.free_speed for group in streams.groups])[self.stream]
        self._own_pace = (classes.speeds[:, LEVEL] / np.maximum(of_stream, 1e-300))[:, None]
        self._slowing = np.ones_like(occupancy)  # by zones and queues
        self._pace = self._own_pace * self._slowing
        self._grid, self._jam_density = grid, classes.setup.jam_density

    def add_up(self, of_classes: Floats) -> Floats:
        """Return the sums (streams, ...) of an array (classes, ...)."""
        return np.tensordot(self._member, of_classes, 1)

    def move_on(self, time: float, eta: Floats, straight: int) -> None:
        """Let people start or go on from a stop. They join a stream with the route's heading."""
        before = self.add_up(self.occupancy)
        self.journeys.move_on(time, self.occupancy[:, None], self._jam_density)
        change = self.add_up(self.occupancy) - before
        eta *= np.clip(1 + change / np.maximum(before, 1e-300), 0, 1)[:, None]
        eta[:, straight] += np.maximum(change, 0)

    def slow_down(self, speed: Floats, goal: Floats) -> None:
        """Find how far zones and queues slow each class, given its stream's speed and route."""
        if self.journeys.slows:
            density = self._jam_density * self.occupancy
            own = self._own_pace * speed[np.ix_(self.stream, self.journeys.zone_cells)]
            self._slowing = self.journeys.pace(density, own, goal[self.stream])
            self._pace = self._own_pace * self._slowing

    def variance(self, step: Floats, square: Floats) -> Floats:
        """Return that of the steps (streams, headings, cells), given their mean and mean square.

        The slow step less often, and zones shorten the steps.
        """
        shortened = self._own_pace * self._slowing**2
        often, twice = self._mean(shortened), self._mean(self._own_pace * shortened)
        return often[:, None] * square - twice[:, None] * step**2

    def paced(self, motion: Floats) -> Floats:
        """Return a motion (streams, headings, cells, 3) with its velocities at the mean pace."""
        return _scaled_velocities(motion, self._mean(self._pace))

    def carry(self, moved: Floats, passed: Floats) -> None:
        """Follow the amounts (streams, faces) that crossed, and add each class's to `passed`."""
        cell, area = self._grid.cell_faces.cell, self._grid.cells.area
        for s, member in enumerate(self._member):
            _carry(np.flatnonzero(member), self._pace, moved[s], cell, area, self.occupancy, passed)

    def _mean(self, values: Floats) -> Floats:
        """Return each stream's mean (streams, cells) of values (classes, cells)."""
        return _weighted_means(values, self.occupancy, self.stream, len(self._member))


@kernel
def _weighted_means(values: Floats, occupancy: Floats, stream: Ints, streams: int) -> Floats:
    sums, weights = np.zeros((streams, values.shape[1])), np.zeros((streams, values.shape[1]))
    for row, s in enumerate(stream):
        for c in range(values.shape[1]):
            weight = max(occupancy[row, c], 1e-200)
            sums[s, c] += weight * values[row, c]
            weights[s, c] += weight
    return sums / weights


@kernel
def _scaled_velocities(motion: Floats, factor: Floats) -> Floats:
    scaled = np.empty_like(motion)
    for s, j in np.ndindex(motion.shape[:2]):
        for c in range(motion.shape[2]):
            scaled[s, j, c, 0] = factor[s, c] * motion[s, j, c, 0]
            scaled[s, j, c, 1] = factor[s, c] * motion[s, j, c, 1]
            scaled[s, j, c, DIFFUSION] = motion[s, j, c, DIFFUSION]
    return scaled


@kernel
def _carry(
    rows: Ints,
    pace: Floats,
    moved: Floats,
    cell: Ints,
    area: Floats,
    occupancy: Floats,
    passed: Floats,
) -> None:
    """Move the classes `rows` of one stream across the faces, in place."""
    sent = np.zeros(len(area))
    for f in range(len(moved)):
        sent[cell[f, 0] if moved[f] >= 0 else cell[f, 1]] += abs(moved[f])
    share = np.zeros((len(area), len(rows)))
    for c in range(len(area)):
        if sent[c] > 0:
            _write_shares(rows, pace[:, c], occupancy[:, c], sent[c] / area[c], share[c])
    for f in range(len(moved)):
        if moved[f] != 0:
            a, b = cell[f, 0], cell[f, 1]
            for k, row in enumerate(rows):
                amount = moved[f] * share[a if moved[f] > 0 else b, k]
                passed[row, f] += amount
                occupancy[row, a] -= amount / area[a]
                if b >= 0:
                    occupancy[row, b] += amount / area[b]


@inner_kernel
def _write_shares(rows: Ints, pace: Floats, occupancy: Floats, sent: float, out: Floats) -> None:
    """Share out what a cell sends. Paces count for less where the fastest would run out."""
    total = weighted = fastest = 0.0
    for row in rows:
        held = max(occupancy[row], 1e-200)
        total, weighted, fastest = (
            total + held,
            weighted + held * pace[row],
            max(fastest, pace[row]),
        )
    mean = max(weighted / total, 1e-100)
    lead = max(fastest / mean - 1, 1e-9)
    weight = min(max(total / sent - 1, 0.0) / lead, 1.0) * (mean > 1e-100)
    for k, row in enumerate(rows):
        out[k] = max(occupancy[row], 1e-200) / total * (1 + weight * (pace[row] / mean - 1))
