import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

from pedflow.kinetic._noise import draw, jostle, scatter
from scenarios import corridor, mean_speed, room, run, start

ANGLES = np.radians([-45, 0, 45])
SMALL = corridor(two_way=True, length=4, width=2.5) | {"crowd": {"jam_density": 4}}


def random_state(seed, fullness, cells=40):
    eta = np.random.default_rng(seed).random((2, 3, cells)) ** 4
    return eta * fullness / eta.sum(axis=(0, 1)).max()


def plain_tick(eta, shares, tables):
    """One tick of two opposed groups on arrays (group, heading, y, x), if no cell overfills."""
    ny, nx = eta.shape[2:]
    y, x = np.indices((ny, nx))

    def sample(field, sign, h, cells, wall=0.0):
        padded = np.pad(field, ((4, 4), (0, 0)), constant_values=wall)
        at = [y + 4 + sign * cells * np.sin(ANGLES[h]), x + sign * cells * np.cos(ANGLES[h])]
        return map_coordinates(padded, at, order=1, mode="grid-wrap")

    new = np.zeros_like(eta)
    for g, sign in enumerate((1, -1)):
        inward = sign * ((y == 0).astype(int) - (y == ny - 1))
        same, oncoming = eta[g], eta[1 - g]
        turned, lengths = np.zeros_like(same), []
        for h in range(3):
            kinds = [k for way in (same, oncoming) for k in (way[h], way.sum(axis=0) - way[h])]
            field = np.array([[sample(k, sign, h, d) for k in kinds] for d in (1, 2, 3)])
            wall = np.array([sample(0.0 * x, sign, h, d, wall=1) for d in (1, 2, 3)])
            around = field.sum(axis=0) + 3 * np.array(kinds)
            density = around.sum(axis=0) / (6 - wall.sum(axis=0))
            share = around[2:].sum(axis=0) / around.sum(axis=0)
            row = 3 * abs(inward) + np.where(inward < 0, 2 - h, h)
            at = [np.interp(share, shares, range(len(shares))), row, density * 200]
            column = [map_coordinates(t, at, order=1) for t in np.moveaxis(tables, 3, 0)]
            own, pairs = np.array(column[:11]), np.reshape(column[11:41], (2, 15, ny, nx))

            clear, turn = 1.0, 0.0
            for d in range(3):
                chance = pairs[:, [d, 3 + d]].reshape(4, ny, nx) * field[d]
                chance *= np.minimum((1 - wall[d]) / np.maximum(chance.sum(axis=0), 1e-300), 1)
                meeting = np.einsum("kyx,kjyx->jyx", chance, pairs[:, 9:].reshape(4, 3, ny, nx))
                turn = turn + clear * (meeting + wall[d] * own[8:])
                clear = clear * (1 - wall[d] - chance.sum(axis=0))
            turn = turn + clear * own[5:8]
            turned += same[h] * np.where(inward < 0, turn[::-1], turn)

            ways = field.reshape(3, 2, 2, ny, nx).sum(axis=2)
            blocked = np.minimum(wall + np.einsum("wdyx,dwyx->dyx", pairs[:, 6:9], ways), 1)
            ends = -np.diff(np.cumprod([1 + 0 * x, *(1 - blocked), 0 * x], axis=0), axis=0)
            hats = [np.interp(own[1:5], [0, 0.5, 1, 2], hat) for hat in np.eye(4)[1:]]
            lengths.append(dict(zip((0.5, 1, 2), (ends * hats).sum(axis=1), strict=True)))

        new[g] += turned
        for h, chances in enumerate(lengths):
            for length, chance in chances.items():
                across, up = sign * length * np.cos(ANGLES[h]), sign * length * np.sin(ANGLES[h])
                for i, j in np.array(list(np.ndindex(5, 5))) - 2:
                    weight = max(1 - abs(across - i), 0) * max(1 - abs(up - j), 0)
                    going = turned[h] * chance * weight * ((y + j >= 0) & (y + j < ny))
                    new[g, h] += np.roll(going, (j, i), (0, 1)) - going
    return new


@given(seed=st.integers(0, 10**6), fullness=st.floats(0.05, 0.5))
def test_the_compiled_tick_equals_a_plain_one(seed, fullness):
    simulation = start(SMALL, "kinetic", closure="derived", noise=False)
    simulation.state[:] = eta = random_state(seed, fullness)
    simulation.advance(simulation.time_step)
    expected = plain_tick(eta.reshape(2, 3, 5, 8), *simulation._table)
    assert simulation.state.ravel() == pytest.approx(expected.ravel(), abs=1e-12)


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
        jostle(eta.copy(), grid.neighbour, variance, draw(rng, grid.neighbour, 1, 2), moved)
        ways.append(moved[0, :, 0].sum())
        waves.append(scatter(eta[0], draw(rng, grid.neighbour, 1)) @ np.exp(2j * np.pi * wave))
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
