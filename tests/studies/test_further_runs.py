"""The further runs of [exponents], on a model whose speed is a given function."""

import numpy as np
import pytest
from scipy.special import expit

import pedflow
from pedflow._studies.comparison.exponents import deferring
from pedflow._studies.comparison.report.figures import exponent_figures
from pedflow.modelling import Cells, Fields, Model
from scenarios import corridor

SWEPT = [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5]


def root(density, critical=3.2):
    return max(1 - density / critical, 0) ** 0.5


def rounded_kink(density):
    """On the swept densities it is a straight line that meets zero."""
    return 0.003 * np.logaddexp(0, (3.25 - density) / 0.008)


CURVES = {  # of the density, and of whether the corridor is the longer one
    "root": lambda x, long: root(x),
    "moving root": lambda x, long: root(x, 3 if long else 3.2),
    "rounded kink": lambda x, long: rounded_kink(x),
    "late jump": lambda x, long: (
        1.2 - 0.1 * x - 0.6 * ((x > 2.2) if long else expit((x - 2.2) / 0.4))
    ),
}


class Given(Model):
    curve: str
    longest: float = 100.0

    def is_random(self, setup):
        return False

    def start(self, setup, rng):
        length = setup.floor.period[0]
        if length > self.longest:
            raise pedflow.InputError("too long.")
        density = setup.groups[0].people / setup.floor.area.area
        return Steady(setup, density, CURVES[self.curve](density, length > 30))


class Steady:
    def __init__(self, setup, density, speed):
        self.cells = Cells(np.array([setup.floor.area.exterior.coords[:4]]))
        self.density, self.speed = np.full((1, 1), density), speed

    def advance(self, time):
        east = np.array([[[1.0, 0.0]]])
        flux = self.speed * self.density * east
        return Fields(time=time, cells=self.cells, density=self.density, flux=flux, direction=east)


def compared(curve, rounds=2, **keys):
    tables = corridor(length=20, width=5, duration=2) | {"exponents": {"rounds": rounds}}
    tables |= {"groups": {"east": {"direction": [1, 0]}}, "sweep": {"crowd.density": SWEPT}}
    tables["models"] = {"given": {"kind": Given, "curve": curve} | keys}
    return pedflow.compare(pedflow.load(tables), workers=1)


def test_a_power_law_survives_within_the_budget_and_its_line_meets_its_points():
    results = compared("root")
    (fit,) = results.exponents
    assert fit["verdict"] == "continuous"
    assert (fit["exponent"], fit["critical_density"]) == pytest.approx((0.5, 3.2), abs=0.01)
    assert (len(fit["added_points"]), len(fit["larger_points"]), len(results.runs)) == (6, 4, 19)
    assert min(abs(point["density"] - 3.2) for point in fit["added_points"]) < 0.1
    assert [point["density"] for point in results.diagrams[0]["points"]] == SWEPT

    (plot,) = exponent_figures(results._comparison)
    filled, _, line = plot.draw().axes[0].lines
    distance, speed = np.log(filled.get_data())
    assert len(distance) > sum(density < 3.2 for density in SWEPT)
    assert np.interp(distance, *np.log(line.get_data())) == pytest.approx(speed, abs=0.01)


def test_a_kink_that_closer_sampling_rounds_is_no_longer_continuous():
    coarse = compared("rounded kink", rounds=0)
    assert (coarse.exponents[0]["verdict"], len(coarse.runs)) == ("continuous", len(SWEPT))
    assert compared("rounded kink", rounds=5).exponents[0]["verdict"] != "continuous"


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"curve": "moving root"}, "differs"), ({"curve": "root", "longest": 30}, "could not be run")],
)
def test_a_power_law_that_a_longer_corridor_does_not_confirm_is_unresolved(keys, words):
    (fit,) = compared(rounds=1, **keys).exponents
    assert (fit["verdict"], fit["exponent"]) == ("unresolved", None)
    assert words in fit["reason"]


def test_a_jump_that_only_a_longer_corridor_shows_is_found():
    (fit,) = compared("late jump").exponents
    assert fit["verdict"] == "discontinuous"
    assert fit["critical_density"] == pytest.approx(2.2, abs=0.05)


@pytest.mark.parametrize(
    ("found", "left"), [("discontinuous", "unresolved"), ("unresolved", "continuous")]
)
def test_one_corridor_does_not_contradict_the_analysis_of_several(found, left):
    (fit,) = compared("root", rounds=0).exponents
    analysis = {"model": "given", "settings": {}, "verdict": found}
    assert deferring(fit, [analysis])["verdict"] == left
    assert deferring(fit, [analysis | {"model": "other"}]) == fit
