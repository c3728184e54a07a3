"""The route's direction between the waypoints."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from plans import floors

from pedflow._geometry.bins import empty_shares, search_around, shares_of
from pedflow._geometry.walls import index_walls
from pedflow._routing.waypoints import lay_waypoints
from pedflow.modelling import ParticleRouter
from scenarios import box, job, plan, room, run, start


def router_for(tables, **keys):
    return ParticleRouter(job(tables, "collision_free").setup(), 0.2, wall_shyness=0.2, **keys)


def test_the_direction_has_no_jumps_before_a_door():
    line = np.linspace([5.72, 1], [5.78, 4], 3000)
    direction = router_for(room()).direction(line, [0] * 3000)
    assert abs(np.diff(direction, axis=0)).max() < 0.02 < 1 < np.ptp(direction[:, 1])


@given(floors())
def test_the_quick_look_up_on_open_floor_equals_the_search(floor):
    waypoints, walls, found = lay_waypoints(floor, 0.2, 0.2), index_walls(floor), empty_shares()
    places = floor.origin + np.random.default_rng(0).random((200, 2)) * floor.size
    values = np.random.default_rng(1).random(len(waypoints.position))
    (point, weight), start = shares_of(waypoints.bins, walls, places)
    sums = map(sum, np.split(values[point] * weight, start[1:-1]))
    for place, quick in zip(places, sums, strict=True):
        count = search_around(waypoints.bins, walls, *place, found)
        assert quick == pytest.approx(values[found.point[:count]] @ found.weight[:count], abs=1e-5)


def test_a_lone_body_clears_a_corner_by_its_radius():
    floor = shapely.box(0, 0, 6, 2) | shapely.box(4, 0, 6, 6)
    router = router_for(plan(floor.wkt, [[4, 6], [6, 6]], count=1))
    path = [np.array([[0.5, 1.0]])]
    while path[-1][0, 1] < 5:
        path.append(path[-1] + 0.02 * router.direction(path[-1], [0]))
    assert 0.17 < np.hypot(*(np.vstack(path) - (4, 2)).T).min() < 0.35


def test_the_cost_of_routes_follows_the_floor_and_not_its_bounding_box():
    floor = shapely.box(0, 0, 500, 1.5) | shapely.box(0, 0, 1.5, 500)
    tables = plan(floor.wkt, [[0, 0], [0, 1.5]], count=3, area=box(5, 0, 10, 1.5))
    assert run(tables, "walker")["evacuation_time"] < 15


def test_people_on_the_engine_get_the_smooth_direction():
    frame = start(room(), "collision_free").advance(0)
    smooth = router_for(room())
    assert frame.direction == pytest.approx(smooth.direction(frame.position, frame.group))


def test_a_way_that_starts_on_a_watershed_leads_round_the_pillar():
    floor = shapely.box(0, 0, 8, 4) - shapely.box(3, 1, 4, 3)
    router = router_for(plan(floor.wkt, [[8, 0], [8, 4]], count=1))
    position = np.array([[0.5, 2.0]])
    for _ in range(350):
        position += 0.02 * router.direction(position, [0])
        assert shapely.contains_xy(floor, *position[0])
    assert position[0, 0] > 5
