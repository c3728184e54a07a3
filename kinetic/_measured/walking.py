"""Looks, turns and steps from a closure that was measured on a particle model."""

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.threads import Block, in_blocks
from pedflow._physics.derived.closure import HEADINGS, Closure
from pedflow._physics.derived.closure_table import tabulate_closure

from .._sight import Sight
from .noise import OWN_BLUR
from .turns import Intentions, allocate_scratch, crowd_by_kind, look_and_turn

_INTERVALS = 200  # of occupancy, in the table


class MeasuredWalking:
    """The `Walking` of a measured closure, for so many groups and cells.

    Attributes:
        variance: η σ² of the last tick, as `Intentions` describes it.
    """

    headings = velocities = HEADINGS
    squeezing = 0.0

    def __init__(self, closure: Closure, groups: int, cells: int, *, noisy: bool) -> None:
        self._own_blur = OWN_BLUR if noisy else 0.0
        self.table = tabulate_closure(closure, _INTERVALS)
        self.variance = np.zeros((groups, 2, cells))
        gap = closure.origin.rules.get("time_gap") if closure.origin.model == "situated" else None
        self.time_gap = max(gap, 0.0) if isinstance(gap, float) else 0.0

    def decide(self, occupancy: Floats, seen: Floats, sight: Sight, trying: Floats) -> float:
        """Look, turn and look again, as `Walking` describes."""
        self.variance.fill(0)
        crowd = crowd_by_kind(seen, sight.goal, self._own_blur)
        out = Intentions(trying, self.variance)

        def decide_in(block: Block) -> float:
            scratch = allocate_scratch(self.table)
            return look_and_turn(occupancy, crowd, sight, self.table, scratch, out, block)

        return sum(in_blocks(decide_in, occupancy.shape[2]))
