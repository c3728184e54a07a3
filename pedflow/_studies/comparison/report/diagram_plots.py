"""Figures against density: the fundamental diagrams, the transition, and the exponent fits."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pedflow._pages import style
from pedflow._physics.speed_laws import JAM_DENSITY, Weidmann
from pedflow._runs.records import Diagram

from ..distances import matching_points
from ..exponents import columns
from ..record import Comparison
from .wording import model_label, panel_title

_LABELS = {
    "speed": style.SPEED,
    "specific_flow": "Specific flow (1/(m s))",
    "activity": "Activity (share who see somebody)",
}
_MEASURED_MARKERS = "*P^v<>"


def diagrams(
    comparison: Comparison, panels: list[list[Diagram]], new: style.NewFigure = Figure
) -> Figure:
    """Draw a row for each panel, with the speed, the flow and the activity against density."""
    quantities = [
        quantity
        for quantity in _LABELS
        if quantity != "activity"
        or any(p["activity"] is not None for panel in panels for d in panel for p in d["points"])
    ]
    figure, axes = style.panels(len(panels), len(quantities), (3.5, 2.9), new, sharex=True)
    styles = style.model_styles(comparison.sweep.models)
    credits = list(dict.fromkeys(point.credit for point in comparison.measured))
    for row, panel in zip(axes, panels, strict=True):
        for ax, quantity in zip(row, quantities, strict=True):
            for diagram in panel:
                density, value, error = _columns(diagram, quantity)
                look = styles[diagram["model"]]
                ax.plot(
                    density, value, label=model_label(comparison.sweep, diagram["model"]), **look
                )
                ax.vlines(density, value - error, value + error, look["color"], linewidth=1)
            if quantity != "activity":
                _draw_references(ax, comparison, panel[0], credits, quantity == "specific_flow")
            ax.set(xlabel=style.DENSITY, ylabel=_LABELS[quantity])
            ax.update_datalim([(0, 0)])
            ax.tick_params(labelbottom=True)
        row[0].set_title(panel_title(panel[0], comparison.diagrams), loc="left", fontweight="bold")
    style.legend_below(figure)
    return figure


def transition(comparison: Comparison, panel: list[Diagram]) -> Figure:
    """Draw each run's speed and their spread, on a logarithmic axis of density."""
    orders = {diagram["model"]: _lane_order(comparison, diagram) for diagram in panel}
    has_lanes = any(order.size for order in orders.values())
    figure, (axes,) = style.panels(1, 2 + has_lanes, (10 / (2 + has_lanes), 3.2), sharex=True)
    runs, spread = axes[:2]
    styles = style.model_styles(comparison.sweep.models)
    for diagram in panel:
        look, points = styles[diagram["model"]], diagram["points"]
        density, speed, _ = _columns(diagram, "speed")
        runs.plot(density, speed, color=look["color"], linewidth=1)
        single = np.array([(p["density"], v) for p in points for v in p["speeds"]]).reshape(-1, 2)
        runs.plot(*single.T, linestyle="", markerfacecolor="none", **look)
        deviation = [
            np.std(p["speeds"], ddof=1) if len(p["speeds"]) > 1 else np.nan for p in points
        ]
        spread.plot(
            density, deviation, label=model_label(comparison.sweep, diagram["model"]), **look
        )
        if (order := orders[diagram["model"]]).size:
            axes[2].plot(*order, **look)
            axes[2].set(ylabel="Lane order, above that of chance")
    runs.set(ylabel="Speed of each run (m/s)")
    runs.set_title(panel_title(panel[0], comparison.diagrams), loc="left", fontweight="bold")
    spread.set(ylabel="Standard deviation over runs (m/s)")
    for ax in axes:
        ax.set(xlabel=style.DENSITY, xscale="log")
    style.legend_below(figure)
    return figure


