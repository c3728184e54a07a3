"""Hughes' model and its finite-volume scheme in plain NumPy, with one function for each equation.

R. L. Hughes (2002), A continuum theory for the flow of pedestrians, Transportation Research Part B
36, 507–535, doi:10.1016/S0191-2615(01)00015-7. The equation numbers are pedflow's own, and are not
those of the paper.

People are conserved. They walk at a speed that the density around them sets, in the direction that
takes them to their goal at the least cost:

    ∂ρ_g/∂t + div(s_g ρ_g v(ρ) d_g) = ε Δρ_g        (1)
    |∇φ_g| = c(ρ),   d_g = −∇φ_g / |∇φ_g|           (2)

    ρ_g   the density of group g, in 1/m²           ρ     the sum over the groups
    v     the speed law, in m/s                     s_g   the group's speed over that of the law
    d_g   its direction, a unit vector              φ_g   its potential, in s; 0 on its exits
    c     the cost of a metre, in s/m               ε     the diffusion coefficient, in m²/s

Hughes' own model has ε = 0. The cost, the potential and the direction of (2) are shared with the
other levels, and are (R1) to (R3) in `pedflow/_routing/equations.py`. This file solves (1). One
step takes (8) and (9) through (10) to (12), and then diffuses with (13).

Runs use the kernels in `_flux.py`, `_transport.py` and `_diffusion.py`, which are tested against
these functions. A `density` has the shape (groups, cells), and a `total` is its sum over groups.
"""

import numpy as np

from pedflow._base.arrays import Floats, Indices
from pedflow._physics.speed_laws import SpeedLaw

from ._faces import DoorFaces, Faces

_SAMPLES = 20_001  # of an interval of densities, to find the least or the greatest flow in it


def flow(law: SpeedLaw, total: Floats) -> Floats:
    """Return the specific flow q(ρ) = ρ v(ρ), in 1/(m s) (3)."""
    return total * law.speed(total)


def godunov_flux(law: SpeedLaw, upstream: Floats, downstream: Floats) -> Floats:
    """Return Godunov's flux G(ρ_a, ρ_b) from one density into another, in 1/(m s) (4).

    It is the least q between the two if ρ_a ≤ ρ_b, and the greatest otherwise. This is the exact
    flux through a jump from ρ_a to ρ_b. Where q has one peak, it equals min(D(ρ_a), S(ρ_b)).
    """
    between = flow(law, np.linspace(upstream, downstream, _SAMPLES))
    return np.where(upstream <= downstream, between.min(axis=0), between.max(axis=0))


def demand(law: SpeedLaw, total: Floats) -> Floats:
    """Return the demand D(ρ) = G(ρ, 0): the most that a cell can send, in 1/(m s) (5)."""
    return godunov_flux(law, total, np.zeros_like(total))


def supply(law: SpeedLaw, total: Floats) -> Floats:
    """Return the supply S(ρ) = G(ρ_jam, ρ): the most that a cell can take, in 1/(m s) (6).

    It also limits what a source lets in along each metre of its line.
    """
    return godunov_flux(law, np.full_like(total, law.jam_density), total)


def group_share(density: Floats, speed_factor: Floats) -> Floats:
    """Return s_g ρ_g / ρ: what each group takes of a flux that leaves each cell (7)."""
    total = density.sum(axis=0)
    return speed_factor[:, None] * density / np.where(total > 0, total, 1)


def second_order_flux(law: SpeedLaw, line: Floats, courant_per_speed: Floats) -> Floats:
    """Return the flux from a into b to second order. `line` is ρ before a, in a, in b, after b.

        G + (1 − C) L(Δq behind, Δq)  for a wave that runs with the people, and
        G − (1 − C) L(Δq beyond, Δq)  for one that runs against them                       (8a)

    Δq = q_b − q_a, C = |Δq/Δρ| × `courant_per_speed` is the wave's Courant number, and L(x, y) =
    x y / (x + y) is half of van Leer's limited slope. This is MUSCL in Sweby's (1984) form. Nothing
    is added at an extremum of ρ or q, or where a fan opens at the face.
    """
    q, godunov = flow(law, line), godunov_flux(law, line[:, 1], line[:, 2])
    jumps, rises = np.diff(line).T, np.diff(q).T
    with_people = jumps[1] * rises[1] > 0
    jump, rise = (np.where(with_people, x[0], x[2]) for x in (jumps, rises))
    smooth = (jump * jumps[1] > 0) & (rise * rises[1] > 0) & (godunov <= q[:, 1:3].max(axis=1))
    with np.errstate(all="ignore"):  # only where the result is not used
        courant = np.abs(rises[1] / jumps[1]) * courant_per_speed
        slope = np.maximum(1 - courant, 0) * rise * rises[1] / (rise + rises[1])
    return godunov + np.where(smooth, np.where(with_people, slope, -slope), 0)


def face_flows(
    law: SpeedLaw,
    faces: Faces,
    density: Floats,
    speed_factor: Floats,
    face_direction: Floats,
    second_order: tuple[Indices, float] | None = None,
) -> tuple[Floats, Floats]:
    """Return the people per second who cross each face from a to b, and from b to a (8).

        F_g(a→b) = width × max(d_g · n, 0) × (s_g ρ_g / ρ)_a × G(ρ_a, ρ_b)

    `face_direction` (groups, 2, faces) holds max(d_g · n, 0) for the normal n from a to b, and for
    that from b to a. Each result has the shape (groups, faces). `second_order` holds the cells in
    line across each face and the length of a step, with which (8a) takes the place of G.
    """
    total, share, flows = density.sum(axis=0), group_share(density, speed_factor), []
    for way, (a, b) in enumerate([(faces.a, faces.b), (faces.b, faces.a)]):
        direction, flux = face_direction[:, way], godunov_flux(law, total[a], total[b])
        if second_order:
            line, step = total[second_order[0][:, :: 1 - 2 * way]], second_order[1]
            flux = np.array(
                [second_order_flux(law, line, d * step / faces.distance) for d in direction]
            )
        flows.append(faces.width * direction * share[:, a] * flux)
    return flows[0], flows[1]


