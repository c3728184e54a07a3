"""The balance equation in continuous space."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from plans import floors

import pedflow
from pedflow._geometry.cut_grid import cut_grid
from pedflow._geometry.floor import build_floor
from pedflow.kinetic._continuous import equations as plain
from pedflow.kinetic._continuous.streaming import channels_of, stream
from scenarios import box, corridor, doors_and_pillar, mean_speed, plan, room, run, start

A = 5.4**-0.5
seeds = st.integers(0, 10**6)
CLOSURES = [{}, {"closure": "derived"}, {"preset": "juelich"}]


@given(floor=floors(), seed=seeds, fullness=st.floats(0.1, 1), dt=st.floats(0.01, 0.4))
def test_the_compiled_transport_equals_the_plain_one(floor, seed, fullness, dt):
    """Long steps and full cells bring out the limits on what is sent and accepted."""
    grid, rng = cut_grid(floor, 0.6), np.random.default_rng(seed)
    channels, room = channels_of(grid, np.array([[True], [False]])), np.array([0.02])
    eta = 0.01 + rng.random((2, 3, len(grid))) ** 3
    eta *= fullness / eta.sum(axis=(0, 1))
    motion = rng.uniform((-2, -2, 0), (2, 2, 0.05), (*eta.shape, 3))
    expected, passed = (
        plain.stream(eta, motion, channels, dt, room),
        np.zeros((2, len(grid.cell_faces.cell))),
    )
    before, diffusion = eta.sum(axis=1) @ grid.cells.area, motion[..., 2].copy()
    velocity = plain.carried_velocity(eta, motion, channels, dt)
    stream(eta, motion, channels, dt, room, passed)
    assert np.abs(eta - expected).max() < 1e-8
    assert np.abs(motion[..., :2] - velocity).max() < 1e-8
    assert np.abs(velocity).max() <= 2 and np.array_equal(motion[..., 2], diffusion)
    left = passed[:, len(grid.faces.a) :].sum(axis=1)
    assert eta.sum(axis=1) @ grid.cells.area + left == pytest.approx(before, rel=1e-12)
    assert 0 <= eta.min() <= eta.sum(axis=(0, 1)).max() < 1 + 1e-12
    assert left[1] == 0 and left[0] < room[0] + 1e-15


def test_a_smooth_wave_is_carried_at_second_order():
    def error(size):
        floor = build_floor(shapely.box(0, 0, 8, 0.4), (True, False))
        grid = cut_grid(floor, size)
        x, channels = grid.cells.centre[:, 0], channels_of(grid, np.zeros((1, 0), bool))
        eta = (0.3 + 0.1 * np.sin(np.pi * x / 4))[None, None]
        motion, passed = (
            np.tile([1.0, 0, 0.02], (1, 1, len(x), 1)),
            np.zeros((1, len(grid.faces.a))),
        )
        for _ in range(round(8 / size)):
            stream(eta, motion, channels, size / 4, np.zeros(0), passed)
        exact = 0.3 + 0.1 * np.exp(-0.04 * (np.pi / 4) ** 2) * np.sin(np.pi * (x - 2) / 4)
        return np.abs(eta - exact).mean()

    assert np.log2(error(0.2) / error(0.1)) == pytest.approx(2, abs=0.3)


def test_people_keep_their_velocity_when_they_come_to_where_others_are_faster():
    """All start with u = x, and are at 1.5 x after 0.5 s. At the local speed it would be √e x."""
    grid = cut_grid(build_floor(shapely.box(0, 0, 4, 0.05)), 0.025)
    x, channels = grid.cells.centre[:, 0], channels_of(grid, np.zeros((1, 0), bool))
    eta, motion = 0.3 * np.exp(-(((x - 1.5) / 0.3) ** 2))[None, None], np.zeros((1, 1, len(x), 3))
    motion[..., 0] = x
    for _ in range(200):
        stream(eta, motion, channels, 0.0025, np.zeros(0), np.zeros((1, len(grid.faces.a))))
    assert np.average(x, weights=eta[0, 0]) == pytest.approx(1.5 * 1.5, rel=0.005)


@pytest.mark.parametrize("keys", CLOSURES)
@settings(max_examples=4)
@given(seed=seeds, density=st.floats(0.1, 5.4))
def test_counterflow_keeps_its_people_and_its_bounds(keys, seed, density):
    tables = corridor(density, two_way=True, length=5, width=2)
    simulation = start(tables, "kinetic", seed, space="continuous", **keys)
    for time in (0, 1, 6):
        frame = simulation.advance(time)
        assert frame.density @ frame.cells.area == pytest.approx([5 * density] * 2, rel=1e-11)
        assert 0 <= frame.density.min() <= frame.density.sum(axis=0).max() < 5.4 * (1 + 1e-12)


@pytest.mark.parametrize("keys", CLOSURES)
@pytest.mark.parametrize("density", [0.5, 1.5, 4])
def test_in_a_corridor_it_agrees_with_the_papers_cells(keys, density):
    speeds = [
        mean_speed(corridor(density, length=length, duration=30), "kinetic", space=space, **keys)
        for space, length in (("cells", 21.5), ("continuous", 2.15))
    ]
    assert speeds[1] == pytest.approx(speeds[0], abs=0.05)


def test_halving_the_cells_hardly_changes_the_flow_of_a_passage():
    floor = shapely.box(0, 0, 4, 4) | shapely.box(4, 1.3, 6.5, 2.4)
    tables = plan(floor.wkt, [[6.5, 1.3], [6.5, 2.4]], count=30, area=box(0, 0, 4, 4))
    times = [
        run(tables, "kinetic", closure="derived", cell_size=size)["evacuation_time"]
        for size in (A / 2, A / 4)
    ]
    assert times[1] == pytest.approx(times[0], rel=0.03)


def test_the_size_and_the_reaction_time_are_those_of_the_model_and_not_of_the_grid():
    """Twice the size and twice the time give the same flow in a corridor that is twice as wide."""
    small, large = (
        mean_speed(
            corridor(
                1.5, length=2 * scale, width=2 * scale, duration=20 * scale, frame_interval=scale
            ),
            "kinetic",
            person_size=0.4 * scale,
            reaction_time=0.25 * scale,
        )
        for scale in (1, 2)
    )
    other = mean_speed(corridor(1.5, length=2, width=2, duration=20), "kinetic", person_size=0.8)
    assert small == pytest.approx(large, rel=1e-6)
    assert abs(other - small) > 0.02


@pytest.mark.parametrize("keys", CLOSURES)
def test_a_line_in_a_door_counts_exactly_those_who_left(keys):
    tables = doors_and_pillar() | {"lines": {"door": {"line": [[6, 1], [6, 3]]}}}
    record = run(tables, "kinetic", **keys)
    assert abs(record["lines"]["door"]["count"]) == pytest.approx(
        record["exits"]["east"]["count"], abs=1e-3
    )
    assert record["exits"]["east"]["count"] > 3


def test_keys_of_continuous_space_have_no_effect_on_cells_and_say_so():
    (warning,) = run(room(5), "kinetic", space="cells", cell_size=0.1)["warnings"]
    assert warning == 'The key cell_size has no effect with space = "cells".'


def test_cells_too_large_to_see_with_are_refused_and_a_raised_default_is_named():
    with pytest.raises(pedflow.InputError, match="cell_size = 1 m is too large"):
        start(room(), "kinetic", cell_size=1)
    site = plan(box(0, 0, 50, 30), [[50, 2], [50, 4]], count=5)
    assert "cells are 0.274 m wide instead of 0.172 m" in start(site, "kinetic").warnings()[0]


@pytest.mark.parametrize("closure", ["chaos", "derived"])
def test_stepping_only_the_cells_near_people_changes_nothing(closure, monkeypatch):
    tables = plan(box(0, 0, 90, 3), [[0, 0], [0, 3]], count=8, area=box(14, 0, 17, 3))
    tables["sources"] = {"side": {"group": "everyone", "line": [[8, 0], [10, 0]], "rate": 0.5}}
    monkeypatch.setattr("pedflow.kinetic._continuous.view._TURN", 0.0)
    whole = start(tables, "kinetic", closure=closure, cell_size=0.3)
    monkeypatch.setattr("pedflow.kinetic._continuous.simulation._FEW_CELLS", 0)
    near = start(tables, "kinetic", closure=closure, cell_size=0.3)
    first = near._window
    expected, frame = whole.advance(12), near.advance(12)
    assert near._window is not first
    assert len(near._window.cells) < len(frame.cells) / 2
    assert frame.tally.exited == pytest.approx(expected.tally.exited)
    assert frame.density == pytest.approx(expected.density, abs=1e-6)
    assert frame.flux == pytest.approx(expected.flux, abs=1e-6)


def test_surveying_a_cell_only_after_its_route_has_turned_hardly_changes_the_flow(monkeypatch):
    def exited():
        return sum(start(doors_and_pillar(), "kinetic", cell_size=0.3).advance(8).tally.exited)

    usual = exited()
    monkeypatch.setattr("pedflow.kinetic._continuous.view._TURN", 0.0)
    assert 0 < abs(usual / exited() - 1) < 0.002


@pytest.mark.parametrize("closure", ["chaos", "derived"])
@pytest.mark.parametrize("two_way", [False, True])
def test_blocks_of_cells_on_threads_change_no_digit(closure, two_way, monkeypatch):
    tables = plan(box(0, 0, 8, 3), [[8, 0], [8, 3]], count=20)
    if two_way:
        tables["exits"]["west"] = {"line": [[0, 0], [0, 3]]}
        tables["groups"] = {name: {"count": 15, "exits": [name]} for name in tables["exits"]}
    whole = start(tables, "kinetic", closure=closure).advance(3)
    monkeypatch.setattr("pedflow._base.threads._CELLS", 100)
    frames = []
    for threads in (1, 3):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", threads)
        frames.append(start(tables, "kinetic", closure=closure).advance(3))
        assert np.array_equal(frames[-1].density, whole.density)
    assert frames[0].activity == frames[1].activity == pytest.approx(whole.activity)
