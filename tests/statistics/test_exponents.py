"""The fitter against curves whose kind and exponent are known."""

import json
import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curves import GENTLE, SMOOTH, SWEEP, covers, m_speed, weidmann
from pedflow._base.errors import InputError
from pedflow._statistics.exponents import fit_exponent
from pedflow._statistics.exponents.from_file import fit_file
from pedflow._statistics.exponents.nested_sampling import integrate
from pedflow._statistics.exponents.phases import find_split

pytestmark = pytest.mark.filterwarnings("error")

UNIFORM = np.linspace(0.1, 5.3, 24)
TABLES = Path(__file__).parent / "tables"


def arrest(density, exponent):
    return 1.34 * np.maximum(1 - density / 5.4, 0) ** exponent


def onset(density, exponent):
    return 1.3 - np.maximum((density - 2) / 3, 0) ** exponent


def noisy(values, noise, seed=0):
    return values + noise * np.random.default_rng(seed).normal(size=np.shape(values))


@pytest.mark.parametrize("classes", [2, 3, 4])
@pytest.mark.parametrize(
    "density",
    [
        0.5 + np.geomspace(1e-4, 0.1, 16),
        np.append([0.2, 0.3, 0.4], 0.5 + np.geomspace(1e-3, 0.4, 20)),
        np.linspace(0.02, 0.98, 200),
    ],
    ids=["geometric", "geometric with plateau", "uniform"],
)
def test_m_speed_exponents_are_recovered(classes, density):
    fit = fit_exponent(density, m_speed(density, classes))
    exponent = 2.0 ** (2 - classes)
    assert (fit.side, fit.verdict) == ("above", "continuous")
    assert fit.exponent == pytest.approx(exponent, abs=0.05 if len(density) == 200 else 0.01)
    assert fit.critical_density == pytest.approx(0.5, abs=1e-3)
    assert covers(fit, exponent)


def test_coarse_grid_widens_the_interval_instead_of_missing_the_truth():
    density = np.linspace(0.02, 0.98, 40)
    fit = fit_exponent(density, m_speed(density, 4), side="above")
    assert fit.verdict == "continuous"
    assert covers(fit, 0.25)


@pytest.mark.parametrize("exponent", [0.25, 0.5, 1, 2])
@pytest.mark.parametrize(
    "density",
    [SWEEP, np.linspace(0.3, 6, 10), np.array([0.25, 0.5, 1, 2, 3, 4])],
    ids=["sweep", "past the arrest", "short of it"],
)
def test_arrest_returns_its_law(exponent, density):
    fit = fit_exponent(density, arrest(density, exponent), side="below")
    assert fit.verdict == "continuous"
    assert (fit.exponent, fit.critical_density) == pytest.approx((exponent, 5.4), abs=0.01)
    assert fit.critical_value == 0
    assert fit.amplitude == pytest.approx(1.34 / 5.4**exponent, rel=0.02)
    assert covers(fit, exponent)


@pytest.mark.parametrize(
    ("density", "tolerance"),
    [(SWEEP, 0.01), (np.linspace(0.5, 5, 8), 0.05)],
)
def test_weidmann_arrests_linearly(density, tolerance):
    fit = fit_exponent(density, weidmann(density), np.zeros(len(density)))
    assert (fit.side, fit.verdict) == ("below", "continuous")
    assert (fit.exponent, fit.critical_density) == pytest.approx((1, 5.4), abs=tolerance)
    assert covers(fit, 1)


def test_activity_saturates_at_a_fitted_value():
    density = np.linspace(0.2, 4, 30)
    fit = fit_exponent(density, 0.9 - 0.4 * np.maximum(3 - density, 0) ** 0.5)
    assert (fit.side, fit.verdict) == ("below", "continuous")
    found = (fit.critical_density, fit.exponent, fit.critical_value, fit.amplitude)
    assert found == pytest.approx((3, 0.5, 0.9, -0.4), abs=0.01)
    assert 0.2 <= fit.window[0] < fit.window[1] < 3
    widths = [width for width, _ in fit.local_slopes]
    assert len(widths) > 1
    assert widths == sorted(widths, reverse=True)


def test_nested_sampling_finds_the_mass_and_the_shape_of_a_narrow_peak():
    widths = np.array([1e-4, 1e-3, 1e-2, 0.05])
    log_mean, sample = integrate(lambda u: -(((u - 0.3) / widths) ** 2).sum(1) / 2, 4, -np.inf)
    assert log_mean == pytest.approx(np.log(np.sqrt(2 * np.pi) * widths).sum(), abs=1.2)
    assert sample.std(axis=0) == pytest.approx(widths, rel=0.3)


