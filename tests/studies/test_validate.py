"""Scoring models against experiments, and rebuilding an experiment from its trajectories."""

import importlib.util
import json
import tomllib

import numpy as np
import pytest

import pedflow
from pedflow._files.recordings import open_recording
from pedflow._scenario.experiments import read_records, shipped_records, write_entries
from pedflow._studies.validation.line_up import line_up
from pedflow._studies.validation.rebuild import rebuild
from pedflow._studies.validation.score import predicted
from scenarios import ROOT, SHARED_DATA, box, needs_shared_data, run

SCENARIO = f"""
measurements = []
geometry.walkable = "{box(0, 0, 8, 2)}"
exits.end.line = [[8, 0], [8, 2]]
groups.all = {{}}
sources.in = {{ group = "all", line = [[0, 0], [0, 2]], rate = [[0, 1], [20, 0]] }}
areas.area.polygon = "{box(3, 0, 5, 2)}"
lines.line.line = [[4, 0], [4, 2]]
run.duration = 40
"""
# Under Greenshields' law, a flow of 0.5 /(m s) has this density.
DENSITY = 2.7 * (1 - np.sqrt(1 - 4 * 0.5 / (1.34 * 5.4)))
EXACT = {"flow": 1, "classic_density": DENSITY, "forward_speed": 0.5 / DENSITY}
GREENSHIELDS = "--model", "hughes", "--set", "models.hughes.law=greenshields", "--workers", "1"
LINE, AREA = "LINESTRING (4 0, 4 2)", box(3, 0, 5, 2)


def entry(name="stream", **keys):
    common = {"kind": "one-way", "scenario": SCENARIO, "window": [8, 18], "crossings": 20}
    return {"name": name} | common | EXACT | keys


def records(folder, *entries):
    write_entries(path := folder / "mine.json", list(entries))
    return path


def test_errors_are_relative_cut_off_and_total_for_a_run_without_a_result(command, tmp_path):
    full = SCENARIO + 'groups.more = { count = 4, area = "' + box(0, 0, 1, 1) + '" }\n'
    entries = [entry(), entry("off", kind="<b>odd", flow=0.1, classic_density=2 * DENSITY)]
    path = records(tmp_path, *entries, entry("ring", closed=True, kind="ring", scenario=full))
    wide = "--model", "wide", "--set", 'models.wide={kind="walker", radius=0.5}'
    status, out, _ = command("validate", path, *GREENSHIELDS, *wide, "--json", "--out", "out")
    found = json.loads(out)
    runs = {(run["model"], run["name"]): run for run in found["runs"]}
    assert status == 0 and max(runs["hughes", "stream"]["error"].values()) < 0.005
    assert runs["hughes", "off"]["error"] == pytest.approx(
        {"flow": 1, "density": 0.5, "speed": 0}, abs=0.005
    )
    assert runs["wide", "ring"]["outcome"] == "refused"
    assert runs["wide", "ring"]["error"] == {"flow": 1, "speed": 1}
    first, second = found["ranking"]
    assert (first["model"], first["failures"], second["failures"]) == ("hughes", 0, 1)
    assert first["errors"]["all open"] == pytest.approx(0.25, abs=0.005)
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "hughes comes nearest to people" in page and "<b>odd" not in page


def test_a_stall_is_a_failure_and_a_fitted_run_is_marked(command, tmp_path):
    locking = f"""
    geometry.walkable = "{box(0, 0, 8, 0.5)}"
    exits = {{ east.line = [[8, 0], [8, 0.5]], west.line = [[0, 0], [0, 0.5]] }}
    groups.a = {{ count = 1, exits = ["east"], area = "{box(0, 0, 2, 0.5)}" }}
    groups.b = {{ count = 1, exits = ["west"], area = "{box(6, 0, 8, 0.5)}" }}
    areas.area.polygon = "{box(3, 0, 5, 0.5)}"
    lines.line.line = [[4, 0], [4, 0.5]]
    run.duration = 60
    """
    path = records(tmp_path, entry("uo-050-180-180", scenario=locking))
    models = "--model", "collision_free", "--model", "hughes-juelich", "--workers", "1"
    locked, fitted = json.loads(command("validate", path, *models, "--json")[1])["runs"]
    assert (locked["outcome"], locked["found"], locked["fitted"]) == ("stalled", None, False)
    assert "around (" in locked["failure"] and fitted["fitted"]


@pytest.mark.parametrize(
    ("keys", "flags", "message"),
    [
        ({"flow": "1"}, (), "mine.json: experiments.0.flow: must be a number"),
        ({"scenario": "run.duration = 1"}, (), "scenario: needs a table [areas.area]"),
        ({"scenario": SCENARIO + "x = 1"}, GREENSHIELDS, "stream: scenario: x: unknown key"),
        ({}, ("--only", "one-wy"), "Did you mean 'one-way'"),
        ({}, ("--model", "hughs"), "Did you mean 'hughes'"),
        ({}, ("--model", "hughes", "--set", "models.walker.radius=0.2"), "but not run"),
        ({}, ("--set", "run.seed=[1, 2]"), "takes one value"),
    ],
)
def test_bad_input_is_named(command, tmp_path, keys, flags, message):
    status, _, said = command("validate", records(tmp_path, entry(**keys)), *flags)
    assert status == 2 and message in said


def test_by_default_every_kind_that_can_runs_with_its_preset():
    room, notes = line_up((), {})
    assert {"walker-juelich", "hughes-from-juelich", "floor_field"} <= room.models.keys()
    assert "walker" not in room.models and "follower is left out" in notes[0]