def exponents(comparison: Comparison, panels: list[list[Diagram]]) -> Figure:
    """Draw each fit of the speed on logarithmic axes, where a power law is a straight line."""
    figure, axes = style.panels(len(panels), max(map(len, panels)), (2.7, 2.6))
    styles = style.model_styles(comparison.sweep.models)
    for row, panel in zip(axes, panels, strict=True):
        for ax, diagram in zip(row, panel, strict=True):
            fit = comparison.exponent_fit(diagram)
            where = panel_title(diagram, comparison.diagrams, "\n")
            ax.set_title(f"{where}: {diagram['model']}\n{_summary(fit)}", fontsize=9)
            if fit["critical_density"] is None or fit["critical_value"] is None:
                ax.set_axis_off()
                ax.text(0.5, 0.5, "no slope", ha="center", transform=ax.transAxes, color="grey")
            else:
                _draw_fit(ax, diagram, fit, styles[diagram["model"]])
    return figure


def _lane_order(comparison: Comparison, diagram: Diagram) -> Any:
    """Return (2, points): the density, and the mean order less that of shuffled labels."""
    rows: dict[str, list[tuple[float, float]]] = {}
    for run in comparison.runs_of(diagram) if diagram["area"] is None else ():
        if (order := run["order"]) and run["density"]:
            row = run["density"], order["value"] - order["shuffled"]
            rows.setdefault(repr(run["settings"]), []).append(row)
    return np.transpose(sorted(np.mean(same, axis=0).tolist() for same in rows.values()))


def _summary(fit: dict[str, Any]) -> str:
    slope = "β" if fit["verdict"] == "continuous" else "slope"
    value = "" if fit["exponent"] is None else f", {slope} = {fit['exponent']:.2f}"
    return f"{fit['verdict']}{value}{' (input)' if fit['is_input'] else ''}"


def _draw_fit(ax: Axes, diagram: Diagram, fit: dict[str, Any], look: dict[str, Any]) -> None:
    # A jump that only the larger system shows is fitted to the points of that system.
    larger = fit.get("larger_points") if fit["verdict"] == "discontinuous" else []
    density, speed, error = columns(
        larger or [*diagram["points"], *fit.get("added_points", ())], "speed"
    )
    distance = (density - fit["critical_density"]) * (1 if fit["side"] == "above" else -1)
    change = np.abs(speed - fit["critical_value"])
    shown = (distance > 1e-6) & (change > 1e-9)
    low, high = fit["window"] if fit["amplitude"] else (np.inf, np.inf)
    fitted = (density >= low - 1e-8) & (density <= high + 1e-8)
    for part, face in ((shown & fitted, look["color"]), (shown & ~fitted, "none")):
        ax.plot(distance[part], change[part], linestyle="", markerfacecolor=face, **look)
    ax.vlines(distance[shown], (change - error)[shown], (change + error)[shown], look["color"])
    if (shown & fitted).any():
        span = np.array([distance[shown & fitted].min(), distance[shown & fitted].max()])
        ax.plot(span, abs(fit["amplitude"]) * span ** fit["exponent"], color="black", linewidth=0.8)
    if shown.any():
        ax.set(xscale="log", yscale="log")
    ax.set_xlabel(f"|density − {fit['critical_density']:.2f}| (1/m²)")
    ax.set_ylabel(f"|speed − {fit['critical_value']:z.2f}| (m/s)")


def _columns(diagram: Diagram, quantity: str) -> Any:
    """Return the densities, values and standard errors, with NaN where there is none."""
    if quantity != "specific_flow":
        return columns(diagram["points"], quantity)
    density, speed, error = columns(diagram["points"], "speed")
    return density, density * speed, density * error


def _draw_references(
    ax: Axes, comparison: Comparison, diagram: Diagram, credits: list[str], as_flow: bool
) -> None:
    density = np.linspace(0, JAM_DENSITY, 200)
    value = Weidmann().speed(density) * (density if as_flow else 1)
    ax.plot(density, value, "--", color="#777777", linewidth=1, zorder=1, label="Weidmann, one-way")
    for at, credit in enumerate(credits):
        points = [p for p in matching_points(diagram, comparison.measured) if p.credit == credit]
        if points:
            density, speed = np.array([(p.density, p.speed) for p in points]).T
            marker = _MEASURED_MARKERS[at % len(_MEASURED_MARKERS)]
            size = 7 if len(points) < 50 else 2
            label = credit if len(credits) <= len(_MEASURED_MARKERS) else "Measured"
            value = speed * (density if as_flow else 1)
            ax.plot(density, value, marker, color="black", markersize=size, zorder=5, label=label)
