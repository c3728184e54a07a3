"""The balance equation of the situated agents (Rangel-Huerta and Muñoz-Meléndez 2010, section 4).

    ∂η_j/∂t + div(v_j η_j) = Q_j(η)

η_j(x, t) is the occupancy of velocity j, for each group: density over jam density. The equation
is solved a tick at a time, in the agents' own order: look, turn, step.

This file holds the keys. `_equations.py` states the equation in plain NumPy. It has two closures,
each with a folder: `_chaos/` works Q out from the rules, and `_measured/` looks it up in a table.
Either runs on the paper's cells, or with `_continuous/` on a grid that can be refined.
"""

from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from pedflow._base.parameters import Flag, NonNegative, Positive
from pedflow._journeys.classes import divide
from pedflow._model.resources import ResourceEstimate
from pedflow._model.setup import Setup
from pedflow._physics.derived.closure import HEADINGS, Closure
from pedflow._physics.derived.origin import outside
from pedflow._physics.derived.storage import is_shipped, named_or_stored
from pedflow._physics.walking_rules import RuleModel, Space, gap_share, uses_cells
from pedflow._routing.resources import cell_floor_resources

from ._chaos.simulation import ChaosSimulation
from ._chaos.walking import ChaosKeys, ChaosWalking
from ._continuous.mixture import streams_of
from ._continuous.scales import Scales, choose_scales, estimate_resources
from ._continuous.simulation import ContinuousSimulation
from ._continuous.view import FloorView
from ._measured.simulation import MeasuredSimulation
from ._measured.walking import MeasuredWalking
from ._run import KineticSimulation
from ._sight import Walking

_SCALE_KEYS = "person_size", "reaction_time", "cell_size", "time_step"

ClosureKey = Annotated[
    Literal["chaos"] | Closure, BeforeValidator(named_or_stored(Closure, ["chaos"]))
]


