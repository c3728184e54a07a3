"""What kernels know of walkers: the constants of the forces, and each walker's own columns."""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.kernel import inner_kernel
from pedflow._particle_engine.crowd import People

from .equations import AT_REST
from .keys import WalkerKeys

X, Y, VX, VY = range(4)  # the columns of `WalkerColumns.memory`
COSINE, SINE = range(2)  # the columns of `WalkerColumns.swerve`


class Forces(NamedTuple):
    """The keys that the forces depend on, in a form that kernels can read."""

    repulsion: float
    repulsion_range: float
    front_factor: float
    rear_factor: float
    radius: float
    wall_repulsion: float
    wall_range: float
    stiffness: float
    friction: float
    cutoff: float
    longitudinal_cost: float
    squeezing: float
    time_step: float
    contact: bool


class Variant(NamedTuple):
    """The keys that change the repulsion, each with a neutral value while it is not in use."""

    paper_form: bool
    by_gap: bool  # or else repulsion falls with the distance between centres
    repulsion_in_contact: bool
    view_cosine: float  # of half the field of view
    cooperation: float  # α
    discounting: float  # η² + η/τ, in 1/s²; infinite unless others are expected to yield
    traits_differ: bool  # in A or R
    delayed: bool
    anticipates: bool
    misjudges: bool
    look_ahead: float  # s
    keep_right: float
    lean_right: float  # m/s
    caution: float
    time_gap: float  # s
    squeezing: float


class WalkerColumns(NamedTuple):
    """What is kept about each walker, beside the engine's `People`."""

    traits: Floats  # (n, traits), with the columns that `traits.py` names
    time_gap: Floats  # (n,), in s
    swerve: Floats  # (n, 2): of the angle by which a walker who is held up aims aside
    repulsion: Floats  # (n, 2), in m/s²: Σ_q F_pq as it was last found, or F_p(e₀) + J e₀
    response: Floats  # (n, 3), in m/s²: J of `soft_steps.py`
    memory: Floats  # (n, steps, 4): earlier states, as far back as the longest reaction time
    control_error: Floats  # (n, 2), in m/s²
    estimation_error: Floats  # (n,): the logarithm of perceived over true distance


def forces_of(keys: WalkerKeys) -> Forces:
    """Copy the keys into the tuple that kernels read."""
    types = Forces.__annotations__
    return Forces._make(kind(getattr(keys, name)) for name, kind in types.items())


def variant_of(keys: WalkerKeys) -> Variant | None:
    """Return the variant that the keys ask for, or None if the plain repulsion serves."""
    variant = _variant(keys)
    return None if variant == _variant(WalkerKeys()) else variant


def _variant(keys: WalkerKeys) -> Variant:
    eta, expects_yielding = keys.discount_rate, keys.strategy == "non-cooperative"
    return Variant(
        paper_form=keys.form == "paper",
        by_gap=keys.distance == "gap",
        repulsion_in_contact=keys.repulsion_in_contact,
        view_cosine=float(np.cos(np.radians(keys.field_of_view / 2))),
        cooperation=float(keys.cooperation * (keys.strategy == "cooperative")),
        discounting=float(eta * eta + eta / keys.relaxation_time) if expects_yielding else np.inf,
        traits_differ=bool({"repulsion", "repulsion_range"} & {*keys.spread}),
        delayed=keys.reaction_time > 0,
        anticipates=keys.reaction_time > 0 and keys.anticipation,
        misjudges=keys.estimation_error > 0,
        look_ahead=float(keys.look_ahead),
        keep_right=float(keys.keep_right),
        lean_right=float(keys.lean_right),
        caution=float(keys.caution),
        time_gap=float(keys.time_gap),
        squeezing=float(keys.squeezing),
    )


@inner_kernel
def heading_of(people: People, p: int) -> tuple[float, float]:
    """Return e of eq. 20. A walker at rest faces the desired direction."""
    vx, vy = people.velocity[p, 0], people.velocity[p, 1]
    speed = np.sqrt(vx**2 + vy**2)
    if speed > AT_REST:
        return vx * (1 / speed), vy * (1 / speed)
    return people.direction[p, 0], people.direction[p, 1]
