"""The critical analysis, against series and models whose answers are known."""

import json
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.special import expit

import pedflow
from pedflow._scenario.loading import load_sweep
from pedflow._statistics.standard_errors import autocorrelation_error
from pedflow._statistics.stationarity import has_settled
from pedflow._studies.comparison.report.tables import warnings
from pedflow._studies.transition.density_scan import DensityScan, TracedRun
from pedflow._studies.transition.ensembles import describe_curve, jam_time, mean_jam_time
from pedflow._studies.transition.hysteresis import _refill, ramp
from pedflow._studies.transition.stability import fastest_wave
from pedflow._studies.transition.verdict import collapse, judge
from scenarios import corridor, job, run, start

TIME = np.arange(101.0)


def correlated(rng, trials, count, memory):
    """Series of unit variance whose correlation falls by `memory` in each frame."""
    noise = rng.normal(size=(trials, count + 200))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[:, 200:]


@pytest.mark.parametrize("memory", [0, 0.9])
def test_the_error_of_a_mean_respects_correlation(memory):
    series = correlated(np.random.default_rng(0), 200, 500, memory)
    errors = np.array([autocorrelation_error(one) for one in series])
    exact = np.sqrt((1 + memory) / (1 - memory) / 500)
    assert errors.mean() == pytest.approx(exact, rel=0.15)
    assert np.mean(np.abs(series.mean(axis=1)) < 1.96 * errors) >= 0.88


def test_noise_has_settled_and_a_drift_or_a_late_jam_has_not():
    series = 1 + 0.05 * correlated(np.random.default_rng(0), 100, 200, 0.8)
    time = np.linspace(0, 1, 200)
    assert np.mean([has_settled(one, 0.04) for one in series]) >= 0.95
    assert not any(has_settled(one - 0.4 * time, 0.04) for one in series)
    assert not any(has_settled(one * (time < 0.6), 0.04) for one in series)
    assert has_settled(series[0, :5], 0.04) is None


def test_an_ordinary_sweep_warns_of_runs_that_have_not_settled():
    tables = corridor(3, two_way=True, width=1, duration=60, warmup=0) | {"models": {"hughes": {}}}
    results = pedflow.compare(pedflow.load(tables), workers=1)
    assert "had not settled after the warm-up: hughes 1" in " ".join(warnings(results._comparison))
    assert results.diagrams[0]["points"][0]["speed_error"] == results.runs[0]["speed_error"] > 0
    assert run(corridor(1, width=1), "hughes")["settled"]


def traced(speed, density=1.0):
    record = {"people": {"initial": 100}, "density": density, "error": None}
    return TracedRun(job=None, run=record, pictures=None, time=TIME, speed=speed + 0 * TIME)


def test_a_jam_counts_from_when_it_lasts():
    speed = 1.0 * ((TIME > 20) & (TIME < 60))
    assert jam_time(traced(speed), 100, 0.5) == pytest.approx(60, abs=1)
    assert jam_time(traced(speed), 50, 0.5) is None


def test_runs_that_never_jam_count_towards_the_time_to_jam():
    times = np.random.default_rng(0).exponential(300, (200, 40))
    found = [mean_jam_time([t if t < 100 else None for t in row], 100) for row in times]
    assert np.median([mean for mean, _ in found]) == pytest.approx(300, rel=0.1)
    assert np.mean([low < 300 < high for _, (low, high) in found]) >= 0.93
    assert mean_jam_time([None] * 10, 100) == (None, [pytest.approx(1000 / np.log(40)), None])


def test_moments_of_two_phases_have_their_exact_values():
    runs = [[traced(speed, 1 + n / 4) for speed in [0] * n + [1] * (4 - n)] for n in range(5)]
    curve = describe_curve(runs, length=10, span=(50, 100), slow=0.2)
    middle = curve["points"][2]
    assert (middle["fluctuation"], middle["binder"]) == pytest.approx((25, 1 / 3))
    assert middle["speed_error"] == pytest.approx(np.std([0, 0, 1, 1], ddof=1) / 2)
    assert (curve["threshold"], curve["gap"]) == pytest.approx((1.5, 1))
    assert curve["histogram"]["shares"][0] + curve["histogram"]["shares"][-1] == 1


def nucleating(rng, density, size):
    return (1.3 - density / 3) * (rng.random() > expit((density - 1.2 + np.log(size) / 9) / 0.06))


def critical(rng, density, size):
    scaled = np.logaddexp(0, 10 * (1 - density) * size) / 5
    return (scaled / size) ** 0.5 * rng.normal(1, 0.03 / (1 + scaled))


def smooth(rng, density, size):
    return expit((1 - density) / 0.12) + rng.normal(0, 0.01 / np.sqrt(size))


@pytest.mark.parametrize(
    ("speed", "verdict"),
    [(nucleating, "discontinuous"), (critical, "continuous"), (smooth, "crossover")],
)
def test_the_verdict_tells_the_three_kinds_apart(speed, verdict):
    rng, densities = np.random.default_rng(0), np.linspace(0.5, 1.5, 21)
    curves = [
        describe_curve(
            [[traced(speed(rng, x, size), x) for _ in range(8)] for x in densities],
            length=size,
            span=(50, 100),
            slow=0.2,
        )
        for size in (1, 2, 4)
    ]
    fit = collapse(curves)
    assert judge(curves, fit, None, None)[0] == verdict
    if verdict == "continuous":
        assert (fit.exponent, fit.nu, fit.critical_density) == pytest.approx((0.5, 1, 1), rel=0.1)
    json.dumps([curves, asdict(fit)], allow_nan=False)


