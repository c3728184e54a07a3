from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

import pedflow
from pedflow._physics.walking_rules import Habits
from pedflow.kinetic import _equations as plain
from pedflow.kinetic import uniform_speeds
from pedflow.kinetic._chaos.collision import allocate_collision, collide, net_transitions
from pedflow.kinetic._chaos.exchange import exchange
from pedflow.kinetic._chaos.tables import average_rules, first_kinds, view_of
from pedflow.kinetic._plain_floor import describe_floor
from pedflow.kinetic._stencils import heading_angles
from pedflow.kinetic._transport import add_up_arrivals
from scenarios import corridor, doors_and_pillar, mean_speed, run, start

HABITS, TICK = Habits(np.radians(12.5), 0.2, 0.0), 0.32
TWO_WAY = corridor(two_way=True, length=4, width=2.5) | {"crowd": {"jam_density": 4}}


@pytest.mark.parametrize("tables", [TWO_WAY, doors_and_pillar()], ids=["corridor", "room"])
@given(seed=st.integers(0, 10**6), fullness=st.floats(0.05, 1), headings=st.sampled_from([3, 5, 9]))
def test_the_compiled_tick_and_its_moments_equal_the_plain_ones(tables, seed, fullness, headings):
    tables = tables | {"routing": {"choice": "shortest"}}
    simulation = start(
        tables, "kinetic", space="cells", headings=headings, double_step=0.3, keep_right=0.2
    )
    geometry, rules = describe_floor(simulation._floor, simulation._stencils), simulation.rules
    eta = np.random.default_rng(seed).random(simulation.occupancy.shape).swapaxes(1, 2) ** 6
    eta *= fullness / plain.total(eta).max()
    simulation.occupancy[:] = eta.swapaxes(1, 2)
    frame = simulation.advance(4 * simulation.time_step)
    for _ in range(4):
        before, eta = eta, plain.tick(eta, geometry, rules)
    assert np.abs(simulation.occupancy.swapaxes(1, 2) - eta).max() < 1e-12
    assert all(people > 0 for people in frame.tally.exited)

    blocked = plain.blocking(plain.total(before), geometry.looks)
    reached = plain.reach(blocked)
    gamma = plain.encounter_rate(reached, geometry.looks)
    people = plain.encounters_by_kind(before, gamma, reached, geometry)[..., : 4 * headings]
    steps = plain.step(plain.turn(before, blocked, geometry, rules), blocked, geometry, rules)
    jam_density = simulation._setup.jam_density
    flux = plain.flow(*steps, geometry) * jam_density * simulation._grid.spacing
    assert np.abs(frame.density - plain.density(eta, jam_density)).max() < 1e-11
    assert np.abs(frame.flux - flux / simulation.time_step).max() < 1e-11
    assert frame.activity == pytest.approx(plain.activity(plain.by_heading(before), people))


def test_the_stencils_interpolate_bilinearly_between_walls_and_across_the_seam():
    """Both forms of the tick use the stencils, so this checks them against SciPy."""
    simulation = start(TWO_WAY, "kinetic")
    geometry = describe_floor(simulation._floor, simulation._stencils)
    field = np.random.default_rng(0).random((5, 8))
    with_walls, (y, x) = np.pad(field, ((4, 4), (0, 0)), constant_values=1), np.indices((5, 8))
    found = plain.blocking(field.ravel(), geometry.looks)
    for group, heading, depth in np.ndindex(2, 5, 3):
        reach, angle = (1, -1)[group] * (depth + 1), heading_angles(5)[heading]
        at = [y + 4 + reach * np.sin(angle), x + reach * np.cos(angle)]
        expected = map_coordinates(with_walls, at, order=1, mode="grid-wrap")
        assert found[group, :, heading, depth] == pytest.approx(expected.ravel())
    steps = geometry.steps  # in the middle row, which no step leaves for a wall
    mean_step = np.einsum("hsn,hsnx->hsx", steps.share[0, 16], steps.offset[0, 16])
    facing = np.column_stack([np.cos(heading_angles(5)), np.sin(heading_angles(5))])
    assert mean_step == pytest.approx(facing[:, None] * [[0.5], [1], [2]])


@given(seed=st.integers(0, 10**6))
def test_compiled_collisions_equal_the_collision_term_and_conserve_people(seed):
    rng = np.random.default_rng(seed)
    eta, encounters, table = rng.random(4), rng.random((4, 3)), rng.dirichlet(np.ones(4), (4, 3))
    net = net_transitions(table)
    collide(eta, encounters, net, out := allocate_collision(net))
    assert out.q[:4] == pytest.approx(plain.collision_term(eta, encounters, table))
    assert out.q.sum() == pytest.approx(0, abs=1e-14)


