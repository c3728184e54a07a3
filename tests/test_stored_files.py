"""Files that earlier releases wrote must still open, and today's must hold all that they did.

Add samples, and never replace one. Presets, closures, laws, upscaling.json and the exports of
trajectories have their tests beside those of their commands.
"""

import gzip
import json
import shutil
import tomllib
from xml.etree import ElementTree

import pytest
import xarray
from samples import FORMAT_1, lost_keys, read
from typer.testing import CliRunner

import pedflow
from pedflow._cli import app
from pedflow._physics.derived.law import Law
from pedflow._runs.runner import Runner
from pedflow._scenario.loading import load_sweep
from pedflow._scenario.scenario import sweep_of
from pedflow._studies.calibration.calibrate import calibrate
from pedflow.continuum._derived_law import DerivedLaw
from scenarios import box, corridor, room

PLACES = ["--area", box(0, 0, 3, 2), "--line", "LINESTRING (2.3 0, 2.3 2)"]
RECORDING = FORMAT_1 / "trajectories.sqlite"
FORMAT_2, FORMAT_3 = FORMAT_1.parent / "format-2", FORMAT_1.parent / "format-3"


def holds(tables, part):
    if not isinstance(part, dict):
        return tables == part
    return all(holds(tables[key], value) for key, value in part.items())


def command(*words):
    ended = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert ended.exit_code == 0
    return ended.stdout


def assert_nothing_lost(name, folder):
    """Of the JSON and CSV files in a folder of samples."""
    samples = [path for path in (FORMAT_1 / name).iterdir() if path.suffix in (".json", ".csv")]
    assert samples
    for path in samples:
        assert lost_keys(read(path), read(folder / path.name)) == [], path.name


def test_a_stored_scenario_and_stored_results_load_whole():
    stored = json.loads((FORMAT_1 / "results.json").read_text("utf-8"))["scenario"]
    assert holds(pedflow.load(FORMAT_1 / "results.json").to_dict(), stored)
    assert holds(pedflow.load(FORMAT_1 / "scenario.toml").to_dict()["groups"], stored["groups"])


@pytest.mark.parametrize("name", ["trajectories.sqlite", "fields.npz"])
def test_a_stored_recording_is_measured(name):
    start = pedflow.measure(FORMAT_1 / name, area=box(0, 0, 3, 2), frames=(0, 0))
    assert (start.fps, start.classic_density) == (2, pytest.approx(4 / 6))
    whole = pedflow.measure(FORMAT_1 / name, line="LINESTRING (2.3 0, 2.3 2)")
    assert whole.crossings == pytest.approx(4, rel=0.15)


def test_a_stored_recording_on_cut_cells_is_measured():
    path = FORMAT_2 / "fields.npz"
    start = pedflow.measure(path, area=box(0, 0, 1.1, 1.5), frames=(0, 0))
    assert start.classic_density == pytest.approx(4 / 1.65, rel=0.06)  # the top cells reach beyond
    assert pedflow.measure(path, line="LINESTRING (2.3 0, 2.3 1.54)").crossings == pytest.approx(
        4, abs=0.001
    )


def test_a_stored_building_loads_whole_with_its_results():
    stored = json.loads((FORMAT_3 / "results.json").read_text("utf-8"))
    assert holds(
        pedflow.load(FORMAT_3 / "scenario.toml").to_dict()["stairs"], stored["scenario"]["stairs"]
    )
    today = pedflow.load_results(FORMAT_3).to_dict()
    assert holds(today, stored)


@pytest.mark.parametrize("name", ["trajectories.sqlite", "fields.npz"])
def test_a_stored_recording_of_a_building_is_measured_by_storey(name):
    start = pedflow.measure(FORMAT_3 / name, storey="first", area=box(-2, 0, 2, 2.2), frames=(0, 0))
    assert start.classic_density == pytest.approx(3 / 8.8, rel=0.01)
    out = pedflow.measure(FORMAT_3 / name, storey="first", line="LINESTRING (-1 0, -1 1)")
    assert out.crossings == pytest.approx(3, abs=0.01)


def test_a_stored_law_of_fitted_agents_brings_their_crowd():
    tables = corridor() | {"models": {"hughes": {"law": str(FORMAT_2 / "fitted-law.toml")}}}
    crowd = load_sweep(tables).first.crowd("hughes")
    assert (crowd.free_speed, crowd.jam_density, crowd.impatience) == (1.3709, 6.8999, 1)


