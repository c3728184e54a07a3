"""The samples in tests/stored, and whether today's output still holds all that they do."""

import csv
import json

from scenarios import ROOT

FORMAT_1 = ROOT / "tests" / "stored" / "format-1"


def read(path):
    """A JSON file's contents, or the rows of a CSV file."""
    text = path.read_text("utf-8")
    return json.loads(text) if path.suffix == ".json" else list(csv.DictReader(text.splitlines()))


def lost_keys(stored, today):
    """The keys or columns of a stored file that today's lacks, or holds as another kind of value.

    Values themselves may change, since a model may be corrected.
    """
    before, now = set(_kinds(stored)), set(_kinds(today))
    keys = {key for key, _ in now}
    known = {key for key, kind in now if kind}
    missing = {key for key, _ in before if key not in keys and key[-2:] != "[]"}  # lists may empty
    return sorted(missing | {key for key, kind in before - now if kind and key in known})


def _kinds(value, key=""):
    yield key, None if value is None else float if type(value) is int else type(value)
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _kinds(item, f"{key}.{name}")
    elif isinstance(value, list):
        for item in value:
            yield from _kinds(item, f"{key}[]")
