"""Trajectories in JuPedSim's SQLite schema. Versions 1 and 2 are read, and 2 is written."""

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from itertools import repeat
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import shapely

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError
from pedflow._geometry.floor import Area, Floor, periods_jumped
from pedflow._model.frames import Particles

from ..storeys import RecordedStorey, choose_storey, footprint, storeys_of
from ..text.cells import parse_numbers
from .floors import EXTRAS, extras_of
from .foreign import with_formats
from .rows import Rows, require_rows
from .trajectories import Trajectories

_SCHEMA = """
CREATE TABLE trajectory_data (
    frame INTEGER NOT NULL, id INTEGER NOT NULL, pos_x REAL NOT NULL, pos_y REAL NOT NULL,
    ori_x REAL NOT NULL, ori_y REAL NOT NULL);
CREATE INDEX frame_id_idx ON trajectory_data(frame, id);
CREATE TABLE metadata (key TEXT NOT NULL UNIQUE PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE geometry (hash INTEGER NOT NULL, wkt TEXT NOT NULL);
CREATE UNIQUE INDEX geometry_hash ON geometry(hash);
CREATE TABLE frame_data (frame INTEGER NOT NULL, geometry_hash INTEGER NOT NULL);
"""
# A building adds these, which JuPedSim's own readers pass over.
_STOREYS = """
ALTER TABLE trajectory_data ADD COLUMN storey TEXT;
CREATE TABLE storeys (name TEXT, kind TEXT, elevation REAL, walkable TEXT, openings TEXT);
"""
_GEOMETRY = 1  # the "hash" only links two tables
_POSITIONS = "SELECT id, frame, pos_x, pos_y FROM trajectory_data"
_ROLES = ("id", "frame", "x", "y")
_ADD_ROW = "INSERT INTO trajectory_data VALUES (?, ?, ?, ?, ?, ?)"
_ADD_ROW_ON_STOREY = "INSERT INTO trajectory_data VALUES (?, ?, ?, ?, ?, ?, ?)"
_ADD_FRAME = f"INSERT INTO frame_data VALUES (?, {_GEOMETRY})"


class TrajectoryWriter:
    """Writes a run's particles to a JuPedSim database, one frame at a time."""

    def __init__(self, path: Path, floor: Floor, fps: float) -> None:
        extras = {"period_x": floor.period[0], "period_y": floor.period[1]}
        if floor.exit_lines is not None:
            extras["exits"] = shapely.transform(floor.exit_lines, floor.in_plan).wkt
        self._database = _create(path, footprint(floor), fps, extras)
        if storeys := storeys_of(floor):
            self._database.executescript(_STOREYS)
            self._database.executemany("INSERT INTO storeys VALUES (?, ?, ?, ?, ?)", storeys)

    def write(self, number: int, frame: Particles) -> None:
        """Write a frame. People face along their velocity, or at rest their desired direction."""
        speed = np.hypot(*frame.velocity.T)[:, None]
        facing = np.where(speed > 1e-6, frame.velocity / np.maximum(speed, 1e-6), frame.direction)
        columns = (frame.id + 1).tolist(), *frame.position.T.tolist(), *facing.T.tolist()
        if frame.storey is None:
            self._database.executemany(_ADD_ROW, zip(repeat(number), *columns))
        else:
            rows = zip(repeat(number), *columns, frame.storey.tolist())
            self._database.executemany(_ADD_ROW_ON_STOREY, rows)
        self._database.execute(_ADD_FRAME, (number,))

    def close(self) -> None:
        """Commit the frames and close the database."""
        self._database.commit()
        self._database.close()


def write_sqlite(path: Path, tracks: Trajectories) -> None:
    """Write trajectories for JuPedSim, with every frame from 0, and a box for an unknown floor."""
    area, extras = tracks.walkable, extras_of(tracks)
    if area is None:
        area = shapely.box(*tracks.position.min(axis=0) - 1, *tracks.position.max(axis=0) + 1)
        extras["walkable"] = "unknown"
    order = np.argsort(tracks.frame, kind="stable")
    columns = tracks.frame, tracks.id, *tracks.position.T, *_facing(tracks).T
    with closing(_create(path, area, tracks.fps, extras)) as database, database:
        database.executemany(_ADD_ROW, zip(*(c[order].tolist() for c in columns), strict=True))
        database.executemany(_ADD_FRAME, zip(range(tracks.frame_range[1] + 1)))


def read_sqlite(path: Path, storey: str | None = None) -> Rows:
    """Return the rows of a JuPedSim database, or of one storey, with the frame rate and floor."""
    try:
        with closing(sqlite3.connect(read_only_uri(path.resolve()), uri=True)) as database:
            return _read(database, storey)
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise InputError(f"not a whole JuPedSim trajectory file ({error}).") from None


