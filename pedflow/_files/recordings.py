"""Writing a run's frames in the format that suits them, and opening any such file by content."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite
from pathlib import Path
from typing import Any

from pedflow._errors import InputError, suggest
from pedflow._frames import Frame, Particles
from pedflow._setup import Setup

from .fields import FieldRecording, FieldWriter
from .juelich import agreed, read_juelich
from .jupedsim import TrajectoryWriter, read_jupedsim
from .plans import parse_area
from .text import read_bytes
from .trajectories import Trajectories


class Recorder:
    """The file gets its name only when it is whole."""

    def __init__(self, folder: Path, setup: Setup, interval: float) -> None:
        self._folder, self._setup, self._interval = folder, setup, interval
        self._partial = folder / "recording.partial"
        self._writer: Any = None
        self.path: Path | None = None

    def observe(self, frame: Frame) -> None:
        if self._writer is None:
            self._partial.unlink(missing_ok=True)
            fps = round(1 / self._interval, 12)
            if isinstance(frame, Particles):
                self.path = self._folder / "trajectories.sqlite"
                self._writer = TrajectoryWriter(self._partial, self._setup.floor, fps)
            else:
                self.path = self._folder / "fields.npz"
                self._writer = FieldWriter(self._partial, self._setup, fps)
        number = frame.time / self._interval
        if abs(number - round(number)) < 1e-6:  # a run may end between two frames
            self._writer.write(round(number), frame)

    def close(self) -> None:
        if self.path is not None:
            self._writer.close()
            self._partial.replace(self.path)


def open_recording(
    source: Any,
    *,
    fps: float | None = None,
    unit: str | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    walkable: Any = None,
    repair: bool = False,
) -> Trajectories | FieldRecording:
    recording = _open(Path(source), fps, unit)
    if walkable is None:
        return recording
    floor = parse_area(str(walkable))
    if isinstance(recording, Trajectories):
        return replace(recording, walkable=floor)
    recording.walkable = floor
    return recording


def _open(path: Path, fps: float | None, unit: str | None) -> Trajectories | FieldRecording:
    if fps is not None and not (isfinite(fps) and fps > 0):
        raise InputError(f"--fps must be a positive number, not {fps:g}.")
    if unit not in (None, "m", "cm"):
        raise InputError(f"--unit cannot be {unit!r}. {suggest(str(unit), ('m', 'cm'))}")
    start = read_bytes(path, 16)
    if not start.startswith((b"SQLite format 3", b"PK\x03\x04")):
        return read_juelich(path, fps=fps, unit=unit)
    recording = FieldRecording(path) if start.startswith(b"PK") else read_jupedsim(path)
    agreed(path, "--fps", {recording.fps}, fps)
    agreed(path, "--unit", {"m"}, unit)
    return recording
