"""The command `pedflow measure`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

import pedflow
from pedflow._files.output import prepare_folder

from ..flags import with_flags
from ..options import Json, parse_frames
from ..output import print_json, print_table, say, warn
from ..reading import (
    Columns,
    Cutoff,
    Fps,
    Gaussian,
    Line,
    Repair,
    Scale,
    SpeedFrames,
    Storey,
    Unit,
    Walkable,
)


def measure(
    context: Context,
    file: Annotated[Path, Argument(help="Trajectories in any format, or a run's recording.")],
    area: Annotated[str | None, Option(metavar="WKT", help="For density and speed.")] = None,
    line: Line = None,
    track: Annotated[
        str | None,
        Option(metavar="straight|oval|WKT", help="For single-file headways: the centre line."),
    ] = None,
    order: Annotated[bool, Option("--order", help="Measure lanes or stripes.")] = False,
    frames: Annotated[str | None, Option(metavar="A:B", help="Both ends count.")] = None,
    stationary: Annotated[
        bool, Option("--stationary", help="Narrow the frames to their steady part.")
    ] = False,
    speed_frames: SpeedFrames = None,
    cutoff: Cutoff = None,
    gaussian: Gaussian = None,
    walkable: Walkable = None,
    fps: Fps = None,
    unit: Unit = None,
    scale: Scale = None,
    columns: Columns = None,
    repair: Repair = False,
    storey: Storey = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write series, curves and maps, with a report.")
    ] = None,
    cell_size: Annotated[
        float | None, Option(metavar="SIZE", help="The side of the maps' cells. Default: 0.25 m.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure density, speed and flow in a file. Shapes and lengths are in metres."""
    from pedflow._studies.recordings.measure import with_warnings
    from pedflow._studies.recordings.tables import value_table

    if out is not None:
        prepare_folder(out, create=False)
    elif cell_size is not None:
        raise pedflow.InputError("--cell-size is for the maps. Say where they go, with --out DIR.")
    result = pedflow.measure(
        file,
        area=area,
        line=line,
        track=track,
        order=order,
        frames=parse_frames(frames),
        stationary=stationary,
        speed_frames=speed_frames,
        cutoff=cutoff,
        gaussian=gaussian,
        walkable=walkable,
        fps=fps,
        unit=unit,
        scale=scale,
        columns=columns,
        repair=repair,
        storey=storey,
    )
    result = with_warnings(result, with_flags(result.warnings, context))
    page = None if out is None else result.save(out, cell_size=cell_size)
    if as_json:
        print_json(result.to_dict())
    else:
        print_table(value_table(result))
    warn(*result.warnings)
    if page is not None:
        say(f"Report: {page}", stderr=as_json)
    elif not (as_json or area or line or track or order):
        say("Give --area for density and speed, --line for flow, or --out for maps.", stderr=True)
