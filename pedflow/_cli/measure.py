"""The commands that read recordings and experiments."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import pedflow

from .app import app
from .options import (
    Json,
    parse_frames,
)
from .output import print_json, print_table, say, shown


@app.command()
def measure(
    file: Annotated[Path, Argument(help="Jülich text trajectories, or a recording.")],
    walkable: Annotated[str | None, Option(metavar="WKT", help="For Voronoi values.")] = None,
    area: Annotated[str | None, Option(metavar="WKT", help="For density and speed.")] = None,
    line: Annotated[str | None, Option(metavar="WKT", help="For crossings and flow.")] = None,
    frames: Annotated[str | None, Option(metavar="A:B", help="Both ends count.")] = None,
    fps: Annotated[float | None, Option(metavar="N", help="Frames per second.")] = None,
    unit: Annotated[Literal["m", "cm"] | None, Option(help="Of the file's positions.")] = None,
    speed_frames: Annotated[
        int | None, Option(metavar="K", help="Speeds span K frames to each side. Default: 0.32 s.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure density, speed and flow in a file. Shapes are in metres."""
    result = pedflow.measure(
        file,
        area=area,
        line=line,
        walkable=walkable,
        frames=parse_frames(frames),
        fps=fps,
        unit=unit,
        speed_frames=speed_frames,
    )
    if as_json:
        print_json(asdict(result))
        return
    units = {"density": "1/m²", "speed": "m/s", "specific_flow": "1/(m s)", "flow": "1/s"}
    rows = [
        [key, shown(value), next((unit for end, unit in units.items() if key.endswith(end)), "")]
        for key, value in asdict(result).items()
        if value is not None
    ]
    print_table(["Quantity", "Value", "Unit"], rows)
    if area is None and line is None:
        say("Give --area for density and speed, and --line for flow.", stderr=True)
