"""The walker's acceleration twice: from the kernels, and from the plain equations."""

import numpy as np
from plain_neighbours import all_near_pairs, corridor_walls, people_at

from pedflow._geometry.walls import index_walls
from pedflow._particle_engine.integrators import Instant
from pedflow._particle_engine.pairs import list_pairs
from pedflow._particle_engine.site import Site
from pedflow._routing.particle_router import DirectionField
from pedflow._routing.waypoints import lay_waypoints
from pedflow.micro import Walker
from pedflow.micro._walker import equations
from pedflow.micro._walker.forces import WalkerParameters, acceleration
from pedflow.micro._walker.state import WalkerColumns, forces_of, variant_of
from pedflow.micro._walker.traits import TRAITS


def same_traits(model, count):
    return np.tile([1.0, *(getattr(model, name) for name in TRAITS[1:])], (count, 1))


def fast_acceleration(floor, position, velocity, desired, traits=None, slope=None, **keys):
    """`slope` (2, 2) is the gradient of the routes' direction, the same all over the floor."""
    model, n = Walker(**keys), len(position)
    own = WalkerColumns(
        traits=same_traits(model, n) if traits is None else traits,
        time_gap=np.full(n, float(model.time_gap)),
        swerve=np.tile([1.0, 0.0], (n, 1)),
        repulsion=np.zeros((n, 2)),
        response=np.zeros((n, 3)),
        memory=np.zeros((n, 0, 4)),
        control_error=np.zeros((n, 2)),
        estimation_error=np.zeros(n),
    )
    waypoints = lay_waypoints(floor, 0.5, 0)
    count = len(waypoints.position)
    routes = DirectionField(
        waypoints.bins,
        index_walls(floor),
        np.zeros((1, count, 2)),
        np.zeros((1, 0), bool),
        0.0,
        False,
    )
    site = Site(index_walls(floor), routes, np.zeros((1, 0), bool), np.zeros(0))
    slope = np.zeros((2, 2)) if slope is None else slope / model.discount_rate
    slopes = np.tile(slope, (1, count, 1, 1))
    pairs = list_pairs(floor, position, model.cutoff, 2 * model.radius)
    now, out = (
        Instant(people_at(position, velocity, desired), own, pairs, 0, False),
        np.empty((n, 2)),
    )
    parameters = WalkerParameters(
        forces_of(model), variant_of(model), 1, slopes if model.route_gradient else None
    )
    acceleration(parameters, now, site, out)
    return out


def plain_acceleration(floor, position, velocity, desired, traits=None, slope=None, **keys):
    """Over all pairs and all images of a periodic corridor."""
    model, people = Walker(**keys), people_at(position, velocity, desired)
    traits = same_traits(model, len(position)) if traits is None else traits
    return equations.acceleration(
        model,
        equations.Traits(*traits[:, 1:4].T, np.full(len(position), model.time_gap)),
        people,
        all_near_pairs(floor, position, model.cutoff),
        corridor_walls(floor, position),
        people.free_speed[:, None, None] * slope if model.route_gradient else None,
    )
