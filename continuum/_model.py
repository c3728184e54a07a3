"""Hughes' (2002) continuum model, for one population or several: its keys and their defaults.

`_equations.py` states the model and its scheme. Unless [routing] says otherwise, everybody takes
the quickest way through the crowd as it is now. A group that has a direction instead of exits keeps
to it. Groups share one speed law, scaled by their own free speeds. A derived law also depends on
the share of people who are oncoming, and on the width of the way.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from pedflow._base.arrays import Floats
from pedflow._base.errors import InputError
from pedflow._base.parameters import NonNegative, Positive
from pedflow._journeys.classes import divide
from pedflow._model.contract import Model, Simulation
from pedflow._model.resources import ResourceEstimate
from pedflow._model.setup import Setup
from pedflow._physics.derived.law import Law
from pedflow._physics.derived.storage import is_shipped, named_or_stored
from pedflow._physics.speed_laws import LAW_REFERENCES, PowerLaw, SpeedLaw, TableLaw, Weidmann
from pedflow._routing.policy import REPLANNING, RoutePolicy, choose_policy
from pedflow._routing.waypoint_router import WaypointRouter, agents_body

from ._derived_law import DerivedLaw
from ._flux import FASTEST_WAVE, TabulatedLaw, tabulate
from ._grid import AgentsRoutesSimulation, GridSimulation
from ._problem import Problem
from ._resources import estimate_resources
from ._speed_table import SpeedTable

_DIFFUSION = 0.1  # m²/s: the default where the model has no solution without any
# The default cell size in m, and the most squares of that size before it is raised.
_DEFAULT_CELLS = {"grid": (0.2, 20_000), "fipy": (0.5, 2_000)}
_LAW_NAMES = {
    "weidmann": "Weidmann's speed law",
    "greenshields": "Greenshields' speed law",
    "power": "a power law for the speed",
    "table": "a table of speeds",
}
LawKey = Annotated[
    Literal["weidmann", "greenshields", "power", "table"] | Law,
    BeforeValidator(named_or_stored(Law, list(_LAW_NAMES))),
]


class Hughes(Model):
    """Hughes' continuum model: a density that follows a speed law along the cheapest routes.

    Its fields are the keys of a scenario's table for `hughes`.
    """

    summary: ClassVar[str] = "A density that follows a speed law along the quickest routes"
    _standard_rank: ClassVar[int | None] = 4
    reference: ClassVar[str] = (
        "R. L. Hughes (2002). A continuum theory for the flow of pedestrians. Transportation "
        "Research Part B 36, 507–535."
    )

    law: LawKey = "weidmann"
    """Speed against density: a name; "derived" or "juelich", from agents; or a law's file."""
    gamma: Positive = Weidmann.gamma
    """γ of Weidmann's law, in 1/m²."""
    exponent: Annotated[Positive, Field(ge=0.1, le=10)] | None = None
    """p of the power law v_free (1 − ρ/ρ_jam)^p."""
    table: SpeedTable | None = None
    """Pairs of density and speed, or a CSV file with these columns."""
    discomfort: NonNegative = 0.0
    """Adds discomfort × ρ² seconds to the cost of each metre of a route, with ρ in 1/m²."""
    diffusion: Annotated[NonNegative, Field(le=100)] | None = None
    """ε, in m²/s. Default: 0.1 if goals differ or routes to exits are fixed; else 0 (FiPy: h/4)."""
    disturbance: Annotated[NonNegative, Field(le=0.5)] = 0.1
    """The relative noise on the starting densities, where groups have different goals."""
    two_way_capacity: Annotated[Positive, Field(le=10)] | None = None
    """In 1/(m s), of both streams together. With it, opposed streams pass instead of locking."""
    exit_flow: Annotated[Positive, Field(le=10)] | None = None
    """In 1/(m s). With it, people also diffuse out of exits, until these pass so many."""
    backend: Literal["grid", "fipy"] = "grid"
    """Rectangular cells, or the viscous model on triangles that fit the walls."""
    order: Literal[1, 2] | None = None
    """Of the grid's scheme. By default 2, but 1 where different goals share a closed floor."""
    cell_size: Positive | None = None
    """h, in m. By default 0.2 on the grid and 0.5 for FiPy, and larger on a large floor."""
    time_step: Annotated[Positive, Field(ge=1e-6)] | None = None
    """The longest step, in s. Steps are shortened wherever stability or the bounds need it."""

    def start(self, setup: Setup, rng: np.random.Generator) -> Simulation:
        if self.backend == "fipy":
            from ._fipy.simulation import ViscousSimulation  # FiPy is slow to import

            return ViscousSimulation(self._problem(setup), rng)
        problem = self._problem(setup)
        if self._has_agents_routes(setup):
            try:
                body = agents_body(setup.jam_density**-0.5)
                router = WaypointRouter(problem.setup, body, problem.policy)
            except InputError as error:
                warning = (
                    f"The agents of the law would not get out, so it takes its own routes: {error}"
                )
                return GridSimulation(replace(problem, warnings=(*problem.warnings, warning)), rng)
            return AgentsRoutesSimulation(problem, router, rng)
        return GridSimulation(problem, rng)

    def _unable_to_follow(self, setup: Setup) -> str | None:
        return 'with backend = "fipy"' if self.backend == "fipy" else None

    def _has_agents_routes(self, setup: Setup) -> bool:
        return self.is_derived() and self.backend == "grid" and bool(setup.uses.any())

    def estimate_resources(self, setup: Setup, people: float) -> ResourceEstimate:
        return estimate_resources(self._problem(setup), self.backend)

    def _problem(self, setup: Setup) -> Problem:
        """Fill in the defaults that depend on the setup."""
        derived = DerivedLaw(self.law, setup) if isinstance(self.law, Law) else None
        law, of_law = _tabulated(derived.one_way if derived else self._speed_law(setup), setup)
        cell_size, of_cells = self._cell_size(setup)
        # Routes that lag by only eight steps would cost a tenth of a door's flow.
        interval = REPLANNING if self._has_agents_routes(setup) else 0.0
        policy = choose_policy(setup, interval=interval, discomfort=self.discomfort)
        # The study of a two-way jam differentiates a step, which a limiter would kink. The jam also
        # turns on the diffusion, whose dependence on the density was measured in one-way flow.
        circling = setup.closed and setup.streams > 1
        varies = self.diffusion is None and not circling
        classes = divide(setup, as_fields=True)
        return Problem(
            classes=classes,
            law=law,
            speed_factor=self._speed_factor(classes.setup, law),
            policy=policy,
            diffusion=self._diffusion(setup, policy, cell_size, derived),
            diffusion_by_density=derived.by_density if derived and varies else np.ones(2),
            lateral_share=derived.lateral_share if derived and varies else 1.0,
            exit_flow=self.exit_flow,
            order=self.order or (1 if circling else 2),
            disturbance=self.disturbance if self.is_random(setup) else 0.0,
            two_way_capacity=self.two_way_capacity if setup.streams > 1 else None,
            cell_size=cell_size,
            time_step=self.time_step,
            derived=derived,
            warnings=of_law + of_cells,
        )

    def _cell_size(self, setup: Setup) -> tuple[float, tuple[str, ...]]:
        """Return the side of a cell in m, and a warning if a large floor raises the default."""
        if self.cell_size:
            if self.cell_size > setup.floor.size.max() / 2:
                raise InputError(
                    f"cell_size = {self.cell_size:g} m is over half the floor. Lower it."
                )
            return float(self.cell_size), ()
        usual, most = _DEFAULT_CELLS[self.backend]
        if isinstance(self.law, Law) and self.backend == "grid":
            # The paper's cell for one person. That is too coarse for a door.
            usual = float(1 / np.sqrt(setup.jam_density)) * (0.4 if setup.uses.any() else 1)
        size = float(np.sqrt(setup.floor.area.area / most))
        if size <= usual:
            return usual, ()
        warning = (
            f"The floor is large, so cells are {size:.3g} m wide instead of {usual:.3g} m. Walls "
            "and doors keep their places, but queues and short walks are blurred. Set cell_size "
            "to choose for yourself."
        )
        return size, (warning,)

    def unused_keys(self) -> dict[str, str]:
        """Name the keys of other speed laws. `exponent` and `table` are refused with those."""
        unused = {"order": 'with backend = "fipy"'} if self.backend == "fipy" else {}
        if isinstance(self.law, Law):
            return unused | dict.fromkeys(("gamma", "exponent", "table"), "with a derived law")
        return unused | ({} if self.law == "weidmann" else {"gamma": 'unless law = "weidmann"'})

    @classmethod
    def superseded_keys(cls, table: Mapping[str, Any], changed: Collection[str]) -> list[str]:
        """Drop the shipped derived law when a key of the default law is changed."""
        return ["law"] if is_shipped(table.get("law")) and {"preset", "gamma"} & {*changed} else []

    def is_random(self, setup: Setup) -> bool:
        """Say whether the start is disturbed. Without that, even unstable counterflow persists."""
        return setup.streams > 1 and self.disturbance > 0 and any(g.people for g in setup.groups)

    def without_noise(self) -> Self:
        return self.model_copy(update={"disturbance": 0.0})

    def is_derived(self) -> bool:
        return isinstance(self.law, Law)

    def _inherited_fit(self) -> dict[str, Any] | None:
        return self.law.origin.inherited_fit() if isinstance(self.law, Law) else None

    def references(self) -> list[str]:
        if isinstance(self.law, Law):
            return [self.reference]
        return [self.reference, *([LAW_REFERENCES[self.law]] if self.law in LAW_REFERENCES else [])]

    def provenance(self) -> str:
        if isinstance(self.law, Law):
            return (
                "Derived: its speed law and its diffusion come from the kinetic level, with a "
                f"closure measured on {self.law.origin.summary}. Uniform flow returns that law. "
                "Predicted: waves, queues, routes, and where two-way flow breaks down."
            )
        return (
            f"Input: {_LAW_NAMES[self.law]}. Uniform one-way flow returns it, so that diagram and "
            "its exponent are inputs, as is the capacity of a door. Fitted here: nothing. "
            "Predicted: queues, routes, and where two-way flow breaks down, which depends on "
            "the diffusion and the cell size."
            + (" The two-way capacity is an input too." if self.two_way_capacity else "")
        )

    def speed_is_input(self, setup: Setup) -> bool:
        return setup.streams == 1 and setup.closed and setup.floor.convex and not setup._features

    def _speed_law(self, setup: Setup) -> SpeedLaw:
        """Build the law that the key `law` names, for the crowd's free speed and jam density."""
        for key, law in (("exponent", "power"), ("table", "table")):
            if (getattr(self, key) is None) == (self.law == law):
                raise InputError(f'law = "{law}" and the key {key} go together. Give both.')
        free_speed, jam_density = setup.free_speed, setup.jam_density
        if self.table is not None:
            if self.table[-1][1] == 0:
                return TableLaw(points=self.table)
            if self.table[-1][0] >= jam_density:
                raise InputError("table must reach speed 0, or end below crowd.jam_density.")
            return TableLaw(points=(*self.table, (jam_density, 0.0)))
        if self.law == "weidmann":
            return Weidmann(free_speed=free_speed, jam_density=jam_density, gamma=self.gamma)
        return PowerLaw(free_speed=free_speed, jam_density=jam_density, exponent=self.exponent or 1)

    def _speed_factor(self, setup: Setup, law: TabulatedLaw) -> Floats:
        """Return each group's speed over the law's. A table replaces the crowd's free speed."""
        of_law = law.free_speed if self.law == "table" else setup.free_speed
        return np.array(
            [
                group.free_speed / (of_law if group.has_own_speed else setup.free_speed)
                for group in setup.groups
            ]
        )

    def _diffusion(
        self, setup: Setup, policy: RoutePolicy, cell_size: float, derived: DerivedLaw | None
    ) -> float:
        """Return ε in m²/s: the key's, or else the default for this law, crowd and back end."""
        if self.diffusion is None and derived and derived.diffusion:
            return derived.diffusion
        if self.diffusion is None:
            viscous = cell_size / 4 if self.backend == "fipy" else 0.0
            # Shortest ways meet in the edge of a door, through which only one cell's flow passes.
            converging = setup.uses.any() and not policy.heeds_crowd
            return _DIFFUSION if setup.streams > 1 or converging else viscous
        if self.diffusion == 0 and setup.streams > 1:
            raise InputError(
                "diffusion must be positive where groups have different goals: dense "
                "counterflow has no solution without it. Leave the key out, or try 0.1."
            )
        return self.diffusion


def _tabulated(law: SpeedLaw, setup: Setup) -> tuple[TabulatedLaw, tuple[str, ...]]:
    """Return the law as a table, and a warning if it is too steep for a floor with queues."""
    table = tabulate(law, queues=not (setup.closed and setup.floor.convex) or bool(setup._features))
    slowed = np.flatnonzero(table.speeds < tabulate(law).speeds - 1e-9)
    if not len(slowed):
        return table, ()
    warning = (
        f"With this exponent or table, waves would run back through a queue at over {FASTEST_WAVE} "
        f"times the free speed. So people are slower than the law says above "
        f"{slowed[0] / (len(table.speeds) - 1):.1%} of the jam density."
    )
    return table, (warning,)
