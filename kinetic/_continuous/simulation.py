"""A run in continuous space. People look and turn once in a tick, and stream on in between."""

from math import ceil

import numpy as np

from pedflow._base.arrays import Bools, Floats
from pedflow._geometry.flux import flux_in_cells
from pedflow._geometry.openings import line_widths
from pedflow._geometry.smoothing import Smoother
from pedflow._journeys.classes import Classes
from pedflow._model.frames import FaceTally, Fields
from pedflow._model.people import LEVEL
from pedflow._physics.derived.closure_table import ACROSS, ALONG
from pedflow._physics.walking_rules import FIELD_DEPTH, exit_capacity, mean_pace

from .._measured.noise import NOISE_SPREAD, scatter
from .._measured.walking import MeasuredWalking
from .._run import KineticSimulation
from .._sight import Walking
from .._stencils import STEPS
from .mixture import Mixture
from .motion import mean_steps, progress, velocities
from .streaming import AT_REST, DIFFUSION, channels_of, exchange, stream
from .view import FloorView
from .window import Window, window_around

_FEW_CELLS = 20_000  # a floor of up to so many is always stepped whole


class ContinuousSimulation(KineticSimulation):
    """The occupancy of cut cells, under either closure. With journeys, its groups are streams.

    On a large floor, `occupancy` holds only the cells of a window around the people.
    """

    def __init__(
        self,
        classes: Classes,
        view: FloorView,
        walking: Walking,
        rng: np.random.Generator,
        *,
        disturbance: float,
        noisy: bool,
    ) -> None:
        grid, scales, size = view.grid, view.scales, view.scales.person_size
        self._classes, setup = classes, classes.setup
        super().__init__(setup, grid.cells, walking, scales.reaction_time, rng, disturbance)
        self._view, self._rng, self._channels = view, rng, channels_of(grid, view.setup.uses)
        self._warnings += view.warnings()
        widths = grid.floor.exit_widths
        capacity = exit_capacity(widths, size, size / scales.speed, walking.time_gap)
        self._gates.limit(capacity * mean_pace(setup))
        self._entrances = [
            line_widths(grid.floor, source.line, scales.cell_size, grid.cells.containing, len(grid))
            for source in setup.sources
        ]
        # The people who have crossed each face and door since the start.
        self._passed = np.zeros((len(setup.groups), len(grid.cell_faces.cell)))
        self._smooth_noise = Smoother(grid, NOISE_SPREAD * size**2) if noisy else None
        if self._smooth_noise:
            start = self.occupancy[:, self._straight]
            start[:] = scatter(start, self._noise(self._smooth_noise, len(start)), grid.cells.area)
        self._moving = sum(stream.free_speed > 0 for stream in view.setup.groups)  # they come first
        self._window, self._has_windows = Window(self._channels), len(grid) > _FEW_CELLS
        self._mixture: Mixture | None = None
        if classes.has_journeys:
            self._mixture = Mixture(classes, grid, self.occupancy.sum(axis=1))
            self.occupancy, self._has_windows = self._mixture.add_up(self.occupancy), False
        # Both hold for the cells outside the window. Within it, they are as at the last `_focus`.
        self._on_whole_grid, self._density = self.occupancy, np.empty_like(self.occupancy[:, 0])
        self._focus(self._window_around_people() if self._has_windows else self._window)

    @property
    def state(self) -> Floats:
        """Return the occupancy of all cells. It may be changed anywhere, so windows end here."""
        if self._has_windows:
            self._has_windows = False
            self._focus(Window(self._channels))
        return self.occupancy

    def advance(self, time: float) -> Fields:
        """Return the frame with the classes of each group added up."""
        frame = super().advance(time)
        return self._mixture.journeys.by_group(frame) if self._mixture else frame

    def _tick(self, now: float, frame_time: float) -> None:
        view, jam_density = self._view, self._setup.jam_density
        if self._has_windows and self._occupied()[self._window.rim].any():
            self._focus(self._window_around_people())
        eta, window, channels = self.occupancy, self._window, self._window.channels
        if view.is_due(now):
            view.reroute(now, jam_density * self._total() * channels.area)
        if mixture := self._mixture:
            mixture.move_on(now, eta, self._straight)
        motion = self._turn(eta)
        dt, doors = self.time_step / view.scales.steps, channels.doors
        moved = np.zeros_like(self._moved)
        squeezed = (
            self._walking.squeezing * dt * np.array([g.free_speed for g in view.setup.groups])
        )
        for step in range(view.scales.steps):
            capacity = self._gates._close_doors(now + step * dt, now + (step + 1) * dt)
            exit_room = capacity * dt / jam_density
            crossing = np.zeros((len(eta), moved.shape[1])) if mixture else moved
            slowed = mixture.paced(motion) if mixture else None
            stream(eta, motion[: self._moving], channels, dt, exit_room, crossing, slowed=slowed)
            if self._walking.squeezing:
                exchange(eta, view.facing, view.goal, channels, squeezed, crossing)
            if mixture:
                mixture.carry(crossing, moved)
            self._admit(eta, min(frame_time, now + (step + 1) * dt), dt)
        self._moved[:] = jam_density * moved
        self._passed[:, window.faces] += self._moved
        through_doors = self._moved[:, len(channels.width) :].sum(axis=0)
        self._gates.exited += np.bincount(doors.exit, through_doors, len(exit_room))

    def _focus(self, window: Window) -> None:
        """From now on, work on the cells of this window alone."""
        self._on_whole_grid[..., self._window.cells] = self.occupancy
        self._density[:, self._window.cells] = self._setup.jam_density * self.occupancy.sum(axis=1)
        self._window, self.occupancy = window, window.take(self._on_whole_grid)
        self._faces = np.arange(self._passed.shape[1])[window.faces]
        # The people who crossed each of those faces and doors in the last tick.
        self._moved: Floats = np.zeros((len(self._passed), len(self._faces)))
        self._view.focus(window)

    def _occupied(self) -> Bools:
        """Say for each of the window's cells whether anybody there moves."""
        return np.asarray(self.occupancy.max(axis=(0, 1)) > AT_REST)

    def _window_around_people(self) -> Window:
        """Return a window that holds all that people can see or get to in a tick."""
        grid, scales = self._view.grid, self._view.scales
        occupied = sum(self._entrances, np.zeros(len(grid))) > 0
        occupied[self._window.cells] |= self._occupied()
        # A diagonal look passes more cells, and the average over a person's size reaches further.
        sight = ceil((1.5 * FIELD_DEPTH + 2) * scales.person_size / grid.spacing.min())
        return window_around(self._channels, grid.beside, occupied, sight + 2 * scales.steps)

    def _turn(self, eta: Floats) -> Floats:
        """Look and turn, and return u and D of (K1) in `equations.py`, as `stream` takes them."""
        view, headings, of_group = self._view, self._walking.headings, eta.sum(axis=1)
        occupied, sight = of_group > AT_REST, view.sight(of_group)
        trying = np.zeros((len(eta), headings, eta.shape[2], len(STEPS)))
        seeing = self._walking.decide(eta, view.as_seen(eta), sight, trying)
        self._activity = seeing / max(float(of_group.sum()), 1e-300)

        speed = view.scales.speed
        pace, square = mean_steps(trying, eta, occupied, sight.relative_speed)
        motion = velocities(view.facing, speed * pace)
        variance = square - pace**2
        if mixture := self._mixture:  # the slow step less often, and zones shorten the steps
            mixture.slow_down(progress(eta, pace * speed), view.goal)
            variance = mixture.variance(pace, square)
        motion[..., DIFFUSION] = speed * view.scales.person_size / 4 * np.maximum(variance, 0)
        if self._smooth_noise and isinstance(self._walking, MeasuredWalking):
            variance = self._walking.variance[..., : eta.shape[2]]
            random = self._random_velocity(eta, self._smooth_noise, variance)
            motion[..., :DIFFUSION] += random[:, None]
        return motion

    def _random_velocity(self, eta: Floats, smooth: Smoother, variance: Floats) -> Floats:
        """Return the random flux ξ √(η σ²) of `../_measured/noise.py` over η, in m/s."""
        scales, goal = self._view.scales, self._view.goal
        eta = np.maximum(eta.sum(axis=1), AT_REST)[:, None]
        per_tick = self._window.take(self._noise(smooth, len(eta), 2)) * np.sqrt(variance) / eta
        # σ² was measured for ticks in which people walk their own size.
        speed = per_tick * np.sqrt(scales.speed * scales.person_size / scales.reaction_time)
        speed = speed.clip(-scales.speed, scales.speed)[..., None]
        return speed[:, ALONG] * goal + speed[:, ACROSS] * goal[..., ::-1] * (-1, 1)

    def _noise(self, smooth: Smoother, *fields: int) -> Floats:
        """Return ξ (*fields, cells): smoothed white noise, of variance 1 over a person's area."""
        places = self._view.grid.cells.area * self._setup.jam_density
        return smooth(self._rng.standard_normal((*fields, len(places))) / np.sqrt(places))

    def _admit(self, eta: Floats, time: float, dt: float) -> None:
        """Let in those who wait at each source, as far as they find space in dt seconds."""
        area, jam_density = self._view.grid.cells.area, self._setup.jam_density
        for index, source in enumerate(self._setup.sources):
            cell = np.flatnonzero(self._entrances[index])
            rows = self._classes.beginners(source.group)
            share, speeds = self._classes.share[rows], self._classes.speeds[rows, LEVEL]
            swept = self._entrances[index][cell] * dt * (speeds @ share)
            here = self._window.local[cell]
            vacant = np.maximum(1 - eta[:, :, here].sum(axis=(0, 1)), 0)
            room = jam_density * vacant * np.minimum(swept, area[cell])
            entering = self._gates.admit(index, time, room) / (jam_density * area[cell])
            group = source.group
            if self._mixture:
                self._mixture.occupancy[np.ix_(rows, cell)] += np.outer(share, entering)
                group = self._mixture.stream[group]
            eta[group, self._straight, here] += entering

    def _moments(self, time: float) -> Fields:
        grid, mixture, goal = self._view.grid, self._mixture, self._view.routes
        occupancy = mixture.occupancy if mixture else self.occupancy.sum(axis=1)
        density = np.empty_like(occupancy) if mixture else self._density.copy()
        density[:, self._window.cells] = self._setup.jam_density * occupancy
        return Fields(
            time=time,
            cells=grid.cells,
            density=density,
            flux=flux_in_cells(
                grid.cells, grid.cell_faces, self._moved / self.time_step, self._faces
            ),
            direction=goal[mixture.stream] if mixture else goal,
            activity=self._activity,
            tally=self._gates.tally(time),
            _face_tally=FaceTally(faces=grid.cell_faces, people=self._passed.copy()),
        )
