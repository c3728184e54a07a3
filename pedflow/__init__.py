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
    from ._base.errors import InputError
    from ._files.convert import Conversion, convert
    from ._files.objects import to_pedpy, to_xarray
    from ._scenario.loading import load
    from ._scenario.scenario import Scenario
    from ._statistics.exponents import ExponentFit, fit_exponent
    from ._studies.comparison.compare import compare, frames, run
    from ._studies.comparison.results import Results
    from ._studies.comparison.saved import load_results
    from ._studies.recordings.diagram import MeasuredDiagram, measure_diagram
    from ._studies.recordings.measure import Measurement, measure
    from ._studies.upscaling.upscale import Upscaling, upscale

_HOMES = {
    "Conversion": "_files.convert",
    "ExponentFit": "_statistics.exponents",
    "InputError": "_base.errors",
    "MeasuredDiagram": "_studies.recordings.diagram",
    "Measurement": "_studies.recordings.measure",
    "Results": "_studies.comparison.results",
    "Scenario": "_scenario.scenario",
    "Upscaling": "_studies.upscaling.upscale",
    "compare": "_studies.comparison.compare",
    "convert": "_files.convert",
    "fit_exponent": "_statistics.exponents",
    "frames": "_studies.comparison.compare",
    "load": "_scenario.loading",
    "load_results": "_studies.comparison.saved",
    "measure": "_studies.recordings.measure",
    "measure_diagram": "_studies.recordings.diagram",
    "run": "_studies.comparison.compare",
    "to_pedpy": "_files.objects",
    "to_xarray": "_files.objects",
    "upscale": "_studies.upscaling.upscale",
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
    "load_results",
    "measure",
    "measure_diagram",
    "run",
    "to_pedpy",
    "to_xarray",
    "upscale",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pedflow' has no attribute {name!r}")
    return getattr(import_module(f"pedflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
