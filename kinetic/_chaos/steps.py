"""The compiled second look. The plain form is `step_probabilities` in `../_equations.py`."""

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel
from pedflow._model.frames import TRACE

from .._stencils import STEPS

_FIRST, _SECOND, _THIRD = range(3)  # the cells of the perceptual field


@inner_kernel
def attempt_steps(
    people: float, blocked: Floats, rule: Floats, excludes: bool, out: Floats
) -> None:
    """Write who of one cohort tries which step.

    Args:
        people: The occupancy that acts.
        blocked: (depths,): the chance of a person or a wall in each cell ahead.
        rule: `RuleTables.step`.
        excludes: Whether the cells will refuse steps, which stands in for the look's first cell.
        out: The cohort's row of `trying` (steps,), which holds zeros.
    """
    if people < TRACE:
        return
    if not excludes:
        people *= 1 - blocked[_FIRST]
    second, third = blocked[_SECOND], blocked[_THIRD]
    # The chances of finding just 1, 2 and 3 free cells.
    one, two, three = second, (1 - second) * third, (1 - second) * (1 - third)
    for step in range(len(STEPS)):
        out[step] = (one * rule[0, step] + two * rule[1, step] + three * rule[2, step]) * people
