"""The steps from a file to its measured values: reading, choosing frames, and taking means."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import shapely
from shapely import LineString

from pedflow._base.arrays import Ints
from pedflow._base.errors import InputError
from pedflow._base.limits import MAX_FRAMES, MAX_SIDE
from pedflow._files.fields.npz import FieldRecording
from pedflow._files.plans.wkt import as_wkt, parse_area, parse_line
from pedflow._files.recordings import open_recording
from pedflow._files.trajectories.trajectories import Trajectories
from pedflow._measurement.centre_line import oval_track, straight_track
from pedflow._measurement.classic import mean_of_known
from pedflow._measurement.headways import BESIDE, fit_headways, single_file
from pedflow._statistics.stationarity import has_parabolic_trend, stationary_interval

from .meters import METHODS, Columns, RecordingMeters
from .records import MeasurementRecord, Values
from .streams import find_streams

Shape = TypeVar("Shape")

_SPEED_WINDOW = 0.32  # s to either side: with both, about one step
_SHORTEST_TEST = 8.0  # s: in less, a trend cannot be told from single steps
_BY_CHANCE = 0.8  # with a baseline this high, order says little
_FITTED_TRACKS = ("straight", "oval")
_MEANS = [f"{method}_{quantity}" for method in METHODS for quantity in ("density", "speed")]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `measure`, which describes them."""

    area: Any = None
    line: Any = None
    walkable: Any = None
    frames: tuple[int | None, int | None] | None = None
    stationary: bool = False
    fps: float | None = None
    unit: str | None = None
    scale: float | None = None
    columns: str | Mapping[str, str | int] | None = None
    repair: bool = False
    speed_frames: int | None = None
    cutoff: float | None = None
    gaussian: float | None = None
    track: Any = None
    order: bool = False
    storey: str | None = None


def analyse(file: Any, options: Options) -> MeasurementRecord:
    """Check the options, read the recording, run the meters over it and take the means."""
    area = _parse_shape("area", parse_area, options.area)
    line = _parse_shape("line", parse_line, options.line)
    track = options.track
    track = track if track in _FITTED_TRACKS else _parse_shape("track", _parse_track, track)
    _check_options(options)
    recording = open_recording(
        file,
        fps=options.fps,
        unit=options.unit,
        scale=options.scale,
        columns=options.columns,
        walkable=options.walkable,
        repair=options.repair,
        storey=options.storey,
    )
    values: dict[str, Any] = {"fps": recording.fps, "repairs": recording.repairs}
    if isinstance(recording, Trajectories):
        window = options.speed_frames or max(1, round(_SPEED_WINDOW * recording.fps))
        recording = replace(recording, speed_frames=window + -window % recording.stride)
        values |= {
            "rows": len(recording.id),
            "pedestrians": int(recording.person[-1]) + 1,
            "speed_frames": recording.speed_frames,
        }
    meters = RecordingMeters(
        recording=recording, area=area, line=line, cutoff=options.cutoff, gaussian=options.gaussian
    )
    warnings = [*recording.warnings, *_check_floor(meters)]
    if options.storey is not None and line is not None and not isinstance(recording, Trajectories):
        warnings += _check_cells(recording, line)

    first, last = _frame_range(meters, options.frames or (None, None))
    series = meters.series(first, last, find_streams(recording, area) if options.order else None)
    n_t = None if line is None else meters.n_t(line, is_storey=options.storey is not None)
    kept = slice(None)
    if options.stationary:
        kept, values["stationary"] = _stationary_part(series, n_t, recording.fps / recording.stride)
        first, last = series["frame"][kept][[0, -1]].tolist()
    steady = {name: column[kept] for name, column in series.items()}
    values |= _means(steady)
    if isinstance(recording, Trajectories):
        present = recording.person[(recording.frame >= first) & (recording.frame <= last)]
        values["pedestrians_in_frames"] = int(np.count_nonzero(np.diff(present, prepend=-1)))
    if line is not None and n_t is not None:
        values |= _flow(meters, n_t, steady["frame"], line.length)
    headways = None
    if track is not None:
        headways, figures = _single_file(meters, track, steady, warnings)
        values |= figures
    warnings += _warnings_about_values(meters, values, options.order)

    return MeasurementRecord(
        values=Values(frames=(first, last), warnings=tuple(warnings), **values),
        series=series,
        n_t=n_t,
        headways=headways,
        meters=meters,
    )


def require_length(name: str, length: float | None) -> None:
    """Raise InputError unless an option is None, or a length in metres that a floor can have."""
    if length is not None and not (isinstance(length, Real) and 1e-3 <= length <= MAX_SIDE):
        raise InputError(
            f"`{name}` must be a length of at least 0.001 m and at most {MAX_SIDE} m, "
            f"not {length!r}."
        )


def _check_options(options: Options) -> None:
    require_length("cutoff", options.cutoff)
    require_length("gaussian", options.gaussian)
    if options.speed_frames is not None and not 1 <= options.speed_frames <= MAX_FRAMES:
        raise InputError(f"`speed_frames` must be at least 1 and at most {MAX_FRAMES:,}.")
    if options.stationary and options.area is None and options.line is None:
        raise InputError("`stationary=True` needs something to watch. Give `area` or `line`.")


def _parse_shape(name: str, parse: Callable[[str], Shape], shape: object) -> Shape | None:
    try:
        return None if shape is None else parse(as_wkt(shape))
    except InputError as error:
        raise InputError(f"`{name}`: {error}") from None


def _parse_track(text: str) -> LineString:
    try:
        return parse_line(text)
    except InputError as error:
        raise InputError(f"{error} Or have it fitted: straight, or oval.") from None


