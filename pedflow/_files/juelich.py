"""The text format of the Jülich Pedestrian Dynamics Data Archive: `id frame x y …`."""

import re
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

import numpy as np

from pedflow._errors import InputError

from .plans import METRES
from .rows import sorted_rows
from .tables import is_comment, parse_number
from .text import read_text
from .trajectories import Trajectories

Value = TypeVar("Value", float, str)

_RATE = re.compile(r"(?:frame[ _]?rate|fps)\W*?(\d+(?:[.,]\d+)?)|(\d+(?:[.,]\d+)?)\s*fps", re.I)
_UNIT = re.compile(r"\b[xyz]\s*[/(\[]\s*(mm|cm|m)\b|\b(?:in|units?:?)\s+[(\[]?(mm|cm|m)\b", re.I)
_COLUMNS = ({"id", "persid", "pedid", "person"}, {"frame", "fr", "frames"}, {"x"}, {"y"})


def read_juelich(path: Path, *, fps: float | None, unit: str | None) -> Trajectories:
    rows: list[list[float]] = []
    header, order = [], [0, 1, 2, 3]
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        cells = list(takewhile(lambda cell: not is_comment(cell), _cells(line)))
        if not rows and not _looks_like_data(cells):
            header.append(line)
            order = _column_order(line) or order
        elif any(cells):
            rows.append(_row(cells, order, f"{path}, line {number}"))
    id, frame, position = sorted_rows(path, np.array(rows))

    notes = "\n".join(header)
    rates = {float((a or b).replace(",", ".")) for a, b in _RATE.findall(notes)}
    units = {(a or b).lower() for a, b in _UNIT.findall(notes)}
    unknown = [
        what
        for what, known in (
            ("frame rate (--fps N)", rates or fps),
            ("unit (--unit m|cm)", units or unit),
        )
        if not known
    ]
    if unknown:
        raise InputError(f"{path}: the file does not state its {' or '.join(unknown)}. Give it.")
    return Trajectories(
        id=id,
        frame=frame,
        position=position * METRES[agreed(path, "--unit", units, unit)],
        fps=agreed(path, "--fps", rates, fps),
    )


def agreed(path: Path, option: str, stated: set[Value], given: Value | None) -> Value:
    """The one value on which the file and the option agree."""
    values = stated if given is None else stated | {given}
    if len(values) > 1 or not all(values):
        says = " and ".join(sorted(map(str, stated)))
        other = "" if given is None else f", but {option} is {given}"
        raise InputError(f"{path}: for {option} the file states {says}{other}. Correct one.")
    return next(iter(values))


def _cells(line: str) -> list[str]:
    line = line.replace('"', "")
    for delimiter in ";\t":
        if line.count(delimiter) >= 3:
            return [cell.strip() for cell in line.split(delimiter)]
    spaced = line.split()
    if not spaced or is_comment(spaced[0]) or (len(spaced) >= 4 and not spaced[0].endswith(",")):
        return spaced
    return [cell.strip() for cell in line.split(",")]


def _looks_like_data(cells: list[str]) -> bool:
    """A first row with one bad cell is still a row, and must not pass for part of the header."""
    numbers = [parse_number(cell) is not None for cell in cells[:4]]
    return any(numbers[:1]) or sum(numbers) >= 3


def _column_order(line: str) -> list[int] | None:
    """Where id, frame, x and y stand, if this line names them."""
    without_units = re.sub(r"\s*([(\[]\w+[)\]]|/\s*\w+)", "", line.lstrip("#% ").lower())
    names = _cells(without_units)
    order = [next((at for at, name in enumerate(names) if name in known), -1) for known in _COLUMNS]
    return None if -1 in order else order


def _row(cells: list[str], order: list[int], where: str) -> list[float]:
    row = []
    for name, at in zip(("id", "frame", "x", "y"), order, strict=True):
        text = cells[at] if at < len(cells) else ""
        if (number := parse_number(text)) is None:
            raise InputError(
                f"{where}: {name} must be a number, not {text[:30]!r}. Rows hold id, frame, x "
                "and y; correct or remove this one."
            )
        row.append(number)
    return row
