"""The eikonal equation |∇φ| = c on waypoints.

From a waypoint x, the cheapest way leads straight to some point y on the ring of its neighbours:

    φ(x) = min over y of  φ(y) + c(x) |y − x|                (R6)

Between two neighbours, φ is taken as linear. So the result is exact wherever the true φ is linear,
as along a straight corridor at any angle. This is the Hopf–Lax update of Bornemann and Rasch
(2006). Waypoints are solved in the order of their φ, as in Dijkstra's method.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from pedflow._base.arrays import Bools, Floats, Ints
from pedflow._base.kernel import inner_kernel, kernel

from .waypoints import NO_LINK, Links

_LEAST_GAIN = 1e-9  # of a link's cost; a smaller fall of φ is rounding


class Descent(NamedTuple):
    """The cheapest way from each waypoint."""

    potential: Floats  # φ; infinite where no target can be reached
    direction: Floats  # (n, 2): a unit vector; zero on a target, and where there is no way
    target: Ints  # the waypoint at which the way ends, or −1


@kernel
def descend(
    links: Links, cost: Floats, targets: Ints, values: Floats, in_zone: Bools | None = None
) -> Descent:
    """Solve (R6), given the cost of a metre at each waypoint, and φ at the targets.

    A link to a waypoint `in_zone` costs as much as that does. The cost jumps at a zone's edge, and
    a step back to a cheap waypoint, with a long link from there, would otherwise seem to pay.
    """
    phi, direction = np.full(len(cost), np.inf), np.zeros((len(cost), 2))
    target, queue = np.full(len(cost), -1), [(0.0, 0)][:0]
    for k, node in enumerate(targets):
        phi[node], target[node] = values[k], node
        heappush(queue, (values[k], node))
    while queue:
        value, node = heappop(queue)
        if value > phi[node]:  # it has fallen since, and was queued again
            continue
        for out in range(links.start[node], links.start[node + 1]):
            other = links.to[out]
            if phi[other] > value and target[other] != other:
                price = cost[other]
                if in_zone is not None and in_zone[node]:
                    price = max(price, cost[node])
                through, x, y = _cheapest_past(links, links.back[out], phi, price)
                length = np.sqrt(x * x + y * y)
                if through < phi[other] - _LEAST_GAIN * cost[other] * length:
                    phi[other], target[other] = through, target[node]
                    direction[other, 0], direction[other, 1] = x / length, y / length
                    heappush(queue, (through, other))
    return Descent(phi, direction, target)


@inner_kernel
def _cheapest_past(links: Links, link: int, phi: Floats, cost: float) -> tuple[float, float, float]:
    """Return the least of (R6) along a link and in the wedges beside it, and the offset y − x."""
    px, py, at_end = links.offset[link, 0], links.offset[link, 1], phi[links.to[link]]
    best = at_end + cost * np.sqrt(px * px + py * py), px, py
    for beside in links.beside[link]:
        if beside == NO_LINK or phi[links.to[beside]] == np.inf:
            continue
        ex, ey = links.offset[beside, 0] - px, links.offset[beside, 1] - py
        length = np.sqrt(ex * ex + ey * ey)
        ex, ey, slope = ex / length, ey / length, (phi[links.to[beside]] - at_end) / length
        if abs(slope) < cost:
            # As for a refracted ray, the way meets the edge where the sine is −slope / cost.
            height, secant = abs(px * ey - py * ex), 1 / np.sqrt(1 - (slope / cost) ** 2)
            along = -(px * ex + py * ey) - slope / cost * height * secant
            value = at_end + slope * along + cost * height * secant
            if 0 < along < length and value < best[0]:
                best = value, px + along * ex, py + along * ey
    return best
