"""What a model of your own needs. docs/extending.md has an example and the reference."""

from ._bodies import place_people
from ._errors import InputError, SimulationError
from ._frames import Fields, Particles
from ._gates import Gates
from ._geometry.cells import Cells
from ._model import Model
from ._properties import check_model
from ._setup import Setup

__all__ = [
    "Cells",
    "Fields",
    "Gates",
    "InputError",
    "Model",
    "Particles",
    "Setup",
    "SimulationError",
    "check_model",
    "place_people",
]