def _frame_range(meters: RecordingMeters, asked: tuple[int | None, int | None]) -> tuple[int, int]:
    """Return the part of the asked range of frames that the file holds."""
    held = meters.recording.frame_range
    first = held[0] if asked[0] is None else max(asked[0], held[0])
    last = held[1] if asked[1] is None else min(asked[1], held[1])
    if first > last:
        raise InputError(
            f"{meters.recording.name}: `frames` selects nothing. "
            f"Choose a rising range within {held[0]}:{held[1]}."
        )
    return first, last


def _check_floor(meters: RecordingMeters) -> Iterator[str]:
    """Yield a warning if part of the area is not walkable, and refuse one that is wholly off."""
    if meters.area is None or meters.recording.walkable is None:
        return
    share = meters.area.intersection(meters.recording.walkable).area / meters.area.area
    if share == 0:
        raise InputError("`area` lies off the walkable area. Give both in metres.")
    if share < 0.99:
        yield (
            f"{1 - share:.0%} of `area` is not walkable. As in PedPy it counts in the area's size, "
            "which lowers every density, and the Voronoi speed without a cut-off."
        )


def _check_cells(fields: FieldRecording, line: LineString) -> Iterator[str]:
    """Yield a warning if the line runs through cells that count as another storey's."""
    near = fields.cells.polygons[shapely.dwithin(line, fields.cells.polygons, 1e-3)]
    on_floor = line & fields.walkable
    if (on_floor - shapely.union_all(near).buffer(1e-3)).length > 0.01 * on_floor.length:
        yield (
            "Part of `line` runs through cells that lie mostly beyond this `storey`, and nobody "
            "is counted there. Move it a cell inwards, or read the adjoining storey or stairs."
        )


def _stationary_part(
    series: Columns, n_t: Columns | None, rate: float
) -> tuple[slice, bool | None]:
    """Return the steadiest rows, and whether they are free of a trend (None if too few)."""
    if n_t is None or "classic_density" in series:
        amount, speed = series["classic_density"], series["classic_speed"]
    else:
        passing = np.diff(n_t["crossings"], prepend=0).astype(float)
        amount, speed = passing[np.searchsorted(n_t["frame"], series["frame"])], None
    kept = stationary_interval(amount, speed, rate)
    if len(amount[kept]) < _SHORTEST_TEST * rate:
        return kept, None
    return kept, not any(
        has_parabolic_trend(values[kept]) for values in (amount, speed) if values is not None
    )


def _means(series: Columns) -> dict[str, Any]:
    """Return the mean of each density, speed and order, and the standard deviations."""
    names = [name for name in (*_MEANS, "order", "shuffled_order") if name in series]
    means = {name: mean_of_known(series[name]) for name in names}
    known = [name for name in _MEANS if means.get(name) is not None]
    return means | {"sd": {name: float(np.nanstd(series[name])) for name in known}}


def _flow(meters: RecordingMeters, n_t: Columns, frames: Ints, length: float) -> dict[str, Any]:
    """Return the crossings and the flow within `frames`, over a line of that length in metres."""
    first, last = frames[[0, -1]].tolist()
    before, end = np.searchsorted(n_t["frame"], [first, last + 1])
    counts = {
        name: (column[end - 1] - (column[before - 1] if before else 0)).item()
        for name, column in n_t.items()
        if name not in ("frame", "time")
    }
    crossings = counts.pop("crossings")
    flow = crossings * meters.recording.fps / (last - first + meters.recording.stride)
    return {
        "crossings": crossings,
        "crossings_by_direction": counts,
        "flow": flow,
        "specific_flow": flow / length,
    }


def _single_file(
    meters: RecordingMeters, track: LineString | str, series: Columns, warnings: list[str]
) -> tuple[Columns, dict[str, Any]]:
    """Return the table of headways and the values from it, and add to `warnings`."""
    people = meters.recording
    if not isinstance(people, Trajectories):
        raise InputError(f"{people.name}: a field has no heads, so no headways. Leave out `track`.")
    if track == "oval":
        track = oval_track(people.position)
    elif isinstance(track, str):
        track = straight_track(people.position, people.period, meters.bounds)
    found = single_file(people, track, meters.area, *series["frame"][[0, -1]])
    if found.beside:
        warnings.append(
            f"{people.name}: {found.beside} rows lie over {BESIDE:g} m from the track, and have no "
            "headway. If these people are in the file, give its centre line as `track`."
        )
    standing, time_gap = fit_headways(found.rows["headway"], found.rows["speed"]) or (None, None)
    return found.rows, {
        "track_length": track.length,
        "line_density": len(found.rows["id"]) / len(series["frame"]) / found.section,
        "headway": mean_of_known(found.rows["headway"]),
        "standing_headway": standing,
        "time_gap": time_gap,
    }


def _warnings_about_values(
    meters: RecordingMeters, values: dict[str, Any], order: bool
) -> Iterator[str]:
    recording = meters.recording
    if isinstance(recording, Trajectories) and len(lost := recording.lost_frames):
        missing = (np.diff(lost) // recording.stride - 1).sum()
        yield (
            f"{recording.name}: {missing} frames are missing while tracks go on, the first after "
            f"frame {lost[0, 0]}. They are left out of the means."
        )
    if values.get("classic_density") == 0:
        yield f"{recording.name}: nobody is in `area` in these frames. Check it, and `unit`."
    if values.get("stationary", True) is None:
        yield f"{recording.name}: the steadiest frames are too few to tell if they are stationary."
    if values.get("stationary") is False:
        yield f"{recording.name}: not stationary. Even the steadiest frames have a trend."
    if (values.get("shuffled_order") or 0) > _BY_CHANCE:
        yield f"{recording.name}: with so few people, order is high by chance. Take a larger area."
    if order and values.get("order") is None:
        yield f"{recording.name}: no order is measured, since there are no two distinct streams."