@pytest.mark.parametrize(("name", "noise"), [*((name, 0.005) for name in SMOOTH), ("erf", 0)])
def test_smooth_steps_are_crossovers(name, noise):
    fit = fit_exponent(UNIFORM, noisy(SMOOTH[name](UNIFORM), noise), np.full(24, noise))
    assert fit.verdict == "crossover"
    assert fit.interval[0] <= fit.exponent <= fit.interval[1]


@pytest.mark.parametrize("name", GENTLE)
def test_gentle_curves_have_no_transition(name):
    fit = fit_exponent(UNIFORM, noisy(GENTLE[name](UNIFORM), 0.005), side="below")
    assert fit.verdict in {"unresolved", "crossover"}


def test_mere_noise_has_no_transition():
    assert fit_exponent(UNIFORM, noisy(np.ones(24), 0.01)).verdict in {"unresolved", "crossover"}


@pytest.mark.parametrize(
    ("name", "truth", "exponent"),
    [
        ("smooth-activity", "crossover", None),
        ("noisy-tanh", "crossover", None),
        ("potts", "discontinuous", None),
        ("onsager", "continuous", 1 / 8),
        ("nagel-schreckenberg", "continuous", 1),
    ],
)
def test_tables_that_look_like_another_kind_get_no_wrong_verdict(name, truth, exponent):
    fit = fit_file(TABLES / f"{name}.csv", None)
    assert fit.verdict in {truth, "unresolved"}
    assert exponent is None or covers(fit, exponent)


@pytest.mark.parametrize(("slope", "noise"), [(0, 0), (0.15, 0), (0.15, 0.01)])
def test_jump_is_discontinuous(slope, noise):
    fit = fit_exponent(UNIFORM, noisy(1.34 - slope * UNIFORM - 0.4 * (UNIFORM > 2.4), noise))
    assert fit.verdict == "discontinuous"
    assert fit.critical_density == pytest.approx(2.4, abs=0.14)


@pytest.mark.parametrize(("count", "noise"), [(20, 0), (300, 0.005)])
def test_steep_onset_is_not_a_jump(count, noise):
    density = np.linspace(0.2, 5, count)
    fit = fit_exponent(density, noisy(onset(density, 0.25), noise), np.full(count, noise))
    assert fit.verdict == "continuous"
    assert fit.exponent == pytest.approx(0.25, abs=0.05)


def test_the_densities_that_an_unresolved_fit_asks_for_lead_to_a_verdict():
    density, verdicts = np.linspace(0.2, 5, 9), []
    while "continuous" not in verdicts and len(verdicts) < 6:
        speed = noisy(onset(density, 0.3), 0.005)
        fit = fit_exponent(density, speed, np.full(len(speed), 0.005), side="above")
        verdicts.append(fit.verdict)
        wanted = re.findall(r"\d+\.?\d*", fit.reason.partition("Sample")[2])
        density = np.append(density, np.array(wanted, dtype=float))
    assert (verdicts[0], verdicts[-1]) == ("unresolved", "continuous")


def flowing_or_jammed_runs():
    """Eight runs at each occupancy, with the speeds and jammed shares of two-way agents."""
    occupancy = np.array([0.04, 0.08, 0.10, 0.12, 0.15, 0.18, 0.20, 0.30])
    flowing = np.array([0.94, 0.85, 0.80, 0.70, 0.55, 0.40, 0.35, 0.30])[:, None]
    jammed = np.arange(8) < np.array([0, 0, 0, 0, 3, 7, 8, 8])[:, None]
    return occupancy, np.where(jammed, 0.02, noisy(flowing + np.zeros(8), 0.04))


def test_runs_that_flow_or_jam_are_discontinuous_at_the_split():
    occupancy, runs = flowing_or_jammed_runs()
    fit = fit_exponent(occupancy, runs.mean(axis=1), replicas=runs.tolist())
    assert (fit.side, fit.verdict) == ("below", "discontinuous")
    assert "two phases" in fit.reason
    assert 0.15 < fit.critical_density < 0.17
    assert fit_exponent(np.repeat(occupancy, 8), runs.ravel()).reason == fit.reason


@pytest.mark.parametrize("count", [4, 8])
def test_noise_between_runs_is_no_split(count):
    for seed in range(20):
        runs = np.sort(noisy(arrest(SWEEP, 1)[:, None] + np.zeros(count), 0.08, seed))
        assert find_split(SWEEP, runs.mean(axis=1), list(runs)) is None


