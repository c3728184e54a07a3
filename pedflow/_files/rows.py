"""Checking the rows that a reader found."""

from pathlib import Path

import numpy as np

from pedflow._arrays import Floats, Ints
from pedflow._errors import InputError


def sorted_rows(path: Path, rows: Floats) -> tuple[Ints, Ints, Floats]:
    """Ids, frames and positions from rows of id, frame, x and y, each of which must be sound."""
    if not len(rows):
        raise InputError(f"{path}: holds no positions. Rows must start with id, frame, x and y.")
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    whole = (rows[:, :2] % 1 == 0).all(axis=1) & (np.abs(rows[:, :2]) < (2**53, 2**31)).all(axis=1)
    faults = {
        "id and frame must be whole numbers": ~whole,
        "the position is not a finite number": ~(np.abs(rows[:, 2:]) < 1e12).all(axis=1),
        "there are two rows": np.append(False, (rows[1:, :2] == rows[:-1, :2]).all(axis=1)),
    }
    for fault, where in faults.items():
        if where.any():
            person, frame = rows[where.argmax(), :2]
            raise InputError(
                f"{path}: person {person:.15g}, frame {frame:.15g}: {fault}. Correct or remove it."
            )
    return rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64), rows[:, 2:]
