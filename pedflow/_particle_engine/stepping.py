"""Stepping a crowd for as long as its list of pairs holds, and then listing them anew."""

from itertools import compress
from math import hypot

import numba
import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.errors import SimulationError
from pedflow._base.kernel import inner_kernel
from pedflow._model.setup import Setup

from .crowd import STAYS, Crowd, select
from .dynamics import Dynamics
from .integrators import DIVERGED, JUMPED, LEAST_JUMP, PAIRS_STALE, Steps
from .keys import EngineKeys
from .pairs import Pairs, after_jumps, list_pairs, skin_for
from .site import Site
from .strips import Strips, Whole, cut

_PAST_SEAM = 1.0  # m: walls are known this far beyond a periodic seam, with room to spare
# Routes are known only at waypoints, so people look at theirs anew after this share of the way from
# one to the next, or after so many steps.
_STEERING, _MOST_UNSTEERED = 0.4, 5


class Stepper:
    """Holds a crowd together with its list of pairs.

    Whoever has left, and has walked the `run_out`, keeps a row until the pairs are next listed.
    Positions are wrapped across periodic seams only then.
    """

    def __init__(
        self, setup: Setup, keys: EngineKeys, dynamics: Dynamics, site: Site, crowd: Crowd
    ) -> None:
        self._floor, self._dynamics, self._site = setup.floor, dynamics, site
        self._body = 2 * keys.radius
        self._threads = keys.threads or numba.config.NUMBA_NUM_THREADS
        self._skin = skin_for(setup, dynamics.time_step * dynamics.foresight, len(crowd.exit))
        # Strips could not agree on who is next at an exit with a capacity.
        is_open = bool(np.isinf(site.allowance).all())
        # Across a building's seam, neighbours lie far apart.
        self._divisible = dynamics.halo is not None and is_open and not len(setup.floor.seams)
        self._past_seam = min(_PAST_SEAM, float(setup.floor.size.min()) / 2)
        fastest = max(group.free_speed for group in setup.groups)
        way = _STEERING * keys.cell_size / (fastest * dynamics.time_step)
        self._steering = int(np.clip(way, 1, _MOST_UNSTEERED))
        self._drift = np.zeros(2)
        self._wrap_due = 0  # the step by which the drift has taken people well past a seam
        self._dropped = np.zeros(len(setup.floor.exits))  # rows of leavers, by their exit
        self._listed: Whole | Strips | None = None
        self.crowd = crowd
        self.steps = 0

    def present(self) -> Crowd:
        """Return the crowd without those who have left."""
        staying = self.crowd.exit == STAYS
        return self.crowd if staying.all() else select(self.crowd, staying)

    def exited(self) -> Floats:
        """Return how many people have left through each exit."""
        exits = self.crowd.exit[self.crowd.exit != STAYS]
        return self._dropped + np.bincount(exits, minlength=len(self._dropped))

    def replace(self, crowd: Crowd) -> None:
        """Go on with a crowd that has other rows."""
        self.crowd, self._listed = crowd, None

    def wrap(self) -> None:
        """Carry everybody back across the periodic seams."""
        if any(self._floor.periodic):
            position = self.crowd.people.position
            wrapped = self._floor.wrap(position)
            self._dynamics.shift(self.crowd.own, wrapped - position)
            position[:], self._listed = wrapped, None

    def step(self, most: int) -> None:
        """Make at least one step, and at most so many."""
        self._listed = listed = self._listed or self._list_pairs()
        made, ending = listed.step(
            self._integrate, self.steps, min(most, self._wrap_due - self.steps)
        )
        if ending == DIVERGED:
            raise SimulationError(
                f"people's speeds diverged at about {self.steps * self._dynamics.time_step:.1f} s. "
                "Lower this model's time_step."
            )
        self.steps += made
        if ending == JUMPED and not self._follow_jumps():
            ending = PAIRS_STALE
        if ending == PAIRS_STALE or self.steps == self._wrap_due:
            self._listed = None

    def _integrate(self, crowd: Crowd, pairs: Pairs, first: int, most: int) -> tuple[int, int]:
        dynamics = self._dynamics
        steps = Steps(
            first=first,
            most=most,
            dt=dynamics.time_step,
            drift=self._drift,
            skin=self._skin,
            stop_at_exit=not dynamics.ignores_leavers,
            foresight=dynamics.foresight,
            steering=self._steering,
        )
        return dynamics.integrator(dynamics.parameters, crowd, pairs, self._site, steps)

    def _follow_jumps(self) -> bool:
        """Tell the model and the list who has crossed a building's seam. Say if the list holds."""
        if not len(self._floor.seams):
            return False
        listed_at, position = self.crowd.listed_at, self.crowd.people.position
        moved = position - listed_at
        far = np.flatnonzero((np.vecdot(moved, moved) > LEAST_JUMP**2) & (self.crowd.exit == STAYS))
        ends = np.concatenate([listed_at[far], position[far]])
        before, after = np.split(ends - self._floor.in_plan(ends), 2)
        jump = np.zeros_like(position)
        jump[far] = np.round(after - before)  # parts move by whole metres
        self._dynamics.shift(self.crowd.own, jump)
        listed_at += jump
        if isinstance(self._listed, Whole):
            self._listed.pairs = after_jumps(self._listed.pairs, jump)
        rest = np.hypot(*(position[far] - listed_at[far]).T)
        return len(far) > 0 and bool((rest < self._skin / 2).all())

    def _drop_the_gone(self) -> None:
        """Remove the rows of those who have left and walk no further, and keep their count."""
        crowd = self.crowd
        gone = (crowd.exit != STAYS) & (crowd.way_out[:, 0] == 0) & (crowd.way_out[:, 1] == 0)
        if gone.any():
            self._dropped += np.bincount(crowd.exit[gone], minlength=len(self._dropped))
            self.crowd = select(crowd, ~gone)

    def _list_pairs(self) -> Whole | Strips:
        floor, dynamics = self._floor, self._dynamics
        if floor.exits:
            self._drop_the_gone()
        self.wrap()
        people = self.crowd.people
        self._follow_jumps()
        self.crowd.listed_at[:] = people.position
        if floor.convex and len(people.id):  # elsewhere walls come between those who drift
            _write_midrange(people.velocity, self._drift)
        stride = hypot(*compress(self._drift, floor.periodic)) * dynamics.time_step
        self._wrap_due = self.steps + 1 + int(self._past_seam / max(stride, 1e-12))
        reach, close = dynamics.reach + self._skin, self._body + self._skin

        def lister(crowd: Crowd) -> Pairs:
            return list_pairs(floor, crowd.people.position, reach, close, crowd.exit)

        if self._divisible and (
            strips := cut(floor, people.position, (dynamics.halo or 0) + self._skin)
        ):
            return Strips(self.crowd, dynamics.carried, lister, strips, self._threads)
        return Whole(self.crowd, lister)


@inner_kernel
def _write_midrange(velocity: Floats, out: Floats) -> None:
    """Write the velocity that lies midway between the least and the greatest, along each axis."""
    for axis in range(2):
        low, high = np.inf, -np.inf
        for v in velocity[:, axis]:
            low, high = min(low, v), max(high, v)
        out[axis] = (low + high) / 2
