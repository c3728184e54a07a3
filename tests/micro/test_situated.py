import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pedflow._rules import BORDER, FREE, ONCOMING, SAME_WAY, decide, step_length, turned
from pedflow._speed_laws import Weidmann
from pedflow.micro._situated.tick import tick
from scenarios import box, corridor, mean_speed, run, start


def plain_tick(simulation, agents, order, chance):
    """One tick in a corridor along x, on a list of dictionaries."""
    terrain, habits = simulation._terrain, simulation._habits
    (dx, dy), (ny, nx) = simulation._grid.spacing, simulation._grid.lattice.number.shape

    def ahead(agent, cells):
        reach = agent["sign"] * cells * dx
        x, y = (
            agent["x"] + reach * math.cos(agent["phi"]),
            agent["y"] + reach * math.sin(agent["phi"]),
        )
        return x % (nx * dx), y

    def cell(x, y):
        return math.floor(y / dy) * nx + math.floor(x / dx) if 0 <= y < ny * dy else None

    def holder(where, me):
        return next((b for b in agents if b is not me and cell(b["x"], b["y"]) == where), None)

    def look(agent):
        for depth in (1, 2, 3):
            if (where := cell(*ahead(agent, depth))) is None:
                return BORDER, agent, depth
            if other := holder(where, agent):
                return SAME_WAY if other["sign"] == agent["sign"] else ONCOMING, other, depth
        return FREE, agent, 4

    for a in order:
        agent = agents[a]
        row = math.floor(agent["y"] / dy)
        inward = agent["sign"] * ((row == 0) - (row == ny - 1))
        right, left = terrain.exit_bearing[agent["group"], cell(agent["x"], agent["y"])]
        bearing = right + agent["favourite"] * (left - right)
        sees, other, _ = look(agent)
        agent["phi"], agent["yields"], others_turn = decide(
            habits, sees, inward, agent["phi"], bearing, other["phi"], other["yields"], chance[a, 0]
        )
        other["phi"] = turned(other["phi"], others_turn)
        sees, _, depth = look(agent)
        x, y = ahead(agent, step_length(habits, sees == FREE, chance[a, 1]))
        if (
            not agent["yields"]
            and depth > 1
            and cell(x, y) is not None
            and not holder(cell(x, y), agent)
        ):
            agent["x"], agent["y"] = x, y


@given(seed=st.integers(0, 10**6), density=st.floats(0.3, 4), double_step=st.sampled_from([0, 0.3]))
def test_the_compiled_tick_equals_a_plain_one(seed, density, double_step):
    tables = corridor(density, two_way=True, length=6, width=2.2)
    simulation = start(tables, "situated", seed, double_step=double_step)
    fast, grid, rng = simulation.agents, simulation._grid, np.random.default_rng(seed)
    plain = [
        {"x": x, "y": y, "group": g, "sign": 1 - 2 * g, "favourite": f, "phi": 0.0, "yields": False}
        for (x, y), g, f in zip(fast.position, fast.group, fast.favourite, strict=True)
    ]
    for _ in range(15):
        order, chance = rng.permutation(len(plain)), rng.random((len(plain), 3))
        world = grid.lattice, grid.walls, simulation._terrain, np.empty(0)
        tick(simulation._habits, fast, *world, order, chance, np.empty((len(order), 2, 4)))
        plain_tick(simulation, plain, order, chance)
    assert fast.position == pytest.approx(np.array([(a["x"], a["y"]) for a in plain]))
    assert len(set(fast.cell)) == len(plain)


def test_one_way_flow_predicts_weidmanns_curve():
    density = np.array([0.5, 1, 1.5, 2, 3, 4])
    speed = [mean_speed(corridor(rho, duration=112), "situated", 4) for rho in density]
    assert np.sqrt(np.mean((speed - Weidmann().speed(density)) ** 2)) < 0.04


def test_activity_rises_from_nothing_to_everybody():
    lone, middling, packed = (
        run(corridor(rho), "situated")["activity"] for rho in (0.01, 1.08, 5.4)
    )
    assert (lone, packed) == (0, pytest.approx(1, abs=0.01))
    assert middling == pytest.approx(0.42, abs=0.07)


def test_two_way_flow_runs_when_sparse_and_jams_when_dense():
    sparse, dense = (corridor(rho, two_way=True, duration=112) for rho in (0.3, 2))
    assert mean_speed(sparse, "situated", 4) > 1.1
    jam = run(dense, "situated")
    assert jam["speed"] < 0.02
    assert jam["outcome"] == "stalled"


def test_double_steps_raise_the_free_speed():
    speed = mean_speed(corridor(0.01, duration=2000), "situated", double_step=0.5)
    assert speed == pytest.approx(1.5 * 1.34, rel=0.03)


@pytest.mark.parametrize("model", ["situated", "kinetic"])
def test_a_corridor_drawn_as_a_plan_gives_the_same_numbers(model):
    keys = corridor(1.5, two_way=True)
    drawn = keys | {"geometry": {"walkable": box(0, 0, 21.5, 4.3), "periodic": "x"}}
    assert run(drawn, model) == run(keys, model)


@pytest.mark.parametrize("width", [0.5, 0.7, 1.0, 1.3])
def test_one_way_flow_does_not_lock_in_a_narrow_corridor(width):
    assert mean_speed(corridor(2, width=width, duration=200), "situated") > 0.3
