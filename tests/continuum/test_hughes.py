import re

import numpy as np
import pytest
import shapely

import pedflow
from pedflow._geometry.floor import build_floor
from pedflow.continuum._fipy.mesh import triangulate
from scenarios import box, corridor, mean_speed, plan, room, run, start, time_out


@pytest.mark.parametrize("backend", ["grid", "fipy"])
@pytest.mark.parametrize(
    ("parameters", "speed"),
    [
        ({}, 1.34 * (1 - np.exp(-1.913 * (1 / 2 - 1 / 5.4)))),
        ({"law": "greenshields"}, 1.34 * (1 - 2 / 5.4)),
        ({"law": "power", "exponent": 0.5}, 1.34 * (1 - 2 / 5.4) ** 0.5),
        ({"law": "table", "table": [[0, 1.5], [1, 1.2], [3, 0.4]]}, 0.8),
    ],
)
def test_uniform_one_way_flow_returns_the_law(parameters, speed, backend):
    tables = corridor(2, length=4, width=2, duration=1)
    assert mean_speed(tables, "hughes", backend=backend, **parameters) == pytest.approx(speed, 1e-7)


def test_a_table_of_speeds_may_be_a_file(tmp_path):
    (tmp_path / "law.csv").write_text("Density;Speed\n0;1,5\n4;0\n")
    speed = mean_speed(corridor(1, duration=1), "hughes", law="table", table=tmp_path / "law.csv")
    assert speed == pytest.approx(1.125)


@pytest.mark.parametrize("crowd", [{}, {"free_speed": 0.5}])
@pytest.mark.parametrize(("own", "speed"), [(None, 1.0), (0.5, 0.5), (1.0, 1.0), (1.34, 1.34)])
def test_a_table_replaces_the_crowds_free_speed_but_not_a_groups_own(crowd, own, speed):
    tables = corridor(1, length=4, width=2, duration=1)
    tables["crowd"] |= crowd
    if own:
        tables["groups"]["east"]["free_speed"] = own
    table = [[0, 1.0], [2, 1.0], [5, 0]]
    assert mean_speed(tables, "hughes", law="table", table=table) == pytest.approx(speed)


@pytest.mark.parametrize(
    ("keys", "unused"),
    [
        ({"gamma": 3}, []),
        ({"law": "greenshields"}, []),
        ({"law": "greenshields", "gamma": 3}, ["gamma"]),
        ({"law": "power", "exponent": 2, "gamma": 3}, ["gamma"]),
        ({"law": "table", "table": [[0, 1], [5, 0]], "gamma": 3}, ["gamma"]),
        ({"law": "derived", "gamma": 3}, ["gamma"]),
        ({"law": "derived", "exponent": 2, "table": [[0, 1], [5, 0]]}, ["exponent", "table"]),
    ],
)
def test_a_key_without_effect_is_reported_once(keys, unused):
    warnings = run(corridor(1, length=4.3, duration=1), "hughes", **keys)["warnings"]
    assert re.findall(r"The key (\w+) has no effect", " ".join(warnings)) == unused


def test_counterflow_is_stable_below_the_capacity_density_and_jams_above():
    """Equal streams have the wave speeds ±√(v q′), which turn imaginary where q′ < 0."""

    def ratio(density):
        one, two = (corridor(density, two_way, duration=100) for two_way in (False, True))
        return mean_speed(two, "hughes") / mean_speed(one, "hughes")

    assert ratio(1.5) == pytest.approx(1, abs=1e-3)
    assert ratio(2.5) < 0.5


def test_counterflow_needs_diffusion():
    with pytest.raises(pedflow.InputError, match="diffusion must be positive"):
        start(corridor(1, two_way=True), "hughes", diffusion=0)


