"""The kernels that carry people across faces and out of doors: (7) to (12) of `_equations.py`."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Floats, Indices, Ints
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._model.frames import TRACE
from pedflow._physics.limiter import half_slope

from ._faces import DoorFaces, Faces
from ._flux import DENSITY, FLOW, TabulatedLaw, demand, godunov_flux, speed_at

FORTH, BACK = range(2)  # the rows of a `face_direction`: from a to b, and from b to a


class Scheme(NamedTuple):
    """What stays the same throughout a run."""

    law: TabulatedLaw
    faces: Faces
    doors: DoorFaces
    area: Floats  # (cells,), in m²
    speed_factor: Floats  # (groups,): s_g
    line: Indices  # (faces, 4): the cells in line across each face; empty for the first order
    step: float  # s: the usual length of a step, times the greatest s_g


class CellState(NamedTuple):
    """The crowd at the start of a step."""

    density: Floats  # (groups, cells): ρ_g, in 1/m²
    total: Floats  # (cells,): ρ
    speed: Floats  # (cells,): v(ρ), in m/s


class Flows(NamedTuple):
    """The people per second who move during a step."""

    net: Floats  # (groups, faces): from a to b, less those from b to a
    outflow: Floats  # (groups, doors)
    gain: Floats  # (groups, cells): all who enter a cell
    loss: Floats  # (groups, cells): all who leave it, through faces and doors


class Scratch(NamedTuple):
    """Working arrays, which hold nothing between steps."""

    q: Floats  # (cells,)
    demand: Floats  # (cells,)
    supply: Floats  # (cells,)
    share: Floats  # (cells,): of one group at a time
    rate: Floats  # (cells,), in 1/s: at which the cell fills or empties
    exit_demand: Floats  # (exits,), in people/s


def allocate(scheme: Scheme) -> tuple[Flows, Scratch]:
    """Return zeroed arrays for the flows of a step, and for working them out."""
    groups, cells = len(scheme.speed_factor), len(scheme.area)
    flows = Flows(
        net=np.zeros((groups, len(scheme.faces.a))),
        outflow=np.zeros((groups, len(scheme.doors.cell))),
        gain=np.zeros((groups, cells)),
        loss=np.zeros((groups, cells)),
    )
    q, demand, supply, share, rate = np.zeros((5, cells))
    exit_demand = np.zeros(len(scheme.doors.exit_capacity))
    return flows, Scratch(q, demand, supply, share, rate, exit_demand)


@partial(kernel, allocates=False)
def update_total_and_speed(law: TabulatedLaw, crowd: CellState) -> None:
    """Bring the crowd's `total` and `speed` up to date with its `density`."""
    density, total, speed = crowd
    for c in range(len(total)):
        total[c] = density[0, c]
    for g in range(1, len(density)):
        for c in range(len(total)):
            total[c] += density[g, c]
    for c in range(len(total)):
        speed[c] = speed_at(law, total[c])


@partial(kernel, allocates=False)
def find_flows(
    scheme: Scheme,
    crowd: CellState,
    face_direction: Floats,
    pace: Floats,
    out: Flows,
    scratch: Scratch,
) -> float:
    """Write all flows into `out`, and return how long they can last, in s.

    `pace` (groups, cells) is a factor on the speed at which people leave each cell, or is empty.
    """
    _face_flows(scheme, crowd, face_direction, pace, out, scratch)
    _exit_outflow(scheme, crowd, out, scratch)
    return _time_to_empty_or_fill(scheme, crowd, out, scratch)


@partial(kernel, allocates=False)
def _face_flows(
    scheme: Scheme,
    crowd: CellState,
    face_direction: Floats,
    pace: Floats,
    out: Flows,
    scratch: Scratch,
) -> None:
    """Write the flows (8) across the faces, and the gain and the loss that they make."""
    law, total, share = scheme.law, crowd.total, scratch.share
    _demand_and_supply(law, crowd, scratch)
    for g in range(len(crowd.density)):
        density, speed_factor = crowd.density[g], scheme.speed_factor[g]
        for c in range(len(total)):
            share[c] = speed_factor * density[c] / total[c] if density[c] > TRACE else 0.0
        for c in range(pace.shape[1]):
            share[c] *= pace[g, c]
        own = Flows(out.net[g], out.outflow[g], out.gain[g], out.loss[g])
        if len(law.extrema) == 1:  # with a constant, the compiler makes a leaner loop
            _cross_faces(scheme, total, face_direction[g], own, scratch, True)
        else:
            _cross_faces(scheme, total, face_direction[g], own, scratch, False)


@inner_kernel
def _demand_and_supply(law: TabulatedLaw, crowd: CellState, out: Scratch) -> None:
    """Write each cell's q. If that has one peak, also write the demand (5) and the supply (6)."""
    total, one_peak = crowd.total, len(law.extrema) == 1
    critical, peak = (law.extrema[0, DENSITY], law.extrema[0, FLOW]) if one_peak else (0.0, 0.0)
    for c in range(len(total)):
        out.q[c] = q = total[c] * crowd.speed[c]
        out.demand[c] = max(q, peak) if total[c] > critical else q
        out.supply[c] = max(q, peak) if total[c] < critical else q


