"""Looks, turns and steps from the agents' rules, averaged under molecular chaos."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel
from pedflow._base.threads import Block, in_blocks
from pedflow._model.frames import TRACE
from pedflow._model.setup import Setup
from pedflow._physics.walking_rules import Habits

from .._one_stencil import chaos as on_one_stencil
from .._one_stencil.shifts import Shifts
from .._sight import Sight
from .encounters import Correlations, Crowd, Encounters, allocate_encounters, find_crowd, look
from .steps import attempt_steps
from .tables import KernelTables, average_rules, for_kernels
from .turns import Scratch, allocate_scratch, turn


class ChaosKeys(NamedTuple):
    """The keys of `Kinetic` that only this closure uses."""

    headings: int
    pair_correlation: float
    sorting_density: float  # 1/m²


class ChaosWalking:
    """The `Walking` of molecular chaos, with the additions to the paper's rules.

    Args:
        habits: The keys of the rules.
        keys: Those of the closure.
        setup: The groups, and the jam density.
        cells: How many the grid has.
        crossing_time: The seconds in which the fastest group walks a person's size.
        excludes: Whether the cells refuse steps by their occupancy, as the paper's do.

    Attributes:
        found_taken: g n (cells,), the chance of finding each cell taken in the last tick.
    """

    def __init__(
        self,
        habits: Habits,
        keys: ChaosKeys,
        setup: Setup,
        *,
        cells: int,
        crossing_time: float,
        excludes: bool,
    ) -> None:
        self.headings, self.velocities = keys.headings, 2 * keys.headings
        self.time_gap, self.squeezing = habits.time_gap, habits.squeezing * (setup.streams > 1)
        self._keys, self._jam_density, self._excludes = keys, setup.jam_density, excludes
        self.rules = average_rules(habits, keys.headings, crossing_time)
        self._tables = for_kernels(self.rules)
        self.found_taken = np.zeros(cells)
        self._corridor: on_one_stencil.Corridor | None = None

    def use_shifts(self, shifts: Shifts | None, sight: Sight) -> None:
        """Take the faster kernels from now on, if all the paper's cells share these `shifts`."""
        self._corridor = shifts and on_one_stencil.describe_corridor(shifts, sight, self._tables)

    def decide(self, occupancy: Floats, seen: Floats, sight: Sight, trying: Floats) -> float:
        """Look, turn and look again, as `Walking` describes."""
        total = seen.sum(axis=(0, 1))
        unsorted = self._unsorted(seen, total, sight.goal)
        g = np.minimum(self._keys.pair_correlation * unsorted, 1 / np.maximum(total, 1e-300))
        correlations, self.found_taken = Correlations(g, unsorted), g * total
        if corridor := self._corridor:
            return on_one_stencil.decide(
                occupancy, corridor, correlations, self.found_taken, trying
            )

        crowd, tables = find_crowd(occupancy, seen, sight, correlations), self._tables

        def decide_in(block: Block) -> float:
            scratch = allocate_encounters(self.headings), allocate_scratch(tables)
            return _decide(occupancy, crowd, sight, tables, self._excludes, *scratch, trying, block)

        return sum(in_blocks(decide_in, occupancy.shape[2]))

    def _unsorted(self, occupancy: Floats, total: Floats, goal: Floats) -> Floats:
        """Return 1 − |mean goal direction|² exp(−(ρ / sorting_density)²), which scales g.

        People sort themselves out of each other's view if they have space, and all go one way.
        """
        if not self._keys.sorting_density:
            return np.ones_like(total)
        stream = np.einsum("gc,gcd->dc", occupancy.sum(axis=1), goal)
        unanimity = np.minimum(np.hypot(*stream) / np.maximum(total, TRACE), 1)
        crowding = total * self._jam_density / max(self._keys.sorting_density, TRACE)
        return np.asarray(1 - unanimity**2 * np.exp(-(crowding**2)))


@inner_kernel
def _decide(
    occupancy: Floats,
    crowd: Crowd,
    sight: Sight,
    tables: KernelTables,
    excludes: bool,
    found: Encounters,
    scratch: Scratch,
    trying: Floats,
    block: Block,
) -> float:
    """Do the work of `ChaosWalking.decide` for a block, cell by cell.

    Nobody steps between the two looks of a tick, so the second finds what the first did.
    """
    groups, headings = trying.shape[:2]
    eta, seeing_somebody = scratch.occupancy, 0.0
    for group in range(groups):
        speed = sight.relative_speed[group]
        for cell in range(*block):
            if crowd.people[group, cell] <= sight.faintest:
                continue
            look(crowd, sight, group, cell, found)
            for j in range(len(eta)):
                eta[j] = occupancy[group, j, cell]
            for h in range(headings):
                seeing_somebody += (eta[h] + eta[headings + h]) * found.somebody[h]
            seen_by, inward = crowd.seen_by[group, cell], sight.inward[group, cell]
            turn(eta, found.rate, seen_by, inward, speed, tables, scratch)
            for j in range(len(eta)):
                occupancy[group, j, cell] = eta[j]
            for h in range(headings):
                out = trying[group, h, cell]
                attempt_steps(speed * eta[h], found.blocked[h], tables.step, excludes, out)
    return seeing_somebody
