"""pedflow works with the lowest version of each library that pyproject.toml allows.

These tests install those versions, so they need the package index, or uv's cache of it.
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from itertools import chain

import pytest
from packaging.requirements import Requirement
from uv import find_uv_bin

from scenarios import ROOT

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PROJECT = SETTINGS["project"]
EXTRAS = [needs for name, needs in PROJECT["optional-dependencies"].items() if name != "test"]
DECLARED = {
    need.name: {bound.operator: bound.version for bound in need.specifier}
    for need in map(
        Requirement, chain(SETTINGS["build-system"]["requires"], PROJECT["dependencies"], *EXTRAS)
    )
}
KERNEL = """
from pedflow._base import kernel as module

@module.inner_kernel
def twice(x):
    return 2 * x

@module.kernel
def four_times(x):
    return twice(twice(x))

print(module._HAS_PRIVATE_NAMES, four_times(1.5), len(four_times.signatures))
"""


def run(*words, folder=None, **variables):
    done = subprocess.run(
        list(map(str, words)),
        cwd=folder,
        env=os.environ | variables,
        capture_output=True,
        text=True,
        check=False,
    )
    if "Failed to fetch" in done.stderr:
        pytest.skip("needs the package index")
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def python(tmp_path):
    """An interpreter that has pedflow, and each library at exactly its lowest version."""
    if PROJECT["requires-python"] != ">={}.{}".format(*sys.version_info):
        pytest.skip("the lowest versions are built only for the lowest Python")
    source, environment = tmp_path / "source", tmp_path / "environment"
    for folder in SETTINGS["tool"]["setuptools"]["package-dir"].values():
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    run(find_uv_bin(), "venv", "--python", sys.executable, environment)
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    install = find_uv_bin(), "pip", "install", "--python", python
    pins = {name: f"{name}=={bounds['>=']}" for name, bounds in DECLARED.items()}
    # JuPedSim asks for over 1 GB of Qt and VTK, which only its viewer uses.
    jupedsim = pins.pop("jupedsim")
    run(*install, "--only-binary", ":all:", *pins.values(), "deprecated")
    run(*install, "--no-deps", "--no-build-isolation", jupedsim, source)
    yield python
    shutil.rmtree(environment)


@pytest.mark.slow
def test_the_lowest_versions_run_every_model_and_compile_a_kernel(python, tmp_path):
    tour = ROOT / "tests" / "support" / "tour.py"
    found = json.loads(run(python, "-I", tour, folder=tmp_path, NUMBA_DISABLE_JIT="1"))
    assert [0.5 < out <= 2 for out in found["local"].values()] == [True] * 6
    assert found["remote"] == {"situated": found["local"]["situated"]}
    assert (found["classic_density"], found["voronoi_density"]) == pytest.approx((1 / 3, 1 / 3))
    (script := tmp_path / "kernel.py").write_text(KERNEL)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": "0"}
    assert run(python, "-I", script, **cache).split() == ["True", "6.0", "1"]


def test_libraries_whose_next_version_may_break_us_have_an_upper_bound():
    assert (DECLARED["jupedsim"]["<"], "<" in DECLARED["numba"]) == ("2", True)
