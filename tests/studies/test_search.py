"""The calibration's search and uncertainty, on residuals that are given by a formula."""

import numpy as np
import pytest
from scipy.stats import binom, chi2

from pedflow._studies.calibration import uncertainty
from pedflow._studies.calibration.averaging import AveragingSearch
from pedflow._studies.calibration.trust_region import TrustRegionSearch


def test_the_search_keeps_clear_of_failures_and_within_its_budget():
    def residuals(place):
        return np.full(2, np.nan) if place[0] > 0.7 else 20 * (place - [0.9, 0.3])

    search = TrustRegionSearch(residuals, 0.01)
    best = search.minimise(np.array([0.95, 0.5]), starts=2, budget=60, seed=1)[0]
    assert len(search.points) <= 60
    assert 0.67 < best.place[0] <= 0.7
    assert best.place[1] == pytest.approx(0.3, abs=0.1)


def test_five_noisy_parameters_are_found_and_noise_determines_no_sixth():
    covered, fooled = [], []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        true, mixing = rng.uniform(0.25, 0.75, 5), rng.normal(0, 12, (12, 5))

        def residuals(place, true=true, mixing=mixing, rng=rng):
            shift = place[:5] - true
            return mixing @ (shift + 0.5 * shift**2) + rng.normal(0, 0.5, 12)

        search = TrustRegionSearch(residuals, 0.1)
        best = search.minimise(np.full(6, 0.5), starts=3, budget=80, seed=seed)[0]
        slopes, spans = uncertainty.central_differences(search, best, 0.15)
        variance = np.diag(uncertainty.covariance(slopes, spans, best.residuals, np.full(12, 0.25)))
        assert best.place[:5] == pytest.approx(true, abs=0.1)
        assert (variance[:5] < uncertainty.UNDETERMINED).all()
        covered += list(np.abs(best.place[:5] - true) < 1.96 * np.sqrt(variance[:5]))
        fooled.append(variance[5] < uncertainty.UNDETERMINED)
    assert np.mean(covered) >= 0.9
    assert np.mean(fooled) <= 0.1


def noisy_problem(seed, size):
    """Return bent residuals without their noise, and with it."""
    rng = np.random.default_rng(seed)
    true, mixing = rng.uniform(0.2, 0.8, size), rng.normal(0, 12 / np.sqrt(size), (30, size))

    def clean(place):
        return mixing @ (place - true + 0.8 * (place - true) ** 2)

    return clean, lambda place: clean(place) + rng.normal(0, 0.7, 30)


@pytest.mark.parametrize("seed", range(3))
def test_averaging_comes_far_nearer_than_the_noise_of_one_trial(seed):
    clean, noisy = noisy_problem(seed, 12)
    search = AveragingSearch(noisy, seed)
    end = search.minimise(np.full(12, 0.5), starts=1, budget=130, seed=seed)[0]
    assert len(search.points) <= 130
    assert np.sqrt(np.mean(clean(end.place) ** 2)) < 0.7 / 3


@pytest.mark.parametrize("seed", range(3))
def test_averaging_descends_but_keeps_clear_of_failures(seed):
    def residuals(place):
        return np.full(2, np.nan) if place[0] > 0.7 else 5 * (place - [0.9, 0.3])

    end = AveragingSearch(residuals, seed).minimise(np.full(2, 0.5), 2, 80, seed)[0]
    assert not end.failed
    assert end.cost < np.sum(residuals(np.full(2, 0.5)) ** 2)


def test_cross_validation_and_covariance_match_the_formulas_of_a_linear_model():
    rng = np.random.default_rng(1)
    slopes, scatter = rng.normal(0, 100, (8, 3)), rng.normal(0, 0.5, 8)
    hat = slopes @ np.linalg.pinv(slopes)
    residuals = scatter - hat @ scatter
    left_out = uncertainty.leave_one_out(slopes, residuals, np.full(3, 0.5))
    assert left_out == pytest.approx(residuals / (1 - np.diag(hat)), rel=1e-3)
    covariance = uncertainty.covariance(slopes, np.ones(3), residuals, np.zeros(8))
    assert covariance == pytest.approx(np.linalg.inv(slopes.T @ slopes), rel=0.01)


