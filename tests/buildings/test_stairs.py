"""Stairs, ramps, escalators and slow zones: speeds, capacities, and routes over them."""

import numpy as np
import pytest
from buildings import QUICK, two_storeys

from pedflow._journeys.classes import divide
from pedflow._journeys.single_people import Travellers
from scenarios import MODELS, box, job, run


def time_between(record, first, second):
    """How long the median person takes from one line to another."""
    series = record["series"]
    half = record["people"]["initial"] / 2
    start, end = (
        np.interp(half, series["lines"][name], series["time"]) for name in (first, second)
    )
    return end - start


def test_kinetic_does_not_take_the_slowness_of_a_full_flight_along():
    """If it travelled with them, as their own step does, the flight would carry 0.74 /(m s)."""
    record = run(two_storeys(100, down=False), "kinetic", preset="juelich")
    assert record["exits"]["door"]["flow"] / 2 == pytest.approx(0.88, rel=0.1)


@pytest.mark.parametrize("model", MODELS)
def test_stairs_carry_their_capacity_and_fewer_upwards(model):
    down, up = (run(two_storeys(down=way), model, **QUICK[model]) for way in (True, False))
    for record in (down, up):
        counts = [line["count"] for line in record["lines"].values()]
        assert counts == pytest.approx([60, 60], abs=1.01)  # a frame may cut a corner
    flows = [record["exits"]["door"]["flow"] / 2 for record in (down, up)]
    assert 0.9 <= flows[0] <= 1.2 and 0.7 <= flows[1] < flows[0]
    assert 0 < down["storeys"]["first"]["clear_time"] < down["stairs"]["main"]["clear_time"]
    assert down["storeys"]["ground"]["clear_time"] == pytest.approx(down["clear_time"], abs=0.1)


@pytest.mark.parametrize("model", [*MODELS, "collision_free"])
def test_a_queue_backs_up_across_the_stairs(model):
    tables = two_storeys(100) | {"run": {"duration": 70, "frame_interval": 1}}
    tables["storeys"]["ground"]["walkable"] = box(0, 2, 1, 4)
    tables["exits"]["door"] |= {"line": [[1, 2], [1, 4]], "closed": [[0, 100]]}
    record = run(tables, model, **QUICK.get(model, {}))
    assert record["outcome"] == "completed" and record["people"]["exited"] == 0
    assert record["series"]["stairs"]["main"][-1] > 25
    assert record["series"]["storeys"]["first"][-1] > 5


@pytest.mark.parametrize("model", ["collision_free", "situated", "hughes", "sfpe"])
@pytest.mark.parametrize(
    ("stairs", "seconds"),
    [
        ({"speed_down": 0.5}, np.hypot(3, 5) / 0.5),
        ({"kind": "ramp", "speed_factor": 0.5}, np.hypot(3, 5) / 0.6),
        ({"kind": "escalator", "runs": "down", "speed_down": 0.65}, np.hypot(3, 5) / 0.65),
    ],
    ids=["stairs", "ramp", "escalator"],
)
def test_a_flight_takes_the_time_that_its_speed_implies(model, stairs, seconds):
    tables = two_storeys(1, stairs=stairs, free_speed=1.2, area=box(-7, 2.5, -6, 3.5))
    tables["run"]["frame_interval"] = 0.1
    assert time_between(run(tables, model), "head", "foot") == pytest.approx(seconds, rel=0.05)


@pytest.mark.parametrize(("down", "speed"), [(True, 0.694), (False, 0.610)])
def test_by_default_stairs_are_walked_at_weidmanns_speeds(down, speed):
    time = abs(time_between(run(two_storeys(1, down=down), "collision_free"), "head", "foot"))
    assert time == pytest.approx(5 / speed, abs=0.6)


@pytest.mark.parametrize("model", [*MODELS, "sfpe"])
def test_nobody_takes_an_escalator_against_its_way(model):
    tables = two_storeys(10, stairs={"kind": "escalator", "runs": "up"})
    ends = {"lower": ("ground", 0), "upper": ("first", -5)}
    side = {end: {"storey": s, "line": [[x, 0], [x, 1]]} for end, (s, x) in ends.items()}
    tables["stairs"]["side"] = side | {"rise": 3, "speed_factor": 0.6}
    record = run(tables, model, **QUICK.get(model, {}))
    assert record["outcome"] == "emptied" and record["lines"]["foot"]["count"] < 0.1


@pytest.mark.parametrize("model", [*MODELS, "sfpe"])
def test_a_slow_zone_delays_those_in_it_and_is_walked_round(model):
    def time(polygon):
        tables = {
            "geometry": {"length": 12, "width": 4},
            "groups": {"one": {"count": 1, "area": box(0, 1, 1, 2), "free_speed": 1.2}},
            "zones": {"mud": {"polygon": polygon, "speed": 0.3}} if polygon else {},
            "run": {"duration": 100, "frame_interval": 0.1},
        }
        series = run(tables, model, **QUICK.get(model, {}))["series"]
        return np.interp(0.5, series["exits"]["east end"], series["time"])

    free = time(None)
    assert time(box(4, 0, 8, 4)) - free == pytest.approx(4 / 0.3 - 4 / 1.2, rel=0.12)
    assert time(box(4, 0, 8, 2)) - free < 2.5


def test_whoever_looks_back_on_a_flight_takes_no_second_turn():
    setup = job(two_storeys(3, stacked=False), "walker").setup()
    (flight,), ids = setup.zones, np.arange(3)
    travellers = Travellers(divide(setup, as_fields=False), np.random.default_rng(0))
    travellers.add(0 * ids, np.full(3, 1.3), at_start=True)
    on, down = np.tile(flight.area.centroid.coords, (3, 1)), -np.tile(flight.uphill, (3, 1))

    def standing(time, position, direction):
        return np.sum(travellers.update(time, ids, 0 * ids, position, direction).top_speed == 0)

    assert standing(0, on, down) == 1  # two may go at once
    assert standing(10, on, -down) == standing(10.1, on, down) == 0
    assert standing(20, on + 50, down) == 0
    assert standing(30, on, -down) == 1  # but coming back is a new way
