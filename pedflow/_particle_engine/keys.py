"""The keys that every model on the engine has."""

from typing import Annotated

from pydantic import Field

from pedflow._base.parameters import Count, Flag, Number, Parameters, Positive
from pedflow._routing.particle_router import SPACING

Radius = Annotated[Positive, Field(le=0.5)]
TimeStep = Annotated[Positive, Field(ge=1e-5)]
WallShyness = Annotated[Positive, Field(le=2)]


class EngineKeys(Parameters):
    """A model may declare any of these again, to give it another default."""

    radius: Radius = 0.2
    """In m: of the body."""
    time_step: TimeStep = 0.01
    """In s."""
    cell_size: Positive = SPACING
    """In m: between the waypoints on which routes are found."""
    wall_shyness: WallShyness = 0.6
    """In m: routes keep this far from walls where they can."""
    run_out: Annotated[Number, Field(ge=0, le=10)] = 0.0
    """In m: whoever has left walks on so far beyond the exit, and holds back those behind."""
    single_file: Flag = False
    """Start evenly spaced along the middle of a corridor, instead of all over it."""
    threads: Annotated[Count, Field(ge=1, le=1024)] | None = None
    """For crowds of many thousands. By default one a core. It changes no result."""
