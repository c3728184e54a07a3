"""The commands `new`, `schema` and `lessons`."""

import json
import re
import tomllib

import pytest
from jsonschema import Draft202012Validator
from typer.testing import CliRunner

import pedflow
from pedflow._cli import app
from pedflow._scenario.loading import shipped_cases
from scenarios import room


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(command("schema"))
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def test_a_new_scenario_empties_and_its_comments_are_valid_keys(tmp_path, validator):
    command("new", path := tmp_path / "a café" / "room.toml")
    runs = pedflow.compare(pedflow.load(path, {"run.replicas": 1}), workers=1).runs
    assert [run["outcome"] for run in runs] == ["emptied"] * 4
    everything = re.sub(r'(?m)^# (\[|[\w."]+ = )', r"\1", path.read_text("utf-8"))
    validator.validate(tomllib.loads(everything))
    assert pedflow.load(tomllib.loads(everything)).models[-1] == "linear"


def test_nothing_of_a_users_is_overwritten(tmp_path):
    (mine := tmp_path / "mine.toml").write_text("mine")
    for name, target in (("new", mine), ("schema", mine), ("lessons", mine)):
        with pytest.raises(pedflow.InputError, match=r"mine\.toml"):
            command(name, target)
    assert mine.read_text() == "mine"

    command("lessons", folder := tmp_path / "course")
    first, second, *rest = sorted(folder.iterdir(), key=lambda p: int(p.name.split("-")[0]))
    first.write_text("my answers")
    second.unlink()
    assert f"Kept your {first.name}\nWrote {second.name}" in command("lessons", folder)
    assert (first.read_text(), second.exists(), len(rest)) == ("my answers", True, 8)


def test_the_schema_takes_every_shipped_case(validator, tmp_path):
    for path in shipped_cases().values():
        validator.validate(tomllib.loads(path.read_text("utf-8")))
    short_forms = {
        "exits": {"door": {"line": "LINESTRING (6 2, 6 3)"}},
        "groups": {"everyone": {"exits": "door"}},
        "models": {"hughes": {"law": "law.toml", "table": "t.csv"}, "walker": {"kind": "kinetic"}},
    }
    validator.validate(room() | short_forms)
    command("schema", tmp_path / "s.json")
    assert json.loads((tmp_path / "s.json").read_text("utf-8")) == validator.schema


@pytest.mark.parametrize(
    "fault",
    [
        {"titel": "A"},
        {"run": {"duration": -1}},
        {"crowd": {"free_speed": "fast"}},
        {"geometry": {"length": 9, "width": 4, "periodic": "z"}},
        {"sweep": {"crowd.density": 1}},
        {"models": {"walker": {"gamma": 2}}},
        {"models": {"walker": {"radius": -1}}},
        {"models": {"mine": {}}},
        {"models": {"mine": {"kind": "hughes", "backend": "mesh"}}},
    ],
    ids=str,
)
def test_the_schema_refuses_what_pedflow_refuses(validator, fault):
    assert not validator.is_valid(room() | fault)
    with pytest.raises(pedflow.InputError):
        pedflow.load(room() | fault)