def exit_outflow(law: SpeedLaw, doors: DoorFaces, density: Floats, speed_factor: Floats) -> Floats:
    """Return the people per second who leave through each door face, as (groups, doors) (9).

        E_g = width × (s_g ρ_g / ρ) × min((1 − w) D(ρ) + w v(0) ρ, q_exit)

    All of an exit's E_g are then lowered alike, until they meet its capacity. The width is 0 for a
    group that does not use the exit. q_exit is the key `exit_flow`, or ∞. w is 0, except with that
    key or a derived law. Then people see nobody beyond the door. They cross it at the free speed,
    and diffuse up to it over the distance δ from the cell's centre: w = ε / (ε + v(0) δ).
    """
    share = group_share(density, speed_factor)[:, doors.cell]
    total, w = density.sum(axis=0)[doors.cell], doors.freedom
    flux = (1 - w) * demand(law, total) + w * law.speed(np.zeros(1)) * total
    wanted = doors.open_width * share * np.minimum(flux, doors.exit_flow)
    at_exit = np.bincount(doors.exit, wanted.sum(axis=0), len(doors.exit_capacity))
    passing = np.minimum(at_exit, doors.exit_capacity) / np.where(at_exit > 0, at_exit, 1)
    return wanted * passing[doors.exit]


def divergence(faces: Faces, area: Floats, net_flow: Floats) -> Floats:
    """Return the net flow out of each cell through its faces, over its area, in 1/(m² s) (10).

    `net_flow` (groups, faces) is F_g(a→b) − F_g(b→a), in people per second.
    """
    cells = len(area)
    leaving = [np.bincount(faces.a, f, cells) - np.bincount(faces.b, f, cells) for f in net_flow]
    return np.array(leaving) / area


def exit_sink(doors: DoorFaces, area: Floats, outflow: Floats) -> Floats:
    """Return the flow out of each cell through its doors, over its area, in 1/(m² s) (11)."""
    return np.array([np.bincount(doors.cell, leaving, len(area)) for leaving in outflow]) / area


def euler_step(density: Floats, divergence: Floats, sink: Floats, dt: float) -> Floats:
    """Return the densities dt seconds later: ρ_g − dt (divergence + sink) (12).

    They stay between 0 and jam as long as no cell loses more people in dt than it holds, or gains
    more than it has space for. Steps are kept that short, so nothing is ever clipped.
    """
    return density - dt * (divergence + sink)


def diffusive_flow(
    faces: Faces, density: Floats, diffusion: Floats | float, footprint: float
) -> Floats:
    """Return the net people per second who diffuse from a to b, as (groups, faces) (13).

        width × ε (ρ_g,a σ_b − ρ_g,b σ_a) / distance,   σ = 1 − footprint × ρ

    With a `footprint` of 0 this is Fick's law, whose `divergence` is −ε Δρ_g. With one of 1 / ρ_jam
    m², people diffuse only into free space. That changes nothing for one group, but two can no
    longer seep through each other's jam. Where ε depends on the density, `diffusion` holds its mean
    over the two cells of each face. In a population, it is scaled by the mean s_g of the people in
    those cells, since the slow also spread more slowly.
    """
    a, b, free = faces.a, faces.b, np.maximum(1 - footprint * density.sum(axis=0), 0)
    gradient = (density[:, a] * free[b] - density[:, b] * free[a]) / faces.distance
    return faces.width * diffusion * gradient


def isotropic_share(faces: Faces, density: Floats, direction: Floats, lateral: float) -> Floats:
    """Return the share s of a derived law's ε that acts in all directions, at each face (14).

        s = s₀ + (1 − s₀) min(1, 2 (1 − |d̄|²))

    s₀ is the `lateral` share that was measured in a single stream, and d̄ the mean direction of the
    people in the face's two cells. Where two equal streams cross at a right angle or more, what is
    along for one is across for the other, and s is 1.
    """
    heading, total = np.einsum("gc,gcx->cx", density, direction), density.sum(axis=0)
    mean = (heading[faces.a] + heading[faces.b]) / (total[faces.a] + total[faces.b])[:, None]
    return lateral + (1 - lateral) * np.clip(2 * (1 - (mean**2).sum(axis=1)), 0, 1)


def lengthwise_flux(
    law: SpeedLaw, here: Floats, there: Floats, rise: Floats, diffusion: Floats
) -> Floats:
    """Return the flux along a route, with the rest of that diffusion, (1 − s) ε, in it (15).

        G(ρ_a, ρ_b) − (1 − s) ε d_g · ∇ρ

    `here` and `there` are ρ_a and ρ_b, and `rise` is d_g · ∇ρ. The flux replaces G in (8). It is
    bounded, so that nobody walks backwards, and neither people nor gaps outrun v(0).
    """
    flux = godunov_flux(law, here, there)
    most = law.speed(np.zeros(1)) * np.minimum(here, law.jam_density - there)
    return np.clip(flux - diffusion * rise, 0, np.maximum(most, flux))
