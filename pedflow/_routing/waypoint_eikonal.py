"""The eikonal equation |∇φ| = c on waypoints.

From a waypoint x, the cheapest way leads straight to some point y on the ring of its neighbours:

    φ(x) = min over y of  φ(y) + c(x) |y − x|                (R6)

Between two neighbours, φ is taken as linear. So the result is exact wherever the true φ is linear,
as along a straight corridor at any angle. This is the Hopf–Lax update of Bornemann and Rasch
(2006). Waypoints are solved in the order of their φ, as in Dijkstra's method.
"""

from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.kernel import inner_kernel, kernel

from .heap import Heap, empty_heap, lower, pop
from .waypoints import ALONG, EDGE, HEIGHT, PER_EDGE, Links

_LEAST_GAIN = 1e-9  # of a link's cost; a smaller fall of φ is rounding


class Descent(NamedTuple):
    """The cheapest way from each waypoint."""

    potential: Floats  # φ; infinite where no target can be reached
    direction: Floats  # (n, 2): a unit vector; zero on a target, and where there is no way
    target: Ints  # the waypoint at which the way ends, or −1


def descend(
    links: Links, cost: Floats, targets: Ints, values: Floats, in_zone: Bools | None = None
) -> Descent:
    """Solve (R6), given the cost of a metre at each waypoint, and φ at the targets.

    A link to a waypoint `in_zone` costs as much as that does. The cost jumps at a zone's edge, and
    a step back to a cheap waypoint, with a long link from there, would otherwise seem to pay.
    """
    way = Descent(np.full(len(cost), np.inf), np.zeros((len(cost), 2)), np.full(len(cost), -1))
    way.potential[targets], way.target[targets] = values, targets
    _march(links, cost, _in_zones(cost, in_zone), targets, np.ones(len(cost), bool), way)
    return way


def descend_again(
    links: Links, cost: Floats, in_zone: Bools | None, known: Descent, changed: Bools, wanted: Bools
) -> Descent:
    """Solve (R6) where it is `wanted`, given a `known` solution and where the cost has `changed`.

    All that lies below the first change stays as it is, and the march ends with the last waypoint
    that is wanted. Beyond that, the known directions stand in.
    """
    phi = known.potential
    level = phi[widened(links, changed, 2)].min(initial=np.inf)
    is_open = (phi >= level) & (known.target != np.arange(len(phi)))
    way = Descent(np.where(is_open, np.inf, phi), known.direction.copy(), known.target.copy())
    front = np.flatnonzero(widened(links, is_open, 1) & ~is_open)
    _march(links, cost, _in_zones(cost, in_zone), front, wanted & is_open, way)
    return way


def _in_zones(cost: Floats, in_zone: Bools | None) -> Floats:
    return np.zeros(len(cost)) if in_zone is None else np.where(in_zone, cost, 0.0)


@kernel
def widened(links: Links, chosen: Bools, steps: int) -> Bools:
    """Return the chosen waypoints, with all that lie within so many links of them."""
    reached, queue, count = chosen.copy(), np.empty(len(chosen), np.int64), 0
    for node in range(len(chosen)):
        if chosen[node]:
            queue[count], count = node, count + 1
    done = 0
    for _ in range(steps):
        ring, done = queue[done:count], count
        for node in ring:
            for other in links.to[links.start[node] : links.start[node + 1]]:
                if not reached[other]:
                    reached[other], queue[count], count = True, other, count + 1
    return reached


@kernel
def _march(
    links: Links, cost: Floats, zone_cost: Floats, front: Ints, wanted: Bools, way: Descent
) -> None:
    """Go on from a front of solved waypoints, until all that are wanted are solved too."""
    (phi, direction, target), heap = way, empty_heap(len(cost))
    waiting, is_waiting = 0, wanted.copy()
    for node in range(len(wanted)):
        waiting += wanted[node]
    for node in front:
        lower(heap, node, phi[node])
    end = np.inf if waiting else -np.inf
    while heap.size[0]:
        node = pop(heap)
        if phi[node] > end:
            break
        if is_waiting[node]:
            is_waiting[node], waiting = False, waiting - 1
            if not waiting:  # a wedge may still lower φ, from a waypoint a little higher up
                end = phi[node] + _longest_link(links, node) * cost[node]
        _relax(links, cost, zone_cost[node], node, heap, way)
    for node in range(len(wanted)):
        if is_waiting[node] and phi[node] == np.inf:  # no way leads from there
            direction[node, 0], direction[node, 1], target[node] = 0.0, 0.0, -1


@inner_kernel
def _longest_link(links: Links, node: int) -> float:
    longest = 0.0
    for link in range(links.start[node], links.start[node + 1]):
        longest = max(longest, links.length[links.shape[link]])
    return longest


@inner_kernel
def _relax(links: Links, cost: Floats, least: float, node: int, heap: Heap, way: Descent) -> None:
    """Offer a waypoint's neighbours the ways past it, at a price of at least `least` a metre."""
    phi, direction, target = way
    value = phi[node]
    for out in range(links.start[node], links.start[node + 1]):
        other, shape = links.to[out], links.shape[out]
        if phi[other] > value and target[other] != other:
            price = max(cost[other], least)
            through, side, share = _cheapest_past(links, out, value, phi, price)
            if through < phi[other] - _LEAST_GAIN * cost[other] * links.length[shape]:
                x, y = -links.offset[shape, 0], -links.offset[shape, 1]
                x += share * (links.beside[shape, side, 0] - x)
                y += share * (links.beside[shape, side, 1] - y)
                scale = 1 / np.sqrt(x * x + y * y)
                phi[other], target[other] = through, target[node]
                direction[other, 0], direction[other, 1] = x * scale, y * scale
                lower(heap, other, through)


@inner_kernel
def _cheapest_past(
    links: Links, out: int, at_end: float, phi: Floats, cost: float
) -> tuple[float, int, float]:
    """Return the least of (R6) back along a link and in the wedges beside it.

    It comes with the wedge's side, and the share of its edge at which the way meets that.
    """
    shape = links.shape[out]
    best = at_end + cost * links.length[shape], 0, 0.0
    for side in range(2):
        edge = links.wedge[shape, side, EDGE]
        slope = (phi[links.corner[out, side]] - at_end) * links.wedge[shape, side, PER_EDGE]
        if edge and abs(slope) < cost < np.inf:
            # As for a refracted ray, the way meets the edge where the sine is −slope / cost.
            height, root = links.wedge[shape, side, HEIGHT], np.sqrt(cost * cost - slope * slope)
            foot = links.wedge[shape, side, ALONG]
            value = at_end + slope * foot + height * root
            if value < best[0] and 0 < foot * root - slope * height < edge * root:
                best = value, side, (foot - slope * height / root) / edge
    return best
