"""The command `pedflow convert`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context

from pedflow._base.display import shown

from ..flags import with_flags
from ..output import say, warn
from ..reading import Columns, Fps, Repair, Scale, Storey, Unit, Walkable


def convert(
    context: Context,
    file: Annotated[Path, Argument(help="Trajectories in any known format, or fields.npz.")],
    out: Annotated[Path, Argument(help="Ends in .sqlite, .txt or .h5; for fields .nc or .pvd.")],
    fps: Fps = None,
    unit: Unit = None,
    scale: Scale = None,
    columns: Columns = None,
    walkable: Walkable = None,
    repair: Repair = False,
    storey: Storey = None,
) -> None:
    """Write a file for PedPy, JuPedSim, xarray or ParaView."""
    from pedflow._files.convert import convert

    done = convert(
        file,
        out,
        fps=fps,
        unit=unit,
        scale=scale,
        columns=columns,
        walkable=walkable,
        repair=repair,
        storey=storey,
    )
    warn(*with_flags(done.warnings, context))
    say(f"Wrote {out}: frames {shown(done.frames)} at {done.fps:g} fps, in metres.")
