"""Writing a run's frames as they come, in the format that suits them."""

from pathlib import Path
from typing import Any

from pedflow._model.frames import Frame, Particles
from pedflow._model.in_plan import in_plan
from pedflow._model.setup import Setup

from .fields.npz import FieldWriter
from .trajectories.jupedsim import TrajectoryWriter


class Recorder:
    """Writes particles to `trajectories.sqlite`, or fields to `fields.npz`.

    Args:
        folder: An empty folder from `whole_files`, which hides the file until it is finished.
        setup: That of the run.
        interval: The time between frames, in seconds.
    """

    def __init__(self, folder: Path, setup: Setup, interval: float) -> None:
        self._folder, self._setup, self._interval = folder, setup, interval
        self._writer: Any = None

    def observe(self, frame: Frame) -> None:
        """Write a frame. The first one decides the format."""
        if self._writer is None:
            fps = round(1 / self._interval, 12)
            if isinstance(frame, Particles):
                path = self._folder / "trajectories.sqlite"
                self._writer = TrajectoryWriter(path, self._setup.floor, fps)
            else:
                self._writer = FieldWriter(self._folder / "fields.npz", self._setup, fps)
        number = frame.time / self._interval
        if abs(number - round(number)) < 1e-6:  # a run may end between two frames
            self._writer.write(round(number), in_plan(frame, self._setup.floor))

    def close(self) -> None:
        """Finish the file, if any frame was written."""
        if self._writer is not None:
            self._writer.close()
