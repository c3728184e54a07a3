"""Opening trajectories or fields from any source, whose format is told by its content."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from os import PathLike
from os.path import isfile
from pathlib import Path
from typing import Any

from pedflow._base.errors import InputError, printable, suggest
from pedflow._base.limits import MAX_TEXT_BYTES
from pedflow._geometry.floor import Area

from .fields.npz import FieldRecording
from .plans.reading import METRES, read_plan
from .plans.wkt import as_wkt, is_wkt, parse_area
from .storeys import choose_storey
from .text.decoding import naming_source, read_bytes, read_text
from .text.signatures import NotTextError
from .trajectories.checks import checked
from .trajectories.columns import ColumnRoles, parse_columns
from .trajectories.data_frames import read_data_frame
from .trajectories.doubts import doubts
from .trajectories.floors import on_floor, own_floor, with_floor
from .trajectories.foreign import foreign_xml, refuse_foreign_text, with_formats
from .trajectories.hdf5 import read_hdf5
from .trajectories.jupedsim import read_sqlite
from .trajectories.rows import Rows, agreed, is_rate
from .trajectories.simulators import read_pathfinder_json
from .trajectories.sumo import read_sumo_table, read_sumo_xml
from .trajectories.text_tables import read_track_table
from .trajectories.trajectories import Trajectories
from .trajectories.trajnet import is_trajnet, read_trajnet

_SQLITE = b"SQLite f"
_BINARY: dict[bytes, Callable[[Path], Rows]] = {
    _SQLITE: read_sqlite,
    b"\x89HDF\r\n\x1a\n": read_hdf5,
}  # by their first 8 bytes
_XML_ROOT = re.compile(r"\s*+(?:<!--.*?-->\s*+|<[?!][^>]*+>\s*+)*+<(?:[\w.-]+:)?([\w.-]+)", re.S)
_START = 100_000  # characters by which a text's format is known


def open_recording(
    source: Any,
    *,
    fps: float | None = None,
    unit: str | None = None,
    scale: float | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    walkable: Any = None,
    repair: bool = False,
    storey: str | None = None,
) -> Trajectories | FieldRecording:
    """Open a file of any known format, PedPy's `TrajectoryData`, or a data frame.

    `walkable` replaces the source's own: WKT, a file, or an area from shapely or PedPy. A head in a
    wall is only warned of; other faults raise InputError, unless `repair` is set.
    """
    if fps is not None and not is_rate(fps):
        raise InputError(f"`fps` must be a positive number, not {fps:g}.")
    if unit not in (None, *METRES):
        raise InputError(f"`unit` cannot be {unit!r}. {suggest(str(unit), METRES)}")
    if scale is not None and not (isinstance(scale, Real) and 1e-9 <= scale <= 1e6):
        raise InputError(f"`scale` must be the positive size of a pixel, not {scale!r}.")
    wanted, fps = parse_columns(columns), fps and float(fps)
    with naming_source("`walkable`"):
        floor = None if walkable is None else _given_floor(walkable)
    is_file = isinstance(source, str | PathLike)
    name = printable(str(Path(source))) if is_file else type(source).__name__
    with naming_source(name):
        if is_file and read_bytes(Path(source), 4) == b"PK\x03\x04":
            fields = FieldRecording(Path(source), storey)
            agreed("fps", {fields.fps}, fps)
            agreed("unit", {"m"}, unit)
            if scale is not None:
                raise InputError("`scale` is for pixels, but fields are in metres. Remove it.")
            fields.walkable = floor or fields.walkable
            return fields
        if storey is not None and is_file and read_bytes(Path(source), 8) == _SQLITE:
            rows = read_sqlite(Path(source), storey)
        else:
            choose_storey([], storey)  # no other format has any
            rows = _read_file(Path(source), wanted) if is_file else read_data_frame(source, wanted)
        tracks = checked(rows, fps=fps, unit=unit, scale=scale, repair=repair)
        tracks = on_floor(with_floor(tracks, rows, floor), rows, repair)
    rows.warnings += doubts(tracks)
    if tracks.repairs:
        done = (f"{kind.replace('_', ' ')}: {count}" for kind, count in tracks.repairs.items())
        rows.warnings.append(f"repaired. {'; '.join(done).capitalize()}.")
    return replace(tracks, name=name, warnings=tuple(f"{name}: {text}" for text in rows.warnings))


def _read_file(path: Path, wanted: ColumnRoles) -> Rows:
    """Choose the reader by the file's first bytes, and return its rows."""
    if read := _BINARY.get(read_bytes(path, 8)):
        return read(path)
    try:
        text = read_text(path, shown=False, most=MAX_TEXT_BYTES)
    except NotTextError as error:
        raise with_formats(str(error)) from None
    start = text[:_START]
    if is_trajnet(start):
        return read_trajnet(text)
    if re.match(r"\s*(?:\{|\[\s*[\[{])", start):
        return read_pathfinder_json(text)
    if (root := _XML_ROOT.match(start)) and re.search(r"</|/>|<\?xml", start):
        if root[1] != "fcd-export":
            raise foreign_xml(root[1])
        return read_sumo_xml(text)
    refuse_foreign_text(start)
    lines = text.split("\n")
    return (None if wanted.at else read_sumo_table(lines)) or read_track_table(path, lines, wanted)


def _given_floor(walkable: Any) -> Area:
    """Return the floor from a shape, WKT, a plan's file or another recording."""
    text = as_wkt(walkable)
    if not isfile(text) and (is_wkt(text) or "(" in text):  # noqa: PTH113 (WKT is a long name)
        return parse_area(text)
    path = Path(text)
    if not (read := _BINARY.get(read_bytes(path, 8))):
        return read_plan(path)
    with naming_source(str(path)):
        floor = own_floor(read(path).plan)
    if floor is None:
        raise InputError(f"{path}: holds no walkable area. Give one as WKT.")
    return floor