def test_the_shipped_records_load_and_hold_the_runs_that_presets_name():
    shipped = read_records(shipped_records())
    assert (len(shipped), sum(record.closed for record in shipped)) == (36, 7)
    for record in shipped:
        assert pedflow.load(record.tables()) and "CC BY 4.0" in record.credit
        assert record.closed or record.observed.count[-1] == pytest.approx(record.crossings, abs=1)
    for path in (ROOT / "cases" / "presets").iterdir():
        assert {*tomllib.loads(path.read_text("utf-8"))["fitted_runs"]} < {r.name for r in shipped}


def test_a_stored_record_is_read_and_scored_as_it_was(command):
    stored = ROOT / "tests" / "stored" / "format-1"
    now = command("validate", stored / "experiments.json", *GREENSHIELDS, "--json")[1]
    then, now = (
        json.loads(text) for text in ((stored / "validation.json").read_text("utf-8"), now)
    )
    assert then.keys() <= now.keys() and then["runs"][0].keys() <= now["runs"][0].keys()
    assert now["runs"][0]["measured"] == then["runs"][0]["measured"]


def write_streams(path, back=False):
    """Each second somebody enters at 1.25 m/s, swaying. With `back`, from the other end too."""
    rows = ["id,time,x,y"]
    for person in range(40 if back else 20):
        for step in range(57):
            x, y = 0.53 + step / 8, 0.4 + 0.4 * (person % 4) + 0.1 * np.sin(step)
            rows.append(
                f"{person},{person % 20 + step / 10:.1f},{8 - x if person >= 20 else x},{y}"
            )
    path.write_text("\n".join(rows), "utf-8")
    return path


def test_an_experiment_of_ones_own_is_measured_rebuilt_and_run(command, tmp_path):
    flags = "--walkable", box(0, 0, 8, 2), "--area", AREA, "--line", LINE, "--unit", "m"
    for name, back in (("one", False), ("both", True)):
        assert command("experiment", write_streams(tmp_path / f"{name}.csv", back), *flags)[0] == 0
    one, both = read_records(tmp_path / "experiments.json")
    assert one.measured == pytest.approx({"flow": 1, "density": 0.4, "speed": 1.25}, rel=0.04)
    assert (both.crossings, len(both.tables()["exits"]), len(both.tables()["sources"])) == (
        40,
        2,
        2,
    )
    found = run(both.tables(), "hughes", preset="juelich")
    assert found["outcome"] == "emptied"
    assert found["lines"]["line"]["count"] == pytest.approx(40, abs=0.1)
    assert predicted(found["series"], both)["flow"] == pytest.approx(2, rel=0.1)

    before = (tmp_path / "experiments.json").read_bytes()
    status, _, said = command("experiment", "one.csv", *flags)
    assert (status, (tmp_path / "experiments.json").read_bytes()) == (2, before)
    assert "another --name" in said
    status, _, said = command("experiment", "one.csv", *flags, "--line", "LINESTRING (0 0, 0 2)")
    assert status == 2 and "fewer than two people cross --line" in said


def test_calibration_recovers_a_free_speed_from_a_record(command, tmp_path):
    records(tmp_path, entry())
    (tmp_path / "fit.toml").write_text(
        """
        geometry = { length = 4, width = 2, periodic = true }
        groups.east = {}
        crowd.free_speed = 1.1
        run.duration = 1
        models.hughes = { law = "greenshields", cell_size = 0.5 }
        [calibration]
        parameters.free_speed = [1, 2]
        starts = 1
        experiments.mine = { records = "mine.json", only = ["one-way"] }
        """,
        "utf-8",
    )
    found = json.loads(command("calibrate", "fit.toml", "--workers", "1", "--json")[1])
    assert found["parameters"]["free_speed"]["value"] == pytest.approx(1.34, abs=0.01)
    assert found["preset"]["fitted_runs"] == ["stream"]
    assert [point["quantity"] for point in found["points"]] == ["flow", "density", "speed"]


def raw_record(name):
    entries = json.loads((SHARED_DATA / "experiments" / "experiments.json").read_text("utf-8"))
    return next(raw for raw in entries["experiments"] if raw["name"] == name)


@needs_shared_data
@pytest.mark.parametrize("name", ["uo-050-180-180", "040_c_56_h-"])
def test_rebuilding_gives_the_values_that_were_found_without_pedflow(name):
    raw = raw_record(name)
    keys = {"fps": raw["fps"], "unit": raw["unit"], "walkable": raw["walkable_wkt"]}
    tracks = open_recording(SHARED_DATA / "experiments" / raw["file"], **keys)
    own, _ = rebuild(tracks, raw["area_wkt"], raw["line_wkt"], raw["frames"])
    for key in ("crossings", "flow", "classic_density", "forward_speed"):
        assert own[key] == pytest.approx(raw[key], rel=0.02), key


@needs_shared_data
@pytest.mark.parametrize("name", ["eo-240-060-240", "ug-100-030"])
@pytest.mark.parametrize("duration", [90, 32])
def test_a_run_is_scored_as_an_independent_script_scores_it(name, duration):
    spec = importlib.util.spec_from_file_location("score", SHARED_DATA / "experiments" / "score.py")
    spec.loader.exec_module(reference := importlib.util.module_from_spec(spec))
    (record,) = read_records(shipped_records(), [name])
    tables = record.tables()
    tables["run"]["duration"] = duration
    series = run(tables, "situated")["series"]
    expected = reference.measure(series, raw_record(name))
    assert predicted(series, record) == pytest.approx({x: expected[x] for x in record.measured})
