"""A closure's passages, bends and crossings: their measuring, their places and their effect."""

import tomllib

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.affinity import rotate

from pedflow import InputError
from pedflow._geometry.cut_grid import cut_grid
from pedflow._geometry.floor import build_floor
from pedflow._physics.derived.bending import bending
from pedflow._physics.derived.closure_table import tabulate_closure
from pedflow._runs.runner import Runner
from pedflow._scenario.loading import load_sweep
from pedflow._studies.upscaling import bends, passages
from pedflow._studies.upscaling.plan import plan_upscaling
from pedflow.kinetic import Kinetic
from pedflow.kinetic._continuous.situations import crossing_share, passage_shares
from pedflow.kinetic._measured import equations as plain
from pedflow.kinetic._plain_floor import describe_floor
from scenarios import ROOT, box, corridor, doors_and_pillar, job, plan, run, start, time_out

SHIPPED = Kinetic(closure="derived").closure
SIZES = np.array([(2, 4), (2, 8), (4, 4), (4, 8)])  # of passages, in a person's size of 0.5 m


def two_rooms(width, length):
    rooms = shapely.box(-5, -4, 0, 4) | shapely.box(length, -4, length + 5, 4)
    return rooms | shapely.box(0, -width / 2, length, width / 2)


@settings(max_examples=15)
@given(width=st.floats(1, 2), length=st.floats(2, 4), angle=st.floats(0, 360))
def test_a_passage_is_shared_so_that_its_size_is_kept_and_the_rooms_get_none(width, length, angle):
    floor = build_floor(rotate(two_rooms(width, length), angle, (0, 0)))
    places = shapely.multipoints([(length / 3, 0.4 * width), (-0.3, 0), (length + 2, 3)])
    points = shapely.get_coordinates(rotate(places, angle, (0, 0)))
    inside, *outside = passage_shares(floor, points, 0.5, SIZES).T
    assert inside.sum() == pytest.approx(1)
    assert 0.5 * inside @ SIZES == pytest.approx((width, length), abs=0.25)
    assert not np.any(outside)


@pytest.mark.parametrize(("width", "length", "share"), [(2.5, 4, 0.5), (1, 1, 0.5), (3.2, 4, 0)])
def test_a_wider_or_shorter_way_is_partly_open_floor(width, length, share):
    floor, middle = build_floor(two_rooms(width, length)), np.array([[length / 2, 0]])
    assert passage_shares(floor, middle, 0.5, SIZES).sum() == pytest.approx(share, abs=0.06)


def test_a_periodic_corridor_is_no_passage():
    floor = build_floor(shapely.box(0, 0, 4, 1), (True, False))
    assert not passage_shares(floor, np.array([[2, 0.5]]), 0.5, SIZES).any()


@given(seed=st.integers(0, 10**6), fullness=st.floats(0.05, 1))
def test_the_compiled_tick_takes_every_situation_as_the_plain_one_does(seed, fullness):
    simulation = start(doors_and_pillar(), "kinetic", space="cells", closure="derived", noise=False)
    rng, cells = np.random.default_rng(seed), len(simulation._grid)
    share = rng.dirichlet(np.ones(len(SHIPPED.passages) + 3), (2, cells))[..., 1:].copy()
    simulation._sight = simulation._sight._replace(situation=share)
    simulation._measured.table = table = tabulate_closure(SHIPPED, 20)
    simulation._reroute = lambda now: None
    eta = rng.random((2, 3, cells)) ** 4
    simulation.state[:] = eta = eta * fullness / eta.sum(axis=(0, 1)).max()
    simulation.advance(simulation.time_step)
    geometry = describe_floor(simulation._floor, simulation._stencils)
    expected, without = (
        plain.tick(eta.swapaxes(1, 2), geometry, table, x) for x in (share, 0 * share)
    )
    assert np.abs(simulation.state.swapaxes(1, 2) - expected).max() < 1e-12
    assert np.abs(without - expected).max() > 1e-5


def test_a_passages_states_hold_the_agents_rules_from_a_thin_stream_to_a_queue(monkeypatch):
    monkeypatch.setattr(passages, "_WIDTHS", (3,))
    monkeypatch.setattr(passages, "_LENGTHS", (10,))
    tables = corridor() | {"models": {"situated": {}}, "upscale": {"replicas": 6}}
    states = passages.measure_passages(plan_upscaling(load_sweep(tables), None), Runner(workers=1))
    assert [(state.width, state.length) for state in states] == [(1.29, 4.3)] * 5
    assert states[0].density < 0.6 and states[-1].density > 3.5
    for state in states[1:-1]:
        (central, *steps), lateral = state.own[1][:5], state.own[4][0]
        assert lateral < state.density / 5.4 < central  # they keep clear of the walls
        assert steps == pytest.approx([0, 0.5, 0.5, 1], abs=0.04)


def test_a_width_in_which_the_agents_get_stuck_is_left_out(monkeypatch):
    def count(job):
        width = round(job.setup().floor.size[1] - 4.3, 2)
        state = SHIPPED.states_in_passages[0].model_dump() | {"width": width}
        is_stuck = width < 1 and job.setup().floor.exits[0].capacity < np.inf
        return passages._Counted(None if is_stuck else state, 1.0)

    monkeypatch.setattr(passages, "_count", count)
    on = plan_upscaling(load_sweep(corridor() | {"models": {"situated": {}}}), None)
    widths = {x.width for x in passages.measure_passages(on, Runner(workers=1))}
    assert widths == {1.08, 1.29, 1.51, 1.72}


