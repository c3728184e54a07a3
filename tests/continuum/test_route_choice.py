"""Which way the density takes, under each choice of [routing]."""

import numpy as np
import pytest
import shapely

from scenarios import box, corridor, plan, room, run, start

both_back_ends = pytest.mark.parametrize("backend", ["grid", "fipy"])


def two_doors(duration=200):
    """Everybody starts nearer to the narrow door."""
    tables = plan(box(0, 0, 12, 6), [[0, 2.5], [0, 3.3]], duration, count=90, area=box(0, 0, 5, 6))
    tables["exits"]["far"] = {"line": [[12, 2], [12, 4]]}
    return tables


def early_run(choice, **keys):
    return run(two_doors(15) | {"routing": {"choice": choice}}, "hughes", **keys)


def test_a_queue_sends_people_to_the_further_door():
    assert run(two_doors(), "hughes")["exits"]["far"]["count"] > 45


def test_discomfort_moves_the_divide_between_two_exits_as_the_costs_say():
    tables = plan(box(-10, 0, 10, 1), [[-10, 0], [-10, 1]], count=30, area=box(0, 0, 10, 1))
    tables["exits"]["right"] = {"line": [[10, 0], [10, 1]]}
    frame = start(tables, "hughes", law="greenshields", discomfort=0.5).advance(1e-6)
    empty, crowded = 1 / 1.34, 1 / (1.34 * (1 - 3 / 5.4)) + 0.5 * 3**2
    divide = frame.position[frame.direction[0, :, 0] < 0, 0].max() + 0.1
    assert divide == pytest.approx(5 * (1 - empty / crowded), abs=0.15)


@both_back_ends
def test_the_shortest_way_leaves_the_further_door_unused(backend):
    quickest, shortest = (early_run(choice, backend=backend) for choice in ("quickest", "shortest"))
    assert shortest["exits"]["far"]["count"] < 1 < quickest["exits"]["far"]["count"]
    assert "routing" not in " ".join(quickest["warnings"] + shortest["warnings"])


@pytest.mark.parametrize(
    ("routing", "keys", "jams"),
    [
        ({"choice": "shortest"}, {}, False),
        ({"choice": "shortest"}, {"diffusion": 0}, True),
        ({"interval": 2}, {}, True),
        ({"interval": 2}, {"diffusion": 0.1}, False),
    ],
)
def test_a_door_carries_its_capacity_or_the_run_says_why_not(routing, keys, jams):
    record = run(room(60) | {"routing": routing}, "hughes", **keys)
    share = record["exits"]["door"]["flow"] / (1.5 * 1.225)  # Weidmann's greatest flow
    assert share < 0.9 if jams else share == pytest.approx(1, abs=0.02)
    assert ("Set diffusion = 0.1" in " ".join(record["warnings"])) == jams


@both_back_ends
@pytest.mark.parametrize(
    ("routing", "changes"),
    [
        ({}, [True, True, True, True]),
        ({"interval": 2}, [False, True, False, True]),
        ({"choice": "shortest"}, [False, False, False, False]),
    ],
)
def test_routes_change_only_when_the_interval_is_over(backend, routing, changes):
    simulation = start(two_doors() | {"routing": routing}, "hughes", backend=backend)
    directions = [simulation.advance(time).direction for time in (0.5, 1.5, 2.5, 3.5, 4.5)]
    assert np.diff(directions, axis=0).any(axis=(1, 2, 3)).tolist() == changes


@both_back_ends
def test_discomfort_overrules_the_shortest_way_and_says_so(backend):
    record = early_run("shortest", backend=backend, discomfort=0.5)
    assert record["exits"]["far"]["count"] > 1
    assert any("discomfort makes people avoid crowds" in line for line in record["warnings"])


@pytest.mark.parametrize(("routing", "warned"), [({}, False), ({"choice": "quickest"}, True)])
def test_a_group_with_a_direction_says_that_it_cannot_take_the_quickest_way(routing, warned):
    tables = corridor(duration=1) | {"routing": routing}
    floor = shapely.box(0, 0, 8, 4) - shapely.box(3, 1, 4, 2)
    tables["geometry"] = {"walkable": floor.wkt, "periodic": True}
    assert ("keeps the shortest route" in " ".join(run(tables, "hughes")["warnings"])) == warned


@pytest.mark.parametrize("impatience", [0.5, 3])
def test_impatience_weighs_the_time_that_a_crowd_costs(impatience):
    tables = plan(box(-10, 0, 10, 1), [[-10, 0], [-10, 1]], count=20, area=box(0, 0, 10, 1))
    tables["exits"]["right"] = {"line": [[10, 0], [10, 1]]}
    tables["crowd"] = {"impatience": impatience}
    frame = start(tables, "hughes", law="greenshields").advance(1e-6)
    crowded = 1 + impatience * (1 / (1 - 2 / 5.4) - 1)
    divide = frame.position[frame.direction[0, :, 0] < 0, 0].max() + 0.1
    assert divide == pytest.approx(5 * (1 - 1 / crowded), abs=0.15)


@pytest.mark.parametrize("model", ["walker", "situated", "kinetic"])
def test_the_impatient_leave_a_queue_sooner_but_not_the_shortest_way(model):
    def at_far_door(impatience, choice="quickest"):
        tables = two_doors(12) | {
            "crowd": {"impatience": impatience},
            "routing": {"choice": choice},
        }
        keys = {"cell_size": 0.33} if model == "kinetic" else {}
        return run(tables, model, **keys)["exits"]["far"]["count"]

    assert at_far_door(3) > at_far_door(0.2) + 3
    assert at_far_door(3, "shortest") == at_far_door(1, "shortest")
