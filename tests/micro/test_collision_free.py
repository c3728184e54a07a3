import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_neighbours import all_near_pairs, people_at, random_crowd
from scipy.spatial.distance import pdist

from pedflow._base.kernel import kernel
from pedflow._geometry.floor import build_floor
from pedflow._particle_engine.laws import parameters_for
from pedflow.micro import CollisionFree
from pedflow.micro._collision_free import equations
from pedflow.modelling import check_model
from scenarios import box, corridor, doors_and_pillar, plan, room, run, start

SEEDS = st.integers(0, 10**6)
fast_velocity = kernel(CollisionFree.velocity)


@given(SEEDS, st.floats(0.1, 0.3), st.floats(0.3, 2), st.floats(0, 10), st.floats(0.05, 0.5))
def test_the_kernel_equals_the_plain_equations(seed, radius, time_gap, repulsion, reach):
    model = CollisionFree(
        radius=radius,
        time_gap=time_gap,
        repulsion=repulsion,
        repulsion_range=reach,
        oncoming_gap=1 - seed % 2 * 0.6,
    )
    state = random_crowd(seed)
    keys = parameters_for(CollisionFree.velocity, model, 3).model
    assert fast_velocity(keys, *state) == pytest.approx(equations.velocity(model, *state), abs=1e-9)


class InNumPy(CollisionFree):
    def velocity(self, people, neighbours, walls):
        return equations.velocity(self, people, neighbours, walls)


@settings(max_examples=10)
@given(SEEDS, st.floats(0.05, 0.3), st.floats(0.02, 0.2), st.booleans())
def test_the_form_that_runs_use_equals_the_plain_equations(seed, reach, wall_range, periodic):
    tables = corridor(2.5, two_way=True, length=12, width=3) if periodic else doors_and_pillar()
    keys = {"repulsion_range": reach, "wall_range": wall_range, "oncoming_gap": 1 - seed % 2 * 0.6}
    fast, plain = (start(tables, "m", seed, kind=k, **keys) for k in (CollisionFree, InNumPy))
    assert fast.advance(0.1).velocity == pytest.approx(plain.advance(0.1).velocity, abs=1e-8)


@pytest.mark.parametrize("spacing", [0.45, 0.8, 1.5, 3])
@pytest.mark.parametrize("time_gap", [0.6, 1])
def test_a_single_file_on_a_ring_keeps_its_time_gap(spacing, time_gap):
    ring = corridor(1 / spacing, length=10 * spacing, width=1)
    frame = start(ring, "collision_free", single_file=True, time_gap=time_gap).advance(10)
    assert frame.velocity[:, 0] == pytest.approx(min(1.34, (spacing - 0.4) / time_gap), abs=1e-6)


@settings(max_examples=10)
@given(SEEDS, st.sampled_from([0.01, 0.08, 0.5]), st.floats(0.5, 2.5))
def test_bodies_never_come_to_overlap_at_any_time_step(seed, time_step, free_speed):
    simulation = start(room(50, free_speed=free_speed), "collision_free", seed, time_step=time_step)
    for time in np.arange(0, 8, 0.1):
        assert pdist(simulation.advance(time).position).min() > 0.4 - 1e-9


@pytest.mark.parametrize(("oncoming", "share"), [(True, 0.25), (False, 1)])
def test_a_share_of_the_time_gap_is_kept_to_those_who_are_oncoming(oncoming, share):
    route = np.array([[1.0, 0], [-1.0 if oncoming else 1.0, 0]])
    people = people_at(np.array([[1.0, 1], [1.6, 1]]), 0 * route, 1.3 * route)
    near = all_near_pairs(build_floor(shapely.box(0, 0, 3, 2)), people.position, 2)
    speed = equations.walk_along(CollisionFree(oncoming_gap=0.25), route, people, near)[0, 0]
    assert speed == pytest.approx(0.2 / share)


@settings(max_examples=5)
@given(SEEDS)
def test_bodies_do_not_overlap_in_counterflow_with_a_short_gap(seed):
    hall = corridor(2, two_way=True, length=8, width=3)
    simulation = start(hall, "collision_free", seed, time_step=0.5, oncoming_gap=0.05)
    for time in np.arange(0, 5, 0.1):
        assert pdist(simulation.advance(time).position).min() > 0.4 - 1e-9


def test_it_passes_check_model():
    assert min(check_model("collision_free", examples=4).values()) > 0


def test_it_crosses_both_seams_of_a_torus_round_a_pillar():
    floor = shapely.box(0, 0, 8, 8).difference(shapely.box(3, 3, 5, 5))
    tables = {
        "geometry": {"walkable": floor.wkt, "periodic": "xy"},
        "groups": {
            "east": {"direction": [1, 0], "count": 6},
            "north": {"direction": [0, 1], "count": 6},
        },
        "run": {"duration": 40},
    }
    record = run(tables, "collision_free")
    assert record["people"]["present"] == 12
    assert record["speed"] > 0.6


@pytest.mark.parametrize("seed", range(3))
def test_a_few_people_in_a_corridor_follow_jupedsims_paths(seed):
    jupedsim = pytest.importorskip("jupedsim")
    tables = plan(box(0, 0, 30, 3), [[30, 0], [30, 3]], count=6, area=box(0.5, 0.3, 3, 2.7))
    ours = start(tables | {"routing": {"choice": "shortest"}}, "collision_free", seed)
    first = ours.advance(0).position
    model = jupedsim.CollisionFreeSpeedModel()
    theirs = jupedsim.Simulation(model=model, geometry=shapely.box(0, 0, 1000, 3))
    stage = theirs.add_direct_steering_stage()
    keys = {
        "journey_id": theirs.add_journey(jupedsim.JourneyDescription([stage])),
        "stage_id": stage,
    }
    for position in first:
        agent = jupedsim.CollisionFreeSpeedModelAgentParameters
        theirs.add_agent(agent(position=tuple(position), desired_speed=1.34, **keys))
    for step in range(1, 1001):
        for agent in theirs.agents():
            agent.target = agent.position[0] + 0.5, agent.position[1]  # straight along the corridor
        theirs.iterate()
        if step % 100 == 0:
            position = ours.advance(step / 100).position
            assert position == pytest.approx(
                np.array([a.position for a in theirs.agents()]), abs=0.005
            )
    moved = position - first
    assert np.ptp(moved[:, 0]) > 0.3  # they did hold each other up,
    assert abs(moved[:, 1]).max() > 0.03  # and step aside


def test_a_crowd_leaves_a_room_in_jupedsims_time():
    pytest.importorskip("jupedsim")
    tables = plan(box(0, 0, 10, 8), [[10, 3], [10, 5]], count=80)
    tables["routing"] = {"choice": "shortest"}  # as JuPedSim's own way to an exit always is
    ours, theirs = (
        np.mean([run(tables, kind, replica=r)["evacuation_time"] for r in range(replicas)])
        for kind, replicas in (("collision_free", 10), ("jupedsim", 4))
    )
    assert ours == pytest.approx(theirs, rel=0.05)
