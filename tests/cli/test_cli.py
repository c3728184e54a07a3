import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from pedflow.micro import Situated

SMALL = ["--set", "crowd.density=[0.5,1,2]", "--set", "run.duration=6", "--set", "run.warmup=3"]


@pytest.fixture
def pedflow(command):
    return command


def test_compare_writes_everything_and_its_results_run_again(pedflow, tmp_path):
    status, out, _ = pedflow(
        "compare", "corridor", *SMALL, "--set", "run.replicas=2", "--workers", "1"
    )
    folder = tmp_path / "results" / "corridor"
    assert status == 0
    assert "Two-way" in out
    for name in ("diagrams", "exponents", "transition", "snapshots"):
        assert {path.suffix for path in (folder / "figures").glob(f"{name}.*")} == {".png", ".pdf"}
    results = json.loads((folder / "results.json").read_text("utf-8"), parse_constant=pytest.fail)
    assert (results["format"], len(results["runs"])) == (1, 60)
    with (folder / "diagram.csv").open(encoding="utf-8") as file:
        speeds = [float(row["speed"]) for row in csv.DictReader(file)]
    assert speeds == [p["speed"] for d in results["diagrams"] for p in d["points"]]
    assert len((folder / "runs.csv").read_text("utf-8").splitlines()) == 61

    pedflow(
        "compare",
        str(folder / "results.json"),
        "--model",
        "situated",
        "--out",
        "again",
        "--workers",
        "1",
    )
    again = json.loads((tmp_path / "again" / "results.json").read_text("utf-8"))
    assert again["runs"] == [run for run in results["runs"] if run["model"] == "situated"]
    status, _, message = pedflow("exponents", str(folder / "diagram.csv"))
    assert (status, "several diagrams" in message) == (2, True)


def test_exponents_takes_one_model_from_a_table_of_several(pedflow, tmp_path):
    densities = [0.25 * k for k in range(1, 20)]
    rows = [f"{m},{x},{(1 - x / 5) ** b},0" for m, b in (("a", 1), ("b", 0.5)) for x in densities]
    (tmp_path / "t.csv").write_text("\n".join(["model,density,speed,speed_error", *rows]))
    assert "Choose one with --model" in pedflow("exponents", "t.csv")[2]
    assert "Valid choices: a, b" in pedflow("exponents", "t.csv", "--model", "c")[2]
    fit = json.loads(pedflow("exponents", "t.csv", "--model", "b", "--json")[1])
    assert (fit["model"], fit["exponent"]) == ("b", pytest.approx(0.5, abs=0.01))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["compare", "coridor"], "Did you mean 'corridor'?"),
        (["compare", "corridor", "--model", "walkr"], "Did you mean 'walker'?"),
        (["compare", "corridor", "--set", "crowd.density=9"], "past crowd.jam_density"),
        (["compare", "corridor", "--set", "crowd.density"], "write KEY=VALUE"),
        (["compare", "corridor", "--set", "crowd.density=[1,"], "not valid TOML"),
        (["compare", "corridor", "--out", "file/folder"], "cannot write there"),
        (["run", "corridor", "--model", "walker", *SMALL], "one run takes one value"),
        (["measure", "absent.txt"], "absent.txt: cannot be read"),
        (["measure", "file", "--frames", "1-2"], "write FIRST:LAST"),
        (["measure", "file", "--area", "square"], "--area: not valid WKT"),
        (["verify", "rimea-17"], "no test 'rimea-17'"),
    ],
)
def test_bad_input_ends_with_status_2_and_writes_nothing(pedflow, tmp_path, arguments, words):
    (tmp_path / "file").touch()
    status, out, message = pedflow(*arguments)
    assert (status, out) == (2, "")
    assert words in message
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_failed_run_ends_with_status_1_and_a_report(pedflow, monkeypatch, tmp_path):
    monkeypatch.setattr(Situated, "start", lambda *_: 1 / 0)
    arguments = "--model", "situated", "--model", "hughes", "--workers", "1", "--out", "."
    status, _, message = pedflow("compare", "corner", *arguments)
    assert status == 1
    assert "ZeroDivisionError" in message
    assert "Failed (situated" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("model", "file"), [("situated", "trajectories.sqlite"), ("kinetic", "fields.npz")]
)
def test_run_records_and_animates_and_measure_reads_it(pedflow, tmp_path, model, file):
    arguments = "--set", "groups.everyone.count=10", "--set", "run.frame_interval=1"
    assert pedflow("run", "corner", "--model", model, "--gif", "--out", ".", *arguments)[0] == 0
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames > 10
    status, out, _ = pedflow("measure", file, "--line", "LINESTRING (11 7, 14 7)", "--json")
    assert (status, json.loads(out)["crossings"]) == (0, pytest.approx(10, abs=0.2))


def test_check_says_what_would_run_and_draws_the_plan(pedflow, tmp_path):
    status, out, _ = pedflow("check", "two-exits", "--model", "hughes")
    assert status == 0
    assert "Group slow: 20 at the start, leaving by near or far, at 0.9 m/s" in out
    assert "Would make 3 runs" in out
    assert (tmp_path / "results" / "two-exits" / "plan.png").exists()


def test_exponents_prints_one_entry_as_json(pedflow, tmp_path):
    density = np.linspace(0.2, 5.2, 20)
    rows = "".join(f"{rho},{1.34 * (1 - rho / 5.4) ** 0.5}\n" for rho in density)
    (tmp_path / "table.csv").write_text("density,speed\n" + rows)
    entry = json.loads(pedflow("exponents", "table.csv", "--side", "below", "--json")[1])
    assert (entry["quantity"], entry["verdict"]) == ("speed", "continuous")
    assert (entry["exponent"], entry["critical_density"]) == pytest.approx((0.5, 5.4), abs=0.01)


def test_verify_passes_a_test_and_fails_it_for_a_slow_walker(pedflow):
    def passed(*changes):
        out = pedflow("verify", "rimea-1", "rimea-6", "--workers", "1", "--json", *changes)[1]
        return [verdict["passed"] for verdict in json.loads(out)]

    assert passed() == [True] * 8
    slow = "--model", "walker", "--set", "models.walker.relaxation_time=12"
    assert passed(*slow)[0] is False


def test_the_lists_name_what_is_shipped(pedflow):
    assert "concourse" in pedflow("cases")[1]
    assert "hughes" in pedflow("models")[1]


def test_help_starts_without_the_heavy_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "pedflow", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "compare" in done.stdout
    assert not any(f" {name}\n" in done.stderr for name in ("numba", "matplotlib", "scipy"))