def test_the_compiled_table_equals_the_plain_transition_probabilities():
    habits = HABITS._replace(keep_right=0.3, wall_preference=0.2, rule_breakers=0.1)
    table = average_rules(habits, 3, TICK).own_turn
    for kind in range(first_kinds(3).end):
        strip, heading = kind % 3, kind // 3 % 3
        view = view_of(kind, strip - 1, heading, heading_angles(3))
        expected = plain.transition_probabilities(habits, view, 3)
        assert table[strip, heading, kind] == pytest.approx(expected, abs=1e-12)


def test_the_table_is_the_rules_averaged():
    own, request, *_ = average_rules(HABITS, 5, TICK)
    assert own.sum(axis=3) == pytest.approx(np.ones((3, 5, 26)), abs=1e-12)
    straight, oncoming, nothing = 2, 10, 21
    comfort = 0.2 * (12.5 / 4) / 22.5  # the mean turn to one side, over the headings' spacing
    assert own[1, straight, nothing + straight, :5] == pytest.approx(
        [0, comfort, 1 - 2 * comfort, comfort, 0]
    )
    assert own[1, straight, oncoming + straight, :5] == pytest.approx([0.5, 0, 0, 0, 0.5])
    assert request[1, straight, straight] == pytest.approx([0.5, 0.5])
    assert own[2, straight, oncoming + 4, 5 + straight] == pytest.approx(1)  # gives way at a wall


@pytest.mark.parametrize(("n", "speed"), [(0.04, 0.867), (0.2, 0.560), (0.4, 0.341), (0.8, 0.089)])
def test_one_way_speeds_agree_with_an_independent_prototype(n, speed):
    found = mean_speed(corridor(5.4 * n, duration=112), "kinetic") / 1.34
    assert found == pytest.approx(speed, abs=0.015)


def test_the_mean_field_jams_in_counterflow_only_at_high_density():
    flowing, jammed = (
        mean_speed(corridor(rho, True, duration=112), "kinetic") for rho in (1.5, 3.5)
    )
    assert flowing > 0.5 > 0.05 > jammed


def torus(density, two_way):
    """Cells of 0.5 m, without walls or a drift to the exit's middle."""
    tables = corridor(density, two_way, length=4, width=2)
    tables["geometry"]["periodic"] = "xy"
    tables["crowd"] |= {"jam_density": 4, "free_speed": 1}
    return tables


@pytest.mark.parametrize("density", [0.4, 1.5, 3])
def test_sorted_files_that_keep_a_time_gap_have_a_closed_form(density):
    seen = density / 4 * (1 - np.exp(-((density / 1.2) ** 2)))
    free = 1 - seen
    exact = free * (seen * 0.4 + free * seen * 0.8 + free**2)  # the steps are 0.4, 0.8 and 1 cell
    keys = {"comfort_frequency": 0, "sorting_density": 1.2, "time_gap": 1.25}
    simulation = start(torus(density, False), "kinetic", **keys)
    eta, trying = simulation.occupancy.copy(), simulation._attempts.trying
    simulation._chaos.decide(eta.copy(), eta, simulation._sight, by_heading := trying.copy())
    trying[:, simulation._straight] = by_heading.sum(axis=1)  # as if nobody had turned
    add_up_arrivals(simulation._attempts, simulation._stencils)
    simulation._step()
    assert simulation._flow[0, :, 0] == pytest.approx(density / 4 * exact)


@pytest.mark.parametrize("n", [0.5, 0.98, 1])
def test_the_rate_of_exchange_vanishes_on_a_full_floor(n):
    """Half of those ahead are oncoming, and each of two may ask the other."""
    simulation = start(torus(4, True), "kinetic", disturbance=0)
    moved = np.zeros((2, 32, 2))
    exchange(n * simulation.occupancy, moved, simulation._stencils, simulation._floor, 0.4)
    rate = 0.4 * n**2 * (1 - n**48)
    assert moved[..., 0].sum(axis=1) / 16 == pytest.approx([rate, -rate], abs=1e-9)


@given(seed=st.integers(0, 10**6), squeezing=st.floats(0.1, 1))
def test_exchanges_keep_each_cells_occupancy_and_each_groups_people(seed, squeezing):
    simulation = start(corridor(two_way=True, length=3, width=2), "kinetic")
    eta = np.random.default_rng(seed).random(simulation.occupancy.shape) ** 30
    eta /= eta.sum(axis=(0, 1))
    after, moved = eta.copy(), np.zeros((2, eta.shape[2], 2))
    exchange(after, moved, simulation._stencils, simulation._floor, squeezing)
    assert after.sum(axis=(0, 1)) == pytest.approx(1, abs=1e-12)
    assert after.sum(axis=2) == pytest.approx(eta.sum(axis=2), abs=1e-12)
    assert after.min() >= -1e-15
    across = simulation._grid.centre[:, 1] / simulation._grid.spacing[1]
    assert (after - eta).sum(axis=1) @ across == pytest.approx(moved[..., 1].sum(axis=1))
    assert moved[0, :, 0].sum() > 0


