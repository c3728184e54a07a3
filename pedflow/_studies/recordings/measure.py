"""`pedflow.measure`, and the `Measurement` that it returns."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from pedflow._base.arrays import Floats
from pedflow._files.output import whole_files
from pedflow._files.text.tables import write_table

from .analysis import Options, analyse, require_length
from .meters import Columns, RecordingMeters
from .records import MeasurementRecord, Values


class Measurement(Values):
    """What `measure` found in one recording. What was not asked for, or is unknown, is None.

    Attributes:
        rows, pedestrians: The numbers of positions and of people in the whole file.
        fps: The frame rate, in 1/s.
        frames: The first and the last frame over which the means are taken.
        stationary: Whether those frames are free of a trend, if that was asked.
        pedestrians_in_frames: The number of people who are seen in those frames.
        speed_frames: The number of frames to each side over which speeds are taken.
        classic_density, voronoi_density, gaussian_density: Means in the area, in 1/m².
        classic_speed, voronoi_speed, gaussian_speed: Means in the area, in m/s.
        sd: The standard deviation over frames of each of those six, by name.
        crossings, crossings_by_direction: The number of people who crossed the line.
        flow, specific_flow: Crossings in 1/s, and for each metre of line in 1/(m s).
        track_length, line_density: The track's length in m, and the people on it in 1/m.
        headway: The mean distance along the track to the next person, in m.
        standing_headway, time_gap: a in m and b in s of the fit headway = a + b · speed.
        order, shuffled_order: The order of lanes or stripes from 0 to 1, and its value by chance.
        repairs: The number of rows that `repair` changed, by kind.
        warnings: Anything that calls the values into doubt.
        series: The densities, speeds and order in each frame. Like the next two tables, it is a
            dictionary of columns, ready for a data frame.
        n_t: The crossings up to each frame of the whole file.
        headways: Each person's position along the track, headway and speed in each frame.
    """

    series: Columns
    n_t: Columns | None
    headways: Columns | None
    _meters: RecordingMeters

    @classmethod
    def _from_record(cls, record: MeasurementRecord) -> Self:
        result = cls(**vars(record.values))
        result.series, result.n_t, result.headways = record.series, record.n_t, record.headways
        result._meters = record.meters
        return result

    def _record(self) -> MeasurementRecord:
        return MeasurementRecord(
            values=self,
            series=self.series,
            n_t=self.n_t,
            headways=self.headways,
            meters=self._meters,
        )

    def _repr_html_(self) -> str:
        from .page import measurement_html  # matplotlib is slow to import

        return measurement_html(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the values without the tables, as `pedflow measure --json` prints them."""
        return asdict(self)

    def maps(self, cell_size: float | None = None) -> dict[str, Floats]:
        """Compute maps of the mean density and speed over `frames`.

        Args:
            cell_size: The side of a cell in m. The default is 0.25 m, or more on a large floor.

        Returns:
            Arrays of shape (ny, nx): `x` and `y` in m, and for each method its density in 1/m² and
            its speed in m/s, named like `classic_density`.

        Raises:
            InputError: If the cell size is no length, or gives too many cells.
        """
        require_length("cell_size", cell_size)
        return self._meters.maps(*self.frames, cell_size)

    def save(self, folder: str | PathLike[str], *, cell_size: float | None = None) -> Path:
        """Write each table and the maps as CSV, with figures and a page.

        Args:
            folder: Where to write. It is made if it is missing.
            cell_size: The side of the maps' cells in m, as for `maps`.

        Returns:
            The path of the page, report.html.
        """
        from .page import write_measurement

        maps = self.maps(cell_size)
        tables = {"series": self.series, "n_t": self.n_t, "headways": self.headways, "maps": maps}
        with whole_files(Path(folder)) as stage:
            for name, columns in tables.items():
                if columns is not None:
                    _write_columns(stage / f"{name}.csv", columns)
            write_measurement(stage, self._record(), maps)
        return Path(folder, "report.html")


def measure(
    file: Any,
    *,
    area: Any = None,
    line: Any = None,
    walkable: Any = None,
    frames: tuple[int | None, int | None] | None = None,
    stationary: bool = False,
    fps: float | None = None,
    unit: str | None = None,
    scale: float | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    repair: bool = False,
    speed_frames: int | None = None,
    cutoff: float | None = None,
    gaussian: float | None = None,
    track: Any = None,
    order: bool = False,
    storey: str | None = None,
) -> Measurement:
    """Measure the mean density and speed in an area, and the flow over a line, in a recording.

    Shapes are in metres, and are given as WKT or as objects of shapely or PedPy.

    Args:
        file: The path of trajectories or fields, a data frame, or PedPy's `TrajectoryData`.
        area: The polygon in which density and speed are measured.
        line: The line over which people are counted.
        walkable: The floor, as a shape or a file. It replaces the recording's own.
        frames: The first and the last frame to measure, both included. None leaves an end open.
        stationary: Whether to narrow those frames to their steadiest part.
        fps: The frame rate in 1/s, if the file does not state it.
        unit: The unit of the positions, if the file does not state it: m, cm, mm, ft or in.
        scale: For positions in pixels, the size of one: in metres, or in `unit` if that is given.
        columns: Which column is which, like "frame,id,x,y" or {"id": "track"}.
        repair: Whether to drop or mend faulty rows, instead of refusing the file.
        speed_frames: Speeds are taken over this many frames to each side, by default 0.32 s.
        cutoff: The radius at which Voronoi cells end, in m.
        gaussian: The Gaussian kernel's full width at half maximum in m, to use that method too.
        track: The centre line along which to measure single-file headways; or "straight" or
            "oval", to have one fitted.
        order: Whether to measure the order of lanes or stripes.
        storey: In the recording of a building, the storey or the stairs to read.

    Returns:
        The means as attributes, with the series behind them.

    Raises:
        InputError: If the file cannot be read, or an argument is invalid or selects nothing.
    """
    options = Options(
        area=area,
        line=line,
        walkable=walkable,
        frames=frames,
        stationary=stationary,
        fps=fps,
        unit=unit,
        scale=scale,
        columns=columns,
        repair=repair,
        speed_frames=speed_frames,
        cutoff=cutoff,
        gaussian=gaussian,
        track=track,
        storey=storey,
        order=order,
    )
    return Measurement._from_record(analyse(file, options))


def with_warnings(result: Measurement, warnings: tuple[str, ...]) -> Measurement:
    """Return a copy of a measurement with other warnings, as the command line words them."""
    values = replace(Values(**result.to_dict()), warnings=warnings)
    return Measurement._from_record(replace(result._record(), values=values))


def _write_columns(path: Path, columns: Columns) -> None:
    """Write a table as CSV, with an empty cell for each NaN."""
    cells = (["" if x != x else x for x in c.ravel().tolist()] for c in columns.values())
    # A spreadsheet would take the direction "+x" for a formula.
    names = [f"towards_{name}" if name[0] in "+-" else name for name in columns]
    write_table(path, names, zip(*cells, strict=True))
