"""The preset "juelich" of the agents and their equation, also where it was not fitted."""

import tomllib

import numpy as np
import pytest

import pedflow
from scenarios import ROOT, corridor, mean_speed, run

pytestmark = pytest.mark.parametrize("model", ["situated", "kinetic"])


@pytest.mark.parametrize("width", [1.8, 3])
def test_one_way_speeds_are_those_of_the_experiments(model, width):
    points = pedflow.load(corridor()).to_dict()["measurements"]
    errors = [
        mean_speed(corridor(p["density"], False, 12, width, duration=60), model, preset="juelich")
        - p["speed"]
        for p in points
        if p["traffic"] == "one-way"
    ]
    assert len(errors) == 11
    # Both were fitted mostly to open floors, and so are held to a tenth of the free speed.
    assert np.sqrt(np.mean(np.square(errors))) < 0.134


@pytest.mark.parametrize(("density", "low", "high"), [(1, 0.85, 1.2), (2, 0.6, 0.9), (2.5, 0.4, 1)])
@pytest.mark.slow
def test_counterflow_keeps_moving_for_five_minutes(model, density, low, high):
    tables = corridor(density, True, 10, 3, duration=300, warmup=240, frame_interval=1)
    assert low < mean_speed(tables, model, 3 if model == "situated" else 1, preset="juelich") < high


def test_dense_counterflow_locks_only_when_the_floor_is_full(model):
    preset = tomllib.loads((ROOT / f"cases/presets/juelich-{model}.toml").read_text("utf-8"))
    jam = preset["crowd"]["jam_density"]
    dense = corridor(2.5, True, 20, 4, duration=200)
    full = corridor(jam, True, 50 / jam**0.5, 10 / jam**0.5, duration=5)  # with no cell to spare
    assert run(dense, model, preset="juelich")["speed"] > 0.45
    assert run(full, model, preset="juelich")["speed"] < 0.02
