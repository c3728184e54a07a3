"""A derived law: what `hughes` learns from the kinetic level. `_LEGEND` explains it."""

from collections.abc import Iterable
from itertools import pairwise, product
from statistics import fmean
from typing import Annotated, ClassVar, Literal

from pydantic import Field, model_validator

from pedflow._base.parameters import NonNegative, Positive, Share

from .storage import Derived, matrix

_LEGEND = """\
# A law for pedflow's `hughes` model, derived by `pedflow upscale` from the kinetic equilibria.
#
# Each row of `speeds` holds a total density (1/m²), and then a stream's speed (m/s) for each share
# in `counterflow`. With the densities ρ1 of the own stream and ρ2 of the oncoming one, the total
# is ρ1 + ρ2 and the share is ρ2 / (ρ1 + ρ2). `diffusion` is in m²/s.
#
# People keep clear of walls, so a narrow way carries less for each metre. `speeds_by_width` holds
# the same densities, and then the one-way speed in a corridor of each of the `widths` (m).
#
# Floor plans lie in continuous space, in which the equilibria differ a little. There
# `speeds_on_plans` takes the place of `speeds_by_width`, and `two_way_on_plans` that of `speeds`.
#
# Each row of `diffusions` holds a density and the diffusion there; `diffusion` is their mean.
# `diffusions_on_plans` takes its place on floor plans. It acts along a stream, and its
# `lateral_share` across it too.
#
# Each row of `door_flows` holds the width of an exit (m), and the people per second who passed it
# from a queue of the particles. Each row of `narrowings` holds the width and the length of a way
# between two rooms (m), the same flow, and the factor on its flux with which `hughes` matches it.
# A law of format 1 has only `diffusion`, `speeds` and `speeds_by_width`."""

_OPTIONAL_TABLES = (
    *("speeds_on_plans", "two_way_on_plans"),
    *("diffusions", "diffusions_on_plans"),
    *("door_flows", "narrowings"),
)
_Diffusions = tuple[tuple[NonNegative, Annotated[NonNegative, Field(le=100)]], ...]


def mean_diffusion(values: Iterable[float]) -> float:
    """Return the mean over the densities at which a wave fades, or 0 if there is none."""
    return fmean([value for value in values if value > 0] or [0.0])


class Law(Derived):
    """The equilibrium speeds and the diffusion of the balance equation, as tables."""

    newest_format: ClassVar[int] = 2

    format: Literal[1, 2]  # type: ignore[assignment]
    diffusion: Annotated[NonNegative, Field(le=100)]
    counterflow: Annotated[tuple[Share, ...], Field(min_length=1)]
    speeds: Annotated[tuple[tuple[NonNegative, ...], ...], Field(min_length=2)]
    widths: Annotated[tuple[Positive, ...], Field(min_length=2)]
    speeds_by_width: tuple[tuple[NonNegative, ...], ...]
    speeds_on_plans: tuple[tuple[NonNegative, ...], ...] | None = None
    two_way_on_plans: tuple[tuple[NonNegative, ...], ...] | None = None
    diffusions: _Diffusions | None = None
    diffusions_on_plans: _Diffusions | None = None
    door_flows: tuple[tuple[Positive, Positive], ...] | None = None
    narrowings: tuple[tuple[Positive, Positive, Positive, Positive], ...] | None = None
    lateral_share: Share = 1.0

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
        if any(a >= b for a, b in pairwise(self.widths)):
            raise ValueError(".widths: must rise")
        expected = [(row[:1], 1 + len(self.widths)) for row in self.speeds]
        for key in ("speeds_by_width", "speeds_on_plans"):
            rows = getattr(self, key)
            if rows is not None and [(row[:1], len(row)) for row in rows] != expected:
                raise ValueError(
                    f".{key}: needs the densities of `speeds`, and a speed for each width"
                )
        if (rows := self.two_way_on_plans) is not None:
            if [(row[:1], len(row)) for row in rows] != [(s[:1], len(s)) for s in self.speeds]:
                raise ValueError(".two_way_on_plans: needs the densities and columns of `speeds`")
            if not all(row[1] for row in rows[:-1]):
                raise ValueError(".two_way_on_plans: only the last one-way speed may be 0")
        for key in ("diffusions", "diffusions_on_plans", "door_flows"):
            if any(a[0] >= b[0] for a, b in pairwise(getattr(self, key) or ())):
                raise ValueError(f".{key}: the first column must rise")
        sizes = [row[:2] for row in self.narrowings or ()]
        widths, lengths = (sorted({size[k] for size in sizes}) for k in range(2))
        if sizes != list(product(widths, lengths)) or len(lengths) == 1:
            raise ValueError(".narrowings: needs the same rising lengths for each rising width")
        return self

    def to_toml(self) -> str:
        """Return the text of the law's file."""
        first, *origin = self._head()
        lines = [_LEGEND, first, f"diffusion = {self.diffusion}"]
        lines += [f"lateral_share = {self.lateral_share}"] * (self.lateral_share < 1)
        lines += ["", f"counterflow = {list(self.counterflow)}", *matrix("speeds", self.speeds)]
        lines += ["", f"widths = {list(self.widths)}"]
        lines += [*matrix("speeds_by_width", self.speeds_by_width)]
        for key in _OPTIONAL_TABLES:
            lines += ["", *matrix(key, rows)] if (rows := getattr(self, key)) else []
        return "\n".join(lines + origin) + "\n"
