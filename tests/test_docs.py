import re
import tomllib

import pytest

import pedflow
from pedflow._model import model_kinds
from pedflow._scenario import schema
from scenarios import ROOT

DOCS = ROOT / "docs"
PAGES = {p.relative_to(DOCS).as_posix(): p.read_text("utf-8") for p in sorted(DOCS.rglob("*.md"))}


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", "".join(PAGES.values()), re.S)


@pytest.mark.parametrize("code", examples("python"), ids=lambda code: str(len(code)))
def test_a_python_example_runs(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    (promised,) = re.findall(r"^# Prints (.*?) ?…?$", code, re.M)
    assert promised in capsys.readouterr().out


def test_the_example_scenario_empties():
    text = re.findall(r"```toml\n(.*?)```", PAGES["scenarios.md"], re.S)[0]
    runs = pedflow.compare(pedflow.load(tomllib.loads(text)), workers=1).runs
    assert [run["outcome"] for run in runs] == ["emptied"] * 4


def test_every_key_is_described():
    tables = "Document", "Geometry", "Crowd", "Group", "Exit", "Source", "MeasurementArea", "Run"
    keys = [("scenarios.md", key) for name in tables for key in getattr(schema, name).model_fields]
    missing = [key for page, key in keys if not re.search(rf"[`.]{key}[`.]", PAGES[page])]
    for name, point in model_kinds().items():
        page = PAGES[f"models/{name}.md"] + (name == "kinetic") * PAGES["models/situated.md"]
        page += PAGES["models.md"]
        missing += [key for key in point.load().model_fields if f"`{key}`" not in page]
    assert missing == []


def test_every_link_leads_somewhere():
    for name, text in PAGES.items():
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
            assert ((DOCS / name).parent / target).exists(), f"{name}: {target}"
