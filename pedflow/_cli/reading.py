"""The options of the commands that read trajectories and measure them."""

from typing import Annotated, Literal

from typer import Option

Fps = Annotated[float | None, Option(metavar="N", help="Frames per second, if the file has none.")]
Unit = Annotated[
    Literal["m", "cm", "mm", "ft", "in"] | None, Option(help="Of the file's positions.")
]
Scale = Annotated[
    float | None, Option(metavar="SIZE", help="For positions in pixels: the metres in one.")
]
Columns = Annotated[
    str | None,
    Option(metavar="LIST", help="A table's columns, like frame,id,x,y or id=track,time=clock."),
]
Walkable = Annotated[
    str | None, Option(metavar="WKT|FILE", help="The walkable area. Default: the file's own.")
]
Repair = Annotated[
    bool,
    Option("--repair", help="Drop duplicates and non-numbers, move heads out of walls, and count."),
]
Storey = Annotated[
    str | None,
    Option(metavar="NAME", help="In a building's recording: the storey or stairs to read."),
]
Line = Annotated[str | None, Option(metavar="WKT", help="For crossings and flow.")]
SpeedFrames = Annotated[
    int | None, Option(metavar="K", help="Speeds span K frames to each side. Default: 0.32 s.")
]
Cutoff = Annotated[
    float | None, Option(metavar="RADIUS", help="Voronoi cells end this far from a head.")
]
Gaussian = Annotated[
    float | None,
    Option(metavar="WIDTH", help="For Gaussian values: the kernel's full width at half maximum."),
]
