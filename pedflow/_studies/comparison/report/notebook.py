"""How a comparison shows itself in a notebook."""

from matplotlib.figure import Figure

from pedflow._pages.notebook import card
from pedflow._studies.transition import tables as transition_tables

from ..distances import by_panel
from ..record import Comparison
from . import figures, tables
from .findings import findings

_MOST_PANELS = 6


def comparison_html(comparison: Comparison) -> str:
    """Return the card with the main figure, the tables and the findings."""
    found = [*tables.summary(comparison), transition_tables.verdict_table(comparison.transitions)]
    lines = [*tables.footnotes(comparison), *findings(comparison)]
    if len(by_panel(comparison.diagrams)) > _MOST_PANELS:
        lines.append(f"The figure shows the first {_MOST_PANELS} diagrams. plot() draws them all.")
    has_figure = comparison.diagrams or "series" in comparison.runs[0]
    return card(
        comparison.sweep.title,
        draw=(lambda: figures.overview(comparison, Figure, _MOST_PANELS)) if has_figure else None,
        tables=found,
        lines=lines,
        warnings=tables.warnings(comparison),
    )
