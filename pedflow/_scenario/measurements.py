"""The measured points that are drawn beside a scenario's diagrams, or that a model is fitted to."""

import warnings
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, ValidationInfo

from pedflow._base.errors import InputError, suggest
from pedflow._base.parameters import NonNegative, Number, Parameters, Positive, beside_scenario
from pedflow._files.text.tables import read_table
from pedflow._model.setup import Setup

Traffic = Literal["one-way", "two-way", "mixed"]
_TRAFFIC = ("one-way", "two-way", "mixed")


class MeasuredPoint(Parameters):
    """A point of a measured fundamental diagram, in 1/m² and m/s."""

    density: NonNegative
    speed: Number
    traffic: Traffic | None = None  # None: the point belongs on every diagram
    credit: str = "Measured"


class MeasuredFlow(Parameters):
    """The measured flow through a bottleneck of one width."""

    width: Positive  # m
    flow: Positive  # people per second
    credit: str = "Measured"


def traffic(setup: Setup) -> Traffic:
    """Return the kind of traffic in a setup, which decides the measurements shown with it."""
    if setup.streams == 1:
        return "one-way"
    goals = list({group.goal for group in setup.groups})
    if len(goals) > 2:
        return "mixed"
    if all(goal.direction for goal in goals):
        first, second = (np.array(goal.direction) for goal in goals)
    else:  # exits on opposite sides face opposite ways
        floor = setup.floor
        first, second = (floor.normals[np.isin(floor.piece_exit, goal.exits)] for goal in goals)
    return "two-way" if first.size and second.size and (first @ second.T < -0.9).all() else "mixed"


def cases_folder() -> Path:
    """Return the folder of the shipped cases, wherever pedflow is installed."""
    return Path(str(files("pedflow.cases")))


def _locate(name: str, shipped: str, info: ValidationInfo) -> Path:
    return cases_folder() / "data" / shipped if name == "juelich" else beside_scenario(name, info)


def _read_points(value: object, info: ValidationInfo) -> object:
    if not isinstance(value, str):
        return value
    path = _locate(value, "juelich.csv", info)
    table = read_table(path, ("density", "speed"))
    traffic = [text.lower().replace(" ", "-") for text in table.texts("traffic")]
    for (line, _), text in zip(table.rows, traffic, strict=True):
        if text and text not in _TRAFFIC:
            raise InputError(f"{path}, line {line}: traffic is {text!r}. {suggest(text, _TRAFFIC)}")
    rows = zip(table.rows, table.texts("stationary"), strict=True)
    if unsteady := [str(line) for (line, _), text in rows if text.lower() == "false"]:
        warnings.warn(
            f"{path}, line {', '.join(unsteady[:10])}{' and more' * (len(unsteady) > 10)}: the "
            "crowd was not steady, but the point is used. To leave it out, delete its row.",
            stacklevel=1,
        )
    columns = table.numbers("density"), table.numbers("speed"), traffic, table.texts("credit")
    return [
        {"density": density, "speed": speed, "traffic": kind or None, "credit": credit or path.name}
        for density, speed, kind, credit in zip(*columns, strict=True)
    ]


def _read_flows(value: object, info: ValidationInfo) -> object:
    if not isinstance(value, str):
        return value
    table = read_table(_locate(value, "juelich-flows.csv", info), ("width", "flow"))
    columns = table.numbers("width"), table.numbers("flow"), table.texts("credit")
    return [
        {"width": width, "flow": flow, "credit": credit or table.path.name}
        for width, flow, credit in zip(*columns, strict=True)
    ]


Flows = Annotated[tuple[MeasuredFlow, ...], BeforeValidator(_read_flows)]
Measurements = Annotated[tuple[MeasuredPoint, ...], BeforeValidator(_read_points)]
