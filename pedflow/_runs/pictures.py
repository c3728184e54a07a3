"""What is kept of a run for the report: a film of bounded size, maps, and the last frame."""

from base64 import b64encode
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._measurement.maps import common_grid
from pedflow._measurement.service import ServiceMeter
from pedflow._model.frames import Frame, Particles
from pedflow._model.setup import Setup

COLOURS = 8  # groups are told apart by so many, and further ones share them
POSITION_BITS = 14
DENSITY_LEVELS = 200  # a byte of this value stands for the jam density
_MOST_FRAMES = 900
_SERVICE_INTERVAL = 1.0  # s between the frames that count for levels of service
_STILL_BYTES = 20_000


class Still(TypedDict):
    """The last frame of a run, for the report's slider."""

    particles: bool
    data: str  # base 64


@dataclass(eq=False)
class Pictures:
    """A run's film, its density map and its last frame.

    When the film outgrows its bytes, every second frame goes and its rate halves.
    """

    setup: Setup
    warmup: float
    film_bytes: int
    person_time: Floats  # s/m² in each common cell, after the warm-up
    times: list[float] = field(default_factory=list)
    present: list[int] = field(default_factory=list)
    film: list[bytes] = field(default_factory=list)
    last: Frame | None = None
    time_above: Floats | None = None  # s above each limit of `ServiceMeter`, where people leave

    def __post_init__(self) -> None:
        self._seen, self._stride, self._bytes = 0, 1, sum(map(len, self.film))
        self._service: ServiceMeter | None = None
        self._rated = self.warmup  # s: up to when `time_above` reaches

    @classmethod
    def blank(cls, setup: Setup, warmup: float, film_bytes: int) -> "Pictures":
        """Return the pictures of a run that has not begun. `warmup` is in s."""
        return cls(setup, warmup, film_bytes, np.zeros(common_grid(setup.floor).shape[::-1]))

    def observe(self, frame: Frame) -> None:
        """Add the next frame to the maps and, at the present rate, to the film."""
        density = None
        if self.last is not None and frame.time > self.warmup:
            density = common_grid(self.setup.floor).density(frame, len(self.setup.groups))
            self.person_time += density.sum(axis=0) * (
                frame.time - max(self.last.time, self.warmup)
            )
        if self.setup.uses.any() and frame.time - self._rated > _SERVICE_INTERVAL - 1e-9:
            self._service = self._service or ServiceMeter(self.setup)
            above = self._service.exceeded(frame) * (frame.time - self._rated)
            self.time_above = above if self.time_above is None else self.time_above + above
            self._rated = frame.time
        if self._seen % self._stride == 0:
            self._keep(frame, density)
            if self._bytes > self.film_bytes or len(self.film) > _MOST_FRAMES:
                self._halve()
        self._seen += 1
        self.last = frame

    def close(self) -> None:
        """End the film with the run's last frame."""
        if self.last is not None and self.times[-1] != self.last.time:
            self._keep(self.last)

    def shrink(self, film_bytes: int) -> None:
        """Fit a finished film into fewer bytes. Its closing frame is not counted."""
        while len(self.film) > 3 and self._bytes - len(self.film[-1]) > film_bytes:
            self._halve()
            self.close()

    def people(self, number: int) -> tuple[Floats, Ints]:
        """Return the positions and colours in one frame of a film of particles."""
        packed, most = (
            np.frombuffer(self.film[number], "<u4").astype(np.int64),
            2**POSITION_BITS - 1,
        )
        share = np.column_stack([packed & most, packed >> POSITION_BITS & most]) / most
        return self.setup.floor.origin + share * self.setup.floor.size, packed >> 2 * POSITION_BITS

    def occupancy(self, number: int) -> Floats:
        """Return density over jam density in one frame of fields, as (colours, ny, nx)."""
        levels = np.frombuffer(self.film[number], "u1").reshape(-1, *self.person_time.shape)
        return levels / DENSITY_LEVELS

    def _halve(self) -> None:
        self.times, self.present, self.film = self.times[::2], self.present[::2], self.film[::2]
        self._stride, self._bytes = 2 * self._stride, sum(map(len, self.film))

    def _keep(self, frame: Frame, density: Floats | None = None) -> None:
        data = _encode(frame, self.setup, self.film_bytes // 8, density)
        self.times.append(frame.time)
        self.present.append(round(frame.people.sum()))
        self.film.append(data)
        self._bytes += len(data)


def take_still(frame: Frame, setup: Setup) -> Still:
    """Return one frame in the form that the report's slider draws."""
    data = _encode(frame, setup, _STILL_BYTES)
    return Still(particles=isinstance(frame, Particles), data=b64encode(data).decode())


def _encode(frame: Frame, setup: Setup, most_bytes: int, density: Floats | None = None) -> bytes:
    """Encode a frame for the report's player.

    A person is four bytes: x, y and colour. A field is a byte for each colour and common cell.
    Of a crowd too vast for `most_bytes`, an even sample is kept. `density` is that on the common
    cells, if it is known already.
    """
    floor, groups = setup.floor, len(setup.groups)
    if isinstance(frame, Particles):
        shown = slice(None, None, 1 + 4 * len(frame.id) // max(most_bytes, 4))
        share = np.clip((frame.position[shown] - floor.origin) / floor.size, 0, 1)
        x, y = np.rint(share * (2**POSITION_BITS - 1)).astype(np.int64).T
        colour = frame.group[shown] % COLOURS
        return (x | y << POSITION_BITS | colour << 2 * POSITION_BITS).astype("<u4").tobytes()
    density = common_grid(floor).density(frame, groups) if density is None else density
    layers = [density[colour::COLOURS].sum(axis=0) for colour in range(min(groups, COLOURS))]
    levels = np.array(layers) * (DENSITY_LEVELS / setup.jam_density)
    return np.rint(np.clip(levels, 0, 255)).astype("u1").tobytes()