def test_the_platform_problem_stays_as_it_was():
    """Guards against change only: the definition is recalled from Huang et al. (2009)."""
    floor = shapely.box(0, 0, 100, 50).difference(shapely.box(40, 10, 60, 30))
    schedule = [[t, 50 * max(0, 5 - abs(t + 0.5 - 60) / 12)] for t in range(121)]
    tables = plan(floor.wkt, [[100, 5], [100, 20]], 400)
    tables["exits"]["upper"] = {"line": [[100, 30], [100, 45]]}
    tables["crowd"] = {"free_speed": 2, "jam_density": 10}
    tables["sources"] = {"in": {"group": "everyone", "line": [[0, 0], [0, 50]], "rate": schedule}}
    record = run(tables, "hughes", law="greenshields", discomfort=0.002, cell_size=0.5)
    assert record["people"]["entered"] == pytest.approx(15000)
    assert time_out(record, 0.5) == pytest.approx(139, abs=2)
    assert record["evacuation_time"] == pytest.approx(192, abs=3)
    assert record["exits"]["door"]["count"] / 15000 == pytest.approx(0.45, abs=0.01)


def test_fipy_serves_sources_groups_capacities_and_measurements_as_the_grid_does():
    tables = room(12, duration=80)
    tables["exits"]["door"]["capacity"] = 1
    tables["exits"]["side"] = {"line": [[2, 5], [4, 5]]}
    tables["groups"] = {"everyone": {"count": 12, "exits": ["door"]}, "late": {"exits": ["side"]}}
    tables["sources"] = {
        "in": {"group": "late", "line": [[2, 0], [4, 0]], "rate": [[0, 1], [8, 0]]}
    }
    tables["areas"] = {"all": {"polygon": box(0, 0, 6, 5)}}
    tables["lines"] = {"before": {"line": [[5, 0], [5, 5]]}}
    grid, mesh = (run(tables, "hughes", backend=backend) for backend in ("grid", "fipy"))
    assert mesh["outcome"] == "emptied"
    assert mesh["people"]["entered"] == pytest.approx(8)
    assert mesh["exits"]["side"]["count"] == pytest.approx(8, abs=0.01)
    assert mesh["exits"]["door"]["flow"] == pytest.approx(1, abs=0.01)
    assert mesh["lines"]["before"]["count"] == pytest.approx(10, rel=0.08)
    assert mesh["series"]["areas"]["all"]["density"][0] == pytest.approx(0.4)
    assert mesh["evacuation_time"] == pytest.approx(grid["evacuation_time"], rel=0.1)


@pytest.mark.parametrize(
    "floor",
    [
        shapely.box(0, 0, 8, 5).difference(shapely.box(3.9, 0, 3.93, 4)),
        shapely.Point(0, 0).buffer(4).difference(shapely.box(-1, -1, 0.5, 2)),
        shapely.Polygon([(0, 0), (9, 0), (9, 0.8), (2, 3), (5, 6), (0, 6)]),
    ],
)
def test_triangles_cover_the_floor_exactly(floor):
    cells = triangulate(build_floor(floor), 0.5).cells
    assert (cells.area > 0).all()
    assert cells.area.sum() == pytest.approx(floor.area, rel=1e-9)
    assert shapely.covers(floor.buffer(1e-8), cells.polygons).all()


def exit_flow(**keys):
    tables = room(80, door=((6, 2), (6, 3)))
    return run(tables, "hughes", diffusion=0.2, **keys)["exits"]["door"]["flow"]


@pytest.mark.parametrize("backend", ["grid", "fipy"])
@pytest.mark.parametrize("flow", [0.8, 1.5])  # below and above Weidmann's greatest, 1.225
def test_a_queue_leaves_at_the_exit_flow(flow, backend):
    assert exit_flow(exit_flow=flow, backend=backend) == pytest.approx(flow, rel=0.03)


@pytest.mark.parametrize("most", [1.5, 10])
def test_a_population_that_is_half_as_fast_diffuses_and_leaves_half_as_fast(most):
    slowly = {"distribution": "uniform", "low": 0.669, "high": 0.671}
    tables = room(80, door=((6, 2), (6, 3)), free_speed=slowly)
    slow = run(tables, "hughes", diffusion=0.2, exit_flow=most)["exits"]["door"]["flow"]
    assert slow == pytest.approx(exit_flow(exit_flow=most) / 2, rel=0.02)