def test_a_stored_law_with_two_forms_gives_a_plan_its_own_diffusion_and_counterflow():
    law = Law(**tomllib.loads((FORMAT_2 / "two-form-law.toml").read_text("utf-8")))
    for tables, diffusion, two_way in (
        (corridor(), 1.7953, law.speeds),
        (room(), 0.4814, law.two_way_on_plans),
    ):
        setting = load_sweep(tables | {"models": {"hughes": {"law": law}}}).first
        derived = DerivedLaw(law, setting.setup("hughes"))
        assert derived.diffusion * derived.by_density.max() == pytest.approx(diffusion, rel=0.01)
        assert derived._by_share.values[16, 2] == pytest.approx(two_way[16][3] / two_way[16][1])


def test_a_stored_law_and_a_stored_preset_bring_their_impatience():
    models = {
        "hughes": {"law": str(FORMAT_2 / "impatient-law.toml")},
        "situated": {"preset": str(FORMAT_1 / "impatient-preset.toml")},
    }
    setting = load_sweep(room() | {"models": models}).first
    for model in models:
        assert setting.setup(model).routing.impatience == pytest.approx(2.096, abs=0.001)


def test_a_stored_law_with_doors_loads_whole_and_sets_their_flow():
    path = FORMAT_2 / "law.toml"
    tables = room(150, door=[[6, 2], [6, 3.03]]) | {"models": {"hughes": {"law": str(path)}}}
    scenario = pedflow.load(tables)
    assert holds(
        scenario.to_dict()["models"]["hughes"]["law"], tomllib.loads(path.read_text("utf-8"))
    )
    (run,) = pedflow.compare(scenario, workers=1).runs
    assert run["exits"]["door"]["flow"] == pytest.approx(4.269, rel=0.05)


def test_a_plans_summary_keeps_its_keys_and_its_page_gave_a_scenario_that_loads(tmp_path):
    folder = FORMAT_2 / "plan"
    printed = command("plan", folder / "hall.geojson", "--out", tmp_path, "--json")
    assert lost_keys(read(folder / "stdout.json"), json.loads(printed)) == []
    assert list(pedflow.load(folder / "hall.toml").to_dict()["exits"]) == ["exit"]


def test_a_lost_key_or_a_changed_kind_is_noticed():
    stored = {"runs": [{"speed": 1.5, "error": None, "exits": {"door": 1}}], "title": "a"}
    today = {"runs": [{"speed": 1, "error": "why", "exits": {}}], "title": 2, "new": 0}
    assert lost_keys(stored, today) == [".runs[].exits.door", ".title"]


@pytest.mark.parametrize("name", ["compare", "critical"])
def test_stored_results_run_again_and_give_the_same_keys_and_columns(name, tmp_path):
    scenario = pedflow.load(FORMAT_1 / name / "results.json")
    assert holds(scenario.to_dict(), read(FORMAT_1 / name / "results.json")["scenario"])
    pedflow.compare(scenario, workers=1).save(tmp_path)
    assert_nothing_lost(name, tmp_path)


@pytest.mark.parametrize("name", ["compare", "critical"])
def test_stored_results_open_and_are_drawn_without_a_run(name, tmp_path, monkeypatch):
    monkeypatch.delattr("pedflow._runs.jobs.Job.start")
    results, stored = pedflow.load_results(FORMAT_1 / name), read(FORMAT_1 / name / "results.json")
    assert holds(results.to_dict(), stored)
    assert results.plot(tmp_path / "again.png").axes
    results.save(tmp_path)
    assert read(tmp_path / "results.json")["runs"] == stored["runs"]


def test_the_finished_runs_of_another_version_are_neither_used_nor_touched(tmp_path):
    store = shutil.copytree(FORMAT_1 / "compare" / "finished-runs", tmp_path / "finished-runs")
    (old,) = store.iterdir()
    contents, scenario = old.read_bytes(), pedflow.load(FORMAT_1 / "compare" / "results.json")
    runs = pedflow.compare(scenario, workers=1, resume=tmp_path).runs
    assert (old.read_bytes(), len(list(store.iterdir()))) == (contents, 1 + len(runs))
    for path in store.iterdir():
        assert json.loads(gzip.decompress(path.read_bytes())).keys() >= {"format", "name", "result"}


