"""Writing any recording in a format that other programs open."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from os.path import exists
from pathlib import Path
from typing import Any

from pedflow._base.errors import InputError
from pedflow._base.limits import MAX_FRAMES

from .fields.netcdf import write_netcdf
from .fields.npz import FieldRecording
from .fields.paraview import write_paraview
from .output import naming_target, whole_file
from .recordings import open_recording
from .trajectories.hdf5 import write_hdf5
from .trajectories.juelich import write_text
from .trajectories.jupedsim import write_sqlite
from .trajectories.trajectories import Trajectories

_FOR_TRACKS = {".sqlite": write_sqlite, ".txt": write_text, ".h5": write_hdf5, ".hdf5": write_hdf5}
_FOR_FIELDS = (".nc", ".pvd")


@dataclass(frozen=True, kw_only=True)
class Conversion:
    """What `convert` wrote.

    Attributes:
        fps: The frame rate of the new file, in 1/s.
        frames: Its first and its last frame.
        repairs: The number of rows that `repair` changed, by kind.
        warnings: Anything that was doubtful in the source, or had to be changed for the format.
    """

    fps: float
    frames: tuple[int, int]  # as written
    repairs: dict[str, int]
    warnings: tuple[str, ...]


def convert(
    source: Any,
    out: str | PathLike[str],
    *,
    fps: float | None = None,
    unit: str | None = None,
    scale: float | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    walkable: Any = None,
    repair: bool = False,
    storey: str | None = None,
) -> Conversion:
    """Write a recording in another format, in metres.

    Args:
        source: Anything that `measure` reads.
        out: The file to write, whose suffix names the format. Trajectories become `.sqlite`
            (JuPedSim), `.txt` or `.h5` (Jülich archive), and fields `.nc` (xarray) or `.pvd`
            (ParaView).
        fps: The frame rate in 1/s, if the source does not state it.
        unit: The unit of its positions, if it does not state it: m, cm, mm, ft or in.
        scale: For positions in pixels, the size of one: in metres, or in `unit` if that is given.
        columns: Which column is which, like "frame,id,x,y" or {"id": "track"}.
        walkable: The floor, as a shape or a file. It replaces the source's own.
        repair: Whether to drop or mend faulty rows, instead of refusing the source.
        storey: In the recording of a building, the storey or the stairs to read.

    Returns:
        The `fps` and the first and last of the `frames` written, with any `repairs` and `warnings`.

    Raises:
        InputError: If the source cannot be read, does not suit the format, or cannot be written.
    """
    out = Path(out)
    suffix = out.suffix.lower()
    if suffix not in (*_FOR_TRACKS, *_FOR_FIELDS):
        raise InputError(
            f"{out}: end the name with .sqlite, .txt or .h5, or for fields with .nc or .pvd."
        )
    recording = open_recording(
        source,
        fps=fps,
        unit=unit,
        scale=scale,
        columns=columns,
        walkable=walkable,
        repair=repair,
        storey=storey,
    )
    if isinstance(source, str | PathLike) and exists(out) and out.samefile(source):  # noqa: PTH110
        raise InputError(f"{out}: this is the file to be read. Choose another name.")
    write: Callable[[Path], None]
    if isinstance(recording, FieldRecording):
        if suffix not in _FOR_FIELDS:
            raise InputError(f"{recording.name}: holds fields. Convert them to .nc or .pvd.")
        frames = out.with_name(f"{out.stem}_frames")
        writer = write_netcdf if suffix == ".nc" else partial(write_paraview, folder=frames)
        write = partial(writer, fields=recording)
    else:
        if suffix not in _FOR_TRACKS:
            raise InputError(f"{recording.name}: holds people. Convert it to .sqlite, .txt or .h5.")
        recording = every_frame(recording)
        recording = _for_jupedsim(recording) if suffix == ".sqlite" else recording
        write = partial(_FOR_TRACKS[suffix], tracks=recording)
    with naming_target(out), whole_file(out) as unfinished:
        write(unfinished)
    return Conversion(
        fps=recording.fps,
        frames=recording.frame_range,
        repairs=recording.repairs,
        warnings=recording.warnings,
    )


def every_frame(tracks: Trajectories) -> Trajectories:
    """Renumber the frames of a file that keeps one in n, so that none is skipped.

    PedPy and JuPedSim would take a skipped frame for one with nobody in it.
    """
    if (n := tracks.stride) == 1 or tracks.end is not None:
        return tracks
    tracks = replace(tracks, frame=tracks.frame // n, fps=tracks.fps / n)
    return _noting(tracks, f"it has one frame in {n}, so frames and their rate are divided by {n}.")


def _for_jupedsim(tracks: Trajectories) -> Trajectories:
    """Shift the frames to where JuPedSim can count them, and warn of a missing floor."""
    first, last = tracks.frame_range
    if last - first > MAX_FRAMES:
        raise InputError(
            f"{tracks.name}: JuPedSim lists every frame, and {first} to {last} are too many. "
            "Convert it to .txt or .h5."
        )
    if first < 0 or first > MAX_FRAMES / 10:
        tracks = replace(tracks, frame=tracks.frame - first, end=None)
        tracks = _noting(tracks, f"JuPedSim counts from 0, so frame {first} is written as 0.")
    if tracks.walkable is None:
        return _noting(tracks, "JuPedSim needs a floor, so a box stands in. Give `walkable`.")
    return tracks


def _noting(tracks: Trajectories, text: str) -> Trajectories:
    """Return the trajectories with one more warning."""
    return replace(tracks, warnings=(*tracks.warnings, f"{tracks.name}: {text}"))
