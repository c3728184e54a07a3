"""How scenarios, results, measurements and fits show themselves in a notebook."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from io import BytesIO

import matplotlib
from matplotlib.figure import Figure

from pedflow._comparison.plan import plan_jobs
from pedflow._comparison.results import Results
from pedflow._display import Table, number, shown
from pedflow._exponents import ExponentFit
from pedflow._scenario.scenario import Scenario

from . import critical_tables, figures, floor_plots, style, tables
from .diagram_plots import by_panel
from .html import render
from .outline import outline

_DPI = 100
_MOST_PANELS = 6


def scenario_html(scenario: Scenario) -> str:
    first = scenario._settings[0]
    lines = list(outline(scenario, plan_jobs(scenario._settings, scenario.models)))
    plan = (lambda: floor_plots.routes(first)) if figures.needs_plan(first) else None
    return card(scenario.title, lines=lines, draw=plan)


def results_html(results: Results) -> str:
    found = [*tables.summary(results), critical_tables.verdict_table(results.critical)]
    lines = tables.footnotes(results)
    if len(by_panel(results.diagrams)) > _MOST_PANELS:
        lines.append(f"The figure shows the first {_MOST_PANELS} diagrams. plot() draws them all.")
    has_figure = results.diagrams or "series" in results.runs[0]
    return card(
        results.scenario.title,
        draw=(lambda: figures.overview(results, Figure, _MOST_PANELS)) if has_figure else None,
        tables=found,
        lines=lines,
        warnings=tables.findings(results),
    )


def fit_html(fit: ExponentFit) -> str:
    name = "Exponent" if fit.verdict == "continuous" else "Effective slope"
    columns = ["Side", "Critical density", name, "95 %", "Densities fitted"]
    spans = shown(fit.interval) or "–", shown(fit.window) or "–"
    row = [fit.side, number(fit.critical_density, 4), number(fit.exponent, 3), *spans]
    table = Table(columns, [row]).without_empty_columns()
    return card(f"Verdict: {fit.verdict}", tables=[table], lines=[fit.reason])


def card(
    title: str,
    *,
    draw: Callable[[], Figure] | None = None,
    tables: Sequence[Table] = (),
    lines: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> str:
    """Plain HTML, which takes the notebook's own look and needs no script."""
    png = BytesIO()
    if draw:
        with matplotlib.rc_context(style.SETTINGS):
            draw().savefig(png, format="png", dpi=_DPI)
    picture = b64encode(png.getvalue()).decode()
    return render(
        "notebook.html", title=title, picture=picture, tables=tables, lines=lines, warnings=warnings
    )
