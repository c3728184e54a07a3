import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import version

import pytest
from typer.main import get_command
from typer.testing import CliRunner

import key_tables
import pedflow
from pedflow._cli.app import app
from pedflow._model.kinds import model_kinds
from scenarios import ROOT, corridor

DOCS, README = ROOT / "docs", (ROOT / "README.md").read_text("utf-8")
PAGES = {p.relative_to(DOCS).as_posix(): p.read_text("utf-8") for p in sorted(DOCS.rglob("*.md"))}
GUIDES = [name for name in PAGES if name.startswith(("guides/", "tutorial"))]


def examples(language):
    """Those of the guides build on each other, and have a test of their own."""
    text = "".join(page for name, page in PAGES.items() if name not in GUIDES)
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)


def command_lines(text):
    lines = re.findall(r"^ *pedflow [a-z].*", text.replace("\\\n", " "), re.M)
    return [shlex.split(line, comments=True)[1:] for line in lines]


@pytest.mark.parametrize("name", GUIDES)
def test_a_guide_can_be_followed(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)```", PAGES[name], re.S)
    for file, language, text in blocks:
        if language != "sh":
            (tmp_path / file).write_text(text)
        for words in command_lines(text):
            one_process = ["--workers", "1"] * (words[0] not in ("new", "run", "plan", "exponents"))
            ended = CliRunner().invoke(app, words + one_process)
            assert ended.exit_code == 0, f"{words}: {ended.output}"
    promised = re.findall(r"`([\w-]+/[\w/-]+\.\w+)`", PAGES[name])
    assert promised
    assert [path for path in promised if not (tmp_path / path).exists()] == []


def test_every_command_in_the_manual_exists_with_its_flags():
    commands, texts = get_command(app).commands, [*PAGES.values(), README]
    blocks = re.findall(r"```sh\n.*?```|(?:^    [^\n]*\n)+", "".join(texts), re.S | re.M)
    lines = command_lines("".join(blocks))
    assert len(lines) > 50
    for name, *words in lines:
        flags = {flag for parameter in commands[name].params for flag in parameter.opts}
        used = {word.strip("[].") for word in words if word.lstrip("[").startswith("--")}
        assert used <= flags, name


def test_the_reference_is_that_of_the_code():
    for name, text in runpy.run_path(DOCS / "scripts" / "reference.py")["pages"]().items():
        assert PAGES[f"reference/{name}"] == text, "run: python docs/scripts/reference.py"


def test_the_site_builds_without_a_warning(tmp_path):
    """Sphinx warns of a link to a missing page, heading or picture, and of a page left out."""
    build = [sys.executable, "-m", "sphinx", "--fail-on-warning", "--quiet", DOCS, tmp_path]
    ended = subprocess.run(build, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")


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


def indented_tables():
    return re.findall(r"^    \[(?!project)[a-z].*\n(?:\n?    .*\n)*", "".join(PAGES.values()), re.M)


@pytest.mark.parametrize("text", examples("toml") + indented_tables(), ids=lambda t: str(len(t)))
def test_a_toml_example_runs(text, tmp_path, monkeypatch):
    """A fragment is laid over a corridor."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("density,speed\n0.5,1.3\n2,0.6\n")
    shutil.copy(ROOT / "cases" / "presets" / "juelich-walker.toml", tmp_path / "preset.toml")
    tables = tomllib.loads(text)
    if not {"geometry", "storeys"} & tables.keys():
        tables = corridor() | {"models": {"situated": {}}} | tables
        tables["geometry"]["periodic"] = "jupedsim" not in tables["models"]
    if "calibration" in tables:
        tables["calibration"].setdefault("parameters", {"free_speed": [1, 2]})
    scenario = pedflow.load(tables, {"run.duration": 2, "run.warmup": 0})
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
    for name, text in (PAGES | {"../README.md": README}).items():
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
            assert ((DOCS / name).parent / target).exists(), f"{name}: {target}"


def test_every_source_file_that_the_manual_or_a_docstring_cites_exists():
    folders = "pedflow", "micro", "kinetic", "continuum", "benchmarks", "tests"
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    sources = [path.read_text("utf-8") for path in files if ROOT / "tests" not in path.parents]
    cited = set(re.findall(r"`([\w/]+\.py)`", "".join([*PAGES.values(), *sources])))
    assert len(cited) > 50
    assert [name for name in cited if not any(path.match(name) for path in files)] == []