@inner_kernel
def _cross_faces(
    scheme: Scheme, total: Floats, direction: Floats, out: Flows, scratch: Scratch, one_peak: bool
) -> None:
    """Write one group's flows (8). `direction` and `out` hold only that group's rows."""
    law, faces = scheme.law, scheme.faces
    q, demand, supply, share = scratch.q, scratch.demand, scratch.supply, scratch.share
    forth, back = direction[FORTH], direction[BACK]

    line, is_second_order = scheme.line, len(scheme.line) > 0

    def second_order(f: int, way: int, a: int, b: int, godunov: float, component: float) -> float:
        """Return the flux (8a): q of the upwind cell, carried on to the face by a limited slope."""
        jump, rise = total[b] - total[a], q[b] - q[a]
        if godunov > max(q[a], q[b]) or jump == 0:  # a fan opens at the face
            return godunov
        if rise * jump > 0:
            behind = line[f, 3 * way]
            last_jump, last_rise, sign = total[a] - total[behind], q[a] - q[behind], 1.0
        else:
            beyond = line[f, 3 - 3 * way]
            last_jump, last_rise, sign = total[beyond] - total[b], q[beyond] - q[b], -1.0
        if not last_jump * jump > 0:
            return godunov
        courant = component * scheme.step * abs(rise) / (abs(jump) * faces.distance[f])
        flux = godunov + sign * max(1 - courant, 0.0) * half_slope(last_rise, rise)
        return max(flux, 0.0)  # only rounding goes below 0

    def cross(f: int, way: int, a: int, b: int, component: float, width: float) -> float:
        """Return the flow from cell a into cell b, and add it to their loss and gain."""
        if not component * share[a] > 0:
            return 0.0
        if one_peak:
            flux = min(demand[a], supply[b])
        else:
            flux = godunov_flux(law, total[a], q[a], total[b], q[b])
        if is_second_order:
            flux = second_order(f, way, a, b, flux, component)
        flow = flux * (component * share[a] * width)
        out.loss[a] += flow
        out.gain[b] += flow
        return float(flow)

    out.gain.fill(0.0)
    out.loss.fill(0.0)
    for f in range(len(faces.a)):
        a, b, net = faces.a[f], faces.b[f], 0.0
        if share[a] + share[b] > 0:  # on most of a real floor, a group has nobody
            width = faces.width[f]
            net = cross(f, FORTH, a, b, forth[f], width) - cross(f, BACK, b, a, back[f], width)
        out.net[f] = net


@partial(kernel, allocates=False)
def _exit_outflow(scheme: Scheme, crowd: CellState, out: Flows, scratch: Scratch) -> None:
    """Write the outflow (9) through the doors, and add it to the loss."""
    doors, outflow, wanted = scheme.doors, out.outflow, scratch.exit_demand
    wanted.fill(0.0)
    for door, c in enumerate(doors.cell):
        per_person = demand(scheme.law, crowd.total[c]) / max(crowd.total[c], 1e-300)
        per_person += doors.freedom[door] * (scheme.law.top_speed - per_person)
        per_person = min(per_person, doors.exit_flow / max(crowd.total[c], 1e-300))
        for g in range(len(outflow)):
            width = doors.open_width[g, door] * scheme.speed_factor[g]
            outflow[g, door] = width * crowd.density[g, c] * per_person
            wanted[doors.exit[door]] += outflow[g, door]
    for door, exit in enumerate(doors.exit):
        passing = min(wanted[exit], doors.exit_capacity[exit]) / max(wanted[exit], 1e-300)
        for g in range(len(outflow)):
            outflow[g, door] *= passing
            out.loss[g, doors.cell[door]] += outflow[g, door]


@partial(kernel, allocates=False)
def _time_to_empty_or_fill(
    scheme: Scheme, crowd: CellState, flows: Flows, scratch: Scratch
) -> float:
    """Return the seconds until the losses would empty some cell, or the gains fill one to jam."""
    area, rate = scheme.area, scratch.rate
    rate.fill(0.0)
    for g in range(len(crowd.density)):
        gain = flows.gain[g]
        for c in range(len(area)):
            rate[c] += gain[c]
    for c in range(len(area)):
        rate[c] /= area[c] * max(scheme.law.jam_density - crowd.total[c], 1e-9)
    for g in range(len(crowd.density)):
        density, loss = crowd.density[g], flows.loss[g]
        for c in range(len(area)):
            rate[c] = max(rate[c], loss[c] / (area[c] * max(density[c], TRACE)))
    fastest = 1e-9  # a loop of its own, so that those above can take several cells at once
    for c in range(len(area)):
        fastest = max(fastest, rate[c])
    return 1 / fastest


@partial(kernel, allocates=False)
def euler_update(gain: Floats, loss: Floats, area: Floats, dt: float, density: Floats) -> None:
    """Advance the densities by (12). The divergence and the sink are (loss − gain) / area."""
    for g in range(len(density)):
        for c in range(len(area)):
            density[g, c] += dt * ((gain[g, c] - loss[g, c]) / area[c])


@partial(kernel, allocates=False)
def count_exits(door_exit: Ints, outflow: Floats, dt: float, exited: Floats) -> None:
    """Add the people who leave in dt seconds to the count of each exit."""
    for g in range(len(outflow)):
        for door, exit in enumerate(door_exit):
            exited[exit] += dt * outflow[g, door]


@partial(kernel, allocates=False)
def count_passed(flows: Flows, dt: float, passed: Floats) -> None:
    """Add the net people who cross in dt seconds to the count of each face, and then each door."""
    for g in range(len(passed)):
        net, outflow, count = flows.net[g], flows.outflow[g], passed[g]
        for f in range(len(net)):
            count[f] += dt * net[f]
        for door in range(len(outflow)):
            count[len(net) + door] += dt * outflow[door]
