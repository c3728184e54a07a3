"""The keys of a scenario's [upscale] table."""

from typing import Annotated

from pydantic import Field

from pedflow._parameters import Count, Parameters, Positive

_Smaller = Annotated[Positive, Field(le=0.5)]


class Upscale(Parameters):
    densities: Annotated[tuple[Positive, ...], Field(max_length=200)] | None = None
    """At which the closure is measured, in 1/m². By default ten, from sparse to jammed."""
    counterflow: Annotated[tuple[_Smaller, ...], Field(max_length=20)] = (0.25, 0.5)
    """The shares of the smaller stream at which it is measured too, beside one-way flow."""
    replicas: Annotated[Count, Field(ge=2, le=10_000)] = 32
    """The runs in the particles' ensemble. Every other sample grows in proportion."""
    tolerance: Annotated[Positive, Field(le=1)] = 0.1
    """The error in cumulative flow that is good enough, as a share."""
