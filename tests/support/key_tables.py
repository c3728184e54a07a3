"""The tables of keys in docs/scenarios.md. Run this file to write them anew from the schema."""

import json
import re
from pathlib import Path
from typing import get_args, get_origin

from pedflow._base.parameters import Parameters
from pedflow._scenario.distributions import DistributionKeys
from pedflow._scenario.key_types import alternatives
from pedflow._scenario.keys import STUDIES
from pedflow._scenario.schema import Document

PAGE = Path(__file__).parents[2] / "docs" / "scenarios.md"
START, END = "<!-- From the schema, by tests/support/key_tables.py -->", "<!-- End of the keys -->"
HEAD = ["| Key | Default | Meaning |", "|---|---|---|"]


def up_to_date(page):
    return re.sub(f"(?s){START}.*{END}", lambda _: "\n".join([START, "", *tables(), END]), page)


def tables():
    top, below = [], []
    for key, field in Document.model_fields.items():
        kind = next(alternatives(field.annotation))
        named = get_origin(kind) is dict
        table = get_args(kind)[1] if named else kind
        is_table = isinstance(table, type) and issubclass(table, Parameters)
        if is_table and key not in (*STUDIES, "storeys"):
            rows = [row(*item) for item in table.model_fields.items()]
            header = f"### `[{key}{'.NAME' * named}]`"
            below += [header, "", one_line(field.description), "", *HEAD, *rows, ""]
        else:
            top.append(row(key, field))
    rows = [row(*item) for item in DistributionKeys.model_fields.items()]
    below += ["### A distribution", "", one_line(DistributionKeys.__doc__), "", *HEAD, *rows, ""]
    return [*HEAD, *top, "", *below]


def row(key, field):
    default = "" if field.default_factory or field.default is None else field.default
    if field.is_required():
        default = "needed"
    elif default != "":
        default = f"`{json.dumps(default)}`"
    return f"| `{key}` | {default} | {one_line(field.description).removesuffix('.')} |"


def one_line(description):
    assert description, "every key of the schema needs a docstring"
    return " ".join(description.split())


if __name__ == "__main__":
    PAGE.write_text(up_to_date(PAGE.read_text("utf-8")), "utf-8")