def test_a_stored_calibration_is_made_again_and_its_preset_loads():
    stored = read(FORMAT_1 / "calibrate" / "calibration.json")
    fit = calibrate(
        load_sweep(FORMAT_1 / "calibrate" / "calibration.json"), None, Runner(workers=1)
    )
    assert lost_keys(stored, json.loads(json.dumps(fit.to_dict()))) == []
    scenario = pedflow.load(corridor() | {"models": {"hughes": {"preset": stored["preset"]}}})
    assert (
        sweep_of(scenario).first.setup().free_speed == stored["parameters"]["free_speed"]["value"]
    )


def test_the_closure_and_the_law_of_a_stored_upscaling_load_whole():
    stored = read(FORMAT_1 / "upscale" / "upscaling.json")
    models = {"kinetic": {"closure": stored["closure"]}, "hughes": {"law": stored["law"]}}
    tables = {"models": models, "upscale": stored["upscale"]}
    assert holds(pedflow.load(corridor() | tables).to_dict(), tables)


def test_claims_keep_their_keys(tmp_path):
    command("reproduce", "wang", "--quick", "--workers", 1, "--out", tmp_path)
    assert_nothing_lost("reproduce", tmp_path)


@pytest.mark.parametrize(
    ("name", "flags"),
    [("measure", "--track straight --gaussian 0.5 --cell-size 1"), ("diagram", "--workers 1")],
)
def test_what_is_measured_keeps_its_keys_and_columns(name, flags, tmp_path):
    printed = command(name, RECORDING, *PLACES, *flags.split(), "--out", tmp_path, "--json")
    (tmp_path / "stdout.json").write_text(printed, "utf-8")
    assert_nothing_lost(name, tmp_path)


def test_a_stored_measured_diagram_serves_as_measurements():
    path = FORMAT_1 / "diagram" / "diagram.csv"
    (point,) = pedflow.load(corridor() | {"measurements": path}).to_dict()["measurements"]
    assert point["speed"] == float(read(path)[0]["speed"])


@pytest.mark.parametrize(
    "words",
    [
        ("exponents", FORMAT_1 / "critical" / "diagram.csv"),
        ("verify", "rimea-1", "--model", "situated", "--workers", 1),
    ],
    ids=["exponents", "verify"],
)
def test_printed_json_keeps_its_keys(words):
    today = json.loads(command(*words, "--json"))
    assert lost_keys(read(FORMAT_1 / f"{words[0]}.json"), today) == []


def test_fields_are_exported_to_netcdf_as_they_were(tmp_path):
    pedflow.convert(FORMAT_1 / "fields.npz", tmp_path / "fields.nc")
    stored = xarray.load_dataset(FORMAT_1 / "convert" / "fields.nc")
    today = xarray.load_dataset(tmp_path / "fields.nc")
    xarray.testing.assert_allclose(stored, today[list(stored)])
    assert all(holds(today[name].attrs, stored[name].attrs) for name in stored.variables)


def test_fields_are_exported_to_paraview_as_they_were(tmp_path):
    def elements(folder):
        paths = [folder / "fields.pvd", *folder.glob("*/*.vtu")]
        found = ((path.name, e) for path in paths for e in ElementTree.parse(path).iter())
        return {(name, element.tag, *element.attrib.items()) for name, element in found}

    pedflow.convert(FORMAT_1 / "fields.npz", tmp_path / "fields.pvd")
    assert set() < elements(FORMAT_1 / "convert") <= elements(tmp_path)


@pytest.mark.parametrize(
    ("path", "states"),
    [
        (FORMAT_2 / "closure.toml", "states_on_plans"),
        (FORMAT_3 / "closure.toml", "states_in_passages"),
        (FORMAT_3 / "crossing-closure.toml", "crossings"),
    ],
)
def test_a_stored_closure_loads_whole(path, states):
    scenario = pedflow.load(room() | {"models": {"kinetic": {"closure": str(path)}}})
    closure = json.loads(json.dumps(scenario.to_dict()))["models"]["kinetic"]["closure"]
    assert closure == tomllib.loads(path.read_text("utf-8")) and closure[states]
