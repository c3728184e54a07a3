"""One pedestrian scenario, solved as walkers, as a kinetic equation and as a continuum.

    scenario = pedflow.load("corridor")
    results = pedflow.compare(scenario)
    results.plot("diagrams.png")

The names in `__all__` are the public interface. Each is imported on first use, so that the
command line starts without numba or matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._comparison.results import Results
    from ._errors import InputError
    from ._exponents import ExponentFit, fit_exponent
    from ._files.convert import Conversion, convert
    from ._measurement.diagram import MeasuredDiagram, measure_diagram
    from ._measurement.measure import measure
    from ._measurement.result import Measurement
    from ._running import compare, frames, run
    from ._scenario.loading import load
    from ._scenario.scenario import Scenario
    from ._upscaling.upscale import Upscaling, upscale

_HOMES = {
    "Conversion": "_files.convert",
    "ExponentFit": "_exponents",
    "InputError": "_errors",
    "MeasuredDiagram": "_measurement.diagram",
    "Measurement": "_measurement.result",
    "Results": "_comparison.results",
    "Scenario": "_scenario.scenario",
    "Upscaling": "_upscaling.upscale",
    "compare": "_running",
    "convert": "_files.convert",
    "fit_exponent": "_exponents",
    "frames": "_running",
    "load": "_scenario.loading",
    "measure": "_measurement.measure",
    "measure_diagram": "_measurement.diagram",
    "run": "_running",
    "upscale": "_upscaling.upscale",
}

__all__ = [
    "Conversion",
    "ExponentFit",
    "InputError",
    "MeasuredDiagram",
    "Measurement",
    "Results",
    "Scenario",
    "Upscaling",
    "compare",
    "convert",
    "fit_exponent",
    "frames",
    "load",
    "measure",
    "measure_diagram",
    "run",
    "upscale",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pedflow' has no attribute {name!r}")
    return getattr(import_module(f"pedflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
