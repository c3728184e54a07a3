import numpy as np
import pytest

from pedflow._runs.runner import Runner
from pedflow._studies.reproduction.rangel_huerta_2010 import balance, exponents, regimes
from pedflow._studies.reproduction.rangel_huerta_2010.curves import Curve, Level, Means
from pedflow._studies.reproduction.reproduce import reproduce
from scenarios import corridor, job


def test_the_quick_study_draws_every_figure_and_settles_what_needs_no_statistics(tmp_path):
    claims = reproduce(["2010"], tmp_path, Runner(workers=1), quick=True)
    verdict = {entry["claim"]: entry["verdict"] for entry in claims}
    assert len(verdict) == len(claims)
    assert len(list((tmp_path / "figures").glob("*.png"))) == 7
    assert verdict["Agents: activity rises where speed falls"] == "reproduced"
    assert verdict["Balance equation: activity rises where speed falls"] == "reproduced"
    assert verdict["Eq. 11 as printed is a balance of people"] == "not reproduced"
    assert "correction" in verdict["A balance equation on the agents' rules conserves people"]


def test_the_printed_equation_can_lose_people_and_gain_them():
    assert balance.people_over_time(balance.printed, (0, 0.3, 0))[-1] < 0.5
    assert balance.people_over_time(balance.printed, (0.15, 0, 0.15)).max() > 1.01
    kept = balance.people_over_time(balance.conservative, (0.1, 0.2, 0.05))
    assert kept == pytest.approx(1, abs=1e-12)


def level(density, speeds):
    """Made-up runs, in which activity is what speed leaves."""
    runs = Means(speeds, 1 - speeds, speeds, 1 - speeds, speeds, *[0 * speeds] * 3)
    curve = Curve(density=density, runs=runs, last=[])
    setup = job(corridor(), "situated").setting.setup()
    return Level(name="Made up", setup=setup, curves={"paper": curve, "one-in-7": curve})


@pytest.mark.parametrize(("exponent", "holds"), [(0.45, True), (1, False)])
def test_a_true_power_law_is_told_from_one_with_another_exponent(exponent, holds):
    density = np.concatenate([1 - np.geomspace(0.9, 0.002, 20), [1.1, 1.3, 1.5]])
    noise = np.random.default_rng(0).normal(0, 0.002, (len(density), 8))
    made_up = level(density, np.maximum(1 - density, 0)[:, None] ** exponent + noise)
    published = exponents.PUBLISHED[0]
    claim = exponents._claim(published, list(exponents._readings(made_up, published)))
    assert claim.holds == holds


def test_two_phases_are_told_from_a_smooth_fall():
    density, rng = np.linspace(0.1, 2, 20), np.random.default_rng(0)
    falling = 1 / (1 + np.exp(8 * (density[:, None] - 1)))
    noise = rng.normal(0, 0.01, (20, 200))
    split = level(density, 0.8 * (rng.random((20, 200)) < falling) + noise)
    assert [claim.holds for claim in regimes.phases([split]).claims] == [True, True]
    smooth = level(density, falling + noise)
    assert [claim.holds for claim in regimes.phases([smooth]).claims] == [False, False]
    too_few = level(density, (falling + noise)[:, :3])
    assert regimes.phases([too_few]).claims[0].verdict == "undecided"
