"""Recordings as the objects of other libraries, which are imported only when asked for."""

from collections.abc import Mapping
from importlib import import_module
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from warnings import warn

from pedflow._base.errors import InputError

from .convert import every_frame
from .fields.netcdf import write_netcdf
from .fields.npz import FieldRecording
from .recordings import open_recording


def to_xarray(file: str | PathLike[str], *, storey: str | None = None) -> Any:
    """Return a recording of fields as an xarray dataset, in metres and seconds.

    Args:
        file: The `fields.npz` that `run` wrote for `kinetic` or `hughes`.
        storey: In the recording of a building, the storey or the stairs to read.

    Returns:
        The dataset that `convert` writes to a `.nc` file, held in memory.

    Raises:
        InputError: The file holds no fields, or xarray is not installed.
    """
    xarray, fields = import_package("xarray"), open_recording(file, storey=storey)
    if not isinstance(fields, FieldRecording):
        raise InputError(f"{fields.name}: holds people, not fields. Open it with to_pedpy.")
    with TemporaryDirectory() as folder:
        write_netcdf(path := Path(folder, "fields.nc"), fields)
        return xarray.load_dataset(path, engine="scipy", decode_timedelta=False)


def to_pedpy(
    source: Any,
    *,
    fps: float | None = None,
    unit: str | None = None,
    scale: float | None = None,
    columns: str | Mapping[str, str | int] | None = None,
    repair: bool = False,
    storey: str | None = None,
) -> Any:
    """Return trajectories as PedPy's `TrajectoryData`, in metres. Doubts become Python warnings.

    Args:
        source: Any trajectories that `measure` reads, like the `trajectories.sqlite` of `run`.
        fps: The frame rate in 1/s, if the source does not state it.
        unit: The unit of its positions, if it does not state it: m, cm, mm, ft or in.
        scale: For positions in pixels, the size of one: in metres, or in `unit` if that is given.
        columns: Which column is which, like "frame,id,x,y" or {"id": "track"}.
        repair: Whether to drop or mend faulty rows, instead of refusing the source.
        storey: In the recording of a building, the storey or the stairs to read.

    Returns:
        The object, whose `data` is a pandas data frame with the columns id, frame, x and y.

    Raises:
        InputError: The source cannot be read or holds fields, or PedPy is not installed.
    """
    pedpy, pandas = import_package("pedpy"), import_package("pandas")
    found = open_recording(
        source, fps=fps, unit=unit, scale=scale, columns=columns, repair=repair, storey=storey
    )
    if isinstance(found, FieldRecording):
        raise InputError(f"{found.name}: holds fields, not people. Open it with to_xarray.")
    tracks = every_frame(found)
    seam = f"{tracks.name}: the floor is periodic, and PedPy takes a step over its seam for a leap."
    for text in (*tracks.warnings, *[seam] * bool(tracks.period.any())):
        warn(text, stacklevel=2)
    x, y = tracks.position.T
    data = pandas.DataFrame({"id": tracks.id, "frame": tracks.frame, "x": x, "y": y})
    return pedpy.TrajectoryData(data=data, frame_rate=tracks.fps)


def import_package(name: str) -> Any:
    """Import a package that pedflow does not depend on, or say how to install it."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f"this needs the package {name}. Run: pip install {name}") from None
