"""The keys of a scenario's [critical] table."""

from typing import Annotated

from pydantic import Field

from pedflow._parameters import Count, Number, Parameters, Positive

_Several = Annotated[tuple[Positive, ...], Field(min_length=1, max_length=8)]


class Critical(Parameters):
    lengths: _Several | None = None
    """Of the corridor in m, besides its own. By default half and twice that."""
    durations: _Several | None = None
    """In s: each run is also judged as if it had ended then. By default at a quarter and half."""
    refinements: Annotated[Count, Field(le=12)] = 3
    """Rounds in which densities are added where the speed changes most abruptly."""
    replicas: Annotated[Count, Field(ge=1, le=10_000)] = 8
    """Runs at each density where runs disagree. Elsewhere `run.replicas` are made."""
    jam_speed: Annotated[Number, Field(gt=0, lt=1)] = 0.2
    """A crowd that stays below this share of its free speed has jammed."""