class Kinetic(RuleModel):
    """The balance equation of the situated agents. It has their keys, and those of a closure."""

    summary: ClassVar[str] = "The balance equation of those agents, in space and velocity"
    _standard_rank: ClassVar[int | None] = 3

    closure: ClosureKey = "chaos"
    """Molecular chaos; "derived" or "juelich", measured on default or fitted agents; or a file."""
    noise: Flag = True
    """With a measured closure, whether the crowd fluctuates where groups have different goals."""
    headings: Literal[3, 5, 7, 9, 11, 13, 15, 17] = 5
    """How many discrete headings each group has, between −45° and 45°."""
    pair_correlation: Annotated[NonNegative, Field(le=10)] = 1.0
    """g: scales the occupancy that a walker sees. 1 is molecular chaos."""
    sorting_density: Annotated[NonNegative, Field(le=100)] = 0.0
    """In 1/m². Well below it, people who go the same way keep out of each other's view."""
    disturbance: Annotated[NonNegative, Field(le=0.5)] = 0.1
    """The relative noise on the starting densities, where groups have different goals."""

    space: Space | None = None
    """The paper's "cells", or "continuous". By default, cells serve only in a periodic corridor."""
    person_size: Annotated[Positive, Field(ge=0.1, le=2)] | None = None
    """In m: a third of the depth of the perceptual field. By default 1/√(jam density)."""
    reaction_time: Annotated[Positive, Field(ge=0.01, le=5)] | None = None
    """The seconds between two looks. By default, the time in which people walk their own size."""
    cell_size: Annotated[Positive, Field(ge=0.01)] | None = None
    """In m. By default 0.4 of a person's size, and larger on a large floor."""
    time_step: Annotated[Positive, Field(ge=1e-4)] | None = None
    """The longest step of the transport, in s. By default people cross a third of a cell in it."""

    def start(self, setup: Setup, rng: np.random.Generator) -> KineticSimulation:
        disturbance = self.disturbance if self.is_random(setup) else 0.0
        simulation = self._start(setup, rng, disturbance)
        if self.closure != "chaos":
            warnings = self._disagreements(self.closure) + self._other_space(self.closure, setup)
            crossings = bool(self.closure.crossings) and not self._uses_cells(setup)
            simulation.watch(self.closure.origin, warnings, crossings=crossings)
        return simulation

    def _start(
        self, setup: Setup, rng: np.random.Generator, disturbance: float
    ) -> KineticSimulation:
        keys, noisy = (
            ChaosKeys(self.headings, self.pair_correlation, self.sorting_density),
            self._is_noisy(setup),
        )
        if self._uses_cells(setup):
            if self.closure == "chaos":
                return ChaosSimulation(self._habits, keys, setup, rng, disturbance=disturbance)
            return MeasuredSimulation(
                self.closure.of_corridor(), setup, rng, disturbance=disturbance, noisy=noisy
            )
        classes = divide(setup, as_fields=True)
        closure = None if self.closure == "chaos" else self.closure.in_continuous_space()
        headings = HEADINGS if closure else self.headings
        view = FloorView(classes, self._scales(classes.setup), headings, closure)
        setup = view.setup
        cells, crossing_time = len(view.grid), view.scales.person_size / view.scales.speed
        walking: Walking
        if closure is None:
            habits = self._habits_of_fastest(classes.setup)
            walking = ChaosWalking(
                habits, keys, setup, cells=cells, crossing_time=crossing_time, excludes=False
            )
        else:
            walking = MeasuredWalking(closure, len(setup.groups), cells, noisy=noisy)
            walking.time_gap *= gap_share(classes.setup)
        return ContinuousSimulation(
            classes, view, walking, rng, disturbance=disturbance, noisy=noisy
        )

    def _unable_to_follow(self, setup: Setup) -> str | None:
        return 'with space = "cells"' if self.space == "cells" else None

    def _uses_cells(self, setup: Setup) -> bool:
        """Say whether to use the paper's cells. A key that they lack asks for continuous space."""
        implied = any(getattr(self, key) for key in _SCALE_KEYS)
        return uses_cells(self.space or ("continuous" if implied else None), setup)

    def _scales(self, setup: Setup) -> Scales:
        return choose_scales(setup, **{key: getattr(self, key) for key in _SCALE_KEYS})

    @classmethod
    def superseded_keys(cls, table: Mapping[str, Any], changed: Collection[str]) -> list[str]:
        """Drop the shipped closure if a key is changed that only molecular chaos uses."""
        chaos = {"preset", *ChaosKeys._fields}
        return ["closure"] if is_shipped(table.get("closure")) and chaos & {*changed} else []

    def unused_keys(self) -> dict[str, str]:
        unused = dict.fromkeys(_SCALE_KEYS if self.space == "cells" else (), 'with space = "cells"')
        if self.closure == "chaos":
            return (
                unused | super().unused_keys() | {"noise": 'with closure = "chaos", which has none'}
            )
        # A closure of the agents has the rules' keys, and `_disagreements` compares them.
        rules = () if self.closure.origin.model == "situated" else RuleModel.model_fields
        return unused | dict.fromkeys([*ChaosKeys._fields, *rules], "with a derived closure")

    def is_random(self, setup: Setup) -> bool:
        """Say whether there is counterflow that is disturbed or noisy.

        Undisturbed, a uniform counterflow would stay uniform, whether it is stable or not.
        """
        disturbed = self.disturbance > 0 and any(group.people for group in setup.groups)
        return (setup.streams > 1 and disturbed) or self._is_noisy(setup)

    def without_noise(self) -> Self:
        return self.model_copy(update={"disturbance": 0.0, "noise": False})

    def is_derived(self) -> bool:
        return self.closure != "chaos"

    def _inherited_fit(self) -> dict[str, Any] | None:
        if self.closure == "chaos":
            return None
        origin = self.closure.origin
        return origin.inherited_fit(RuleModel.model_fields if origin.model == "situated" else ())

    def provenance(self) -> str:
        if self.closure != "chaos":
            return (
                "Derived: its encounter rates, turns and steps were measured on "
                f"{self.closure.origin.summary}. No speed was fitted here, but uniform one-way "
                "flow is close to what was measured. Predicted: waves, queues, other floors, and "
                "where two-way flow breaks down."
            ) + (
                " In a periodic corridor it takes what was measured on the paper's cells, and on "
                "floor plans what was measured in continuous space."
                * bool(self.closure.states_on_plans and not self.space)
            )
        chaos = self.pair_correlation == 1 and not self.sorting_density
        closure = "molecular chaos" if chaos else "the given pair correlation"
        return (
            f"Input: the agents' rules, free speed and jam density, and {closure}. Fitted: "
            "nothing. Predicted: every speed and flow, and the activity. A mean field has no "
            "fluctuations, so it is slower than the agents in sparse crowds and jams later."
        )

    def estimate_resources(self, setup: Setup, people: float) -> ResourceEstimate:
        headings = HEADINGS if self.is_derived() else self.headings
        if self._uses_cells(setup):
            return cell_floor_resources(setup, headings=headings)
        classes = divide(setup, as_fields=True)
        return estimate_resources(streams_of(classes)[0], self._scales(classes.setup), headings)

    def _is_noisy(self, setup: Setup) -> bool:
        """Say whether to add fluctuations. They start a two-way jam, and one way average out."""
        return self.noise and self.closure != "chaos" and setup.streams > 1

    def _other_space(self, closure: Closure, setup: Setup) -> list[str]:
        """Warn if streams meet in one form of space, and the closure knows only the other."""
        origin, space = closure.origin, "cells" if self._uses_cells(setup) else "continuous"
        measured = origin.rules.get("space", "cells")
        if origin.model != "situated" or closure.states_on_plans or measured == space:
            return []
        fault = f'was measured with space = "{measured}", and this run has space = "{space}"'
        return [outside("closure", fault)] * (setup.streams > 1)

    def _disagreements(self, closure: Closure) -> list[str]:
        """Warn of each rule that differs from those of the agents behind the closure."""
        rules, origin = RuleModel.model_fields, closure.origin
        if origin.model != "situated":
            return []
        measured = {key: origin.rules.get(key, field.default) for key, field in rules.items()}
        faults = [
            f"was measured with {_stated(key, value)} and keeps to that, although this model "
            f"has {_stated(key, getattr(self, key))}"
            for key, value in measured.items()
            if getattr(self, key) != value
        ]
        return [outside("closure", fault) for fault in faults]


def _stated(key: str, value: object) -> str:
    return f"no {key}" if value is None else f"{key} = {value}"
