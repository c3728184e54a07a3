"""Cut cells, and the routes across them."""

import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st
from plans import cell_sizes, floors
from shapely.affinity import rotate

from pedflow._geometry.cut_grid import cut_grid
from pedflow._geometry.floor import Exit, build_floor
from pedflow._geometry.grid import COMPASS
from pedflow._geometry.openings import line_widths
from pedflow._model.setup import Goal
from pedflow._routing import cut_equations as plain
from pedflow._routing.density_router import DensityRouter, Directions


def route(grid, goal, cost):
    out = Directions(np.empty((len(grid), 4)), np.empty((2, len(grid.faces.a))))
    return DensityRouter(grid).find(goal, cost, out), out


@given(floor=floors(), size=cell_sizes)
def test_cells_cover_the_floor_once_and_doors_keep_their_widths(floor, size):
    grid = cut_grid(floor, size)
    assert grid.cells.area.sum() == pytest.approx(floor.area.area, rel=1e-6)
    assert (shapely.union_all(grid.cells.polygons) ^ floor.area).area < 1e-5
    assert grid.doors.width.sum() == pytest.approx(floor.exits[0].line.length, abs=1e-3)
    for cells, middle in [
        (grid.faces.a, grid.faces.middle),
        (grid.faces.b, grid.faces.middle),
        (grid.doors.cell, grid.doors.middle),
    ]:
        assert shapely.dwithin(grid.cells.polygons[cells], shapely.points(middle), 1e-3).all()


@given(floor=floors(), size=cell_sizes)
def test_each_cell_is_closed_by_its_faces_and_the_floors_boundary(floor, size):
    grid = cut_grid(floor, size)
    faces, near = grid.faces, floor.area.boundary.buffer(1e-7)
    open_length = np.bincount(np.append(faces.a, faces.b), np.tile(faces.width, 2), len(grid))
    outline = shapely.difference(shapely.boundary(grid.cells.polygons), near)
    assert open_length == pytest.approx(shapely.length(outline), abs=1e-3)


@given(floor=floors(), size=cell_sizes)
def test_no_cell_is_so_shallow_that_it_would_shorten_the_steps(floor, size):
    grid = cut_grid(floor, size)
    assert grid.depth.min() > 0.499 * grid.spacing.prod() / np.hypot(*grid.spacing)


@example(angle=0, low=1.4, size=0.2)  # rounding leaves the end a hair short of a cell's side
@given(angle=st.floats(0, 90), low=st.floats(0.5, 1.5), size=st.sampled_from([0.2, 0.43]))
def test_no_cell_reaches_round_the_end_of_a_thin_wall(angle, low, size):
    area = rotate(shapely.box(0, 0, 3, 3) - shapely.box(1.5, 0, 1.52, low), angle, (0, 0))
    cells = cut_grid(build_floor(area), size).cells
    sides = shapely.box(0, 0, 1.5, low - 0.1), shapely.box(1.52, 0, 3, low - 0.1)
    left, right = (cells.overlap(rotate(side, angle, (0, 0))) for side in sides)
    assert np.minimum(left, right).max() < 1e-9


def test_a_bounding_box_of_a_billion_squares_costs_only_those_on_the_floor():
    area = shapely.box(0, 0, 4000, 4000) - shapely.box(0.25, 0.25, 4000, 4000)
    assert len(cut_grid(build_floor(area), 0.125)) == 4 * 32_000 - 4


@settings(max_examples=200)
@given(floor=floors(), size=cell_sizes, seed=st.integers(0, 10**6))
def test_the_kernels_of_a_route_follow_the_equations(floor, size, seed):
    grid = cut_grid(floor, size)
    cost = np.random.default_rng(seed).uniform(1, 3, len(grid))
    phi, found = route(grid, Goal(exits=(0,)), cost)
    ways, area, phi = plain.ways_out(grid), grid.cells.area, np.append(phi, 0)
    assert plain.cost_of(ways, area, phi) == pytest.approx(cost, rel=1e-5)
    assert found.by_side == pytest.approx(plain.side_direction(ways, area, phi), abs=1e-5)


@pytest.mark.parametrize("angle", [0, 10, 20, 33, 45])
@pytest.mark.parametrize("size", [0.2, 0.1, 0.05])
def test_a_slanting_wall_is_no_short_cut_and_the_distance_converges(angle, size):
    width = 1.1
    shapes = shapely.box(0, 0, 20, width), shapely.LineString([(20, 0), (20, width)])
    area, door = (rotate(shape, angle, (0, 0)) for shape in shapes)
    grid = cut_grid(build_floor(area, exits=(Exit(name="door", line=door),)), size)
    phi, _ = route(grid, Goal(exits=(0,)), np.ones(len(grid)))
    distance = shapely.distance(shapely.points(grid.cells.centre), door) + size / 2
    error = phi[distance > 10] / distance[distance > 10] - 1
    assert np.abs(error).max() < size / width / 3


@pytest.mark.parametrize("periodic", [(True, False), (True, True)])
def test_a_direction_leads_from_every_cell_round_an_obstacle_and_over_the_seam(periodic):
    area = shapely.box(0, 0, 6, 4) - shapely.Point(3, 1.9).buffer(1)
    grid = cut_grid(build_floor(area, periodic), 0.25)
    _, (by_side, (forth, back)) = route(grid, Goal(direction=(1.0, 0.0)), np.ones(len(grid)))
    leaving = np.bincount(np.append(grid.faces.a, grid.faces.b), np.append(forth, back))
    assert leaving.min() > 0.5
    assert (by_side @ COMPASS)[:, 0].min() >= 0
    assert forth[grid.faces.on_seam & (grid.faces.side == 0)].min() > 0.5**0.5


@pytest.mark.parametrize("size", [0.1, 0.2, 0.25])
def test_a_source_along_the_faces_of_cells_keeps_its_whole_width(size):
    floor = build_floor(shapely.box(-5, 0, 5, 4.1))
    grid = cut_grid(floor, size)
    for x in np.arange(-4, 5, size).round(2):
        line = shapely.LineString([(x, 0.5), (x, 4)])
        widths = line_widths(floor, line, size, grid.cells.containing, len(grid))
        assert widths.sum() == pytest.approx(3.5)
