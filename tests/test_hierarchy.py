"""On floor plans, the derived levels stay near the agents, and no level notices how a plan lies."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from pedflow.modelling import check_model
from scenarios import box, plan, run, time_out

DERIVED = {"kinetic": {"closure": "derived"}, "hughes": {"law": "derived"}}
FLOORS = {
    "door": plan(box(0, 0, 6, 6), [[6, 2], [6, 3.1]], count=60),
    "corner": plan(
        (shapely.box(0, 0, 9, 2) | shapely.box(7, 0, 9, 6)).wkt,
        [[7, 6], [9, 6]],
        count=35,
        area=box(0, 0, 7, 2),
    ),
    "wall end": plan(
        (shapely.box(0, 0, 9, 8) - shapely.box(0, 3.9, 5, 4.1)).wkt,
        [[1, 8], [4, 8]],
        count=35,
        area=box(0, 0, 5, 3.9),
    ),
}


@pytest.mark.parametrize("name", FLOORS)
def test_the_derived_levels_empty_a_floor_within_a_tenth_of_the_agents_time(name):
    def times(model, replicas=1, **keys):
        runs = [run(FLOORS[name], model, replica=r, **keys) for r in range(replicas)]
        return np.mean([[time_out(r, 0.5), time_out(r, 0.9)] for r in runs], axis=0)

    agents = times("situated", 16)
    for model, keys in DERIVED.items():
        assert times(model, **keys) == pytest.approx(agents, rel=0.1), model


@pytest.mark.parametrize(
    ("model", "keys"),
    [*((m, {}) for m in ("walker", "situated", "kinetic", "hughes")), *DERIVED.items()],
)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_turning_and_sliding_a_plan_leave_its_flow_alone(model, keys, seed):
    assert check_model(model, keys, properties=["turning"], examples=1, seed=seed) == {"turning": 1}


def test_the_property_notices_a_lattice():
    with pytest.raises(AssertionError, match=r"turning: .* but .* when it is turned"):
        check_model("kinetic", {"space": "cells"}, properties=["turning"], examples=15)


@pytest.mark.slow
def test_platoons_reach_the_end_of_a_corridor_as_sharp_as_the_agents_do():
    rate = [[start, 3 * (start % 10 == 0)] for start in range(0, 60, 5)]
    tables = plan(box(0, 0, 30, 3.4), [[30, 0], [30, 3.4]], duration=80)
    tables["sources"] = {"in": {"group": "everyone", "line": [[0, 0], [0, 3.4]], "rate": rate}}

    def harmonic(model, replicas=1, **keys):
        runs, time = (
            [run(tables, model, replica=r, **keys)["series"] for r in range(replicas)],
            np.arange(30, 81),
        )
        out = np.mean([np.interp(time, x["time"], x["exits"]["door"]) for x in runs], axis=0)
        return abs(np.diff(out) @ np.exp(2j * np.pi * time[1:] / 10))

    agents = harmonic("situated", 16)
    for model, keys in DERIVED.items():
        assert harmonic(model, **keys) == pytest.approx(agents, rel=0.25), model


def test_derived_kinetic_leaves_nobody_at_a_door_that_ends_in_line_with_a_cell():
    record = run(plan(box(0, 0, 5, 4), [[5, 2], [5, 3]], count=10), "kinetic", closure="derived")
    assert record["outcome"] == "emptied" and record["evacuation_time"] < 8


def test_light_open_counterflow_locks_neither_the_agents_nor_their_equation():
    ends = {"east": [[12, 0], [12, 4.3]], "west": [[0, 0], [0, 4.3]]}
    tables = {
        "geometry": {"walkable": box(0, 0, 12, 4.3)},
        "exits": {name: {"line": line} for name, line in ends.items()},
        "groups": {name: {"exits": [name]} for name in ends},
        "sources": {
            "many": {"group": "east", "line": ends["west"], "rate": [[0, 3.4], [30, 0]]},
            "few": {"group": "west", "line": ends["east"], "rate": [[0, 0.85], [30, 0]]},
        },
        "run": {"duration": 70},
    }
    for model, keys in (("situated", {}), ("kinetic", {"closure": "derived"})):
        assert {run(tables, model, replica=r, **keys)["outcome"] for r in range(2)} == {"emptied"}
