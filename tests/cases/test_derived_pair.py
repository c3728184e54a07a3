"""The closure and the law "juelich", which were derived from the fitted agents."""

import tomllib

import pytest

import pedflow
from pedflow._scenario.loading import load_sweep
from scenarios import ROOT, corridor, mean_speed

PAIR = {"kinetic": {"closure": "juelich"}, "hughes": {"law": "juelich"}}
PRESET = tomllib.loads((ROOT / "cases/presets/juelich-situated.toml").read_text("utf-8"))


@pytest.mark.parametrize("name", ["closure", "law"])
def test_the_shipped_pair_was_derived_from_the_present_preset(name):
    path = ROOT / f"pedflow/_physics/derived/juelich-{name}.toml"
    origin = tomllib.loads(path.read_text("utf-8"))["origin"]
    assert origin["rules"].items() >= PRESET["parameters"].items()
    assert origin.items() >= PRESET["crowd"].items()
    assert origin["fitted_runs"] == PRESET["fitted_runs"]


@pytest.mark.parametrize("model", PAIR)
def test_a_level_brings_the_crowd_of_its_agents_unless_the_scenario_states_one(model):
    tables = corridor(duration=1) | {"models": {model: PAIR[model]}}
    setting = load_sweep(tables).first
    assert setting.crowd(model).jam_density == PRESET["crowd"]["jam_density"]
    assert "Jülich" in setting.provenance(model)
    assert load_sweep(tables, {"crowd.free_speed": 1.1}).first.crowd(model).free_speed == 1.1
    assert pedflow.run(pedflow.load(tables), model).runs[0]["warnings"] == []


@pytest.mark.parametrize(("density", "two_way"), [(0.7, False), (2, False), (2.5, True)])
def test_the_levels_walk_like_their_agents(density, two_way):
    tables = corridor(density, two_way, 12, 4.3, duration=60)
    agents = mean_speed(tables, "situated", 3, preset="juelich")
    kinetic, hughes = (mean_speed(tables, model, **keys) for model, keys in PAIR.items())
    assert kinetic == pytest.approx(agents, abs=0.1)
    assert hughes == pytest.approx(agents, abs=0.1)
    assert two_way or hughes == pytest.approx(kinetic, abs=0.05)  # only kinetic has noise
