"""The walkers on the particle engine: their traits, their errors, and their swerving."""

import numpy as np

from pedflow._base.arrays import Floats, Ints
from pedflow._base.errors import InputError
from pedflow._base.kernel import kernel
from pedflow._model.setup import Setup
from pedflow._particle_engine.binding import bind
from pedflow._particle_engine.crowd import Crowd, People
from pedflow._particle_engine.dynamics import Dynamics, Routine, steps_in
from pedflow._particle_engine.integrators import heun
from pedflow._routing.particle_router import ParticleRouter, goes_straight

from .forces import WalkerParameters, acceleration
from .keys import WalkerKeys
from .perception import steady_past
from .route_gradient import route_slope
from .soft_steps import count_soft_steps
from .state import WalkerColumns, X, Y, forces_of, variant_of
from .traits import CUT_DEVIATION, FREE_SPEED, REACTION_TIME, RELAXATION_TIME, TRAITS, Population

# Dense crowds blow up when dt √k exceeds about 1.2. This allows 0.02 s at k = 1000 /s².
_STABLE_PHASE = 0.64
_LONGEST_MEMORY = 5000  # steps
_ERROR_INTERVAL = 0.1  # s for which errors stay as they are
_SWERVE_INTERVAL = 1.0  # s for which a walker who is held up keeps aiming to one side
_HELD_UP = 0.05  # of the free speed

_integrator = kernel(bind(heun, rate=acceleration))


class WalkerDynamics(Dynamics):
    """Heun's steps with the walker's acceleration, and the work that is done between them."""

    def __init__(
        self, keys: WalkerKeys, setup: Setup, router: ParticleRouter, rng: np.random.Generator
    ) -> None:
        self._keys, self._setup, self._router, self._rng = keys, setup, router, rng
        others = [getattr(keys, name) for name in TRAITS[1:]]
        self._mean_traits = np.array([[group.free_speed, *others] for group in setup.groups])
        self._populations = [_population(keys, mean) for mean in self._mean_traits]
        _require_sound_keys(keys, self._populations[0])
        longest_delay = keys.reaction_time * self._populations[0].most[REACTION_TIME]
        self._memory_slots = int(longest_delay / keys.time_step) + 3 if longest_delay else 0
        self._has_errors = bool(keys.control_error or keys.estimation_error)
        self._error_steps = steps_in(_ERROR_INTERVAL, keys.time_step)
        variant, fastest = variant_of(keys), max(group.free_speed for group in setup.groups)
        soft_steps = 1 if variant else count_soft_steps(keys, fastest)
        super().__init__(
            integrator=_integrator,
            parameters=WalkerParameters(forces_of(keys), variant, soft_steps, None),
            time_step=float(keys.time_step),
            reach=float(keys.cutoff),
            halo=keys.cutoff + 2 * keys.radius,
            ignores_leavers=True,
            carried=("repulsion", "response"),
            foresight=max(soft_steps / 2, 1.0),
        )
        self.follow_new_routes()

    def draw_traits(self, free_speed: Floats, group: Ints, quantile: Floats) -> Floats:
        """Draw each new walker's parameters from the population of the walker's group."""
        traits = self._mean_traits[group]
        for g in np.unique(group):
            traits[group == g] *= self._populations[g].draw(quantile[group == g], self._rng)
        return traits

    def own_columns(self, people: People, traits: Floats, step: int) -> WalkerColumns:
        """Give new walkers a steady past, fresh errors, and no wish to swerve."""
        count = len(traits)
        control_error, estimation_error = self._fresh_errors(count)
        return WalkerColumns(
            traits=traits,
            time_gap=self._time_gaps(people),
            swerve=np.tile([1.0, 0.0], (count, 1)),
            repulsion=np.zeros((count, 2)),
            response=np.zeros((count, 3)),
            memory=steady_past(people, step, self._memory_slots, self.time_step),
            control_error=control_error,
            estimation_error=estimation_error,
        )

    def before_steps(self) -> list[Routine]:
        """Let walkers swerve, wherever routes converge."""
        every = self._error_steps * steps_in(_SWERVE_INTERVAL, self._error_steps * self.time_step)
        return [] if goes_straight(self._setup) else [Routine(every, self._swerve)]

    def after_steps(self) -> list[Routine]:
        """Let the errors drift, if there are any."""
        return [Routine(self._error_steps, self._renew_errors)] if self._has_errors else []

    def shift(self, own: WalkerColumns, by: Floats) -> None:
        """Carry the remembered positions across the seam too."""
        own.memory[..., X : Y + 1] += by[:, None]

    def follow_new_routes(self) -> None:
        """Find the gradient of the routes, if walkers allow for it."""
        if self._keys.route_gradient:
            slope = route_slope(self._router, self._keys.discount_rate)
            self.parameters = self.parameters._replace(route_slope=slope)

    def _time_gaps(self, people: People) -> Floats:
        """Return the time gaps, which within a population are longer for those who are slower."""
        differs = np.array([group.population is not None for group in self._setup.groups])
        slowness = np.where(differs[people.group], self._setup.free_speed / people.free_speed, 1.0)
        return self._keys.time_gap * slowness

    def _swerve(self, crowd: Crowd, step: int) -> None:
        """Make whoever is held up aim to a random side for a while.

        Routes funnel walkers onto one line, where forces could otherwise balance for ever.
        """
        people = crowd.people
        progress = (people.velocity * people.direction).sum(axis=1)
        held_up = (progress < _HELD_UP * people.free_speed) & (step > 0)
        angle = held_up * np.radians(self._keys.swerve) * self._rng.uniform(-1, 1, len(progress))
        crowd.own.swerve[:] = np.column_stack([np.cos(angle), np.sin(angle)])

    def _renew_errors(self, crowd: Crowd, step: int) -> None:
        """Advance the errors as Ornstein–Uhlenbeck processes, which need no short time step."""
        kept = np.exp(-(self._error_steps * self.time_step) / self._keys.error_time)
        errors = crowd.own.control_error, crowd.own.estimation_error
        for error, fresh in zip(errors, self._fresh_errors(len(crowd.exit)), strict=True):
            error[:] = kept * error + np.sqrt(1 - kept**2) * fresh

    def _fresh_errors(self, count: int) -> tuple[Floats, Floats]:
        """Draw control errors (count, 2) and estimation errors (count,)."""
        keys = self._keys
        normal = self._rng.standard_normal((count, 3)) if self._has_errors else np.zeros((count, 3))
        return keys.control_error * normal[:, :2], keys.estimation_error * normal[:, 2]