def test_only_with_its_passages_does_the_equation_pass_a_narrow_one_as_the_agents_do():
    floor = shapely.box(0, 0, 4, 4) | shapely.box(4, 1.6, 9, 2.35) | shapely.box(9, 0, 11, 4)
    tables = plan(floor.wkt, [[11, 0], [11, 4]], count=40, area=box(0, 0, 4, 4))
    agents = np.mean([time_out(run(tables, "situated", replica=r), 0.9) for r in range(8)])
    own, without = (
        time_out(run(tables, "kinetic", closure=closure), 0.9) / agents
        for closure in (SHIPPED, SHIPPED.of_corridor())
    )
    assert own == pytest.approx(1, abs=0.1) and without > 1.12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"width": 0.7}, "every width at every length, and lacks 0.7 m × 4.3 m"),
        ({"own": [[1]]}, "in the passage of 0.56 m × 1.94 m, `own` needs 6 rows"),
        ({"length": 0}, "length: must be"),
    ],
)
def test_a_damaged_passage_is_refused(change, message):
    tables = tomllib.loads((ROOT / "tests/stored/format-3/closure.toml").read_text("utf-8"))
    tables["states_in_passages"][0] |= change
    with pytest.raises(InputError, match=message):
        job(corridor(), "kinetic", closure=tables)


def test_bends_whose_occupancies_do_not_rise_are_refused():
    tables = SHIPPED.model_dump() | {"bends": {"bending": 0.2, "factors": [[0.5, 1, 1, 1]] * 2}}
    with pytest.raises(InputError, match="must rise"):
        job(corridor(), "kinetic", closure=tables)


@pytest.mark.parametrize("turn", [1, 1j], ids=["converging", "circling"])
def test_routes_around_a_point_bend_by_one_over_their_distance_from_it(turn):
    grid = cut_grid(build_floor(shapely.box(2, -2, 6, 2)), 0.1)
    place = grid.cells.centre @ (1, 1j)
    route = -turn * place / abs(place)
    found = bending(
        np.column_stack([route.real, route.imag]), grid.line, grid.faces.width, grid.distance
    )
    inner = abs(place - 4) < 1.8
    assert found[inner] == pytest.approx(1 / abs(place[inner]), rel=0.01)


def test_bends_change_nothing_on_straight_routes_and_slow_a_crowd_at_a_door():
    def left(tables, closure):
        return start(tables, "kinetic", closure=closure, space="continuous").advance(6)

    straight, door = corridor(1, length=2), plan(box(0, 0, 6, 6), [[6, 2], [6, 3.1]], count=50)
    without = SHIPPED.of_corridor()
    assert left(straight, SHIPPED).flux == pytest.approx(left(straight, without).flux, abs=1e-9)
    assert left(door, SHIPPED).tally.exited[0] < 0.99 * left(door, without).tally.exited[0]


def test_a_thin_crowd_meets_more_people_at_bends_and_a_dense_one_does_not(monkeypatch):
    monkeypatch.setattr(bends, "_GAPS", (8,))
    tables = corridor() | {"models": {"situated": {}}, "upscale": {"replicas": 8}}
    found = bends.measure_bends(
        plan_upscaling(load_sweep(tables), None), Runner(workers=1), SHIPPED
    )
    factors = np.array(found.factors)[:, 1:]
    assert factors[1].mean() > 1.15
    assert factors[7:] == pytest.approx(1, abs=0.15)
    assert 0.1 < found.bending < 0.4


@given(seed=st.integers(0, 10**6), groups=st.integers(1, 4))
def test_the_crossing_share_is_twice_the_mean_square_sine_of_the_angle_to_the_others(seed, groups):
    rng = np.random.default_rng(seed)
    occupancy, angle = rng.random((groups, 9)), rng.uniform(0, 7, (groups, 9))
    squares = np.sin(angle[:, None] - angle) ** 2
    expected = np.minimum(2 * (squares * occupancy).sum(axis=1) / occupancy.sum(axis=0), 1)
    goal = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    assert crossing_share(occupancy, goal) == pytest.approx(expected, abs=1e-12)


def test_only_with_its_crossings_does_the_equation_slow_crossing_streams_as_the_agents_do():
    tables = corridor(1, length=8, width=8, duration=8)
    tables["geometry"]["periodic"], tables["groups"]["west"] = "xy", {"direction": [0, 1]}
    tables["run"] |= {"warmup": 2}
    keys = {"space": "continuous"}
    agents = np.mean([run(tables, "situated", replica=r, **keys)["speed"] for r in range(16)])
    own, without = (
        run(tables, "kinetic", closure=closure, noise=False, **keys)
        for closure in (SHIPPED, SHIPPED.of_corridor())
    )
    assert abs(own["speed"] - agents) < abs(without["speed"] - agents) / 2
    assert "streams cross" in str(without["warnings"]) and "cross" not in str(own["warnings"])


def test_a_thin_crowd_meets_far_more_people_in_a_crossing(monkeypatch):
    monkeypatch.setattr(bends, "_CROSSINGS", (10,))
    monkeypatch.setattr(bends, "_RATES", (0.05,))
    tables = corridor() | {"models": {"situated": {}}, "upscale": {"replicas": 8}}
    on = plan_upscaling(load_sweep(tables), None)
    factors = np.array(bends.measure_crossings(on, Runner(workers=1), SHIPPED).factors)[:, 1:]
    assert factors[1, 0] > 1.5
    assert factors[7:] == pytest.approx(1, abs=0.15)  # where nothing was seen
