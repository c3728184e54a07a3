"""Critical exponents of a table of speed or activity against density.

fit.py is the entrance. It pools the rows (table.py), looks for two phases (phases.py) and for an
exact law (series.py), and else weighs a power law, a jump and a smooth curve (evidence.py).
collapse.py fits the curves of several system sizes at once.
"""

from .collapse import Collapse, fit_collapse
from .fit import fit_exponent
from .result import ExponentFit

__all__ = ["Collapse", "ExponentFit", "fit_collapse", "fit_exponent"]
