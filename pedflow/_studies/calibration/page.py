"""A calibration's files: the preset, the numbers, and a page."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pedflow._base.display import Table, number
from pedflow._files.output import whole_files
from pedflow._files.text.toml_json import write_json
from pedflow._pages import style
from pedflow._pages.sections import Plot, Section, write_study

from .fit import UNITS, Fit, ParameterEstimate, TargetFit, root_mean_square

_AXES = {
    "speed": (style.DENSITY, style.SPEED),
    "flow": ("Width (m)", "Flow (1/s)"),
    "density": ("", style.DENSITY),
}


def save(fit: Fit, folder: Path) -> None:
    """Write preset.toml, calibration.json and the report: all of them, or none."""
    notes = {name: _certainty(estimate) for name, estimate in fit.parameters.items()}
    heading = "# Made by pedflow calibrate. The intervals are 95 %, from a linear surrogate.\n"
    with whole_files(folder) as stage:
        (stage / "preset.toml").write_text(heading + fit.preset.to_toml(notes), encoding="utf-8")
        write_json(stage / "calibration.json", fit.to_dict(), indent=1)
        write_study(stage, fit.title, _sections(fit), list(fit.warnings()))


def parameter_table(fit: Fit) -> Table:
    """Return each fitted value with its interval and its bounds."""
    rows = [
        [name, f"{estimate.value:.4g}", _certainty(estimate), _span(estimate.bounds)]
        for name, estimate in fit.parameters.items()
    ]
    return Table(["Parameter", "Value", "95 % interval (surrogate)", "Bounds"], rows)


def experiment_table(fit: Fit) -> Table:
    """Return the model's root-mean-square error in each experiment."""
    rows = [
        [name, _use(points[0]), str(len(points)), _rmse(points, "model"), _rmse(points, "left_out")]
        for name, points in fit.experiments().items()
    ]
    return Table(["Experiment", "Use", "Points", "RMSE", "Cross-validated (surrogate)"], rows)


def _sections(fit: Fit) -> list[Section]:
    points = [
        [
            p.experiment,
            _use(p),
            p.run or number(p.at, 2),
            f"{p.measured:.3f} ± {p.error:.2g} {UNITS[p.quantity]}",
            p.failure or number(p.model, 3),
            number(p.left_out, 3),
        ]
        for p in fit.points
    ]
    starts = [
        [number(end.misfit, 2), *(f"{value:.4g}" for value in end.values.values())]
        for end in fit.starts
    ]
    return [
        Section(
            f"The parameters of {fit.model}",
            [
                f"Fitted to {fit.preset.fitted_to}. To use them, copy preset.toml beside a "
                'scenario, and write preset = "preset.toml" in the model\'s table.',
                parameter_table(fit),
                "The intervals come from a linear surrogate of the model around the fit. They "
                "allow for the bounds, the measurements' errors, the runs' noise and the misfit.",
            ],
        ),
        Section(
            "Model and measurements",
            [
                experiment_table(fit),
                "The model's values are from new runs, with seeds that the search did not use. "
                "To cross-validate, the surrogate is fitted without each point in turn, and "
                "predicts it.",
                Plot(
                    "fit",
                    partial(_draw_fit, fit),
                    "Bars show the error that the fit assumes for a measurement. An experiment's "
                    "key error sets it, and a table's own errors are not read.",
                ),
                Table(
                    [
                        "Experiment",
                        "Use",
                        "Density, width or run",
                        "Measured",
                        "Model",
                        "Cross-validated",
                    ],
                    points,
                ),
            ],
        ),
        Section(
            "The search",
            [
                "The misfit is the root mean square of the differences, each over its error. The "
                "table shows where each start led; only the best was followed to its end.",
                Table(["Misfit", *fit.parameters], starts),
                Plot("trials", partial(_draw_trials, fit), "Every trial. The line marks the fit."),
            ],
        ),
    ]


def _draw_fit(fit: Fit) -> Figure:
    experiments, look = fit.experiments(), style.model_styles([fit.model])[fit.model]
    figure, panels = _panels(len(experiments))
    for axes, (name, points) in zip(panels, experiments.items(), strict=True):
        at = [point.at or place for place, point in enumerate(points)]
        measured, errors = [p.measured for p in points], [p.error for p in points]
        axes.errorbar(at, measured, errors, fmt="none", color="black")
        axes.plot(at, measured, "o", color="black", markerfacecolor="white", label="Measured")
        joined = "" if points[0].run else "-"
        model = np.array([p.model for p in points], float)
        axes.plot(at, model, label=fit.model, linestyle=joined, **look)
        across, up = _AXES[points[0].quantity]
        axes.set(title=f"{name}: {_use(points[0])}", xlabel=across, ylabel=up, ylim=0)
        if points[0].at is None:
            axes.set(xlabel="Runs, in the order of the table" * bool(points[0].run), xticks=[])
    style.legend_below(figure)
    return figure


def _draw_trials(fit: Fit) -> Figure:
    figure, panels = _panels(len(fit.parameters))
    misfits = np.array([trial.misfit for trial in fit.trials], float)
    for axes, (name, estimate) in zip(panels, fit.parameters.items(), strict=True):
        values = np.array([trial.values[name] for trial in fit.trials])
        axes.plot(values, misfits, "o", color="#555555", label="Trial")
        if len(failed := values[np.isnan(misfits)]):
            top = axes.get_xaxis_transform()
            axes.plot(failed, [0.97] * len(failed), "rx", transform=top, label="Failure")
        axes.axvline(estimate.value, color="black", linewidth=0.8)
        axes.set(xlabel=name, ylabel="Misfit", ylim=(0, 1.1 * np.nanmax(misfits) or 1))
    style.legend_below(figure)
    return figure


def _panels(count: int) -> tuple[Figure, np.ndarray]:
    figure, grid = style.panels(-(-count // 3), min(count, 3), (3.2, 2.6))
    for axes in grid.ravel()[count:]:
        axes.remove()
    return figure, grid.ravel()[:count]


def _rmse(points: list[TargetFit], column: str) -> str:
    values = [getattr(point, column) for point in points]
    if None in values:
        return "a run was a failure" if column == "model" else "–"
    misses = np.subtract(values, [point.measured for point in points])
    return f"{root_mean_square(misses):.3f} {UNITS[points[0].quantity]}"


def _use(point: TargetFit) -> str:
    return "fitted" if point.fitted else "predicted"


def _certainty(estimate: ParameterEstimate) -> str:
    return _span(estimate.interval) if estimate.determined else "not determined"


def _span(ends: tuple[float, float]) -> str:
    return f"{ends[0]:.3g} to {ends[1]:.3g}"