def _population(keys: WalkerKeys, mean: Floats) -> Population:
    """Describe how traits spread about these means. One whose mean is 0 is 0 for everybody."""
    spread = np.array([keys.spread.get(name, 0.0) for name in TRAITS])
    spread = np.divide(spread, mean, out=np.zeros(len(mean)), where=mean > 0)
    if "free_speed" not in keys.spread:
        spread[FREE_SPEED] = keys.free_speed_spread * CUT_DEVIATION
    return Population(spread, keys.correlation, keys.distribution)


def _require_sound_keys(keys: WalkerKeys, population: Population) -> None:
    """Raise InputError for keys that contradict each other, or make the steps unstable."""
    if keys.cutoff < 2 * keys.radius:
        raise InputError(f"cutoff must be at least a body's width, {2 * keys.radius:g} m.")
    if keys.reaction_time > _LONGEST_MEMORY * keys.time_step:
        raise InputError(f"reaction_time is over {_LONGEST_MEMORY} steps. Raise time_step.")
    shortest_relaxation = keys.relaxation_time * population.least[RELAXATION_TIME]
    quickest = shortest_relaxation * 2 * min(keys.longitudinal_cost, 1 - keys.longitudinal_cost)
    limit = min(_STABLE_PHASE / np.sqrt(max(keys.stiffness, 1e-9)), quickest)
    if keys.time_step > limit:
        raise InputError(
            f"time_step = {keys.time_step:g} s is unstable with this stiffness and "
            f"relaxation_time. Use at most {limit:.2g} s."
        )