@pytest.mark.parametrize(
    "speed",
    [lambda x: 1.3 - x / 4 - 0.5 * (x > 1.13), lambda x: np.sqrt(max(1.13 - x, 0))],
    ids=["jump", "arrest"],
)
def test_sampling_closes_in_on_the_transition(speed):
    tables = corridor(length=100, width=10) | {"models": {"hughes": {}}}
    line = DensityScan(load_sweep(tables, {"crowd.density": [1]}).first, "hughes", [1])
    wanted = [0.2, 0.6, 1.0, 1.4, 1.8, 2.2]
    for _ in range(6):
        line.made.update({x: [traced(speed(x), x)] for x in wanted})
        wanted = line.finer_densities()
    density = np.array(sorted(line.made))
    assert np.diff(density)[np.searchsorted(density, 1.13) - 1] < 0.4 / 16


@pytest.mark.parametrize("density", [1, 4])
def test_hughes_growth_rates_converge_to_the_dispersion_relation(density):
    """Opposed streams have waves of speed c² = v q', which grow at k Im(c) − ε k²."""
    tables = corridor(density, two_way=True, length=8, width=0.2)
    speed, slope = 1.34 * (1 - density / 5.4), 1.34 * (1 - 2 * density / 5.4)
    k = 2 * np.pi / 8
    exact = k * np.sqrt(max(-speed * slope, 0)) - 0.3 * k**2
    coarse, fine = (
        fastest_wave(job(tables, "hughes", law="greenshields", diffusion=0.3, cell_size=size))
        for size in (0.1, 0.05)
    )
    assert fine["wavelength"] == 8
    assert 2 * fine["rate"] - coarse["rate"] == pytest.approx(exact, rel=0.03)
    assert fine["simulated_rate"] == pytest.approx(fine["rate"], rel=0.05)


def test_kinetic_waves_grow_as_the_linearised_step_says():
    sparse, dense = (
        fastest_wave(job(corridor(density, two_way=True, length=10, width=1.7), "kinetic"))
        for density in (0.5, 3.5)
    )
    assert sparse["rate"] < 0 < dense["rate"]
    for wave in (sparse, dense):
        assert wave["simulated_rate"] == pytest.approx(wave["rate"], rel=0.1)


@given(st.floats(0.1, 5.3), st.floats(0.1, 5.3), st.sampled_from(["kinetic", "hughes"]))
def test_a_refilled_field_holds_the_new_crowd_within_bounds(before, after, model):
    old, new = (corridor(x, two_way=True, length=4, width=2) for x in (before, after))
    simulation = start(old, model)
    frame = simulation.advance(2)
    _refill(simulation.state, frame, job(new, model).setup(), np.random.default_rng(0))
    frame = simulation.advance(2)
    assert frame.density @ frame.cells.area == pytest.approx([4 * after] * 2)
    assert simulation.state.min() >= 0
    assert frame.density.sum(axis=0).max() <= 5.4 + 1e-9


def test_a_speed_law_has_no_hysteresis():
    jobs = [job(corridor(x, length=4, width=1), "hughes", law="greenshields") for x in (1, 2, 3)]
    assert ramp(jobs, 2.0) == pytest.approx(np.tile(1.34 * (1 - np.arange(1, 4) / 5.4), (2, 1)))


def test_the_shipped_case_finds_the_jump_of_hughes_model(tmp_path):
    changes = {
        "geometry.width": 0.9,
        "run.replicas": 1,
        "run.duration": 200,
        "critical.lengths": [15, 30],
        "critical.refinements": 2,
        "models.hughes": {"cell_size": 0.45},
    }
    results = pedflow.compare(pedflow.load("jamming", changes), models=["hughes"], workers=1)
    results.save(tmp_path)
    (found,) = json.loads((tmp_path / "results.json").read_text("utf-8"))["critical"]
    assert found["verdict"] == "discontinuous"
    # Weidmann's flow peaks at 1.75 /m², where the waves' speed turns imaginary.
    assert 1.75 < found["stability"]["threshold"] < 1.85
    assert found["hysteresis"]["loop"][0] < 1.75
    assert [curve["duration"] for curve in found["curves"]] == [50, 100, 200] * 3
    assert len(results.diagrams) == 1
    assert len(results.diagrams[0]["points"]) > 10
    assert "The order of the transition" in (tmp_path / "report.html").read_text("utf-8")
    assert {"critical.png", "stability.pdf"} <= {p.name for p in (tmp_path / "figures").iterdir()}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"geometry.periodic": False}, "needs a periodic corridor"),
        ({"crowd.density": 1}, "three or more values"),
        ({"geometry.length": [10, 20]}, "Set critical.lengths"),
        ({"critical.durations": [500]}, "must not exceed run.duration"),
        ({"critical.lengths": [9000]}, "critical.lengths, at 9000 m"),
    ],
)
def test_a_scenario_that_cannot_be_varied_is_refused_before_any_run(changes, words):
    with pytest.raises(pedflow.InputError, match=words):
        pedflow.compare(pedflow.load("jamming", changes), workers=1)