def read_only_uri(path: PurePath) -> str:
    """Return the address at which SQLite opens a file without changing it.

    SQLite refuses a host's name in it, so the server of a Windows share becomes part of the path.
    """
    place = path.as_uri().removeprefix("file://")
    return f"file://{place if place.startswith('/') else f'//{place}'}?mode=ro"


def _read(database: sqlite3.Connection, name: str | None) -> Rows:
    """Read the stored tables only, since a view or a generated column could compute without end."""
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 2**27)
    stored = "SELECT lower(name) FROM sqlite_master WHERE type = 'table' AND rootpage > 0"
    tables = {name for (name,) in database.execute(stored)}
    if "trajectory_data" not in tables:
        raise with_formats("this database is not JuPedSim's: it has no table trajectory_data.")
    for table in tables & {"trajectory_data", "metadata", "geometry", "frame_data", "storeys"}:
        if any(column[-1] for column in database.execute(f"PRAGMA table_xinfo({table})")):
            raise InputError(f"its table {table} has a computed column. Store the values instead.")
    (count,) = database.execute("SELECT count(*) FROM trajectory_data").fetchone()
    require_rows(count)

    def select(columns: str, table: str) -> list[Any]:
        found = database.execute(f"SELECT {columns} FROM {table}") if table in tables else []
        return [tuple(map(str, row)) for row in found]

    metadata = dict(select("key, value", "metadata"))
    listed = select(", ".join(RecordedStorey._fields), "storeys")
    storey = choose_storey([*map(RecordedStorey._make, listed)], name)
    query = (f"{_POSITIONS} WHERE storey = ?", (name,)) if storey else (_POSITIONS, ())
    try:
        values = np.fromiter(database.execute(*query), dtype=(float, 4)).T
    except ValueError:
        values = np.array([parse_numbers(row) for row in database.execute(*query)]).T
    if storey and not values.size:
        raise InputError(f"nobody was ever on {name}. Choose another `storey`.")
    values = _by_visit(values) if storey else values
    rows = Rows(
        values=dict(zip(_ROLES, values, strict=True)),
        cell=lambda row, role: str(values[_ROLES.index(role), row]),
        rates=set(parse_numbers([metadata["fps"]]).tolist()) if "fps" in metadata else set(),
        units={"m"},
        extras={key: metadata[key] for key in EXTRAS if key in metadata},
    )
    if metadata.get("walkable") != "unknown":
        rows.plan = [wkt for (wkt,) in select("wkt", "geometry")]
    if "exits" in metadata:  # a run may have gone on after the last person left
        rows.extras |= dict(select("'last_frame', max(frame)", "frame_data"))
    if storey:
        rows.plan, rows.extras["exits"] = [storey.walkable], storey.openings
    return rows


def _by_visit(values: Floats) -> Floats:
    """Give a new id to each track of somebody who has come back to a storey."""
    values = values[:, np.lexsort(values[1::-1])]
    id, is_same = values[0], np.diff(values[0], prepend=np.nan) == 0
    returns = is_same & (np.diff(values[1], prepend=np.nan) > 1)
    begins = np.maximum.accumulate(np.where(returns | ~is_same, np.arange(len(id)), 0))
    values[0] = np.where(returns[begins], id.max() + returns.cumsum(), id)
    return values


def _create(path: Path, area: Area, fps: float, extras: Mapping[str, object]) -> sqlite3.Connection:
    """Create a database with JuPedSim's schema, the metadata and the floor."""
    database = sqlite3.connect(path)
    database.executescript(_SCHEMA)
    bounds = dict(zip(("xmin", "ymin", "xmax", "ymax"), area.bounds, strict=True))
    metadata = {**bounds, "version": 2, "fps": fps, **extras}
    entries = [(key, str(value)) for key, value in metadata.items()]
    database.executemany("INSERT INTO metadata VALUES (?, ?)", entries)
    database.execute("INSERT INTO geometry VALUES (?, ?)", (_GEOMETRY, area.wkt))
    return database


def _facing(tracks: Trajectories) -> Floats:
    """Return unit vectors along each next step. At rest they stay as before, at first along x."""
    step = np.diff(tracks.position, axis=0, append=0)
    step -= tracks.period * periods_jumped(step, tracks.period)
    step[np.append(np.diff(tracks.id) != 0, True)] = 0
    moves, starts = step.any(axis=1), np.append(True, np.diff(tracks.id) != 0)
    step[starts & ~moves] = 1, 0
    step = step[np.maximum.accumulate(np.where(moves | starts, np.arange(len(step)), 0))]
    return step / np.hypot(*step.T)[:, None]
