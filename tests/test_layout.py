"""The package's shape: who may import whom, and what an installation holds."""

import ast
import shutil
import subprocess
import sys
import zipfile
from functools import cache
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from typing import NamedTuple

from pedflow._model.kinds import model_kinds
from scenarios import ROOT

SOLVERS = ["micro", "kinetic", "continuum"]
# From the bottom up, as in docs/architecture.md. Each part imports only those before it.
LAYERS = "_base _geometry _model _files _physics _journeys _routing _particle_engine "
LAYERS += "_measurement _pages _statistics _scenario _runs _studies"
ORDER = [*LAYERS.split(), "modelling", "__init__", "_cli", "__main__"]


class Import(NamedTuple):
    path: str  # of the importing file
    module: str  # in full, as it is installed
    target: str  # the module that is imported
    relative: bool


@cache
def modules():
    paths = [path for folder in ("pedflow", *SOLVERS) for path in (ROOT / folder).rglob("*.py")]
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths)
    return {f"pedflow.{n.removeprefix('pedflow.')}": p for n, p in zip(names, paths, strict=True)}


def part(module):
    return module.split(".")[1]


def statements(path):
    """Every import in a file, also those inside functions and under TYPE_CHECKING."""
    nodes = ast.walk(ast.parse(path.read_text("utf-8")))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


@cache
def imports():
    """All of them, of our own modules and of others'."""
    found = []
    for module, path in modules().items():
        for node in statements(path):
            level = getattr(node, "level", 0)
            for alias in node.names:
                names = [alias.name]
                if isinstance(node, ast.ImportFrom):
                    base = resolve_name(
                        "." * level + (node.module or ""), module.rpartition(".")[0]
                    )
                    names = [f"{base}.{alias.name}", base]
                files = [name + end for name in names for end in ("", ".__init__")]
                target = next((name for name in files if name in modules()), names[-1])
                found.append(Import(str(path.relative_to(ROOT)), module, target, level > 0))
    return found


def own_imports(by_solvers):
    own = [each for each in imports() if each.target in modules()]
    chosen = [each for each in own if (part(each.module) in SOLVERS) == by_solvers]
    assert len(chosen) > 100
    return chosen


def test_nobody_imports_a_solver_by_name():
    """So the core imports none, no solver another, and each its own files by relative imports."""
    named = [each for each in imports() if not each.relative]
    assert "numpy" in {each.target for each in named}
    assert not [n for n in named if n.target.removeprefix("pedflow.").split(".")[0] in SOLVERS]
    for each in (each for each in imports() if each.relative):
        assert each.target in modules()
        ends = {part(each.module), part(each.target)}
        assert len(ends) == 1 or ends.isdisjoint(SOLVERS), each


def test_only_the_studies_of_particular_models_name_a_model():
    naming = {
        ".".join(module.split(".")[1:3])
        for module, path in modules().items()
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if part(module) not in SOLVERS and isinstance(node, ast.Constant)
        if node.value in model_kinds()
    }
    assert naming == {"_studies.reproduction", "_studies.upscaling"}


def test_a_solver_knows_nothing_of_scenarios_sweeps_or_plots():
    allowed = [*ORDER[: ORDER.index("_particle_engine") + 1], "modelling", *SOLVERS]
    assert [each for each in own_imports(True) if part(each.target) not in allowed] == []
    libraries = {each.target.split(".")[0] for each in imports() if part(each.module) in SOLVERS}
    assert not libraries & {"matplotlib", "typer", "rich"}


def test_every_part_of_the_core_has_its_layer_and_is_described():
    assert sorted({part(module) for module in modules()} - set(SOLVERS)) == sorted(ORDER)
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    assert [name for name in ORDER if f"`{name}" not in page] == []


def test_the_core_imports_only_downwards():
    upwards = [
        each
        for each in own_imports(False)
        if ORDER.index(part(each.target)) > ORDER.index(part(each.module))
    ]
    assert upwards == []


def test_no_modules_import_each_other_even_inside_functions():
    graph = TopologicalSorter()
    for each in (*own_imports(False), *own_imports(True)):
        graph.add(each.module, each.target)
    graph.prepare()  # raises CycleError, with the cycle


def test_a_wheel_holds_every_source_file_case_and_template(tmp_path):
    source, expected = tmp_path / "source", set()
    for package in ("pedflow", "cases", "lessons", *SOLVERS):
        shutil.copytree(
            ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__")
        )
        files = [p.relative_to(source).as_posix() for p in (source / package).rglob("*.*")]
        expected |= {name if package == "pedflow" else f"pedflow/{name}" for name in files}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info" not in name} == expected
