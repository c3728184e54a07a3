"""A law that was derived from the kinetic level, rescaled to the crowd at hand.

Its speed depends on more than the density. So a group's flux across a face is that of the one-way
law v(ρ), times v(ρ, share oncoming) / v(ρ), times v(ρ, width of the way) / v(ρ).
"""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._model.setup import Setup
from pedflow._physics.derived.law import Law, mean_diffusion
from pedflow._physics.derived.origin import RangeMonitor
from pedflow._physics.speed_laws import TableLaw
from pedflow._physics.walking_rules import OPPOSED, uses_cells

from ._faces import Faces
from ._openings import Openings
from ._transport import BACK, FORTH, CellState


class Factors(NamedTuple):
    """A table of speeds over those of the one-way law, by density and by one more variable."""

    densities: Floats  # 1/m²
    nodes: Floats  # shares of counterflow, or 1 / width
    values: Floats  # (densities, nodes)


class DerivedLaw:
    """A stored law, in the units of speed and length of this setup's crowd.

    Attributes:
        one_way: The speed of one-way flow, in the corridor in which the law was derived.
        diffusion: ε, in m²/s.
        by_density: Factors on it, at even steps from an empty floor to a jam.
        lateral_share: The share of it that acts across a stream.
        openings: What it knows of doors and narrowings.
        range: Notes where a run leaves the conditions for which the law was derived.
    """

    def __init__(self, law: Law, setup: Setup) -> None:
        speed = setup.free_speed / law.origin.free_speed
        length = np.sqrt(law.origin.jam_density / setup.jam_density)
        is_plan = not uses_cells(None, setup)
        on_plans = law.speeds_on_plans if is_plan else None
        table, by_width = (
            np.array(law.speeds, float),
            np.array(on_plans or law.speeds_by_width, float),
        )
        density, one_way = table[:, 0] / table[-1, 0] * setup.jam_density, table[:, 1]
        self.one_way = TableLaw(points=tuple(zip(density, speed * one_way, strict=True)))
        mean, diffusions = law.diffusion, law.diffusions
        if is_plan and law.diffusions_on_plans:
            diffusions = law.diffusions_on_plans
            mean = mean_diffusion(value for _, value in diffusions)
        self.diffusion = float(mean * speed * length)
        self.by_density = np.ones(2)
        if diffusions and mean:
            at, values = np.transpose(diffusions)
            self.by_density = np.interp(np.linspace(0, table[-1, 0], 33), at, values) / mean
        self.lateral_share = law.lateral_share
        self.openings = Openings(law, speed, float(length))
        self.range = RangeMonitor("law", law.origin, setup)

        def factors(nodes: Floats, speeds: Floats, one_way: Floats) -> Factors:
            """Divide by the one-way speed. At jam, where that is 0, the last ratio holds."""
            return Factors(density[:-1], nodes, speeds[:-1] / one_way[:-1, None])

        two_way = np.array((law.two_way_on_plans if is_plan else None) or law.speeds, float)
        self._by_share = factors(np.array(law.counterflow, float), two_way[:, 1:], two_way[:, 1])
        # Two walls cost a fixed flow. So speed is linear in 1 / width, on to an open floor.
        inverse_width, speeds = 1 / (length * np.array(law.widths[::-1])), by_width[:, :0:-1]
        beyond = inverse_width[0] / (inverse_width[1] - inverse_width[0])
        open_floor = np.maximum(speeds[:, 0] + beyond * (speeds[:, 0] - speeds[:, 1]), 0)
        speeds = np.ascontiguousarray(np.column_stack([open_floor, speeds]))
        self._by_width = factors(np.append(0.0, inverse_width), speeds, one_way)

    def slow_by_counterflow(
        self, faces: Faces, crowd: CellState, direction: Floats, face_direction: Floats
    ) -> None:
        """Multiply `face_direction` by the factor by which oncoming people slow each group."""
        _slow_by_counterflow(self._by_share, faces, crowd, direction, face_direction)

    def slowed_by_width(
        self, faces: Faces, total: Floats, inverse_width: Floats, face_direction: Floats
    ) -> Floats:
        """Return `face_direction` times the factor for 1 / the way's width (groups or 1, faces)."""
        return _slowed_by_width(self._by_width, faces, total, inverse_width, face_direction)


@kernel
def _slow_by_counterflow(
    factors: Factors, faces: Faces, crowd: CellState, direction: Floats, out: Floats
) -> None:
    (density, total, _), (groups, cells), a, b = crowd, crowd.density.shape, faces.a, faces.b
    oncoming, last = np.empty(cells), (0, 0)
    for g in range(groups):
        oncoming.fill(0.0)
        for other in range(groups):
            for c in range(cells if other != g else 0):
                together = direction[g, c, 0] * direction[other, c, 0]
                together += direction[g, c, 1] * direction[other, c, 1]
                oncoming[c] += density[other, c] * (together < OPPOSED)
        for f in range(len(a)):
            if out[g, FORTH, f] or out[g, BACK, f]:
                both, against = total[a[f]] + total[b[f]], oncoming[a[f]] + oncoming[b[f]]
                if against > 0:
                    factor, last = _interpolate(factors, both / 2, against / both, last)
                    out[g, FORTH, f] *= factor
                    out[g, BACK, f] *= factor


@kernel
def _slowed_by_width(
    factors: Factors, faces: Faces, total: Floats, inverse_width: Floats, face_direction: Floats
) -> Floats:
    slowed, last = face_direction.copy(), (0, 0)
    factor = np.full(len(faces.a), np.nan)  # found only where somebody crosses
    for g in range(len(slowed)):
        if len(inverse_width) > 1:
            factor.fill(np.nan)
        row, forth, back = inverse_width[g % len(inverse_width)], slowed[g, FORTH], slowed[g, BACK]
        for f in range(len(factor)):
            both = total[faces.a[f]] + total[faces.b[f]]
            if (forth[f] or back[f]) and both > 0:
                if np.isnan(factor[f]):
                    factor[f], last = _interpolate(factors, both / 2, row[f], last)
                forth[f], back[f] = forth[f] * factor[f], back[f] * factor[f]
    return slowed


@inner_kernel
def _interpolate(
    factors: Factors, density: float, node: float, last: tuple[int, int]
) -> tuple[float, tuple[int, int]]:
    """Interpolate the table bilinearly. Also return the entry, as the `last` of the next call."""
    i, next_i, x = _locate(factors.densities, density, last[0])
    j, next_j, y = _locate(factors.nodes, node, last[1])
    low = (1 - y) * factors.values[i, j] + y * factors.values[i, next_j]
    high = (1 - y) * factors.values[next_i, j] + y * factors.values[next_i, next_j]
    return float((1 - x) * low + x * high), (i, j)


@inner_kernel
def _locate(nodes: Floats, value: float, below: int) -> tuple[int, int, float]:
    """Return the nodes around a value, and the weight of the upper one. The ends hold beyond.

    The search starts at `below`. That of the last face is a good guess.
    """
    while below > 0 and nodes[below] > value:
        below -= 1
    while below + 1 < len(nodes) and nodes[below + 1] <= value:
        below += 1
    if below + 1 == len(nodes):
        return below, below, 0.0
    return below, below + 1, max(value - nodes[below], 0.0) / (nodes[below + 1] - nodes[below])
