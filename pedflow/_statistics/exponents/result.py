"""The result of fitting an exponent."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from pedflow._base.display import Table, number, shown

Side = Literal["above", "below"]
SIGNS: dict[Side, int] = {"below": -1, "above": 1}
Verdict = Literal["continuous", "discontinuous", "crossover", "unresolved"]


class Law(NamedTuple):
    """What was found about a transition, in the units of a pooled table."""

    side: Side
    position: float
    level: float
    exponent: float | None = None
    interval: tuple[float, float] | None = None
    noise: float = 0.0  # of a point, besides its stated error


@dataclass(frozen=True, kw_only=True)
class ExponentFit:
    """The law y = y_c + A |rho - rho_c|^beta on one side of rho_c, and how far to trust it.

    Numbers are finite and in the table's units. What the table does not settle is None.

    Attributes:
        side: "below" for an arrest, "above" for an onset.
        verdict: Only "continuous" makes `exponent` a critical exponent. With "discontinuous"
            and "crossover" it is an effective slope, and with "unresolved" it is None.
        critical_density: rho_c.
        exponent: beta.
        interval: The 95 % interval of beta, for the noise and the corrections to scaling. With
            "unresolved" it is where beta lies if there is a power law at all.
        window: The lowest and the highest density at which that plain law meets the points.
        critical_value: y_c.
        amplitude: A, with its sign.
        local_slopes: Pairs of a window's reach from rho_c and the plain slope of the
            points in it on logarithmic axes, widest first.
        reason: The evidence for the verdict, or advice on what to sample.
    """

    side: Side
    verdict: Verdict
    critical_density: float | None = None
    exponent: float | None = None
    interval: tuple[float, float] | None = None
    window: tuple[float, float] | None = None
    critical_value: float | None = None
    amplitude: float | None = None
    local_slopes: tuple[tuple[float, float], ...] = ()
    reason: str

    def _repr_html_(self) -> str:
        from pedflow._pages.notebook import card  # matplotlib is slow to import

        name = "Exponent" if self.verdict == "continuous" else "Effective slope"
        columns = ["Side", "Critical density", name, "95 %", "Densities fitted"]
        spans = shown(self.interval) or "–", shown(self.window) or "–"
        row = [self.side, number(self.critical_density, 4), number(self.exponent, 3), *spans]
        table = Table(columns, [row]).without_empty_columns()
        return card(f"Verdict: {self.verdict}", tables=[table], lines=[self.reason])
