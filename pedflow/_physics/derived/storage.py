"""Reading and writing the files of a closure and of a law, which are TOML."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from importlib.resources import files
from os.path import isfile
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeGuard

from pydantic import ValidationInfo

from pedflow._base.errors import InputError, suggest
from pedflow._base.key_checks import validate
from pedflow._base.limits import MAX_TOML_BYTES
from pedflow._base.parameters import Parameters, beside_scenario
from pedflow._files.text.decoding import read_text
from pedflow._files.text.toml_json import load_toml, toml_value

from .origin import Origin

# In place of a file's name, those that come with pedflow: from the default agents, and from agents
# who were fitted to the Jülich experiments. The values start the names of their files.
SHIPPED = {"derived": "", "juelich": "juelich-"}


class Derived(Parameters):
    """The base of a closure and a law: data that one level hands to the next, with its origin."""

    newest_format: ClassVar[int] = 1

    format: Literal[1]
    origin: Origin

    def _head(self) -> list[str]:
        origin = self.origin.model_dump(mode="json", exclude_none=True)
        rules = origin.pop("rules")
        return [
            f"format = {self.format}",
            *table("[origin]", origin),
            *table("[origin.rules]", rules),
        ]


def is_shipped(value: object) -> TypeGuard[str]:
    """Say whether a key's value names a closure or a law that comes with pedflow."""
    return isinstance(value, str) and value in SHIPPED


def named_or_stored(
    kind: type[Derived], names: Sequence[str]
) -> Callable[[object, ValidationInfo], object]:
    """Return the validator of a key that takes one of `names`, a file, or the contents of one."""
    noun = kind.__name__.lower()

    def check(value: object, info: ValidationInfo) -> object:
        if isinstance(value, kind) or value in names:
            return value
        if isinstance(value, Mapping):
            return _from_tables(kind, value)
        if is_shipped(value):
            path = Path(str(files("pedflow._physics.derived"))) / f"{SHIPPED[value]}{noun}.toml"
        elif not isinstance(value, str) or not (
            (path := beside_scenario(value, info)).suffix or isfile(path)  # noqa: PTH113
        ):
            raise InputError(
                f"cannot be {value!r:.60}. {suggest(str(value), [*names, *SHIPPED])} "
                f"Or name a {noun}.toml that pedflow upscale wrote."
            )
        text = read_text(path, most=MAX_TOML_BYTES)
        try:
            return _from_text(kind, text)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    return check


@lru_cache(maxsize=8)  # every setting of a sweep asks
def _from_text(kind: type[Derived], text: str) -> Derived:
    try:
        tables = load_toml(text)
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}. Make it anew with pedflow upscale.") from None
    return _from_tables(kind, tables)


def _from_tables(kind: type[Derived], tables: Mapping[str, Any]) -> Derived:
    noun, found = kind.__name__.lower(), tables.get("format")
    if type(found) is int and found > kind.newest_format:
        raise InputError(
            f"its format is {found}, and this pedflow reads {kind.newest_format}. Update pedflow."
        )
    if not tables.keys() & (kind.model_fields.keys() - Derived.model_fields.keys()):
        raise InputError(f"this is not a {noun}. Name the {noun}.toml that pedflow upscale wrote.")
    try:
        return validate(kind, tables, Path())
    except InputError as error:
        raise InputError(str(error).partition("\n")[0]) from None


def table(header: str, values: Mapping[str, Any]) -> list[str]:
    """Return the lines of a TOML table, after an empty one."""
    return ["", header, *(f"{key} = {toml_value(value)}" for key, value in values.items())]


def matrix(key: str, rows: Sequence[Sequence[float]]) -> list[str]:
    """Return the lines of a TOML array with one row on each, and the columns aligned."""
    cells = [[f"{number:g}," for number in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [" ".join(map(str.ljust, row, widths)).rstrip(", ") for row in cells]
    return [f"{key} = [", *(f"  [{line}]," for line in lines), "]"]