def test_noisy_laws_are_found_with_intervals_that_hold_and_lines_through_their_points():
    """A sample of what benchmarks/verdicts.py measures in full."""
    density = np.append([0.5, 1, 1.5, 1.9], 2 + np.geomspace(0.002, 3, 16))
    found, held, widths = 0, 0, []
    for seed, exponent in enumerate(np.linspace(0.3, 1.2, 12)):
        change = (1.3 - onset(density, exponent)) * (1 + (seed % 3 - 1) * (density - 2) / 9)
        speed, error = noisy(1.3 - change, 0.005, seed), np.full(20, 0.005) if seed % 2 else None
        fit = fit_exponent(density, speed, error, side="above")
        held += covers(fit, exponent)
        widths.append(np.ptp(fit.interval) / exponent)
        if fit.verdict == "continuous":
            found += 1
            inside = (density >= fit.window[0]) & (density <= fit.window[1])
            line = fit.amplitude * (density[inside] - fit.critical_density) ** fit.exponent
            assert line == pytest.approx(speed[inside] - fit.critical_value, rel=0.06, abs=0.025)
    assert min(found, held) >= 9
    assert np.median(widths) < 0.5


def test_row_order_and_units_do_not_matter_and_missing_errors_are_borrowed():
    speed, error = noisy(arrest(SWEEP, 0.5), 0.003), np.full(24, 0.003)
    fit = fit_exponent(SWEEP, speed, error, side="below")
    error[::5], error[1::7] = np.nan, 0
    order = np.random.default_rng(0).permutation(24)
    other = fit_exponent(SWEEP[order] * 300, speed[order] / 70, error[order] / 70, side="below")
    assert other.verdict == fit.verdict == "continuous"
    assert other.interval == pytest.approx(fit.interval, abs=np.ptp(fit.interval) / 2)
    assert other.critical_density == pytest.approx(fit.critical_density * 300, rel=0.002)


numbers = st.floats(allow_nan=False, allow_infinity=False) | st.integers(0, 9).map(float)


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(numbers, numbers, st.floats()), max_size=12))
def test_any_finite_table_gets_a_verdict_in_strict_json(rows):
    fit = fit_exponent(*np.reshape(rows, (-1, 3)).T)
    assert json.loads(json.dumps(asdict(fit), allow_nan=False))["reason"]
    assert fit.verdict != "unresolved" or fit.exponent is None


@pytest.mark.parametrize("count", [0, 1, 4, 20])
def test_too_few_or_constant_values_are_unresolved_with_advice(count):
    fit = fit_exponent(np.arange(count), np.ones(count))
    assert (fit.verdict, fit.exponent) == ("unresolved", None)
    assert "Sample" in fit.reason


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"value": [1, 2]}, "value has 2 entries"),
        ({"error": [0.1]}, "error has 1 entries"),
        ({"replicas": [[1, 2]]}, "replicas has 1 entries"),
        ({"density": [1, np.inf, 3]}, "density is inf in row 2"),
        ({"value": [1, 2, np.nan]}, "value is nan in row 3"),
        ({"value": ["a", "b", "c"]}, "list of numbers"),
        ({"side": "belov"}, "Did you mean 'below'"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        fit_exponent(**{"density": [1, 2, 3], "value": [3, 2, 1], **arguments})


def test_a_crowd_that_creeps_on_is_not_arrested_by_a_law_through_its_last_five_points():
    """The walkers' one-way diagram: they have no jam density."""
    density = [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.6, 5, 5.3]
    speed = [1.2, 1.06, 0.85, 0.645, 0.47, 0.331, 0.223, 0.114, 0.075, 0.066, 0.043]
    error = np.array([3, 3, 3, 2, 1, 4, 7, 2, 1, 1, 4]) / 1000
    assert fit_exponent(density, speed, error, side="below").verdict != "continuous"


def test_a_series_that_only_nearly_fits_an_exact_table_gives_no_exponent():
    """Derived `kinetic` stops linearly, but for a slight bend in its last points."""
    density = [5.0, 5.1487, 5.2244, 5.3, 5.3218, 5.3326, 5.3434, 5.3542, 5.3651, 5.3759]
    speed = np.array([48475, 30219, 20949, 11741, 9094.7, 7783.6, 6474.1, 5168.9, 3885.9, 2658.7])
    fit = fit_exponent(
        [1, 2, 3, 4, *density], [1.05, 0.6, 0.345, 0.182, *speed / 1e6], side="below"
    )
    assert fit.verdict != "continuous" or abs(fit.exponent - 1) < 0.2
    assert np.ptp(fit.interval) < 2
