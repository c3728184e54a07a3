"""Storeys that lie above each other become one floor, whose seams nobody notices."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from buildings import QUICK, two_storeys
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.affinity import rotate

import pedflow
from pedflow._geometry.cut_grid import cut_grid
from pedflow._geometry.walls import index_walls, stepped
from pedflow._particle_engine.neighbours import near_people
from pedflow._particle_engine.pairs import list_pairs
from pedflow._scenario.scenario import sweep_of
from scenarios import box, job, run, start


def floor_of(tables):
    return job(tables, "hughes").setup().floor


def test_storeys_that_are_not_in_each_others_way_stay_where_they_are():
    floor = floor_of(two_storeys(stacked=False))
    assert floor.area.geom_type == "Polygon" and not len(floor.seams)
    assert floor.area.area == pytest.approx(30 + 10 + 30)
    assert [(p.name, p.elevation) for p in floor.parts] == [
        ("ground", 0),
        ("first", 3),
        ("main", 0),
    ]


@pytest.mark.parametrize("angle", [0, 33, 90, 200])
def test_a_seam_has_its_true_width_on_any_grid(angle):
    floor = floor_of(two_storeys(angle=angle))
    faces = cut_grid(floor, 0.37).faces
    across = faces.select(np.flatnonzero(faces.on_seam))
    widths = [across.width[across.side == side].sum() for side in (0, 2)]
    assert np.hypot(*widths) == pytest.approx(2)
    assert len(floor.rooms) == 1 and len(shapely.get_parts(floor.area)) == 2


def test_a_list_of_pairs_that_is_kept_while_people_cross_a_seam_equals_a_new_one():
    simulation = start(two_storeys(40), "walker", soft_steps=1)
    stepper, kept = simulation._stepper, 0
    for step in range(1, 1200):
        listed, position = stepper._listed, stepper.crowd.people.position.copy()
        simulation.advance(step / 100)
        now = stepper.crowd.people.position
        if listed and stepper._listed is listed and 1 < np.abs(now - position).max() < 1000:
            fresh = list_pairs(stepper._floor, now, 0.7, 0.0)
            old, new = (near_people(now, pairs, 0.7).distance for pairs in (listed.pairs, fresh))
            assert np.sort(old) == pytest.approx(np.sort(new))
            kept += 1
    assert kept > 0


def test_neighbours_are_found_across_a_seam_and_never_through_a_ceiling():
    floor = floor_of(two_storeys())
    ground, first, flight = (part.shift for part in floor.parts)
    on_landing, on_steps = np.add((-5.3, 3), first), np.add((-4.6, 3), flight)
    above_steps, below = np.add((-3.9, 3), first), np.add((1, 3), ground)
    position = np.array([on_landing, on_steps, above_steps, below, np.add((1, 3.1), first)])
    pairs = list_pairs(floor, position, 2.0, 0.8)
    assert [sorted(pair) for pair in zip(pairs.first, pairs.second, strict=True)] == [[0, 1]]
    way = position[pairs.second] + pairs.shift[pairs.image] - position[pairs.first]
    assert np.abs(way) == pytest.approx(np.array([[0.7, 0]])) and len(pairs.close) == 1
    assert stepped(index_walls(floor), position[:1], np.array([[0.7, 0]])) == pytest.approx(
        on_steps[None]
    )


@pytest.mark.parametrize("model", ["kinetic", "hughes"])
def test_a_field_takes_as_long_across_a_seam_as_without_one(model):
    plain, stacked, turned = (
        run(two_storeys(20, **how), model, **QUICK[model])["evacuation_time"]
        for how in ({"stacked": False}, {}, {"angle": 33})
    )
    assert stacked == pytest.approx(plain, rel=0.03) and turned == pytest.approx(plain, rel=0.05)


def test_a_walker_with_a_reaction_time_remembers_across_a_seam():
    tables = two_storeys(20)
    times = [
        run(tables | two_storeys(20, stacked=stacked), "walker", reaction_time=0.2)["clear_time"]
        for stacked in (False, True)
    ]
    assert times[1] == pytest.approx(times[0], rel=0.2)


@st.composite
def buildings(draw):
    """Equal storeys above each other, each with a stairwell in which the flights go to and fro."""
    storeys, angle = draw(st.integers(2, 3)), draw(st.sampled_from([0, 0, 17, 90, 131]))
    width, run, gap = (
        draw(st.floats(0.9, 1.6)),
        draw(st.floats(1, 3)),
        draw(st.sampled_from([0, 0.1])),
    )
    well = shapely.box(1.5, 1.2, 1.5 + run, 1.2 + 2 * width + 3 * gap)
    plan = shapely.box(0, 0, run + 3, well.bounds[3] + draw(st.sampled_from([0, 1.2]))) - well

    def line(storey, x, low, length):
        ends = shapely.LineString([(x, low), (x, low + length)])
        return {"storey": f"s{storey}", "line": rotate(ends, angle, (0, 0)).wkt}

    stairs = {}
    for n in range(storeys - 1):
        back = n % 2 and draw(st.booleans())
        low, ends = 1.2 + gap + back * (width + gap), [1.5, 1.5 + run][:: -1 if back else 1]
        lower, upper = line(n, ends[0], low, width), line(n + 1, ends[1], low, width)
        stairs[f"f{n}"] = {"lower": lower, "upper": upper, "rise": 0.6 * run}
    start = draw(st.sampled_from([0, {"distribution": "uniform", "low": 0, "high": 4}]))
    groups = {
        f"g{n}": {"storey": f"s{n}", "count": draw(st.integers(1, 4)), "start_time": start}
        for n in range(storeys)
    }
    return {
        "storeys": {f"s{n}": {"walkable": rotate(plan, angle, (0, 0)).wkt} for n in range(storeys)},
        "stairs": stairs,
        "exits": {"door": line(draw(st.sampled_from([0, storeys - 1])), 0, 0.3, 1.2)},
        "groups": groups,
        "run": {"duration": 120, "frame_interval": 0.25},
    }


@pytest.mark.parametrize("model", [*QUICK, "sfpe"])
@settings(max_examples=20)
@given(tables=buildings())
def test_in_any_building_nobody_is_lost_stuck_or_passes_a_ceiling(model, tables):
    scenario = pedflow.load(tables | {"models": {model: QUICK.get(model, {})}})
    frames = pedflow.frames(scenario, model)
    everybody = sum(group["count"] for group in tables["groups"].values())
    assert frames[-1].tally.exited[0] == pytest.approx(everybody, rel=1e-3)
    if model in ("kinetic", "hughes"):
        assert min(frame.density.min() for frame in frames) > -1e-9
        jam = sweep_of(scenario).first.crowd(model).jam_density
        assert max(frame.density.sum(axis=0).max() for frame in frames) <= jam + 1e-9
        return
    joined = {(s, s) for s in [*tables["storeys"], *tables["stairs"]]}
    for name, flight in tables["stairs"].items():
        ends = [flight[end]["storey"] for end in ("lower", "upper")]
        joined |= {(name, end) for end in ends} | {(end, name) for end in ends}
    joined |= {("f0", "f1"), ("f1", "f0")}  # by a quick turn on the landing between them
    for before, after in pairwise(frames):
        _, then, now = np.intersect1d(before.id, after.id, return_indices=True)
        assert set(zip(before.storey[then], after.storey[now], strict=True)) <= joined
        assert (np.hypot(*(after.position[now] - before.position[then]).T) < 1).all()


def test_the_hand_calculation_turns_from_one_flight_straight_onto_the_next():
    area = shapely.box(0, 0, 4, 3.45) - shapely.box(1.5, 1.2, 2.5, 3.45)

    def end(storey, x, y):
        return {"storey": storey, "line": [[x, y], [x, y + 1.125]]}

    tables = {
        "storeys": {name: {"walkable": area.wkt} for name in "abc"},
        "stairs": {
            "ab": {"lower": end("a", 1.5, 1.2), "upper": end("b", 2.5, 1.2), "rise": 0.6},
            "bc": {"lower": end("b", 2.5, 2.325), "upper": end("c", 1.5, 2.325), "rise": 0.6},
        },
        "exits": {"door": {"storey": "a", "line": [[0, 0.3], [0, 1.5]]}},
        "groups": {name: {"storey": name, "count": 1} for name in "abc"},
        "run": {"duration": 60},
    }
    assert run(tables, "sfpe")["outcome"] == "emptied"


def test_a_model_that_knows_no_stairs_refuses_by_name():
    for model, keys in {"floor_field": {}, "hughes": {"backend": "fipy"}}.items():
        with pytest.raises(pedflow.InputError, match=f"models.{model}: it cannot follow stairs"):
            pedflow.run(pedflow.load(two_storeys() | {"models": {model: keys}}), model)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stairs.main.lower.line": [[1, 2], [1, 4]]}, "main.lower.line lies on no straight"),
        ({"stairs.main.lower.line": [[5, 0], [5, 1.5]]}, "main: a straight flight"),
        ({"stairs.main.lower.line": [[0, 2], [0, 2.3]]}, "main is 0.3 m wide"),
        ({"stairs.main.upper.storey": "frist"}, "upper.storey: .*Did you mean 'first'"),
        ({"stairs.main.kind": "escalator"}, "needs runs"),
        ({"stairs.main.runs": "up", "stairs.main.speed_down": 1}, "speed_down: has no effect"),
        ({"stairs": {}}, r"the room around \(-7.5, ...\) on first is sealed off"),
        ({"exits.door.line": [[0, 2], [0, 3]]}, "open the same stretch of wall"),
        ({"exits.door.storey": None}, "exits.door.storey is missing"),
        ({"exits.door.line": [[-10, 2], [-10, 4]]}, "exits.door.line: 2 m of it lie off"),
        ({"groups.staff.storey": None}, "groups.staff.storey is missing"),
        ({"groups.staff.area": box(3, 0, 5, 6)}, "groups.staff.area lies off the floor"),
        ({"lines.foot.line": [[30, 0], [30, 1]]}, "lines.foot.line lies off the storey ground"),
        ({"geometry": {"length": 5, "width": 5}}, r"both \[geometry\] and \[storeys\]"),
        ({"storeys.ground.periodic": True}, "a storey has no joined ends"),
        ({"exits": {}}, "in a building people head for exits"),
    ],
)
def test_a_faulty_building_is_refused_with_its_key(changes, message):
    with pytest.raises(pedflow.InputError, match=message):
        pedflow.load(two_storeys(), changes)
