"""People who walk on beyond an exit, and hold back those behind them."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from pedflow._particle_engine.crowd import STAYS
from pedflow._particle_engine.pairs import list_pairs
from pedflow.modelling import ParticleModel
from scenarios import box, job, plan, room, run, start


def door_flow(model, is_exit, **keys):
    """Through a door of 1 m, which is the exit or leads on into a second room."""
    rooms = shapely.box(0, 0, 10, 6) - shapely.box(6, 0, 6.02, 2.5) - shapely.box(6, 3.5, 6.02, 6)
    floor, exit = (box(0, 0, 6, 6), [[6, 2.5], [6, 3.5]])
    if not is_exit:
        floor, exit = rooms.wkt, [[10, 0], [10, 6]]
    tables = plan(floor, exit, count=80, area=box(0, 0, 5.5, 6))
    runs = [run(tables, model, replica=r, preset="juelich", **keys) for r in range(4)]
    assert {record["people"]["exited"] for record in runs} == {80}
    return np.mean([record["exits"]["door"]["flow"] for record in runs])


@pytest.mark.parametrize("model", ["walker", "collision_free"])
def test_an_exit_then_passes_as_many_as_a_door_into_another_room(model):
    inner = door_flow(model, False, run_out=0)
    assert door_flow(model, True, run_out=3) == pytest.approx(inner, rel=0.12)
    assert door_flow(model, True, run_out=0) > 1.15 * inner


class Marching(ParticleModel):
    def velocity(self, people, neighbours, walls):
        return people.direction * 1.0


def test_one_who_has_left_is_counted_at_once_and_walks_straight_on_for_the_run_out():
    simulation = start(room(1, area=box(5, 2.5, 5.5, 3)), "mine", kind=Marching, run_out=1.5)
    beyond = []
    for time in np.arange(0.05, 4, 0.05):
        frame = simulation.advance(time)
        assert len(frame.id) + frame.tally.exited[0] == 1
        assert (frame.position[:, 0] <= 6).all()
        beyond += [xy for xy in simulation.crowd.people.position.copy() if 6 < xy[0] < 100]
    x, y = np.transpose(beyond)
    assert x.max() == pytest.approx(7.5, abs=0.07) and np.ptp(y) < 1e-9


def test_one_who_would_walk_onto_another_part_of_the_floor_is_gone():
    floor = shapely.box(0, 0, 8, 5) - shapely.box(4, 0, 4.5, 4)
    tables = plan(floor.wkt, [[4, 1], [4, 3]], count=1, area=box(3, 1.5, 3.5, 2.5))
    simulation, furthest = start(tables, "mine", kind=Marching, run_out=3), 0
    for time in np.arange(0.02, 3, 0.02):
        simulation.advance(time)
        furthest = max([furthest, *(x for x in simulation.crowd.people.position[:, 0] if x < 100)])
    assert furthest == pytest.approx(4.5, abs=0.03)


@given(st.integers(0, 10**6))
def test_those_who_have_left_are_seen_only_through_their_exit(seed):
    rng, door = np.random.default_rng(seed), shapely.LineString([(6, 2), (6, 3.5)])
    floor = job(room(), "walker").setup().floor
    inside, outside = rng.uniform((4, 0.1), (5.99, 4.9), (12, 2)), rng.uniform(6.01, 9, (8, 2))
    position, exit = np.vstack([inside, outside - (0, 5)]), np.repeat([STAYS, 0], [12, 8])
    pairs = list_pairs(floor, position, 1.5, 0.0, exit)
    expected = {
        (p, q)
        for q in range(20)
        for p in range(q)
        if (way := shapely.LineString(position[[p, q]])).length < 1.5
        and (exit[p] == exit[q] or way.intersects(door))
    }
    assert {tuple(sorted(pair)) for pair in zip(pairs.first, pairs.second, strict=True)} == expected
