"""The repulsion F_pq with any mix of variants, as a kernel. `equations.py` has the plain form.

Each variant is one pass over a block of views, so they combine freely:

    perceive ─► limit the view ─► look ahead ─► repulsion ─► keep to a side ─► strategy
"""

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._base.fast_exp import fast_exp
from pedflow._base.kernel import inner_kernel, kernel
from pedflow._particle_engine.integrators import Instant

from .counterflow import Ahead, hold_back_and_lean, keep_to_a_side, look_ahead, note_who_is_ahead
from .perception import PAIRS, VIEWS, Views, perceive, viewers_at
from .state import Forces, Variant


@kernel
def repel_in_variant(forces: Forces, variant: Variant, now: Instant, out: Floats) -> None:
    """Write Σ_q F_pq (n, 2), with what those ahead do to the drive."""
    pairs, viewers, block = now.pairs, viewers_at(forces, variant, now), np.empty(1, VIEWS)
    out[:], ahead = 0.0, Ahead(np.zeros(len(out)), np.full(len(out), np.inf))
    for offset in range(0, len(pairs.first), PAIRS):
        views = block[0]
        views.first_pair, views.pairs = offset, min(PAIRS, len(pairs.first) - offset)
        perceive(forces, variant, now, viewers, views)
        if variant.view_cosine > -1:
            _limit_view(variant, views)
        if variant.caution or variant.time_gap or variant.lean_right:
            note_who_is_ahead(forces, views, pairs, ahead)
        if variant.look_ahead:
            look_ahead(variant, views)
        _repulsion(forces, variant, views)
        if variant.keep_right:
            keep_to_a_side(variant, views)
        if variant.discounting < np.inf:
            _expect_yielding(variant, views)
        if variant.cooperation:
            _cooperate(variant, views)
        for k in range(views.pairs):
            p, q = pairs.first[offset + k], pairs.second[offset + k]
            out[p, 0], out[p, 1] = out[p, 0] + views.fx[2 * k], out[p, 1] + views.fy[2 * k]
            out[q, 0], out[q, 1] = out[q, 0] + views.fx[2 * k + 1], out[q, 1] + views.fy[2 * k + 1]
    hold_back_and_lean(forces, variant, now, ahead, out)


@inner_kernel
def _limit_view(variant: Variant, views: Views) -> None:
    """Keep only Q_p of the 2007 paper: those within an angle of the desired direction."""
    for k in range(2 * views.pairs):
        ahead = views.x[k] * views.dx[k] + views.y[k] * views.dy[k]
        seen = ahead >= variant.view_cosine * np.sqrt(views.x[k] ** 2 + views.y[k] ** 2)
        views.strength[k] = views.strength[k] if seen else 0.0


@inner_kernel
def _repulsion(forces: Forces, variant: Variant, views: Views) -> None:
    """Find the force of eq. 30, or its radial form, for each view."""
    body = 2.0 * forces.radius * variant.by_gap
    for k in range(2 * views.pairs):
        distance = np.sqrt(views.x[k] ** 2 + views.y[k] ** 2 + 1e-24)
        inverse = 1 / distance
        hx, hy = views.x[k] * inverse, views.y[k] * inverse
        cosine = hx * views.ex[k] + hy * views.ey[k]
        psi = forces.front_factor if cosine >= 0 else forces.rear_factor
        bend = (psi * psi - 1) * cosine
        g = np.sqrt(1 + bend * cosine)
        gap = distance - body * (1 - variant.squeezing * views.opposed[k])
        push = views.strength[k] * fast_exp(-g * max(gap, 0.0) / views.range[k])
        push = push if gap > 0 or variant.repulsion_in_contact else 0.0
        if variant.paper_form:
            hx, hy = (hx + bend * views.ex[k]) / g, (hy + bend * views.ey[k]) / g
        views.fx[k], views.fy[k] = -push * hx, -push * hy


@inner_kernel
def _expect_yielding(variant: Variant, views: Views) -> None:
    """Play the non-cooperative game of eq. 25 in each pair."""
    for k in range(views.pairs):
        p, q = 2 * k, 2 * k + 1
        p_yields = np.sqrt(views.fx[p] ** 2 + views.fy[p] ** 2) / views.range[p]
        q_yields = np.sqrt(views.fx[q] ** 2 + views.fy[q] ** 2) / views.range[q]
        for at, other_yields in ((p, q_yields), (q, p_yields)):
            views.fx[at] /= 1 + other_yields / variant.discounting
            views.fy[at] /= 1 + other_yields / variant.discounting


@inner_kernel
def _cooperate(variant: Variant, views: Views) -> None:
    """Play the cooperative game of eq. 31 in each pair."""
    for k in range(views.pairs):
        p, q = 2 * k, 2 * k + 1
        shared_x = variant.cooperation * (views.fx[p] + views.fx[q])
        shared_y = variant.cooperation * (views.fy[p] + views.fy[q])
        for at in (p, q):
            views.fx[at] -= shared_x
            views.fy[at] -= shared_y
