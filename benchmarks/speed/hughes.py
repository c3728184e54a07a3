"""Hughes' model against hughes2d and FiPy, and the eikonal solver against scikit-fmm."""

from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import shapely

from pedflow._geometry.floor import build_floor
from pedflow._geometry.grid import Grid
from pedflow._routing.eikonal import solve_eikonal

from .tools import ROOM, agreeing, best_times, onward, race, seconds, start

FREE_SPEED, JAM_DENSITY = 1.34, 5.4
_MESH = Path("build", "hughes2d-room")  # it takes half a minute to make


def room(cells, **keys):
    return start(ROOM, "hughes", law="greenshields", cell_size=10 / np.sqrt(cells), **keys)


def hughes2d(step=0.045, steps=6, rounds=4):
    """The first second, on as many triangles, and with the same step."""
    with redirect_stdout(StringIO()):
        peer, area = _hughes2d_room(step)
    (theirs,) = best_times(lambda: [peer.compute_step() for _ in range(steps)], rounds=rounds)
    end, rooms = rounds * steps * step, [room(2500, time_step=step) for _ in range(21)]
    (ours,) = best_times(lambda: rooms.pop().advance(end), rounds=20)
    left = 216 - JAM_DENSITY * np.dot(peer.lwr_solver.densityt1, area)
    same = agreeing("outflow", abs(left / sum(rooms[0].advance(end).tally.exited) - 1), 0.02)
    name = f"hughes2d, {len(area):,} triangles"
    yield race("`hughes`, 2,500 cells, 1 s", name, theirs * rounds / end, ours / end, same)


def _hughes2d_room(step):
    from hughes2d import CellValueMap, Mesh, NonConvexDomain, PedestrianSolver

    if not _MESH.with_name(f"{_MESH.name}_mesh.json").exists():
        domain = NonConvexDomain([[0, 0], [10, 0], [10, 10], [0, 10]])
        domain.add_exit([[10, 4], [10, 6]])
        mesh = Mesh()
        mesh.generate_mesh_from_domain(domain, 0.062)
        _MESH.parent.mkdir(exist_ok=True)
        mesh.save_to_json(str(_MESH))
    mesh = Mesh()
    mesh.load_from_json(f"{_MESH}_mesh.json")
    density = CellValueMap(mesh)
    density.set_constant(2.16 / JAM_DENSITY)
    solver = PedestrianSolver(
        mesh,
        step,
        density,
        speed_function=lambda share: FREE_SPEED * (1 - share),
        cost_function=lambda share: 1 / (FREE_SPEED * max(1 - share, 0.01)),
        options={"model": "hughes", "save": False, "verbose": False},
    )
    return solver, mesh.cell_areas


def fipy():
    """The same scheme and step, from the moment when a queue has formed."""
    for side, steps in ((50, 40), (200, 8)):
        simulation = room(side**2, order=1)
        interval = steps * simulation.time_step
        density = simulation.advance(5.0).density.reshape(side, side)
        peer, ours = _FiPyRoom(density, simulation.time_step), onward(simulation, interval, 5.0)

        def theirs(peer=peer, steps=steps):
            return [peer.step() for _ in range(steps)][-1]

        times = best_times(theirs, ours) / interval
        same = agreeing("densities, on average,", np.abs(theirs() - ours().density[0]).mean(), 0.01)
        work = f"`hughes`, {side**2:,} cells, 1 s"
        yield race(work, "FiPy with scikit-fmm", *times, same)