def test_rule_breakers_make_neither_half_of_a_mutual_turn():
    own, request, *_ = average_rules(HABITS._replace(rule_breakers=0.5), 5, TICK)
    assert own[1, 2, 10 + 2, [0, 4]] == pytest.approx([0.25, 0.25])
    assert request[1, 2, 2] == pytest.approx([0.125, 0.125])


@pytest.mark.parametrize(
    ("model", "keys", "unused"),
    [
        ("kinetic", {"noise": False}, "noise"),
        ("kinetic", {"closure": "derived", "noise": False, "headings": 9}, "headings"),
        ("kinetic", {"comfort_frequency": 0, "comfort_angle": 20}, "comfort_angle"),
        ("situated", {"comfort_frequency": 0, "comfort_angle": 20}, "comfort_angle"),
        ("situated", {"rule_breakers": 1, "keep_right": 0.5}, "keep_right"),
    ],
)
def test_a_key_without_effect_gets_a_warning_and_changes_nothing(model, keys, unused):
    tables = corridor(two_way=True, length=6, width=2.2, duration=4)
    changed = run(tables, model, **keys)
    default = run(tables, model, **{key: keys[key] for key in keys if key != unused})
    (warning,) = set(changed["warnings"]) - set(default["warnings"])
    assert warning.startswith(f"The key {unused} has no effect")
    assert changed["speed"] == default["speed"]


def exact_speed(density, classes):
    p, above, total = 1 - density, 1.0, 0.0
    for _ in range(classes - 1):
        above = (1 - np.sqrt(np.maximum(1 - 4 * p * (1 - p) * above, 0))) / (2 * (1 - p))
        total += above
    return total / (classes - 1)


@pytest.mark.parametrize("classes", [2, 3, 4, 6])
def test_the_uniform_model_settles_on_its_closed_form(classes):
    density = np.array([0.1, 0.45, 0.501, 0.55, 0.7, 0.9, 1])
    assert uniform_speeds(density, classes=classes) == pytest.approx(
        exact_speed(density, classes), abs=1e-6
    )


@pytest.mark.parametrize(("classes", "exponent"), [(2, 1), (3, 0.5), (4, 0.25)])
def test_the_fitter_recovers_the_uniform_models_exponents(classes, exponent):
    density = np.concatenate([[0.3, 0.4, 0.45], 0.5 + np.geomspace(1e-4, 0.3, 20)])
    fit = pedflow.fit_exponent(density, uniform_speeds(density, classes=classes))
    assert (fit.verdict, fit.side) == ("continuous", "above")
    assert fit.exponent == pytest.approx(exponent, abs=0.05)
    assert fit.critical_density == pytest.approx(0.5, abs=1e-3)


@given(
    seed=st.integers(0, 10**6),
    fullness=st.floats(0.05, 1),
    keys=st.sampled_from(
        [{}, {"sorting_density": 1.0, "rule_breakers": 0.2}, {"closure": "derived", "noise": False}]
    ),
    directions=st.sampled_from([[[1, 0]], [[1, 0], [-1, 0]], [[1, 0], [-1, 0], [1, 0]]]),
)
def test_the_kernels_for_one_stencil_equal_the_general_ones(seed, fullness, keys, directions):
    groups = {
        f"g{n}": {"direction": direction, "free_speed": 1.3 - 0.2 * n}
        for n, direction in enumerate(directions)
    }
    fast = start(TWO_WAY | {"groups": groups}, "kinetic", **keys)
    with patch("pedflow.kinetic._on_cells.shared_shifts", return_value=None):
        general = start(TWO_WAY | {"groups": groups}, "kinetic", **keys)
    assert fast._shifts
    assert not general._shifts
    eta = np.random.default_rng(seed).random(fast.state.shape) ** 6
    eta[0, :, ::3] = 0
    fast.state[:] = general.state[:] = eta * fullness / eta.sum(axis=(0, 1)).max()
    first, second = fast.advance(1), general.advance(1)
    assert fast.state == pytest.approx(general.state, abs=1e-12)
    assert first.flux == pytest.approx(second.flux, abs=1e-11)
    assert first.activity == pytest.approx(second.activity)
