"""Routes on waypoints, against exact distances, and the floor that a body can use."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from plans import floors
from shapely.affinity import rotate

from pedflow._geometry.cut_grid import cut_grid
from pedflow._geometry.floor import Exit, build_floor
from pedflow._geometry.gaps import passable_floor, with_rounded_corners
from pedflow._geometry.smoothing import Smoother
from pedflow._routing.perception import Perception
from pedflow._routing.waypoint_eikonal import descend, descend_again
from pedflow._routing.waypoints import lay_waypoints

angles = st.sampled_from([0, 45]) | st.floats(0, 360)


def turned_floor(area, door, angle):
    area, door = (rotate(shape, angle, (0, 0)) for shape in (area, shapely.LineString(door)))
    return build_floor(area, exits=(Exit(name="door", line=door),))


def solve(waypoints, cost=None):
    doors = np.flatnonzero(waypoints.exit == 0)
    cost = np.ones(len(waypoints.position)) if cost is None else cost
    return descend(waypoints.links, cost, doors, np.zeros(len(doors)))


@given(angle=angles, width=st.floats(0.2, 3))
def test_a_route_runs_exactly_along_a_corridor_at_any_angle(angle, width):
    floor = turned_floor(shapely.box(0, 0, 9, width), [(9, 0), (9, width)], angle)
    waypoints, along = lay_waypoints(floor, 0.43, 0.14), np.exp(1j * np.radians(angle))
    way = solve(waypoints)
    assert way.potential == pytest.approx(
        9 - (waypoints.position @ (1, 1j) / along).real, abs=0.003
    )
    assert way.direction[waypoints.exit < 0] @ (1, 1j) == pytest.approx(along, abs=0.02)


def test_the_way_round_the_end_of_a_thin_wall_converges_to_the_true_one():
    area = shapely.box(0, 0, 8, 8) - shapely.box(0, 3.999, 5, 4.001)
    floor, errors = turned_floor(area, [(0, 8), (8, 8)], 20), []
    for spacing in (0.4, 0.2, 0.1):
        waypoints = lay_waypoints(floor, spacing, 0.0)
        z = waypoints.position @ (1, 1j) / np.exp(1j * np.radians(20))
        exact = np.where((z.imag < 4) & (z.real < 5), abs(z - (5 + 4j)) + 4, 8 - z.imag)
        errors.append(np.abs(solve(waypoints).potential - exact).max())
    assert errors[0] < 0.15
    assert np.log2(errors[0] / errors[2]) / 2 > 0.6  # h log h, for a way that fans out from a point


def test_a_route_bends_into_slow_ground_by_snells_law():
    waypoints = lay_waypoints(build_floor(shapely.box(0, 0, 8, 8)), 0.2, 0.0)
    x, y = waypoints.position.T
    cost, edge = np.where(x > 4, 2.0, 1.0), np.flatnonzero(x < 0.001)
    way = descend(waypoints.links, cost, edge, 0.6 * y[edge])
    far_from_walls = (y > 6) & (y < 7) & (np.abs(x - 4) > 0.5) & (x > 0.5) & (x < 7)
    assert (cost * way.direction[:, 1])[far_from_walls] == pytest.approx(-0.6, abs=0.02)


@given(floor=floors())
def test_every_waypoint_has_a_way_out_and_an_even_crowd_is_perceived_as_even(floor):
    floor = passable_floor(floor, 0.02)  # the router too closes off what lies behind a hairline gap
    waypoints = lay_waypoints(floor, 0.43, 0.0)
    way = solve(waypoints)
    assert np.isfinite(way.potential).all()
    assert np.hypot(*way.direction[waypoints.exit < 0].T) == pytest.approx(1)
    perception, cells = Perception(floor, waypoints), cut_grid(floor, 0.43).inner_points
    people = 2 * cut_grid(floor, 0.43).cells.area @ perception.weights(cells)
    assert people.sum() == pytest.approx(2 * floor.area.area)
    assert np.abs(perception.density(people) / 2 - 1).mean() < 0.05
    assert perception.density(people).min() > 0.8 * 2  # in a nook too


def test_a_crowd_is_not_perceived_through_a_wall():
    floor = build_floor(shapely.box(0, 0, 6, 3) - shapely.box(2.999, 0, 3.001, 3))
    waypoints = lay_waypoints(floor, 0.43, 0.0)
    perception = Perception(floor, waypoints)
    density = perception.density(perception.weights(np.array([[2.99, 1.5]])).sum(axis=0))
    assert density[waypoints.position[:, 0] > 3].max() == 0 < density.max()


@given(angle=angles, gap=st.floats(0.05, 0.8), thickness=st.sampled_from([0.002, 0.2, 2]))
def test_a_gap_is_closed_exactly_if_it_is_narrower_than_a_body(angle, gap, thickness):
    wall = shapely.box(3, 0, 3 + thickness, 4) - shapely.box(2, 1, 6, 1 + gap)
    floor = turned_floor(shapely.box(0, 0, 8, 4) - wall, [(8, 1), (8, 2)], angle)
    passable = passable_floor(floor, 0.4003)
    assert len(shapely.get_parts(passable.area)) == (2 if gap < 0.4003 else 1)
    assert passable.exit_widths == pytest.approx([1])
    assert passable.area.area > floor.area.area - gap * thickness - 0.01


def test_the_tip_of_a_wedge_is_no_gap():
    floor = build_floor(shapely.from_wkt("POLYGON ((0 0, 9 0, 4 1, 4 5, 0 5, 0 0))"))
    assert passable_floor(floor, 0.4) is floor


def test_routes_keep_a_berth_from_posts_and_jutting_corners_only():
    area = shapely.box(0, 0, 8, 2) | shapely.box(6, 0, 8, 8)
    exits = [("end", [(6, 8), (8, 8)]), ("side", [(2, 0), (3, 0)])]
    floor = build_floor(
        area, exits=tuple(Exit(name=n, line=shapely.LineString(x)) for n, x in exits)
    )
    lost = area.area - with_rounded_corners(floor, 0.2).area.area
    assert lost == pytest.approx((0.75 + 2 * 0.5) * 3 * 0.2**2)  # a dodecagon has the area 3 r²


@given(floor=floors(), seed=st.integers(0, 10**6))
def test_smoothing_keeps_integrals_and_bounds(floor, seed):
    grid = cut_grid(floor, 0.25)
    field = np.random.default_rng(seed).random((2, len(grid))) ** 8
    smooth = Smoother(grid, 0.05)(field)
    assert smooth @ grid.cells.area == pytest.approx(field @ grid.cells.area)
    assert field.min() <= smooth.min() <= smooth.max() < field.max()


def test_smoothing_spreads_by_the_variance_that_is_asked_for():
    grid = cut_grid(build_floor(shapely.box(0, 0, 4.1, 4.1)), 0.1)
    offset = grid.cells.centre - 2.05
    spread = Smoother(grid, 0.03)(1.0 * (np.hypot(*offset.T) < 0.01))
    assert spread @ offset**2 == pytest.approx([0.03, 0.03])


@given(seed=st.integers(0, 10**6), floor=st.sampled_from([0, 1]))
def test_routes_that_are_renewed_only_near_a_crowd_are_those_of_the_whole_floor_there(seed, floor):
    area = shapely.box(0, 0, 30, 12) - shapely.box(8, 3, 9, 12) - shapely.box(18, 0, 21, 7)
    waypoints = lay_waypoints(turned_floor(area, [(30, 2), (30, 4)], 25 * floor), 0.5, 0.2)
    rng, position = np.random.default_rng(seed), waypoints.position
    distance = np.hypot(*(position - rng.choice(position)).T)
    cost, wanted = 1 + 5 * rng.random() * np.maximum(1 - distance / 3, 0), distance < 4
    whole = solve(waypoints, cost)
    near = descend_again(waypoints.links, cost, None, solve(waypoints), cost > 1, wanted)
    assert near.potential[wanted] == pytest.approx(whole.potential[wanted], abs=1e-3)
    assert np.abs(near.direction - whole.direction)[wanted].mean() < 1e-3
    assert np.isinf(near.potential[whole.potential > whole.potential[wanted].max() + 6]).all()
    assert near.direction[waypoints.exit < 0].any(axis=1).all()