def visited_places(seed, noise, plateau, rounding):
    """Return the path of a search for four parameters, of which the last has no effect.

    The first start and all residuals get random relative errors of the size `rounding`.
    """
    rng, errors = np.random.default_rng(seed), np.random.default_rng(0)
    true, mixing = rng.uniform(-0.1, 1.1, 3), rng.normal(0, 12, (8, 3))  # some lie out of bounds

    def rounded(values):
        return values * (1 + rounding * errors.normal(size=len(values)))

    def residuals(place):
        return rounded(
            np.clip(mixing @ (place[:3] - true), -plateau, plateau) + rng.normal(0, noise, 8)
        )

    search = TrustRegionSearch(residuals, 0.1 if noise else 0.01)
    search.minimise(rounded(np.full(4, 0.5)), starts=3, budget=60, seed=seed)
    return np.array([point.place for point in search.points])


@pytest.mark.parametrize(("noise", "plateau"), [(0.5, np.inf), (0, np.inf), (0, 2)])
def test_errors_in_the_last_digits_do_not_steer_the_search(noise, plateau):
    for seed in range(5):
        exact, disturbed = (visited_places(seed, noise, plateau, size) for size in (0, 1e-15))
        assert disturbed == pytest.approx(exact, abs=1e-7)


def test_the_path_does_not_depend_on_which_eigenvectors_lapack_returns(monkeypatch):
    rng, eigh = np.random.default_rng(0), np.linalg.eigh

    def another_valid_answer(matrix):
        values, vectors = eigh(matrix)
        null = np.abs(values) < 1e-14
        rotation = np.linalg.qr(rng.normal(size=(null.sum(), null.sum()))).Q
        vectors[:, null] = vectors[:, null] @ rotation
        return values, vectors * rng.choice([-1, 1], len(values))

    usual = visited_places(1, noise=0.5, plateau=np.inf, rounding=0)
    monkeypatch.setattr(np.linalg, "eigh", another_valid_answer)
    assert visited_places(1, noise=0.5, plateau=np.inf, rounding=0) == pytest.approx(
        usual, abs=1e-7
    )


def test_the_first_start_is_kept_if_others_are_better_only_by_rounding():
    search = TrustRegionSearch(lambda place: 1 - 1e-14 * np.abs(place - 0.5), 0.01)
    ends = search.minimise(np.full(2, 0.5), starts=3, budget=40, seed=0)
    assert ends == search.points[:3]


@pytest.mark.parametrize("strong", [0, 2, 5])
def test_the_correction_for_noise_counts_the_degrees_of_freedom(strong):
    # Beside k parameters with a strong effect, the squared slope of one without effect follows χ²
    # with 12 − k degrees of freedom. It narrows the prior only where it exceeds twice its mean.
    rng, draws = np.random.default_rng(0), 1000
    true = np.column_stack([rng.normal(0, 1000, (12, strong)), np.zeros(12)])
    spans, noise = np.linspace(0.3, 0.15, strong + 1), np.full(12, 0.25)
    narrowed = 0
    for _ in range(draws):
        slopes = true + rng.normal(0, np.sqrt(2 * 0.25), true.shape) / spans
        variance = uncertainty.covariance(slopes, spans, np.zeros(12), noise)[-1, -1]
        narrowed += variance < 0.999 / 12
    fewest, most = binom.interval(0.9999, draws, chi2.sf(2 * (12 - strong), 12 - strong))
    assert fewest <= narrowed <= most


def test_a_parameter_whose_differences_both_fail_keeps_the_variance_of_its_bounds():
    search = TrustRegionSearch(lambda place: np.where(place[1] == 0.5, 10 * place, np.nan), 0.01)
    best = search.evaluate(np.full(2, 0.5))
    slopes, spans = uncertainty.central_differences(search, best, 0.1)
    covariance = uncertainty.covariance(slopes, spans, np.zeros(2), np.zeros(2))
    assert covariance == pytest.approx(np.diag([1 / (10**2 + 12), 1 / 12]))
