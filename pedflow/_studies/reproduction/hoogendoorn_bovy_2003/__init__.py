"""Hoogendoorn and Bovy (2003): files and hallways, two limits of the theory, lanes and stripes."""

from ..claims import Finding
from ..paper_cases import PaperCases
from .hallway import hallway
from .limits import limits
from .patterns import lanes, stripes
from .ring import ring


def findings(cases: PaperCases) -> list[Finding]:
    """Run the paper's five experiments, and judge its claims."""
    return [experiment(cases) for experiment in (ring, hallway, limits, lanes, stripes)]
