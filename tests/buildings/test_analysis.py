"""What an engineer reports: the hand calculation, percentiles, maps, recordings and the tests."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from buildings import QUICK, two_storeys
from typer.testing import CliRunner

import pedflow
from pedflow._cli import app
from pedflow._measurement.service import LEVELS, worst_level
from pedflow._statistics.percentiles import fewest_for_interval, percentile_with_interval
from pedflow._studies.verification.standard_tests import TESTS
from scenarios import box, plan, room, run


def test_the_hand_calculation_gives_the_handbooks_time_at_a_door():
    record = run(room(100, door=((6, 2), (6, 3))), "sfpe")
    assert record["exits"]["door"]["flow"] == pytest.approx(1.3 * 0.7, rel=0.01)
    assert record["clear_time"] == pytest.approx(100 / (1.3 * 0.7), rel=0.015)


def test_the_hand_calculation_finds_the_narrowest_door_on_the_way():
    rooms = (
        "POLYGON ((0 0, 6 0, 6 2, 6.2 2, 6.2 0, 12 0, 12 6, 6.2 6, 6.2 2.8, 6 2.8, 6 6, 0 6, 0 0))"
    )
    record = run(plan(rooms, [[12, 0], [12, 6]], count=40, area=box(0, 0, 6, 6)), "sfpe")
    assert record["exits"]["door"]["flow"] == pytest.approx(1.3 * 0.5, rel=0.02)


def test_the_hand_calculation_shares_a_crowd_between_doors_by_their_widths():
    tables = room(100, door=((6, 2), (6, 3)))
    tables["exits"]["wide"] = {"line": [[0, 1], [0, 3]]}
    assert run(tables, "sfpe")["clear_time"] == pytest.approx(100 / (1.3 * 2.4), rel=0.12)


def test_the_hand_calculation_has_the_handbooks_flow_on_its_stairs():
    """Steps of 18 cm × 28 cm pass 1.01 people a second on each metre of effective width."""
    record = run(two_storeys(stairs={"rise": 5 * 18 / 28}), "sfpe")
    assert record["exits"]["door"]["flow"] == pytest.approx(1.01 * 1.7, rel=0.03)


def test_the_interval_of_a_percentile_holds_it_95_times_in_100():
    samples = np.random.default_rng(1).random((2000, 150))
    found = np.array([percentile_with_interval(sample, 0.95) for sample in samples])
    assert 0.94 < np.mean((found[:, 1] <= 0.95) & (found[:, 2] >= 0.95)) < 0.99
    assert np.median(found[:, 0]) == pytest.approx(0.95, abs=0.005)
    fewest = fewest_for_interval(0.95)
    ends = [percentile_with_interval(range(n), 0.95)[2] for n in (fewest - 1, fewest)]
    assert (fewest, ends) == (72, [np.inf, 71])


def test_replicas_are_added_until_the_percentile_is_precise(tmp_path):
    tables = room(3, start_time={"distribution": "uniform", "low": 0, "high": 3})
    tables |= {"models": {"situated": {}, "sfpe": {}}}
    tables["run"] |= {"frame_interval": 0.5, "precision": 0.3, "most_replicas": 90}
    results = pedflow.compare(pedflow.load(tables), workers=1)
    agents, by_hand = results.percentiles
    times = sorted(run["clear_time"] for run in results.runs if run["model"] == "situated")
    assert (agents["replicas"], agents["clear_time"]) == (72, times[68])
    assert agents["interval"] == [times[63], times[71]]
    assert (by_hand["replicas"], by_hand["is_random"]) == (1, False)
    (tmp_path / "results.json").write_text(json.dumps(results.to_dict()))
    assert pedflow.load_results(tmp_path).percentiles == results.percentiles

    changes = {"run.precision": 0.001, "run.most_replicas": 5}
    capped = pedflow.compare(pedflow.load(tables, changes), models=["situated"], workers=1)
    assert len(capped.runs) == 5 and "is not known to within 0.1 %" in capped._repr_html_()


@pytest.mark.parametrize(("density", "level"), [(0.2, "A"), (0.9, "D"), (1.6, "E"), (4.3, "F")])
def test_a_standing_crowd_has_one_level_of_service_at_all_levels(density, level):
    tables = plan(
        box(0, 0, 10, 10), [[10, 4], [10, 6]], 12, count=round(100 * density), start_time=99
    )
    tables["models"] = {"walker": {}, "hughes": {"cell_size": 0.5}}
    (scene,) = pedflow.compare(pedflow.load(tables), workers=1)._comparison.scenes
    for above in scene.times_above().values():
        assert LEVELS[int(np.median(worst_level(above)))] == level
        assert np.median(above[-1]) == pytest.approx(12 * (density > 4))


@pytest.mark.parametrize("model", ["situated", "hughes"])
def test_a_recording_is_in_the_plans_coordinates_and_is_measured_by_storey(model, tmp_path):
    scenario = pedflow.load(two_storeys(12) | {"models": {model: QUICK[model]}})
    pedflow.run(scenario, model, out=tmp_path)
    (path,) = (p for p in tmp_path.iterdir() if p.suffix in (".sqlite", ".npz"))
    with pytest.raises(pedflow.InputError, match=r"Choose one with `storey`.*ground, first, main"):
        pedflow.measure(path)
    start = pedflow.measure(path, storey="first", area=box(-10, 0, -5, 6), frames=(0, 0))
    assert start.classic_density == pytest.approx(12 / 30, rel=0.02)
    for storey, x, people in (("main", -2.5, 12), ("first", -2.5, 0), ("ground", 1.5, 12)):
        across = pedflow.measure(path, storey=storey, line=f"LINESTRING ({x} 0, {x} 6)")
        assert across.crossings == pytest.approx(people, abs=0.1)
    for storey, x in (("first", -5), ("main", -5), ("main", 0), ("ground", 0)):  # the flight's ends
        across = pedflow.measure(path, storey=storey, line=f"LINESTRING ({x} 0, {x} 6)")
        is_warned = model == "hughes" and "a cell inwards" in "".join(across.warnings)
        assert (across.crossings == pytest.approx(12, abs=0.1)) != is_warned
    if model == "situated":
        with closing(sqlite3.connect(path)) as database:
            found = database.execute("SELECT DISTINCT storey FROM trajectory_data").fetchall()
        assert sorted(found) == [("first",), ("ground",), ("main",)]


def test_the_report_of_a_building_shows_its_storeys_and_its_maps(tmp_path):
    tables = two_storeys(20, via=["desk"]) | {"models": {"situated": {}, "sfpe": {}}}
    tables["stops"] = {"desk": {"storey": "ground", "polygon": box(2, 2, 4, 4)}}
    pedflow.compare(pedflow.load(tables), workers=1).save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    for words in ("Storey first", "Stairs main", "Exit door", "The hand calculation gives"):
        assert words in page
    assert {"service.png", "plan.png"} <= {path.name for path in (tmp_path / "figures").iterdir()}


def verdicts(*words):
    ended = CliRunner().invoke(app, ["verify", *words, "--workers", "1", "--json"])
    assert ended.exit_code == 0
    return {(v["test"], v["model"]): v for v in json.loads(ended.stdout)}


def test_there_are_all_28_standard_tests():
    wanted = {f"rimea-{n}" for n in range(1, 17)} | {f"imo-{n}" for n in range(1, 13)}
    assert {name.rstrip("abcd") for name in TESTS} == wanted


def test_the_fitted_agents_pass_the_small_standard_tests():
    names = ["rimea-2", "imo-3", "imo-4", "rimea-5", "imo-7", "imo-10", "rimea-14"]
    found = verdicts(*names, "--model", "situated", "--preset", "juelich")
    assert [v["outcome"] for v in found.values()] == ["pass"] * len(names)
    assert [test for (test, _), v in found.items() if v["criterion_by"] == "standard"] == ["imo-4"]


def test_a_test_fails_for_a_wide_door_and_does_not_apply_to_a_model_without_stairs():
    wide = verdicts("imo-4", "--model", "sfpe", "--set", "exits.door.line=[[8, 1], [8, 4]]")
    assert wide["imo-4", "sfpe"]["passed"] is False
    (flat,) = verdicts("imo-2", "--model", "floor_field").values()
    assert (flat["outcome"], flat["passed"]) == ("not applicable", None)
    assert flat["measured"] == "it cannot follow stairs"
    (old_name,) = verdicts("counterflow", "--model", "sfpe").values()
    assert old_name["outcome"] == "not applicable"
