"""Checking a table of keys, with pydantic's findings reworded in the file's own terms."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .errors import InputError, suggest

Checked = TypeVar("Checked", bound=BaseModel)

_MOST = 5  # findings in one message
_EXPECTED = {
    "float_type": "a number, without quotes",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "finite_number": "a finite number",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
}
# For keys that belong to another table, or that other programs have.
_ELSEWHERE = {
    "preset": "It goes in a model's table, [models.NAME].",
    "free_speed": "It goes in [crowd], or in a group's table.",
    "jam_density": "It goes in [crowd].",
    "impatience": "It goes in [crowd].",
    "obstacles": "Obstacles are holes in geometry.walkable: further rings after its outline.",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def validate(kind: type[Checked], table: Any, folder: Path, prefix: Sequence[str] = ()) -> Checked:
    """Check a table of keys against a pydantic model, and return the model's instance.

    Args:
        kind: The pydantic model.
        table: The keys and values, as TOML gives them.
        folder: The folder in which files that the table names are looked for.
        prefix: The names of the enclosing tables, which messages put before each key.

    Raises:
        InputError: With a line for each of the first five faults.
    """
    try:
        return kind.model_validate(table, context={"folder": folder})
    except ValidationError as failure:
        errors = failure.errors()
    # A misspelt key is also a missing one, and only the misspelling is reported.
    errors = [e for e in errors if e["type"] == "extra_forbidden"] or errors
    # A list with a bad item is also too short.
    errors = [e for e in errors if e["type"] != "too_short"] or errors
    message = "\n".join(dict.fromkeys(_reword(kind, error, prefix) for error in errors[:_MOST]))
    raise InputError(message)


def _reword(kind: type[BaseModel], error: ErrorDetails, prefix: Sequence[str]) -> str:
    """Return one of pydantic's errors as a sentence that names the key and the remedy."""
    path = [part for part in error["loc"] if isinstance(part, str)]
    key = ".".join(part[:60] for part in (*prefix, *path) if part != "[key]")
    value, context = error["input"], error.get("ctx", {})
    shown = f"{value!r:.60}"
    match error["type"]:
        case "extra_forbidden":
            advice = _ELSEWHERE.get(path[-1]) or suggest(path[-1], _keys(kind, path[:-1]))
            return f"{key}: unknown key. {advice}"
        case "tuple_type" if isinstance(error["loc"][-1], int):
            return f"{key}: needs a list of pairs, like [[0, 4], [1.5, 6]]."
        case "missing" if isinstance(error["loc"][-1], int):
            return f"{key}: needs a pair of numbers, not {shown}."
        case "missing":
            return f"{key} is missing. Add it."
        case "too_long" if context["max_length"] == 2:
            return f"{key}: needs a pair of numbers, not {shown}."
        case "too_long":
            return f"{key}: has more entries than the limit of {context['max_length']:,}."
        case "string_too_long":
            return f"{key}: is longer than the limit of {context['max_length']:,} characters."
        case "too_short":
            return f"{key} is empty. Give at least one."
        case "literal_error":
            choices = re.split(r", | or ", context["expected"].replace("'", ""))
            if isinstance(value, str) and value in choices:
                return f"{key}: must be the number {value}, without quotes."
            return f"{key}: cannot be {shown}. {suggest(str(value), choices)}"
        case "value_error":  # a check of a whole table names its key with a leading dot
            text = str(context["error"]).rstrip(".")
            return f"{key}{text}." if text.startswith(".") else f"{key}: {text}."
        case known if known in _EXPECTED:
            return f"{key}: must be {_EXPECTED[known]}, not {shown}."
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"{key}: must be {words} {context[bound]:g}, not {shown}."
    return f"{key}: {error['msg']}, not {shown}."


def _keys(kind: Any, path: Sequence[str]) -> list[str]:
    """Return the valid keys of the nested table at `path`."""
    for part in path:
        kind = get_args(kind)[1] if get_origin(kind) is dict else kind.model_fields[part].annotation
        while get_origin(kind) not in (None, dict):  # a list of tables, or an optional one
            kind = get_args(kind)[0]
    return list(kind.model_fields)
