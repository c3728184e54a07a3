"""The walker's parameters, each with its symbol in `equations.py` and its unit."""

from typing import Annotated, Literal

from pydantic import Field

from pedflow._base.parameters import Count, Flag, NonNegative, Number, Positive
from pedflow._particle_engine.keys import EngineKeys, Radius, TimeStep

from .traits import Distribution, Trait


class WalkerKeys(EngineKeys):
    """The keys of the table [models.walker], beside those that come with the engine."""

    relaxation_time: Positive = 0.5
    """τ, in s: how quickly a walker regains the desired velocity."""
    repulsion: NonNegative = 4.2
    """A, in m/s²: the repulsion between two walkers who touch."""
    repulsion_range: Positive = 0.19
    """R, in m: the gap over which it falls by a factor e."""
    front_factor: Positive = 0.72
    """c⁺: gaps ahead count as this much longer, so a value under 1 looks further ahead."""
    rear_factor: Positive = 1.5
    """c⁻: the same for gaps behind."""
    radius: Radius = 0.22
    """l, in m: of the body."""
    wall_repulsion: NonNegative = 5.0
    """A_w, in m/s²."""
    wall_range: Annotated[Positive, Field(le=0.25)] = 0.1
    """R_w, in m."""
    stiffness: NonNegative = 1000.0
    """k, in 1/s²: the push per metre of overlap."""
    friction: NonNegative = 300.0
    """κ, in 1/(m s): the drag on sliding, per metre of overlap."""
    cutoff: Annotated[Positive, Field(le=20)] = 2.5
    """In m between centres: walkers further apart ignore each other."""
    free_speed_spread: Annotated[NonNegative, Field(lt=0.5)] = 0.15
    """The standard deviation of free speeds over their mean, before a cut at two of them."""
    congestion_avoidance: NonNegative = 0.0
    """0 follows the shortest way. 1 follows the quickest through the present crowd."""
    swerve: Annotated[NonNegative, Field(le=180)] = 90.0
    """In degrees: how far aside a held-up walker may aim. Not used in a periodic corridor."""
    time_step: TimeStep = 0.01
    """In s. Twice the default serves up to about 4.5 /m²; denser crowds then start to shake."""
    soft_steps: Annotated[Count, Field(ge=1, le=20)] | None = None
    """For so many steps the repulsion is kept. By default up to 10, by its range and strength."""

    # The rest of the 2003 paper.
    form: Literal["radial", "paper"] = "radial"
    """Whether repulsion points from centre to centre, or as in eq. 30."""
    repulsion_in_contact: Flag = True
    """Whether repulsion keeps its value when bodies overlap. The paper switches it off."""
    longitudinal_cost: Annotated[Number, Field(ge=0.05, le=0.95)] = 0.5
    """θ: the cost of speeding up and braking. Side-stepping costs 1 − θ."""
    route_gradient: Flag = False
    """Whether the drive allows for the way in which the route bends, by eq. 29."""
    strategy: Literal["zero-acceleration", "non-cooperative", "cooperative"] = "zero-acceleration"
    """What a walker expects of the others."""
    discount_rate: Positive = 10.0
    """η, in 1/s: of the route gradient and the non-cooperative strategy."""
    cooperation: Annotated[NonNegative, Field(le=0.5)] = 0.25
    """α: the weight of the other's discomfort in the cooperative strategy."""

    # The 2007 paper.
    distance: Literal["gap", "centres"] = "gap"
    """Whether repulsion falls with the gap between bodies, or the distance between centres."""
    contact: Flag = True
    """Whether bodies push and rub each other. Walls stay solid."""
    field_of_view: Annotated[Positive, Field(le=360)] = 360.0
    """In degrees, around the desired direction. Nobody outside it repels."""
    reaction_time: Annotated[NonNegative, Field(le=10)] = 0.0
    """In s: how old a walker's knowledge of the others is."""
    anticipation: Flag = True
    """Whether walkers make up for that by assuming constant velocities."""
    estimation_error: Annotated[NonNegative, Field(le=1)] = 0.0
    """The standard deviation of the logarithm of perceived over true distance."""
    control_error: Annotated[NonNegative, Field(le=20)] = 0.0
    """In m/s²: the standard deviation of an unintended acceleration along each axis."""
    error_time: Annotated[Number, Field(ge=0.1)] = 1.0
    """In s: how long both errors last."""
    spread: dict[Trait, NonNegative] = Field(default_factory=dict)
    """Standard deviations between walkers, each in its parameter's unit."""
    correlation: dict[Trait, dict[Trait, Annotated[Number, Field(ge=-1, le=1)]]] = Field(
        default_factory=dict
    )
    """Between those parameters, as `correlation.first.second`."""
    distribution: Distribution = "normal"
    """Of those parameters. The normal one has no tails beyond 2.27 deviations."""

    # What people do in counterflow.
    look_ahead: Annotated[NonNegative, Field(le=5)] = 0.0
    """In s: walkers react to their nearest approach within this time."""
    keep_right: Annotated[Number, Field(ge=-10, le=10)] = 0.0
    """The push to the right by somebody oncoming, over the braking. Negative keeps left."""
    lean_right: Annotated[Number, Field(ge=-2, le=2)] = 0.0
    """In m/s: how fast walkers want to move to the right while they see somebody oncoming."""
    time_gap: Annotated[NonNegative, Field(le=5)] = 0.0
    """In s: walkers want to go no faster than the gap to the next one in their way, over this."""
    caution: Annotated[NonNegative, Field(le=1)] = 0.0
    """While they see somebody oncoming, walkers divide their speed by 1 plus this."""
    squeezing: Annotated[NonNegative, Field(le=0.8)] = 0.0
    """The share of their width that opposed walkers save by turning their shoulders."""
