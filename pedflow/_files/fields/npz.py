"""Recordings of fields: a NumPy archive that is written and read a frame at a time."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from pedflow._base.arrays import Floats, Ints
from pedflow._base.errors import InputError
from pedflow._base.limits import MAX_COORDINATE
from pedflow._base.memory import require_memory
from pedflow._geometry.cells import CellFaces, Cells, CutCells
from pedflow._model.frames import FaceTally, Fields
from pedflow._model.setup import Setup

from ..plans.wkt import parse_area
from ..storeys import RecordedStorey, choose_storey, footprint, storeys_of
from ..trajectories.foreign import with_formats
from ..trajectories.rows import is_rate

# An archive has the lowest format that holds it. 2 adds the outlines of cut cells, and 3 adds
# storeys, and counts at faces for more streams than there are groups.
FORMAT = 3
_ARRAYS = ("density", "flux", "direction")
_UNPACKING = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError)
_DAMAGE = (*_UNPACKING, KeyError, ValueError, TypeError, OverflowError, SyntaxError, TokenError)
_GROWTH = 15  # bytes of memory for each byte of the largest array, while it is measured
_BATCH = 2**20  # bytes that are gathered before they are written


class _Batch:
    """Gathers an archive's bytes in memory.

    Since it cannot seek, zipfile does not go back to each member's header, which would take several
    small writes. And zipfile never meets a full disk, after which it could not be closed.
    """

    def __init__(self) -> None:
        self.held = bytearray()

    def write(self, data: bytes) -> int:
        self.held += data
        return len(data)

    def flush(self) -> None:
        """Keep the bytes, which `FieldWriter` saves when there are enough."""

    close = flush


class FieldWriter:
    """Writes a run's fields to a NumPy archive in single precision, one frame at a time."""

    def __init__(self, path: Path, setup: Setup, fps: float) -> None:
        self._path, self._batch = path, _Batch()
        self._archive = zipfile.ZipFile(self._batch, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        path.write_bytes(b"")
        self._header: dict[str, Any] = {
            "fps": fps,
            "groups": [group.name for group in setup.groups],
            "walkable": footprint(setup.floor).wkt,
            "period": setup.floor.period.tolist(),
        }
        if storeys := storeys_of(setup.floor):
            self._header["storeys"] = [storey._asdict() for storey in storeys]

    def write(self, number: int, frame: Fields) -> None:
        """Write a frame, and with frame 0 the header and the cells."""
        if number == 0:
            self._store_cells(frame)
        if tally := frame._face_tally:
            if number == 0:
                for name, values in tally.faces._asdict().items():
                    self._store(f"faces/{name}", values)
            self._store(f"passed/{number}", tally.people.astype(np.float32))
        for name in _ARRAYS:
            self._store(f"{name}/{number}", getattr(frame, name).astype(np.float32))
        if len(self._batch.held) > _BATCH:
            self._save_batch()

    def close(self) -> None:
        """Finish the archive."""
        self._archive.close()
        self._save_batch()

    def _save_batch(self) -> None:
        with self._path.open("ab") as file:
            file.write(self._batch.held)
        self._batch.held.clear()

    def _store_cells(self, frame: Fields) -> None:
        cells, tally = frame.cells, frame._face_tally
        version = 2 if isinstance(cells, CutCells) else 1
        if frame.storey is not None or (tally and len(tally.people) > len(frame.density)):
            version = 3
        if frame.storey is not None:
            self._store("storey", frame.storey)
        self._store("header", json.dumps({"format": version} | self._header))
        self._store("corners", cells.corners)
        if isinstance(cells, CutCells):
            self._store("cut", cells.cut)
            self._store("outlines", "\n".join(shapely.to_wkt(cells.outlines, -1)))

    def _store(self, name: str, array: ArrayLike) -> None:
        with self._archive.open(f"{name}.npy", "w", force_zip64=True) as member:
            np.save(member, array, allow_pickle=False)


class FieldRecording:
    """An archive of fields, opened for reading. It is measured just as `Trajectories` are."""

    exits = None  # a field's flux shows what leaves
    stride = 1
    warnings: tuple[str, ...] = ()

    def __init__(self, path: Path, storey: str | None = None) -> None:
        self._path, self.name = path, str(path)
        self.repairs: dict[str, int] = {}
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                if "header" not in archive:
                    raise _other_archive(path, archive.zip.namelist())
                largest = max(member.file_size for member in archive.zip.infolist())
                require_memory(_GROWTH * largest, f"{path}: unpacking it", "Record fewer cells.")
                header = json.loads(str(archive["header"]))
                self.cells = _read_cells(archive)
                self._faces = _read_faces(archive, len(self.cells))
                self._stored = len(self.cells)
                self._kept: slice | Ints = slice(None)  # the cells that are read
                listed = [RecordedStorey(**entry) for entry in header.get("storeys", ())]
                if chosen := choose_storey(listed, storey):
                    self._keep(np.flatnonzero(archive["storey"].reshape(self._stored) == storey))
                    header["walkable"] = chosen.walkable
                count = sum(name.startswith("density/") for name in archive.files)
            version, self.fps = int(header["format"]), float(header["fps"])
            self.walkable = parse_area(str(header["walkable"]))
            self.period = _numbers(header["period"]).reshape(2)
            self.groups = [str(name) for name in header["groups"]]
        except _DAMAGE as error:
            raise self._damaged(error) from None
        if version > FORMAT:
            raise InputError(f"{path}: a later pedflow wrote this (format {version}). Upgrade.")
        shaped = self.cells.corners.shape[1:] in ((3, 2), (4, 2)) and len(self.cells)
        if not (count and is_rate(self.fps) and shaped and self.groups):
            raise self._damaged(ValueError("no frames, frame rate, groups or cells"))
        if self.cells.area.min() < 1e-12 or ((self.period != 0) & (self.period < 0.01)).any():
            raise self._damaged(ValueError("a cell or a period has no size"))
        self.frame_range = 0, count - 1

    def frames(self, first: int, last: int) -> Iterator[tuple[int, Fields]]:
        """Yield the number and the fields of each frame from first to last."""
        with np.load(self._path, allow_pickle=False) as archive:
            for number in range(first, last + 1):
                try:
                    density, flux, way = (_numbers(archive[f"{name}/{number}"]) for name in _ARRAYS)
                    shape = len(self.groups), self._stored
                    if [density.shape, flux.shape, way.shape] != [shape, *2 * [(*shape, 2)]]:
                        raise ValueError(f"frame {number} does not fit the cells")
                    tally = self._face_tally(archive, number)
                except _DAMAGE as error:
                    raise self._damaged(error) from None
                frame = Fields(
                    time=number / self.fps,
                    cells=self.cells,
                    density=density[:, self._kept],
                    flux=flux[:, self._kept],
                    direction=way[:, self._kept],
                    _face_tally=tally,
                )
                yield number, frame

    def _keep(self, cells: Ints) -> None:
        """Read only these cells. A face between one of them and another is then like an exit."""
        number = np.full(self._stored + 1, -1)
        number[cells], self._kept, every = np.arange(len(cells)), cells, self.cells
        self.cells = Cells(every.corners[cells])
        if isinstance(every, CutCells):
            cut = number[every.cut]
            self.cells = CutCells(self.cells.corners, cut[cut >= 0], every.outlines[cut >= 0])
        if self._faces is not None:
            self._faces = self._faces._replace(cell=number[self._faces.cell])

    def _face_tally(self, archive: Mapping[str, ArrayLike], number: int) -> FaceTally | None:
        if self._faces is None:
            return None
        people = _numbers(archive[f"passed/{number}"])
        return FaceTally(faces=self._faces, people=people.reshape(-1, len(self._faces.cell)))

    def _damaged(self, error: Exception) -> InputError:
        if isinstance(error, InputError):
            return error
        return InputError(f"{self._path}: not a whole recording of fields ({error}). Run it again.")


def _other_archive(path: Path, members: list[str]) -> InputError:
    if members and all(name.endswith(".npy") for name in members):
        return with_formats(f"{path}: these are NumPy arrays, but not ours. Export them as CSV.")
    return with_formats(f"{path}: a workbook or zip file. Save or unpack it as text.")


def _read_cells(archive: Mapping[str, ArrayLike]) -> Cells:
    """Return the cells, with the outlines of those that are cut."""
    corners = _numbers(archive["corners"])
    if "cut" not in archive:
        return Cells(corners)
    cut, texts = _indices(archive["cut"], 0, len(corners)), str(archive["outlines"]).splitlines()
    if cut.shape != (len(texts),) or not all(t.startswith(("POLY", "MULTIPOLY")) for t in texts):
        raise ValueError("the outlines do not fit the cells")
    outlines = shapely.from_wkt(np.array(texts, object), on_invalid="ignore")
    if not shapely.is_valid(outlines).all() or shapely.is_empty(outlines).any():
        raise ValueError("an outline is no polygon")
    _numbers(shapely.get_coordinates(outlines))
    return CutCells(corners, cut, outlines)


def _read_faces(archive: Mapping[str, ArrayLike], cells: int) -> CellFaces | None:
    """Return the faces, if the model counted the people who passed them."""
    if "faces/cell" not in archive:
        return None
    cell = _indices(archive["faces/cell"], -1, cells).reshape(-1, 2)
    middle, along = _numbers(archive["faces/middle"]), _numbers(archive["faces/along"])
    return CellFaces(cell, middle.reshape(len(cell), 2, 2), along.reshape(len(cell), 2))


def _indices(stored: ArrayLike, low: int, high: int) -> Ints:
    """Return a stored array of cells' numbers, or raise ValueError if one is out of range."""
    array = np.asarray(stored)
    if array.dtype.kind not in "iu" or ((array < low) | (array >= high)).any():
        raise ValueError("it names a cell that it does not have")
    return array.astype(np.int64)


def _numbers(stored: ArrayLike) -> Floats:
    """Return a stored array as floats, or raise ValueError unless all are finite numbers."""
    array = np.asarray(stored)
    if array.dtype.kind not in "fiu" or not (np.abs(array) < MAX_COORDINATE).all():
        raise ValueError("it holds values that are no finite numbers")
    return array.astype(float)
