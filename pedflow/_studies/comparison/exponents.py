"""Critical exponents from the points of a diagram, as entries of `exponents` in results.json."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pedflow._base.arrays import Floats
from pedflow._runs.records import Diagram, DiagramPoint
from pedflow._statistics.exponents import ExponentFit, fit_exponent
from pedflow._statistics.exponents.result import Side
from pedflow._studies.transition.records import Transition

Entry = dict[str, Any]


def columns(points: Sequence[Any], quantity: str) -> Floats:
    """Return (3, points): the densities, values and standard errors, with NaN for none."""
    rows = [(p["density"], p[quantity], p[f"{quantity}_error"]) for p in points]
    return np.array(rows, dtype=float).reshape(-1, 3).T


def fit_quantity(points: Sequence[DiagramPoint], quantity: str, side: Side | None) -> ExponentFit:
    """Fit the "speed" or the "activity"."""
    runs = [point["speeds"] if quantity == "speed" else point["activities"] for point in points]
    density, value, error = columns(points, quantity)
    return fit_exponent(density, value, error, side=side, replicas=runs)


def fit_points(points: Sequence[DiagramPoint]) -> dict[str, ExponentFit]:
    """Fit the arrest of the speed, and the activity if the model has one."""
    fits = {"speed": fit_quantity(points, "speed", "below")}
    if points and all(point["activity"] is not None for point in points):
        fits["activity"] = fit_quantity(points, "activity", None)
    return fits


def entries(
    diagram: Diagram,
    fits: dict[str, ExponentFit],
    added: Sequence[DiagramPoint] = (),
    larger: Sequence[DiagramPoint] = (),
) -> list[Entry]:
    """Return a diagram's fits, with the points that further runs gave at two sizes."""
    if [fit.verdict for fit in fits.values()] == ["discontinuous", "continuous"]:
        reason = "A power law fits, but the speed of the same runs is discontinuous."
        fits["activity"] = replace(fits["activity"], verdict="discontinuous", reason=reason)
    where = {"model": diagram["model"], "settings": diagram["settings"], "area": diagram["area"]}
    further = {"added_points": list(added), "larger_points": list(larger)}
    return [
        where | {"quantity": quantity, "is_input": diagram["is_input"]} | asdict(fit) | further
        for quantity, fit in fits.items()
    ]


def deferring(entry: Entry, transitions: Sequence[Transition]) -> Entry:
    """Withdraw the verdict on one corridor if the analysis of several lengths contradicts it."""
    for found in transitions:
        same = (found["model"], found["settings"]) == (entry["model"], entry["settings"])
        verdicts = {entry["verdict"], found["verdict"]} - {"unresolved"}
        if same and entry["area"] is None and len(verdicts) > 1:
            reason = f"{entry['reason']} But several lengths show that it is {found['verdict']}."
            line = dict.fromkeys(["exponent", "interval", "window", "amplitude"])
            return entry | line | {"verdict": "unresolved", "reason": reason}
    return entry
