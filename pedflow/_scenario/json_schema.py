"""The keys of a scenario as a JSON Schema, with which editors complete and check a file."""

from typing import Any, get_args

from pydantic import BeforeValidator
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from pedflow._model.kinds import model_kinds, standard_kinds

from .schema import Document

Schema = dict[str, Any]

# A key that is converted before it is checked takes text too: a file's name, a keyword or WKT.
# These take something else.
_SHORT_FORMS: dict[str, list[Schema]] = {"rate": [{"type": "number", "minimum": 0}], "periodic": []}
_SHORT_FORMS |= {"distribution": [{"enum": ["log-normal", "log-logistic"]}]}
_PRESET = {
    "type": ["string", "object"],
    "description": 'Fitted values: "juelich", or a file that `pedflow calibrate` wrote.',
}


def json_schema() -> Schema:
    """Return the schema, with the tables of all installed models, a third party's included."""
    kinds = {name: point.load() for name, point in model_kinds().items()}
    links, found = models_json_schema(
        [(table, "validation") for table in (Document, *kinds.values())], schema_generator=_AsToml
    )
    definitions = found["$defs"]

    def take(table: type[Any]) -> Schema:
        return definitions[links[table, "validation"]["$ref"].rpartition("/")[2]]

    for name, model in kinds.items():
        table, kind = take(model), {"const": name, "description": model.summary}
        keys = {"kind": kind, "preset": _PRESET} | table["properties"]
        definitions[f"models.{name}"] = table | {"description": model.summary, "properties": keys}
    tables = {name: {"$ref": f"#/$defs/models.{name}"} for name in kinds}
    with_kind = [table | {"required": ["kind"]} for table in tables.values()]
    document = take(Document)
    keys = document["properties"]
    keys["models"] |= {
        "properties": {name: {"anyOf": [table, *with_kind]} for name, table in tables.items()},
        "additionalProperties": {"anyOf": with_kind},
        "default": {name: {} for name in standard_kinds()},
    }
    keys["sweep"]["additionalProperties"] = {"type": ["array", "object"], "minItems": 1}
    head = {"$schema": _AsToml.schema_dialect, "title": "pedflow", "description": "A scenario."}
    return document | head | {"$defs": definitions}


class _AsToml(GenerateJsonSchema):
    """A generator that describes what a file may say, and not the values after conversion."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])  # TOML has no null

    def default_schema(self, schema: Any) -> Schema:
        found = super().default_schema(schema)
        return {key: value for key, value in found.items() if (key, value) != ("default", None)}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Schema:
        return {}  # a third party's key of a type that JSON lacks may hold anything

    def model_schema(self, schema: Any) -> Schema:
        found = super().model_schema(schema)
        found.pop("required", None)  # the sweep may supply any key
        for key, field in schema["cls"].model_fields.items():
            if key in found.get("properties", {}) and _is_converted(field):
                full = found["properties"][key]
                notes = {n: full.pop(n) for n in ("description", "default") if n in full}
                short = _SHORT_FORMS.get(key, [{"type": "string"}])
                forms = full.get("anyOf", [full])
                found["properties"][key] = notes | {
                    "anyOf": forms + [form for form in short if form not in forms]
                }
        return found


def _is_converted(field: Any) -> bool:
    parts = [*field.metadata]
    for alternative in get_args(field.annotation):  # of an optional key
        parts += getattr(alternative, "__metadata__", ())
    return any(isinstance(part, BeforeValidator) for part in parts)
