import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pedflow._physics.derived.closure_table import named_columns, tabulate_closure
from pedflow.kinetic import Kinetic
from pedflow.kinetic._measured import equations as plain
from pedflow.kinetic._measured.noise import OWN_BLUR, add_random_flux, draw_noise, scatter
from pedflow.kinetic._measured.turns import crowd_by_kind
from pedflow.kinetic._plain_floor import describe_floor
from scenarios import corridor, doors_and_pillar, mean_speed, room, run, start

SMALL = corridor(two_way=True, length=4, width=2.5) | {"crowd": {"jam_density": 4}}


def random_state(seed, fullness, cells=40):
    eta = np.random.default_rng(seed).random((2, 3, cells)) ** 4
    return eta * fullness / eta.sum(axis=(0, 1)).max()


@pytest.mark.parametrize("tables", [SMALL, doors_and_pillar()], ids=["corridor", "room"])
@given(seed=st.integers(0, 10**6), fullness=st.floats(0.05, 1), even=st.booleans())
def test_the_compiled_tick_equals_the_plain_one(tables, seed, fullness, even):
    """An even crowd is dense enough in every cell for some to refuse steps."""
    simulation = start(tables, "kinetic", space="cells", closure="derived", noise=False)
    eta = random_state(seed, fullness, len(simulation._grid))
    simulation.state[:] = eta = eta * fullness / eta.sum(axis=(0, 1)) if even else eta
    simulation.advance(simulation.time_step)
    geometry = describe_floor(simulation._floor, simulation._stencils)
    expected = plain.tick(eta.swapaxes(1, 2), geometry, simulation.table, np.zeros((0, 0, 0)))
    assert np.abs(simulation.state.swapaxes(1, 2) - expected).max() < 1e-12


@given(seed=st.integers(0, 99), fullness=st.floats(0.001, 0.3))
def test_the_compiled_crowd_without_oneself_equals_the_plain_one(seed, fullness):
    rng = np.random.default_rng(seed)
    eta, angle = fullness * rng.random((2, 3, 9)), rng.uniform(0, 7, (2, 9))
    goal = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    expected = plain.crowd_by_kind(eta.swapaxes(1, 2), goal, OWN_BLUR)
    assert crowd_by_kind(eta, goal, OWN_BLUR).swapaxes(1, 2) == pytest.approx(expected, abs=1e-14)


def test_the_own_blur_is_the_covariance_of_the_noise_over_a_look():
    cell = np.arange(300**2).reshape(300, 300)
    beside = [np.roll(cell, shift, axis).ravel() for axis in (1, 0) for shift in (-1, 1)]
    noise = draw_noise(np.random.default_rng(0), np.column_stack(beside), 4).reshape(4, 300, 300)
    covariance = [np.mean(noise * np.roll(noise, depth, axis=2)) for depth in (1, 2, 3)]
    assert np.mean(covariance) == pytest.approx(OWN_BLUR, rel=0.1)


def test_in_a_noisy_counterflow_people_are_slowed_less_for_not_meeting_their_own_blur(monkeypatch):
    tables = corridor(0.4, True, 43, 4.3, duration=25)
    smooth = mean_speed(tables, "kinetic", closure="derived", noise=False)
    slowing = smooth - mean_speed(tables, "kinetic", 8, closure="derived")
    monkeypatch.setattr("pedflow.kinetic._measured.walking.OWN_BLUR", 0.0)
    assert 0 < slowing < 0.75 * (smooth - mean_speed(tables, "kinetic", 8, closure="derived"))


def test_the_named_entries_are_the_columns_that_the_file_describes():
    """Both forms of the tick use these names, so this checks them against the file's legend."""
    closure = Kinetic(closure="derived").closure
    state = next(state for state in closure.states if state.counterflow)
    table = tabulate_closure(closure.model_copy(update={"states": (state,)}), 1)
    entry = named_columns(table.entries)[0, 4, 0]
    own, same_way, oncoming = state.own[4], state.same_way[4], state.oncoming[4]
    expected = {
        "step": own[1:5],
        "turn_if_free": own[5:8],
        "turn_at_wall": own[8:],
        "first_look": same_way[:6] + oncoming[:6],
        "second_look": 2 * same_way[6:9] + 2 * oncoming[6:9],
        "turn": same_way[9:] + oncoming[9:],
        "dispersion": state.dispersion,
    }
    for name in entry.dtype.names:  # the file's turns add up to 1 only to within its rounding
        assert entry[name].ravel() == pytest.approx(expected[name], rel=0.005), name


