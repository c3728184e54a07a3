"""The cache of compiled code: never stale, never in the way, and announced only when it is cold."""

import os
import subprocess
import sys

import numpy as np
import pytest

from pedflow._base.row_sums import padded, weighted_row_sum, weighted_sum_of_chosen_rows
from pedflow._physics.speed_laws import Weidmann
from pedflow.continuum._flux import tabulate
from scenarios import corridor, mean_speed

RULE = """
from pedflow._base.kernel import inner_kernel

@inner_kernel
def rule(x):
    return x + 1
"""
SHAPES = """
from typing import NamedTuple
FACTOR = 10
Pair = NamedTuple("Pair", [("a", int), ("b", int)])
"""
SOLVER = """
from pedflow._base.kernel import kernel
from rule import rule
from shapes import FACTOR, Pair

@kernel
def solve(pair):
    return FACTOR * rule(pair.a)
"""
SOLVE = "from solver import Pair, solve; print(solve(Pair(1, 2)))"


@pytest.fixture
def code(tmp_path):
    (folder := tmp_path / "code").mkdir()
    for name, text in (("rule", RULE), ("shapes", SHAPES), ("solver", SOLVER)):
        (folder / f"{name}.py").write_text(text)
    return folder


def run(code, script=SOLVE):
    """What the script prints, and how often compiling was announced."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(code.parent / "cache")}
    command = [sys.executable, "-B", "-c", script]
    done = subprocess.run(command, cwd=code, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr.count("Compiling")


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_an_edit_in_another_file_is_compiled(code):
    assert run(code) == ("20", 1)
    edit(code / "rule.py", "x + 1", "x + 2")
    assert run(code) == ("30", 1)
    edit(code / "shapes.py", "10", "11")
    assert run(code) == ("33", 1)
    edit(code / "shapes.py", '("a", int), ("b", int)', '("b", int), ("a", int)')
    assert run(code) == ("44", 1)


@pytest.mark.parametrize(
    "removal",
    ["del caching.FunctionCache", "del cpu.CPUTargetOptions.__base__._nrt"],
)
def test_without_one_of_numbas_private_names_kernels_are_compiled_and_not_cached(code, removal):
    script = f"""
import logging, sys
from numba.core import caching, ccallback, cpu  # ccallback is numba's last user of FunctionCache
logging.basicConfig(stream=sys.stdout)
{removal}
{SOLVE}
from solver import solve
print(len(solve.signatures))
"""
    warning, result, compiled = run(code, script)[0].splitlines()
    assert "install an earlier numba" in warning
    assert (result, compiled) == ("20", "1")
    assert not (code.parent / "cache").exists()


def test_a_damaged_cache_is_made_anew(code):
    run(code)
    (file,) = (code.parent / "cache").rglob("*.nbi")
    file.write_bytes(file.read_bytes()[:40])
    assert [run(code), run(code)] == [("20", 1), ("20", 0)]


def test_without_a_writable_cache_nothing_is_written_beside_the_code(code):
    (code.parent / "cache").touch()  # a file in its place stops even the administrator
    before = sorted(code.rglob("*"))
    assert run(code) == ("20", 1)
    assert sorted(code.rglob("*")) == before


def test_the_workers_of_one_command_announce_it_once(code):
    script = """
import multiprocessing, solver
for pair in solver.Pair(1, 2), solver.Pair(1.0, 2.0):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        print(pool.apply(eval, [f"__import__('solver').solve(__import__('shapes').{pair})"]))
"""
    assert run(code, script) == ("20\n20.0", 1)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["corridor", "room"])
@pytest.mark.parametrize("model", ["walker", "situated", "collision_free", "kinetic", "hughes"])
def test_a_model_compiles_without_the_help_of_another(code, model, case):
    """Numba reuses the parts that it has compiled, which can hide a kernel's mistake."""
    changes = {"run.duration": 1, "run.warmup": 0, f"models.{model}": {}}
    changes |= {"crowd.density": 1} if case == "corridor" else {}
    scenario = f"pedflow.load({case!r}, {changes})"
    script = f"import pedflow; print(pedflow.run({scenario}, {model!r}).runs[0]['error'])"
    assert run(code, script) == ("None", 1)


def test_an_edited_speed_law_needs_no_new_kernels(monkeypatch):
    tables = corridor(2, length=4, width=2, duration=1)
    assert mean_speed(tables, "hughes") == pytest.approx(Weidmann().speed(2))
    monkeypatch.setattr(Weidmann, "speed", lambda law, density: 1 - density / law.jam_density)
    tabulate.cache_clear()  # as in a new process
    try:
        assert mean_speed(tables, "hughes") == pytest.approx(1 - 2 / 5.4)
    finally:
        tabulate.cache_clear()


@pytest.mark.parametrize("width", [1, 16, 37])
def test_weighted_row_sums_equal_a_plain_sum_to_the_last_bit(width):
    rng = np.random.default_rng(width)
    rows, weights = padded(rng.random((9, width))), rng.random(7)
    chosen, out = rng.integers(9, size=7, dtype=np.uint32), np.full(rows.shape[1] + 1, -1.0)
    weighted_row_sum(out, weights, rows[:5])
    assert out.tolist() == [*sum(weights[n] * rows[n] for n in range(5)), -1]
    weighted_sum_of_chosen_rows(out, weights, rows, chosen[:5])
    assert out.tolist() == [*sum(weights[n] * rows[chosen[n]] for n in range(5)), -1]