def equal_error(end=5.0, finest=400):
    """The default scheme, of second order, on the fewest cells that match FiPy's error."""

    def density(side):
        return room(side**2).advance(end).density.reshape(side, side)

    def error(found):
        nearest = ((np.arange(finest) + 0.5) * len(found) / finest).astype(int)
        return np.abs(found[np.ix_(nearest, nearest)] - reference).mean()

    reference = density(finest)
    for side in (50, 200):
        steps = int(np.ceil(end / room(side**2, order=1).time_step))
        peer = _FiPyRoom(np.full((side, side), 2.16), end / steps)
        theirs = seconds(lambda peer=peer, steps=steps: [peer.step() for _ in range(steps - 1)])
        bound = error(peer.step().reshape(side, side))
        fewest = next(n for n in range(side // 2, side + 1, 5) if error(density(n)) <= bound)
        rooms = [room(fewest**2) for _ in range(5)]
        (ours,) = best_times(lambda rooms=rooms: rooms.pop().advance(end))
        work, name = f"`hughes`, {fewest**2:,} cells, 1 s", f"FiPy, {side**2:,} cells"
        yield race(work, name, theirs / end, ours / end, f"errors of at most {bound:.2f} /m²")


class _FiPyRoom:
    """Godunov's flux in FiPy's explicit form. Its own upwind term would pass the jam density."""

    def __init__(self, density, step):
        import fipy

        self._side, self._step = side, _ = len(density), step
        self._h = h = 10 / side
        mesh = fipy.Grid2D(dx=h, dy=h, nx=side, ny=side)
        self._density = fipy.CellVariable(mesh=mesh, value=density.ravel())
        self._flux = fipy.FaceVariable(mesh=mesh, rank=1)
        self._equation = fipy.TransientTerm() == -self._flux.divergence
        self._door = np.abs((np.arange(side) + 0.5) * h - 5) < 1
        # One more column lies beyond the east wall, and is open behind the door, where φ = 0.
        self._level = np.ma.masked_array(np.ones((side, side + 1)), False)
        self._level[:, -1] = np.ma.masked_array(np.zeros(side), ~self._door)

    def step(self):
        import skfmm

        side, door = self._side, self._door
        density = self._density.value.reshape(side, side)
        speed = FREE_SPEED * np.maximum(1 - density / JAM_DENSITY, 0.01)
        phi = skfmm.travel_time(
            self._level, np.pad(speed, ((0, 0), (0, 1)), "edge"), self._h, order=1
        )
        phi = np.pad(phi.data[:, :-1], 1, constant_values=np.inf)
        phi[1:-1, -1][door] = 0
        beside = phi[1:-1, 2:], phi[1:-1, :-2], phi[2:, 1:-1], phi[:-2, 1:-1]
        falls = np.maximum(phi[1:-1, 1:-1] - beside, 0).reshape(2, 2, side, side)
        falls[falls < 1e-9] = 0
        slopes = falls.max(axis=1, keepdims=True)
        shares = (
            falls * slopes / np.maximum(np.hypot(*slopes) * falls.sum(1, keepdims=True), 1e-300)
        )
        (east, west), (north, south) = shares

        demand, supply = (
            FREE_SPEED * rho * (1 - rho / JAM_DENSITY)
            for rho in (np.minimum(density, JAM_DENSITY / 2), np.maximum(density, JAM_DENSITY / 2))
        )
        along_x, along_y = np.zeros((side, side + 1)), np.zeros((side + 1, side))
        along_x[:, 1:-1] = east[:, :-1] * np.minimum(demand[:, :-1], supply[:, 1:])
        along_x[:, 1:-1] -= west[:, 1:] * np.minimum(demand[:, 1:], supply[:, :-1])
        along_x[door, -1] = demand[door, -1]
        along_y[1:-1] = north[:-1] * np.minimum(demand[:-1], supply[1:])
        along_y[1:-1] -= south[1:] * np.minimum(demand[1:], supply[:-1])
        flux = np.zeros((2, along_y.size + along_x.size))  # FiPy lists the level faces first
        flux[1, : along_y.size], flux[0, along_y.size :] = along_y.ravel(), along_x.ravel()
        self._flux.value = flux
        self._equation.solve(var=self._density, dt=self._step)
        return self._density.value


def baffled(side):
    """A solver of ours and its grid, with the speeds: a square with four baffles and a door."""
    baffles = [shapely.box(x, y, x + 2, y + 75) for x, y in ((20, 0), (40, 25), (60, 0), (80, 25))]
    grid = Grid(build_floor(shapely.box(0, 0, 100, 100) - shapely.union_all(baffles)), (side, side))
    number = grid.lattice.number
    y, x = np.indices(number.shape) * 100 / side
    speed = 1 + 0.5 * np.sin(x / 5) * np.cos(y / 7)
    door = number[(x == 0) & (np.abs(y - 50) < 10)]
    cost = 1 / speed[number >= 0]
    return lambda: solve_eikonal(grid, cost, door, np.zeros(len(door))), grid, speed


def eikonal():
    import skfmm

    ours, grid, speed = baffled(1000)
    level = np.ma.masked_array(np.ones(speed.shape), grid.lattice.number < 0)
    level[~level.mask] = ours() > 0

    def theirs():
        return skfmm.travel_time(level, speed, grid.cell_size, order=1)

    same = agreeing("times", np.abs(theirs().compressed() - ours()).max(), 1e-6)
    work = "Eikonal, 1000² cells with baffles"
    yield race(work, "scikit-fmm", *best_times(theirs, ours, rounds=4), same)
