"""Counting the people who cross a line, in either direction."""

from itertools import pairwise

import numpy as np
import shapely
from shapely import LineString

from pedflow._base.arrays import Bools, Floats
from pedflow._geometry.cells import Cells
from pedflow._geometry.floor import Area, periodic_shifts
from pedflow._model.frames import FaceTally, Fields, Frame, Particles

from .crossings import MEMORY, count_crossings
from .face_counts import face_weights

_SAMPLES = 400  # along each straight part of a line, to integrate a field
_PAST_DOOR = 0.05  # m
# Whoever appears farther from a door than a stride and a frame of running did not come through it.
_STRIDE, _RUNNING = 1.0, 3.0  # m, m/s


class LineMeter:
    """Counts the people who cross a line, in each direction.

    Somebody who hesitates on the line counts once, and each lap of a track counts. In a field, each
    group's net flow counts: through the scheme's faces if the frames tell of them, and else by the
    flux in each frame.

    Args:
        line: Where to count.
        period: The floor's period along x and y in m, with 0 for none.
        walkable: The floor, by which a field's cells that reach into a wall count in full.
        exits: The doors, by which a line on a door counts those who leave between two frames.
        are_entrances: Whether people also come in by them, as they do from a storey's stairs.

    Attributes:
        crossings: For each frame, the number of people who have crossed since the start.
        to_left: Of those, the number who went from the line's right to its left.
    """

    def __init__(
        self,
        line: LineString,
        *,
        period: Floats,
        walkable: Area | None = None,
        exits: shapely.Geometry | None = None,
        are_entrances: bool = False,
    ) -> None:
        self._parts = [(a, b) for a, b in pairwise(shapely.get_coordinates(line)) if any(a != b)]
        images = np.array(self._parts) + periodic_shifts(period)[:, None, None]
        self._images = images.reshape(-1, 4)
        self._period, self._walkable, self._exits = np.asarray(period, float), walkable, exits
        self._are_entrances = are_entrances
        # Since the start, at each frame: everybody, and those who went to the line's left.
        self.crossings: list[float] = []
        self.to_left: list[float] = []
        self._previous: Frame | None = None
        self._memory = np.zeros(0, MEMORY)  # by id
        self._were_here = np.zeros(0, bool)  # in the previous frame, on the line's storey
        self._people = np.zeros(2)
        self._weights: Floats | None = None  # of a field's faces, or of the flux in its cells
        self._at_start = np.zeros(0)
        self._net_flow: Floats | float = 0.0

    def observe(self, frame: Frame, elsewhere: Bools | None = None) -> None:
        """Append the counts up to this frame, without the particles that are on another storey."""
        to_left, to_right = (
            self._particles(frame, elsewhere)
            if isinstance(frame, Particles)
            else self._fields(frame)
        )
        self.crossings.append(to_left + to_right)
        self.to_left.append(to_left)
        self._previous = frame

    def _particles(self, frame: Particles, elsewhere: Bools | None) -> list[float]:
        id, position = frame.id, frame.position
        if elsewhere is not None:
            self._memory["seen"][id[elsewhere & (id < len(self._memory))]] = 0
            id, position = id[~elsewhere], position[~elsewhere]
        if self._exits is not None and isinstance(self._previous, Particles):
            gone = ~np.isin(self._previous.id, frame.id)
            if elsewhere is not None:
                gone &= self._were_here
            if gone.any():
                id = np.append(id, self._previous.id[gone])
                position = np.vstack([position, self._past_door(self._previous.position[gone])])
        if elsewhere is not None:
            self._were_here = ~elsewhere
        if (more := id.max(initial=-1) + 1 - len(self._memory)) > 0:
            self._memory = np.append(self._memory, np.zeros(more + len(self._memory), MEMORY))
        id, position = np.array(id, np.int64), np.array(position, float, order="C")
        now = len(self.crossings) + 1
        if self._are_entrances and isinstance(self._previous, Particles):
            self._lead_in(frame, self._previous)
        self._people += count_crossings(self._images, self._period, id, position, now, self._memory)
        return self._people.tolist()

    def _lead_in(self, frame: Particles, previous: Particles) -> None:
        """Remember those who have just come in as having been behind their door a frame ago."""
        new = np.flatnonzero(~np.isin(frame.id, previous.id))
        reach = _STRIDE + _RUNNING * (frame.time - previous.time)
        new = new[shapely.dwithin(self._exits, shapely.points(frame.position[new]), reach)]
        id = frame.id[new]
        self._memory["x"][id], self._memory["y"][id] = self._past_door(frame.position[new]).T
        self._memory["seen"][id] = len(self.crossings)

    def _past_door(self, last: Floats) -> Floats:
        """Return positions just beyond the nearest door, for people who have left the floor."""
        ways = shapely.shortest_line(shapely.points(last), self._exits)
        way = shapely.get_coordinates(ways)[1::2] - last
        return last + way * (1 + _PAST_DOOR / np.maximum(np.hypot(*way.T), 1e-12))[:, None]

    def _fields(self, frame: Fields) -> list[float]:
        if frame._face_tally:
            self._net_flow = self._through_faces(frame.cells, frame._face_tally)
        else:
            self._net_flow = self._net_flow + self._since_last_frame(frame)
        return [float(np.maximum(way * self._net_flow, 0).sum()) for way in (-1, 1)]

    def _through_faces(self, cells: Cells, tally: FaceTally) -> Floats:
        """Return the net number of each group who have gone to the right since the first frame."""
        if self._weights is None:
            self._weights = np.sum([face_weights(cells, tally.faces, *p) for p in self._parts], 0)
            self._at_start = tally.people @ self._weights
        return tally.people @ self._weights - self._at_start

    def _since_last_frame(self, frame: Fields) -> Floats | float:
        """Return the net number of each group whom this frame's flux has taken to the right."""
        if self._weights is None:
            self._weights = np.sum([self._aperture(frame, a, b) for a, b in self._parts], axis=0)
        if self._previous is None:
            return 0.0
        flow = np.einsum("gcd,cd->g", frame.flux, self._weights)
        return flow * (frame.time - self._previous.time)

    def _aperture(self, frame: Fields, a: Floats, b: Floats) -> Floats:
        """Return (cells, 2): the normal to the right of a → b, times its length in each cell."""
        step = (b - a) / _SAMPLES
        normal = step[::-1] * (1, -1)
        points = a + (np.arange(_SAMPLES)[:, None] + 0.5) * step
        if self._walkable is not None:
            # A cell may reach into the wall at which the line ends, and all of its flow counts.
            reach = np.sqrt(frame.cells.area.max()) / np.hypot(*step)
            extra = (np.arange(min(int(reach), 50 * _SAMPLES))[:, None] + 0.5) * step
            for beyond in (a - extra, b + extra):
                in_wall = np.cumprod(~shapely.contains_xy(self._walkable, *beyond.T)) > 0
                points = np.vstack([points, beyond[in_wall]])
        # A line along a face lies in the cells on both sides, and takes their mean.
        sides = np.array([frame.cells.containing(points + s * normal) for s in (-1e-4, 1e-4)])
        share = (sides >= 0) / np.maximum((sides >= 0).sum(axis=0), 1)
        length = np.bincount(sides[sides >= 0], share[sides >= 0], len(frame.cells))
        return length[:, None] * normal
