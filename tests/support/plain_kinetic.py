"""A tick of `kinetic` in plain NumPy, on any floor: the kernels' test, and their benchmark's peer.

It has the default closure, and shares the stencils and the averaged rules with the model. Nothing
loops over cells, headings or velocities.
"""

import numpy as np

from pedflow._geometry.grid import NO_CELL
from pedflow.kinetic._tables import average_rules, heading_angles


class PlainKinetic:
    """Whatever does not change in time is worked out once. Letters in `einsum` stand for:

    g, o: groups   h: headings   j, k: velocities, kinds   c: cells   d: depth or step   n: corner
    """

    def __init__(self, simulation):
        self.eta = simulation.occupancy.copy()
        groups, velocities, cells = self.eta.shape
        self.headings = headings = velocities // 2
        terrain, stencils, angle = (
            simulation._terrain,
            simulation._stencils,
            heading_angles(headings),
        )
        self.own, self.asks, self.partner = average_rules(simulation._model._habits, angle)
        self.pace, self.strip = terrain.pace[:, None, None], terrain.inward + 1
        self.chances = simulation._chances
        bearing = terrain.exit_bearing.mean(axis=2)
        self.free = np.stack([np.interp(bearing, angle, hat) for hat in np.eye(headings)], -1)

        self.there = np.maximum(stencils.cell, 0).astype(np.intp)  # (g, h, c, shift, n)
        self.weight = stencils.weight * (stencils.cell >= 0)
        self.wall = (stencils.weight * (stencils.cell == NO_CELL)).sum(axis=4)
        self.ahead = np.ascontiguousarray(self.there[..., 1:, :]).reshape(
            groups, headings, cells, 12
        )
        goal = terrain.goal
        self.opposed = np.einsum("gcx,oghcnx->oghcn", goal, goal[:, self.ahead]) < -1e-9
        self.opposed[range(groups), range(groups)] = False
        seer = self.strip[:, None] * headings + np.arange(headings)[:, None]
        self.seen_from = (seer[..., None] * cells + self.ahead).ravel()

        self.target = np.ascontiguousarray(self.there[..., :3, :])
        self.stepping = self.weight[..., :3, :] * (self.target != np.arange(cells)[:, None, None])
        first_cell = cells * np.arange(groups * headings).reshape(groups, headings, 1, 1, 1)
        self.arrival = (first_cell + self.target).ravel()
        self.leaving = stencils.leaving[..., :3]

    def tick(self):
        total = self.eta.sum(axis=(0, 1))
        taken = np.einsum("ghcdn,ghcdn->ghcd", self.weight, total[self.there]) + self.wall
        self.turn(taken[..., 1:])
        self.step(total, np.minimum(taken[..., 2], 1), np.minimum(taken[..., 3], 1))

    def turn(self, taken):
        eta, headings = self.eta, self.headings
        groups, _, cells = eta.shape
        passed = np.cumprod(np.maximum(1 - taken, 0), axis=3)
        clear = np.concatenate([np.ones_like(passed[..., :1]), passed[..., :2]], axis=3)
        weight = (clear[..., None] * self.weight[..., 1:, :]).reshape(self.ahead.shape)
        seers = self.pace * (eta[:, :headings] + eta[:, headings:])

        people, mixed = 0.0, eta.copy()
        for o in range(groups):
            oncoming = weight * self.opposed[o]
            ways = np.stack([weight - oncoming, oncoming], axis=3)
            people = people + ways @ np.ascontiguousarray(eta[o].T).take(self.ahead, axis=0)
            if self.opposed[o].any():
                looks = (seers[..., None] * oncoming).ravel()
                seen_by = np.bincount(self.seen_from, looks, 3 * headings * cells)
                asked = self.asks @ seen_by.reshape(-1, cells)
                turning = eta[o, :, None] * asked / np.maximum(asked.sum(axis=1, keepdims=True), 1)
                mixed[o] += np.tensordot(self.partner[0], turning, ((0, 1), (0, 1)))
                mixed[o] -= turning.sum(axis=1)

        walls = np.einsum("ghcd,ghcd->ghc", clear, self.wall[..., 1:])[..., None]
        nothing = passed[..., 2:] * self.free[:, None]
        meets = np.concatenate(
            [people.reshape(groups, headings, cells, -1), walls, nothing], axis=3
        )
        acting = self.pace * (mixed[:, :headings] + mixed[:, headings:])
        by_strip = ((acting[..., None] * meets) @ self.own[:, None]).sum(axis=2)
        turned = np.take_along_axis(by_strip, self.strip[None, ..., None], axis=0)[0]
        self.eta = (1 - self.pace) * mixed + turned.swapaxes(1, 2)

    def step(self, total, second, third):
        walking = self.eta[:, : self.headings]
        found = np.stack([second, (1 - second) * third, (1 - second) * (1 - third)], axis=3)
        trying = (self.pace * walking)[..., None] * (found @ self.chances)
        attempts = trying[..., None] * self.stepping
        into = np.bincount(self.target.ravel(), attempts.ravel(), len(total))
        made = attempts * (np.maximum(1 - total, 0) / np.maximum(into, 1))[self.target]
        walking -= np.einsum("ghcdn->ghc", made) + np.einsum("ghcd,ghcd->ghc", trying, self.leaving)
        walking += np.bincount(self.arrival, made.ravel(), walking.size).reshape(walking.shape)
