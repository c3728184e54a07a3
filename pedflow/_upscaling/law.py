"""A derived law: what `hughes` learns from the kinetic level. `_LEGEND` explains it."""

from itertools import pairwise
from typing import Annotated

from pydantic import Field, model_validator

from pedflow._parameters import NonNegative, Share

from .storage import Derived, matrix

_LEGEND = """\
# A law for pedflow's `hughes` model, derived by `pedflow upscale` from the kinetic equilibria.
#
# Each row of `speeds` holds a total density (1/m²), and then a stream's speed (m/s) for each share
# in `counterflow`. With the densities ρ1 of the own stream and ρ2 of the oncoming one, the total
# is ρ1 + ρ2 and the share is ρ2 / (ρ1 + ρ2). `diffusion` is in m²/s."""


class Law(Derived):
    diffusion: Annotated[NonNegative, Field(le=100)]
    counterflow: Annotated[tuple[Share, ...], Field(min_length=1)]
    speeds: Annotated[tuple[tuple[NonNegative, ...], ...], Field(min_length=2)]

    @model_validator(mode="after")
    def _in_order(self) -> "Law":
        if self.counterflow[0] or any(a >= b for a, b in pairwise(self.counterflow)):
            raise ValueError(".counterflow: must rise from 0")
        if any(len(row) != 1 + len(self.counterflow) for row in self.speeds):
            raise ValueError(".speeds: each row needs a density, and a speed for each counterflow")
        if any(a[0] >= b[0] for a, b in pairwise(self.speeds)):
            raise ValueError(".speeds: the densities must rise")
        if self.speeds[-1][1] or not all(row[1] for row in self.speeds[:-1]):
            raise ValueError(".speeds: the one-way speed must be 0 in the last row, and only there")
        return self

    def to_toml(self) -> str:
        first, *origin = self._head()
        keys = [f"diffusion = {self.diffusion}", f"counterflow = {list(self.counterflow)}"]
        return "\n".join([_LEGEND, first, *keys, *matrix("speeds", self.speeds), *origin]) + "\n"
