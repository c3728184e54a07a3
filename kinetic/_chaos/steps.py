"""The compiled second look. The plain form is `step_probabilities` in `../_equations.py`."""

from pedflow._base.arrays import Floats
from pedflow._base.blocks import Block
from pedflow._base.kernel import inner_kernel
from pedflow._model.frames import TRACE

from .._sight import CORNERS, Cohort, Sight

_FIRST, _SECOND, _THIRD = range(3)  # the cells of the perceptual field


@inner_kernel
def attempt_steps(
    occupancy: Floats,
    sight: Sight,
    seen: Floats,
    rule: Floats,
    excludes: bool,
    trying: Floats,
    block: Block,
) -> None:
    """Write who tries which step into `trying` (groups, headings, cells, steps).

    Args:
        occupancy: η (groups, velocities, cells).
        sight: Where each cohort looks.
        seen: g n (cells,), the chance of finding a cell taken.
        rule: `RuleTables.step`.
        excludes: Whether the cells will refuse steps, which stands in for the look's first cell.
        trying: Zeros.
        block: The cells to work on.
    """
    groups, headings, _, steps = trying.shape
    for group in range(groups):
        for heading in range(headings):
            for cell in range(*block):
                cohort = group, heading, cell
                people = sight.relative_speed[group] * occupancy[cohort]
                if people < TRACE:
                    continue
                if not excludes:
                    people *= 1 - _blocking(sight, seen, cohort, _FIRST)
                second = _blocking(sight, seen, cohort, _SECOND)
                third = _blocking(sight, seen, cohort, _THIRD)
                # The chances of finding just 1, 2 and 3 free cells.
                one, two, three = second, (1 - second) * third, (1 - second) * (1 - third)
                for step in range(steps):
                    chance = one * rule[0, step] + two * rule[1, step] + three * rule[2, step]
                    trying[group, heading, cell, step] = chance * people


@inner_kernel
def _blocking(sight: Sight, seen: Floats, cohort: Cohort, depth: int) -> float:
    """Return the chance of a person or a wall at one depth of a cohort's view."""
    covered, weight, blocked = sight.cell[cohort], sight.weight[cohort], sight.wall[cohort][depth]
    for corner in range(CORNERS):
        blocked += weight[depth, corner] * seen[covered[depth, corner]]
    return float(min(blocked, 1.0))
