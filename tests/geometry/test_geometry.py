import numpy as np
import pytest
import shapely
import skfmm
from hypothesis import given
from hypothesis import strategies as st

from pedflow._geometry.floor import Exit, build_floor
from pedflow._geometry.grid import grid_of_size
from pedflow._geometry.openings import find_doors
from pedflow._geometry.walls import REACH, index_walls, room_at, visible
from pedflow._model.setup import Goal
from pedflow._routing import equations
from pedflow._routing.eikonal import solve_eikonal, write_side_direction
from pedflow._routing.policy import RoutePolicy
from pedflow._routing.routes import NO_EXIT, exit_reached, fixed_route


def with_door(area, line, periodic=(False, False)):
    return build_floor(area, periodic, (Exit(name="door", line=shapely.LineString(line)),))


@given(seed=st.integers(0, 1000), width=st.sampled_from([6, 6.07]), h=st.sampled_from([0.2, 0.035]))
def test_the_eikonal_solver_matches_scikit_fmm(seed, width, h):
    """The finer grid is solved in blocks."""
    baffles = [shapely.box(x, y, x + 0.4, y + 4.5) for x, y in ((2, 0), (4, 1.6), (6, 0))]
    floor = build_floor(shapely.box(0, 0, 9, width).difference(shapely.union_all(baffles)))
    grid = grid_of_size(floor, h)
    number, (dx, dy) = grid.lattice.number, grid.spacing
    speed = np.random.default_rng(seed).uniform(0.2, 1.5, number.shape)
    level = np.ones(number.shape)
    level[:, 0] = 0
    theirs = skfmm.travel_time(np.ma.masked_array(level, number < 0), speed, (dy, dx), order=1)
    ours = solve_eikonal(grid, 1 / speed[number >= 0], number[:, 0].copy(), np.zeros(len(number)))
    assert np.abs(ours - theirs.compressed()).max() < 1e-8


@given(seed=st.integers(0, 1000), periodic=st.booleans(), h=st.sampled_from([0.27, 0.03]))
def test_the_potential_and_its_descent_satisfy_the_plain_equations(seed, periodic, h):
    """Several targets make ridges, the cells are not square, and the finer grid has blocks."""
    area = shapely.box(0, 0, 7, 5) - shapely.box(2, 1, 2.05, 4) - shapely.box(4, 0, 5, 3)
    grid, rng = grid_of_size(build_floor(area, (periodic, False)), h), np.random.default_rng(seed)
    cost, targets = rng.uniform(0.5, 5, len(grid)), rng.choice(len(grid), 3, replace=False)
    phi = solve_eikonal(grid, cost, targets, np.zeros(3))
    expected = equations.upwind_update(grid, phi, cost)
    expected[targets] = 0
    np.testing.assert_allclose(phi, expected, rtol=1e-12)
    found = np.empty((len(grid), 4))
    write_side_direction(grid, phi, found)
    np.testing.assert_allclose(found, equations.side_direction(grid, phi), atol=1e-7)


@given(weight=st.floats(0, 10), discomfort=st.floats(0, 2))
def test_the_cost_of_a_metre_is_that_of_the_plain_equation(weight, discomfort):
    policy = RoutePolicy(crowd_weight=weight, discomfort=discomfort, interval=0)
    density, speed, found = np.linspace(0, 5, 9), np.linspace(1.6, 0, 9), np.empty(9)
    policy.write_cost(density, speed, 1.3, 0.2, found)
    assert found == pytest.approx(equations.cost_per_metre(policy, density, speed, 1.3, 0.2))
    assert found.min() > 0


def test_the_distance_round_a_corner_converges():
    floor = with_door(shapely.box(0, 0, 8, 8) - shapely.box(0, 2, 6, 8), [(6, 8), (8, 8)])

    def error(h):
        grid = grid_of_size(floor, h)
        x, y = grid.centre.T
        exact = np.where(x > 6, 8 - y, np.hypot(6 - x, 2 - y) + 6)
        return np.abs(fixed_route(grid, Goal(exits=(0,))).potential - exact).max()

    assert error(0.05) < 0.1
    assert np.log2(error(0.1) / error(0.05)) > 0.7


def test_a_route_takes_the_short_way_across_a_periodic_seam():
    floor = with_door(shapely.box(0, 0, 20, 2), [(1, 0), (2, 0)], (True, False))
    grid = grid_of_size(floor, 0.1)
    route, cell = fixed_route(grid, Goal(exits=(0,))), grid.locate(np.array([[18.05, 0.05]]))[0]
    assert route.potential[cell] == pytest.approx(2.95, abs=0.11)
    assert route.direction[cell] == pytest.approx([1, 0])


@pytest.mark.parametrize(("exits", "divide"), [((0, 1), 5), ((0,), 10), ((1,), 0)])
def test_each_cell_reaches_the_nearest_of_its_own_exits_and_a_closed_room_none(exits, divide):
    area = shapely.MultiPolygon([shapely.box(0, 0, 10, 2), shapely.box(0, 3, 10, 5)])
    ends = tuple(Exit(name=f"{x}", line=shapely.LineString([(x, 0), (x, 2)])) for x in (0, 10))
    grid = grid_of_size(build_floor(area, exits=ends), 0.25)
    x, y = grid.centre.T
    reached = exit_reached(grid, fixed_route(grid, Goal(exits=exits)))
    assert (reached == np.where(y > 2, NO_EXIT, x > divide)).all()


@given(low=st.floats(0, 3), width=st.floats(0.06, 2), turn=st.floats(0, 360), h=st.floats(0.1, 0.5))
def test_the_cells_of_a_door_share_its_true_width(low, width, turn, h):
    shapes = shapely.box(0, 0, 6, 5), shapely.LineString([(6, low), (6, low + width)])
    area, line = (shapely.affinity.rotate(shape, turn, (0, 0)) for shape in shapes)
    assert find_doors(grid_of_size(with_door(area, line), h)).width.sum() == pytest.approx(width)


@given(seed=st.integers(0, 1000))
def test_sight_lines_agree_with_shapely(seed):
    area = (
        shapely.box(0, 0, 12, 9) - shapely.box(3, 2, 3.01, 7) - shapely.Point(8, 4).buffer(1.5, 3)
    )
    points = np.random.default_rng(seed).uniform(0, (12, 9), (300, 2, 2))
    points = points[shapely.contains_xy(area, *points[:, 0].T)]
    ours = visible(index_walls(build_floor(area)), points[:, 0].copy(), points[:, 1].copy())
    assert (ours == shapely.covers(area, shapely.linestrings(points))).all()


@given(seed=st.integers(0, 10**6), angle=st.floats(0, 90))
def test_the_room_at_a_point_is_a_little_less_than_its_distance_from_the_boundary(seed, angle):
    area = shapely.affinity.rotate(shapely.box(0, 0, 9, 6) - shapely.box(3, 2, 3.01, 5), angle)
    walls, points = (
        index_walls(build_floor(area)),
        np.random.default_rng(seed).uniform(0, 6, (40, 2)),
    )
    distance = shapely.distance(area.boundary, shapely.points(points))
    room = np.array([room_at(walls, x, y) for x, y in points])
    assert (room <= distance).all()
    assert (room > np.minimum(distance, REACH) - 0.4)[shapely.contains_xy(area, *points.T)].all()