def test_the_compiled_random_flux_equals_the_plain_one_while_no_cell_runs_empty_or_full():
    neighbour, rng = start(SMALL, "kinetic")._grid.neighbour, np.random.default_rng(0)
    eta, flow = np.full((2, 3, 40), 0.08), np.zeros((2, 40, 2))
    variance, noise = rng.uniform(0, 1e-3, (2, 2, 40)), rng.uniform(-1, 1, (2, 2, 40))
    add_random_flux(eta, neighbour, variance, noise, flow)
    east, north = plain.random_flux(variance, noise, neighbour).reshape(2, 2, 5, 8).swapaxes(0, 1)
    gain = np.roll(east, 1, axis=2) - east + np.roll(north, 1, axis=1) - north
    assert eta.sum(axis=1) - 0.24 == pytest.approx(gain.reshape(2, 40), abs=1e-14)


@given(seed=st.integers(0, 10**6), fullness=st.floats(0.01, 1), even=st.booleans())
def test_a_noisy_crowd_keeps_its_people_and_its_bounds(seed, fullness, even):
    simulation = start(SMALL, "kinetic", seed, closure="derived")
    eta = random_state(seed, fullness)
    simulation.state[:] = eta = eta * fullness / eta.sum(axis=(0, 1)) if even else eta
    for tick in range(1, 12):
        simulation.advance(tick * simulation.time_step)
        assert simulation.state.sum(axis=(1, 2)) == pytest.approx(eta.sum(axis=(1, 2)), rel=1e-12)
        assert simulation.state.min() > -1e-15
        assert simulation.state.sum(axis=(0, 1)).max() < 1 + 1e-12


def test_the_noise_is_that_of_so_many_people():
    """The summed way of N people has the variance N σ², and a long wave in their places N."""
    grid = start(corridor(), "kinetic")._grid
    rng, eta, wave = np.random.default_rng(1), np.full((1, 1, 500), 0.4), grid.centre[:, 0] / 21.5
    ways, waves = [], []
    for _ in range(1000):
        moved = np.zeros((1, 500, 2))
        variance = np.full((1, 2, 500), 0.4 * 0.05)
        add_random_flux(
            eta.copy(), grid.neighbour, variance, draw_noise(rng, grid.neighbour, 1, 2), moved
        )
        ways.append(moved[0, :, 0].sum())
        waves.append(
            scatter(eta[0], draw_noise(rng, grid.neighbour, 1), np.ones(500))
            @ np.exp(2j * np.pi * wave)
        )
    assert np.var(ways) == pytest.approx(200 * 0.05, rel=0.15)
    assert np.var(waves) == pytest.approx(200 * (1 - 0.4), rel=0.15)


@pytest.mark.parametrize("density", [0.62, 1.27, 2.32, 3.97])  # between those of the fit
def test_one_way_the_shipped_closure_walks_like_the_agents(density):
    tables = corridor(density, duration=112, frame_interval=1)
    found, agents = run(tables, "kinetic", closure="derived"), run(tables, "situated")
    assert found["speed"] == pytest.approx(mean_speed(tables, "situated", 3), abs=0.05)
    assert found["activity"] == pytest.approx(agents["activity"], abs=0.05)
    assert found["warnings"] == []


def test_two_way_the_shipped_closure_jams_where_the_agents_do_and_needs_its_noise():
    below, above = (corridor(0.8 * x, True, duration=112, frame_interval=2) for x in (0.75, 1.25))
    for model, keys in (("situated", {}), ("kinetic", {"closure": "derived"})):
        assert mean_speed(below, model, 3, **keys) > 0.8 > 0.3 > mean_speed(above, model, 3, **keys)
    assert mean_speed(above, "kinetic", closure="derived", noise=False) > 0.6


def test_a_room_empties_with_the_shipped_closure():
    found = run(room(), "kinetic", closure="derived")
    assert (found["outcome"], found["warnings"]) == ("emptied", [])
