"""The options of every command that reads trajectories."""

from typing import Annotated, Literal

from typer import Option

Fps = Annotated[float | None, Option(metavar="N", help="Frames per second, if the file has none.")]
Unit = Annotated[
    Literal["m", "cm", "mm", "ft", "in"] | None, Option(help="Of the file's positions.")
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
