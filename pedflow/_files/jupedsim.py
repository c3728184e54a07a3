"""Trajectories in JuPedSim's SQLite schema, version 2, which PedPy reads too."""

import sqlite3
from contextlib import closing
from itertools import repeat
from pathlib import Path

import numpy as np
import shapely
from shapely.errors import ShapelyError

from pedflow._errors import InputError
from pedflow._frames import Particles
from pedflow._geometry.floor import Floor, as_area

from .plans import parse_area
from .rows import sorted_rows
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
_GEOMETRY = 1  # the "hash" only links two tables


class TrajectoryWriter:
    def __init__(self, path: Path, floor: Floor, fps: float) -> None:
        self._database = sqlite3.connect(path)
        self._database.executescript(_SCHEMA)
        metadata = dict(zip(("xmin", "ymin", "xmax", "ymax"), floor.area.bounds, strict=True))
        metadata |= {
            "version": 2,
            "fps": fps,
            "period_x": floor.period[0],
            "period_y": floor.period[1],
        }
        if floor.exit_lines is not None:
            metadata["exits"] = floor.exit_lines.wkt
        entries = [(key, str(value)) for key, value in metadata.items()]
        self._database.executemany("INSERT INTO metadata VALUES (?, ?)", entries)
        self._database.execute("INSERT INTO geometry VALUES (?, ?)", (_GEOMETRY, floor.area.wkt))

    def write(self, number: int, frame: Particles) -> None:
        """The orientation is that of the velocity, or at rest the desired direction."""
        speed = np.hypot(*frame.velocity.T)[:, None]
        facing = np.where(speed > 1e-6, frame.velocity / np.maximum(speed, 1e-6), frame.direction)
        columns = (frame.id + 1).tolist(), *frame.position.T.tolist(), *facing.T.tolist()
        rows = zip(repeat(number), *columns)
        self._database.executemany("INSERT INTO trajectory_data VALUES (?, ?, ?, ?, ?, ?)", rows)
        self._database.execute("INSERT INTO frame_data VALUES (?, ?)", (number, _GEOMETRY))

    def close(self) -> None:
        self._database.commit()
        self._database.close()


def read_jupedsim(path: Path) -> Trajectories:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            metadata = dict(database.execute("SELECT key, value FROM metadata"))
            plans = [parse_area(wkt) for (wkt,) in database.execute("SELECT wkt FROM geometry")]
            cursor = database.execute("SELECT id, frame, pos_x, pos_y FROM trajectory_data")
            rows = np.fromiter(cursor, dtype=(float, 4))
            end = None
            if "exits" in metadata:
                (end,) = database.execute("SELECT max(frame) FROM frame_data").fetchone()
        exits = shapely.from_wkt(metadata.get("exits"))
        fps = float(metadata["fps"])
        period = np.array([float(metadata.get(f"period_{axis}", 0)) for axis in "xy"])
    except (sqlite3.Error, KeyError, ValueError, TypeError, ShapelyError) as error:
        raise InputError(f"{path}: not a whole JuPedSim trajectory file ({error}).") from None
    id, frame, position = sorted_rows(path, rows)
    walkable = as_area(shapely.union_all(plans)) if plans else None
    return Trajectories(
        id=id,
        frame=frame,
        position=position,
        fps=fps,
        walkable=walkable,
        period=period,
        exits=exits,
        end=end,
    )
