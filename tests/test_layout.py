"""The package's shape: who may import whom, and what an installation holds."""

import ast
import shutil
import subprocess
import sys
import zipfile

import pytest

from scenarios import ROOT

SOLVERS = ["micro", "kinetic", "continuum"]


@pytest.mark.parametrize("package", ["pedflow", *SOLVERS])
def test_nobody_imports_a_solver_by_name(package):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
    assert "numpy" in imported
    assert not [n for n in imported if n.removeprefix("pedflow.").split(".")[0] in SOLVERS]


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
