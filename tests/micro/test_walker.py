import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from plain_neighbours import all_near_pairs, people_at

import pedflow
from pedflow._geometry.floor import build_floor
from pedflow._measurement.walls import WallMonitor
from pedflow._particle_engine.pairs import list_pairs
from pedflow._physics.speed_laws import Weidmann
from pedflow.micro import Walker
from pedflow.micro._walker.repulsion import repel
from pedflow.micro._walker.soft_steps import count_soft_steps
from pedflow.micro._walker.state import forces_of
from plain_walker import fast_acceleration, plain_acceleration
from scenarios import box, corridor, mean_speed, plan, room, run, start


@given(seed=st.integers(0, 10**6), length=st.floats(1.5, 12), width=st.floats(0.6, 7))
def test_the_fast_forces_equal_the_plain_sum_over_all_pairs(seed, length, width):
    rng = np.random.default_rng(seed)
    position = rng.uniform(0.01, 0.99, (40, 2)) * (length, width)
    velocity, desired = rng.normal(size=(2, 40, 2))
    floor = build_floor(shapely.box(0, 0, length, width), (True, False))
    fast = fast_acceleration(floor, position, velocity, desired)
    plain = plain_acceleration(floor, position, velocity, desired)
    assert fast == pytest.approx(plain, abs=1e-4)  # walls over 1.5 m away are left out


def test_no_force_passes_through_a_thin_wall():
    floor = build_floor(shapely.box(0, 0, 6, 6).difference(shapely.box(2.995, 1, 3.005, 5)))
    position, moving = np.array([[2.8, 3.0], [3.2, 3.0]]), np.array([[0.0, 1.0]] * 2)
    together = fast_acceleration(floor, position, moving, moving)
    alone = fast_acceleration(floor, position[:1].copy(), moving[:1], moving[:1])
    assert together[0] == pytest.approx(alone[0])
    assert alone[0, 0] == pytest.approx(-5 - 1000 * 0.025)


def test_a_wall_pushes_alike_however_many_pieces_it_has():
    whole = shapely.box(0, 0, 6, 6).difference(shapely.box(2, 2, 4, 4))
    angle = np.linspace(0, 2 * np.pi, 60)
    position = 3 + np.column_stack([np.cos(angle), np.sin(angle)]) * 1.55
    for point in position[:, None]:
        one, many = (
            fast_acceleration(build_floor(area), point, point, point)
            for area in (whole, whole.segmentize(0.3))
        )
        assert one == pytest.approx(many, abs=1e-9)


@pytest.mark.parametrize("spacing", [0.8, 1.0, 1.5])
def test_a_single_file_walks_at_the_speed_of_the_closed_form(spacing):
    ring = corridor(1 / spacing, length=20 * spacing, width=1)
    simulation = start(ring, "walker", single_file=True, cutoff=8, free_speed_spread=0)

    def neighbours(c):
        return np.exp(-c * (spacing - 0.44) / 0.19) / (1 - np.exp(-c * spacing / 0.19))

    exact = 1.34 - 0.5 * 4.2 * (neighbours(0.72) - neighbours(1.5))
    assert simulation.advance(8).velocity[:, 0] == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("soft_steps", [1, 5])
def test_steps_converge_at_second_order(soft_steps):
    def positions(time_step):
        tables = corridor(0.7, length=8, width=3)
        simulation = start(tables, "walker", time_step=time_step, soft_steps=soft_steps, cutoff=6)
        simulation.crowd.people.velocity[:] = 1, 0  # the heading of a walker at rest is not smooth
        return simulation.advance(1).velocity

    exact = positions(0.0005)
    coarse, fine = (np.abs(positions(dt) - exact).max() for dt in (0.02, 0.01))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.25)


@given(seed=st.integers(0, 10**6))
def test_the_response_to_a_turn_is_its_plain_sum_over_all_pairs(seed):
    rng, model = np.random.default_rng(seed), Walker()
    floor = build_floor(shapely.box(0, 0, 6, 4), (True, False))
    position, (velocity, desired) = rng.uniform(0, 1, (40, 2)) * (6, 4), rng.normal(size=(2, 40, 2))
    pairs, fast = list_pairs(floor, position, 3.0, 0.0), np.empty((40, 3))
    repel(forces_of(model), people_at(position, velocity, desired), pairs, np.empty((40, 2)), fast)
    near = all_near_pairs(floor, position, model.cutoff)
    ranges, (x, y) = np.maximum(near.distance - 0.44, 0) / 0.19, near.unit.T
    contrast = 4 / (3 * np.pi) * 4.2 * (np.exp(-0.72 * ranges) - np.exp(-1.5 * ranges))
    plain = near.sum(contrast[:, None] * np.column_stack([x * x, x * y, y * y]))
    assert fast == pytest.approx(plain, abs=0.02)  # it takes a rough exponential


