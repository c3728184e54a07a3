"""Running the meters over the frames of a recording."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import LineString

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError
from pedflow._base.limits import MAX_MAP_CELLS
from pedflow._files.fields.npz import FieldRecording
from pedflow._files.trajectories.trajectories import Trajectories
from pedflow._geometry.floor import Area
from pedflow._measurement.classic import DensityMeter
from pedflow._measurement.gaussian import Gaussian, GaussianMeter
from pedflow._measurement.lines import LineMeter
from pedflow._measurement.maps import Spread, count_heads, mean_maps
from pedflow._measurement.raster import Raster
from pedflow._measurement.voronoi import Voronoi, VoronoiMeter
from pedflow._model.frames import Frame

from .streams import Streams, order_meter

Columns = dict[str, NDArray[Any]]  # of a table, by name

METHODS = ("classic", "voronoi", "gaussian")
_MAP_CELL = 0.25  # m, unless that gives more than the usual number of cells
_USUAL_CELLS = 20_000


class _Meter(Protocol):
    def observe(self, frame: Frame) -> None: ...


@dataclass(frozen=True, kw_only=True)
class RecordingMeters:
    """A recording, with the area, the line and the methods by which it is measured.

    Each method makes its own pass over the frames. Lengths are in metres.
    """

    recording: Trajectories | FieldRecording
    area: Area | None
    line: LineString | None
    cutoff: float | None
    gaussian: float | None

    def series(self, first: int, last: int, streams: Streams | None) -> Columns:
        """Return a table with a row for each observed frame, and with `streams` their order too."""
        recording, area = self.recording, self.area
        meters: dict[str, _Meter] = {}
        if area is not None:
            meters["classic"] = DensityMeter(area)
            if (floor := self._voronoi_floor(area.bounds)) is not None:
                meters["voronoi"] = VoronoiMeter(area, floor, recording.period, self.cutoff)
            if self.gaussian:
                meters["gaussian"] = GaussianMeter(area, self.gaussian, recording.period)
        order = order_meter(streams, area, recording.period) if streams else None
        observers = [*meters.values(), *([order] if order else [])]
        numbers = []
        for number, frame in recording.frames(first, last):
            numbers.append(number)
            for observer in observers:
                observer.observe(frame)
        if not numbers:
            raise InputError(
                f"{recording.name}: holds no frame from {first} to {last}. Widen `frames`."
            )

        series: dict[str, Any] = {"frame": numbers, "time": np.divide(numbers, recording.fps)}
        for name, meter in meters.items():
            kept = ("density", "speed", "cover") if name == "voronoi" else ("density", "speed")
            series |= {f"{name}_{quantity}": getattr(meter, quantity) for quantity in kept}
        if order:
            series |= {"order": order.order, "shuffled_order": order.shuffled}
        return {name: np.array(column) for name, column in series.items()}

    def n_t(self, line: LineString, *, is_storey: bool = False) -> Columns:
        """Return the N–t curve of the whole file: the crossings so far, in all and each way."""
        recording = self.recording
        meter = LineMeter(
            line,
            period=recording.period,
            walkable=recording.walkable,
            exits=recording.exits,
            are_entrances=is_storey,
        )
        numbers = []
        first, last = recording.frame_range
        if is_storey and first:  # it was empty until then, and the first to come count too
            first -= 1
        for number, frame in recording.frames(first, last):
            numbers.append(number)
            meter.observe(frame)
        whole = int if isinstance(recording, Trajectories) else float
        everybody, to_left = np.array([meter.crossings, meter.to_left], whole)
        left, right = _direction_names(line)
        return {
            "frame": np.array(numbers),
            "time": np.divide(numbers, recording.fps),
            "crossings": everybody,
            **dict(sorted({left: to_left, right: everybody - to_left}.items())),
        }

    def maps(self, first: int, last: int, cell_size: float | None) -> dict[str, Floats]:
        """Return each method's mean density and speed in the cells of a raster over `bounds`."""
        recording, bounds = self.recording, self.bounds
        size = shapely.box(*bounds).area
        cell_size = cell_size or max(_MAP_CELL, np.sqrt(size / _USUAL_CELLS))
        if cell_size < (finest := np.sqrt(size / MAX_MAP_CELLS)):
            raise InputError(f"`cell_size` gives too many cells. Choose over {finest:.2g} m.")
        longest = max(np.subtract(bounds[2:], bounds[:2]))  # a thin strip is one row of cells
        raster = Raster(bounds, max(cell_size, longest / MAX_MAP_CELLS))
        methods: dict[str, Spread] = {"classic": partial(count_heads, raster)}
        if (floor := self._voronoi_floor(bounds)) is not None:
            methods["voronoi"] = Voronoi(raster.cells, floor, recording.period, self.cutoff).spread
        if self.gaussian:
            methods["gaussian"] = Gaussian(raster, self.gaussian, recording.period).spread
        return mean_maps(raster, methods, (frame for _, frame in recording.frames(first, last)))

    @property
    def bounds(self) -> tuple[float, ...]:
        """The bounds of the walkable area, or else the whole metres around all positions."""
        if self.recording.walkable is not None:
            return self.recording.walkable.bounds
        assert isinstance(self.recording, Trajectories)  # fields always know their floor
        position = self.recording.position
        return *np.floor(position.min(axis=0)), *np.floor(position.max(axis=0) + 1)

    def _voronoi_floor(self, around: tuple[float, ...]) -> Area | None:
        """Return the area that bounds Voronoi cells, or None without walls and a cut-off."""
        if self.recording.walkable is None and self.cutoff:
            return shapely.box(*around).buffer(2 * self.cutoff, join_style="mitre")
        return self.recording.walkable


def _direction_names(line: LineString) -> tuple[str, str]:
    """Name the directions to a line's left and right by the nearest axis, or "in" and "out"."""
    if line.is_closed:
        return ("in", "out") if shapely.is_ccw(line) else ("out", "in")
    dx, dy = np.subtract(line.coords[-1], line.coords[0])
    axis, to_left = ("x", -dy) if abs(dy) >= abs(dx) else ("y", dx)
    return (f"+{axis}", f"-{axis}") if to_left > 0 else (f"-{axis}", f"+{axis}")
