"""Rangel-Huerta and Muñoz-Meléndez (2010): situated agents in counterflow, and their equation."""

from ..claims import Finding
from ..paper_cases import PaperCases
from .balance import conservation
from .curves import run_level
from .exponents import power_laws
from .outlook import outlook
from .regimes import diagrams, patterns, phases

_QUICK = {
    "crowd.density": [0.3, 0.8, 1.5, 3.786],
    "geometry.length": 8.6,
    "run.duration": 40,
    "run.warmup": 20,
    "run.replicas": 2,
}


def findings(cases: PaperCases) -> list[Finding]:
    """Run the agents and the equation over the densities, and judge the paper's claims."""
    changes = _QUICK if cases.quick else {}
    agents = run_level(cases, "Agents", "rangel-huerta-2010-agents", changes)
    equation = run_level(cases, "Balance equation", "rangel-huerta-2010-equation", changes)
    levels = [agents, equation]
    return [
        diagrams(levels),
        patterns(levels),
        phases(levels),
        power_laws(agents, equation),
        conservation(equation),
        outlook(levels),
    ]