@pytest.mark.parametrize("density", [1, 3, 5])
def test_keeping_the_soft_forces_gives_the_speed_of_far_shorter_steps(density):
    """At 5 /m² headings turn within a step. Without the response, the crowd is thrice as fast."""
    tables = corridor(density, length=8, width=4, duration=12)
    exact = mean_speed(tables, "walker", time_step=0.002, soft_steps=1)
    assert mean_speed(tables, "walker") == pytest.approx(exact, abs=0.02)


def test_a_stiffer_or_shorter_repulsion_and_faster_people_are_given_fewer_soft_steps():
    usual = count_soft_steps(Walker(), 1.34)
    for keys, speed in ({"repulsion": 50}, 1.34), ({"repulsion_range": 0.08}, 1.34), ({}, 4):
        assert 1 <= count_soft_steps(Walker(**keys), speed) < usual / 2


def test_one_way_flow_follows_weidmanns_curve_to_which_it_was_fitted():
    density = np.array([0.5, 1, 2, 3, 4])
    speed = [mean_speed(corridor(rho, duration=60), "walker") for rho in density]
    assert np.sqrt(np.mean((speed - Weidmann().speed(density)) ** 2)) < 0.1


@pytest.mark.parametrize("speed", [5, 30, 90])
def test_nobody_crosses_a_thin_wall_at_any_speed(speed):
    floor = shapely.box(0, 0, 6, 5).difference(shapely.box(3, 0, 3.001, 4))
    tables = plan(floor.wkt, [[6, 0], [6, 1]], count=12, area=box(0, 0, 3, 4))
    simulation = start(tables, "walker", stiffness=0, wall_repulsion=0)
    simulation.crowd.people.velocity[:] = speed, -speed / 3
    watch = WallMonitor(floor)
    for step in range(100):
        watch.observe(simulation.advance(step / 100))
    assert watch.violations == 0


def test_nobody_is_held_for_ever_before_a_door_that_is_just_wide_enough():
    tables = room(25, door=[[6, 2], [6, 2.5]], free_speed=0.9, duration=400)
    assert run(tables, "walker")["outcome"] == "emptied"


def test_avoiding_congestion_uses_the_further_door_and_saves_time():
    tables = plan(box(0, 0, 12, 6), [[0, 2.5], [0, 3.3]], count=80, area=box(0, 0, 5, 6))
    tables["exits"]["far"] = {"line": [[12, 2], [12, 4]]}
    tables["routing"] = {"choice": "shortest"}
    shortest, quickest = (run(tables, "walker", congestion_avoidance=c) for c in (0, 1))
    assert quickest["exits"]["far"]["count"] > shortest["exits"]["far"]["count"] + 15
    assert quickest["evacuation_time"] < 0.8 * shortest["evacuation_time"]


def test_an_unstable_time_step_is_refused():
    with pytest.raises(pedflow.InputError, match=r"time_step = 0.05 s .* at most 0.02"):
        start(corridor(), "walker", time_step=0.05)


@pytest.mark.parametrize("two_way", [False, True])
def test_listing_the_pairs_at_every_step_changes_nothing(two_way):
    kept, fresh = (start(corridor(1.5, two_way, length=8, width=3), "walker") for _ in range(2))
    for step in range(1, 201):
        fresh._stepper.replace(fresh.crowd)
        frame = fresh.advance(step / 100)
    assert kept.advance(2).velocity == pytest.approx(frame.velocity, abs=1e-7)


def test_walls_still_act_on_a_crowd_that_has_drifted_through_many_laps():
    ring = corridor(0.25, length=4, width=1)
    simulation = start(ring, "walker", single_file=True, free_speed_spread=0)
    simulation.advance(30)
    simulation.crowd.people.position[0, 1] -= 0.1
    assert simulation.advance(30.2).velocity[0, 1] > 0.05
