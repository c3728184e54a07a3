import re
import tomllib
from importlib.metadata import version

import pytest

import key_tables
import pedflow
from pedflow._model import model_kinds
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


@pytest.mark.parametrize("text", examples("toml"), ids=lambda text: str(len(text)))
def test_a_toml_example_runs(text, tmp_path):
    (tmp_path / "mine.csv").write_text("density,speed\n0.5,1.3\n2,0.6\n")
    (tmp_path / "example.toml").write_text(text, "utf-8")
    scenario = pedflow.load(tmp_path / "example.toml", {"run.duration": 2, "run.warmup": 0})
    for model in scenario.models:
        assert pedflow.run(scenario, model).runs[0]["outcome"] == "completed"


def test_the_tables_of_keys_are_those_of_the_schema():
    page = PAGES["scenarios.md"]
    assert "| `stall_time` | `30` |" in page
    assert page == key_tables.up_to_date(page), "run: python tests/support/key_tables.py"


def test_the_citation_is_of_this_version():
    assert f"\nversion: {version('pedflow')}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_every_key_of_a_model_is_described():
    missing = []
    for name, point in model_kinds().items():
        page = PAGES[f"models/{name}.md"] + (name == "kinetic") * PAGES["models/situated.md"]
        page += PAGES["models.md"]
        missing += [key for key in point.load().model_fields if f"`{key}`" not in page]
    assert missing == []


def test_every_link_leads_somewhere():
    for name, text in PAGES.items():
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
            assert ((DOCS / name).parent / target).exists(), f"{name}: {target}"
