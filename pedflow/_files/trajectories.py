"""People's positions frame by frame, whatever file they came from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from pedflow._arrays import Floats, Ints
from pedflow._frames import Particles
from pedflow._geometry.floor import Area


@dataclass(frozen=True, kw_only=True, eq=False)
class Trajectories:
    """One row for each person and frame, sorted by person and then by frame."""

    id: Ints
    frame: Ints
    position: Floats  # (rows, 2), m
    fps: float
    walkable: Area | None = None
    period: Floats = field(default_factory=lambda: np.zeros(2))
    exits: shapely.Geometry | None = None
    end: int | None = None  # the last frame observed, if the floor may have been empty by then
    speed_frames: int = 1
    name: str = "trajectories"  # of the source, for messages
    repairs: dict[str, int] = field(default_factory=dict)  # rows, by what was done to them
    warnings: tuple[str, ...] = ()

    @property
    def frame_range(self) -> tuple[int, int]:
        return int(self.frame.min()), int(self.frame.max() if self.end is None else self.end)

    @cached_property
    def stride(self) -> int:
        """n, if the file keeps only every nth frame."""
        return max(1, int(np.gcd.reduce(self.frame - self.frame.min())))

    def frame_count(self, first: int, last: int) -> int:
        """How many frames of a range were observed, allowing for files that keep every nth."""
        start, stride = self.frame_range[0], self.stride
        return max(1, (last - start) // stride - (first - 1 - start) // stride)

    def frames(self, first: int, last: int) -> Iterator[tuple[int, Particles]]:
        """A track's own direction is taken to be the one in which it moves."""
        velocity = self._velocity
        direction = velocity / np.maximum(np.hypot(*velocity.T), 1e-300)[:, None]
        rows = np.flatnonzero((self.frame >= first) & (self.frame <= last))
        rows = rows[np.argsort(self.frame[rows], kind="stable")]
        numbers, starts = np.unique(self.frame[rows], return_index=True)
        members = dict(zip(numbers.tolist(), np.split(rows, starts[1:]), strict=False))
        if self.end is not None:
            members = {number: members.get(number, rows[:0]) for number in range(first, last + 1)}
        for number, own in members.items():
            yield (
                number,
                Particles(
                    time=number / self.fps,
                    id=self._person[own],
                    group=np.zeros(len(own), np.int64),
                    position=self.position[own],
                    velocity=velocity[own],
                    direction=direction[own],
                ),
            )

    @cached_property
    def _person(self) -> Ints:
        return np.unique(self.id, return_inverse=True)[1]

    @cached_property
    def _velocity(self) -> Floats:
        """From k frames before to k frames after, or from the frame itself at a track's end."""
        steps = np.diff(self.position, axis=0, prepend=0)
        laps = np.round(steps / np.where(self.period, self.period, np.inf)).cumsum(axis=0)
        unwrapped = self.position - laps * self.period
        first, last = self.frame_range
        k = min(self.speed_frames, last - first + 1)
        key = self._person * 2 * (last - first + 1) + (self.frame - first)
        ends = []
        for wanted in (key - k, key + k):
            row = np.minimum(np.searchsorted(key, wanted), len(key) - 1)
            ends.append(np.where(key[row] == wanted, row, np.arange(len(key))))
        before, after = ends
        elapsed = (
            np.where(after > before, self.frame[after] - self.frame[before], np.nan) / self.fps
        )
        return (unwrapped[after] - unwrapped[before]) / elapsed[:, None]
