import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import pedflow
from pedflow._runs.runner import Runner
from pedflow._statistics.intervals import ConfidenceInterval, mean, resampled, wilson_percentage
from pedflow._studies.reproduction.claims import all_of, any_of, within
from pedflow._studies.reproduction.hoogendoorn_2007 import detect
from pedflow._studies.reproduction.hoogendoorn_bovy_2003 import limits, shapes
from pedflow._studies.reproduction.paper_cases import PaperCases, Tracks, record_tracks
from pedflow._studies.reproduction.reproduce import choose_papers, reproduce

CASES = PaperCases(Runner(workers=1))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduce")
    reproduce(["wang", "2003", "2007"], folder, Runner(workers=1), quick=True)
    return folder


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("Eq. 33 gives", "reproduced with a correction"),
        ("Without anisotropy", "reproduced"),
        ("With c⁺ < c⁻", "reproduced"),
        ("With ψ = 1", "reproduced with a correction"),
        ("In a head-on", "reproduced with a correction"),
        ("The follower of eq. 7.1", "reproduced"),
        ("Its period", "reproduced"),
        ("The relative velocity", "reproduced"),
        ("The varying desired speed", "reproduced with a correction"),
        ("Eq. 7.3 also calms", "reproduced"),
    ],
)
def test_the_quick_runs_give_the_verdicts_that_need_no_statistics(folder, claim, verdict):
    claims = json.loads((folder / "claims.json").read_text("utf-8"))
    (entry,) = (entry for entry in claims if entry["claim"].startswith(claim))
    assert (entry["verdict"], entry["quick"]) == (verdict, True)
    assert {"paper", "published", "measured"} < entry.keys()


@pytest.mark.parametrize(
    ("case", "changes"), [("ring", {"sweep": {}, "crowd.density": 2}), ("head-on", {})]
)
def test_a_single_file_stays_exactly_on_its_line(case, changes):
    # The claims about these cases are one-dimensional, and the line is unstable: a sideways error
    # in the last digit would grow until the walkers pass each other, and change the verdicts.
    name = f"hoogendoorn-bovy-2003-{case}"
    for _, tracks in CASES.run(name, record_tracks, changes):
        assert np.ptp(tracks.position[..., 1]) == 0


def test_the_report_holds_every_figure_and_says_that_it_is_quick(folder):
    page = (folder / "report.html").read_text("utf-8")
    assert page.count("<img") == len(list((folder / "figures").glob("*.png"))) == 8
    assert "quick runs" in page


@pytest.mark.parametrize("pattern", ["lanes", "stripes"])
def test_equal_walkers_sort_themselves(pattern):
    changes = {"sweep": {}, "run.replicas": 2}
    runs = CASES.records(f"hoogendoorn-bovy-2003-{pattern}", changes)
    assert np.mean([run["order"]["value"] for run in runs]) > 0.85
    assert max(run["order"]["shuffled"] for run in runs) < 0.3


def test_a_weaker_repulsion_raises_the_bottlenecks_capacity():
    changes = {"models.walker.reaction_time": 0, "run.replicas": 1, "run.duration": 100}
    changes |= {"models.walker.repulsion": [11.33, 2.3, 1.55]}
    flows = [detect(run).flow for run in CASES.records("hoogendoorn-2007-bottleneck", changes)]
    assert flows[0] < 1 < 1.4 < flows[1]
    assert all(a < b for a, b in pairwise(flows))


def test_the_detectors_read_a_known_breakdown():
    time = np.arange(61)
    count = np.where(time <= 40, 2 * time, 40 + time)
    speed = [None] * 30 + [1.0] * 11 + [0.2] * 20
    area = {"density": [float(v is not None) for v in speed], "speed": speed}
    series = {"time": time, "lines": {"detector-1": count}, "areas": {"detector-2": area}}
    seen = detect({"series": series})
    assert (seen.flow, seen.discharge, seen.congested_time, seen.drop) == (1.5, 1, 20, 1)
    assert seen.scatter == 0
    series["lines"]["detector-1"] = count + 4 * (time == 50)  # 1.4 and then 0.6 people a second
    assert detect({"series": series}).scatter == pytest.approx(0.4 * np.sqrt(2))


def test_intervals_cover_the_truth_as_often_as_they_say():
    samples = np.random.default_rng(1).normal(size=(400, 12))
    assert np.mean([(e := mean(row)).low < 0 < e.high for row in samples]) == pytest.approx(
        0.95, abs=0.03
    )
    assert f"{wilson_percentage([True] * 54 + [False] * 46):.0f}" == "54 (44 to 63)"
    assert f"{mean([np.nan]):.2f}" == "(not observed)"


def test_the_interval_of_a_statistic_covers_the_truth_with_three_runs():
    def covers(runs):
        found = resampled(runs.mean(), lambda rng: runs[rng.integers(3, size=3)].sum() / 3, 3)
        return found.low < 0 < found.high

    samples = np.random.default_rng(1).normal(size=(100, 3))
    assert 0.88 < np.mean([*map(covers, samples)]) < 1  # percentiles would cover 0.75


def test_only_a_whole_interval_decides():
    ends = [(0.1, 0.9), (-0.1, 0.5), (0.5, 1.1), (-1, 2), (-1, -0.1), (1.1, 2), (np.nan, np.nan)]
    answers = [within(ConfidenceInterval(0.5, *each), above=0, below=1) for each in ends]
    assert answers == [True, None, None, None, False, False, None]
    pairs = [True, True], [True, None], [None, False], [False, False]
    assert [*map(all_of, pairs)] == [True, None, False, False]
    assert [*map(any_of, pairs)] == [True, True, None, False]


def test_short_runs_do_not_pass_what_takes_time_and_leave_some_claims_undecided(folder):
    claims = json.loads((folder / "claims.json").read_text("utf-8"))
    verdicts = {entry["claim"]: entry["verdict"] for entry in claims}
    assert "undecided" in verdicts.values()
    assert verdicts["Opposed streams of equal walkers form lanes"] in (
        "undecided",
        "not reproduced",
    )


def test_the_head_on_claim_fails_without_cooperation():
    class Selfish(PaperCases):
        def run(self, case, work, changes=None):
            return super().run(case, work, {**(changes or {}), "models.walker.cooperation": 0})

    assert [claim.holds for claim in limits(Selfish(CASES.runner)).claims] == [True, False]


def test_a_seed_changes_the_runs():
    def speed(seed):
        brief = {"sweep": {}, "run.replicas": 1, "run.duration": 1, "run.warmup": 0}
        (run,) = PaperCases(CASES.runner, seed=seed).records("hoogendoorn-bovy-2003-lanes", brief)
        return run["speed"]

    assert speed(None) == speed(1) != speed(2)


def made_up(group_at, velocity=(0, 0)):
    """People who are strewn over 16 × 16 m and move as one. Their groups follow from x and y."""
    time, start = np.linspace(0, 2, 9), np.random.default_rng(0).uniform(0, 16, (800, 2))
    position = (start + time[:, None, None] * velocity) % 16
    group = np.asarray(group_at(*start.T), int) % 2
    return Tracks(time=time, group=group, position=position, velocity=0 * position + velocity)


@pytest.mark.parametrize("width", [1, 2])
def test_lanes_have_their_width_and_are_no_clusters(width):
    lanes = made_up(lambda x, y: y // width)
    assert shapes.lane_width(lanes) == pytest.approx(width, rel=0.15)
    assert abs(shapes.clustering(lanes, np.array([16, 0]))) < 0.1
    chequered = made_up(lambda x, y: x // (2 * width) + y // (2 * width))
    assert shapes.clustering(chequered, np.array([16, 0])) > 0.5


def test_stripes_are_timed_apart_from_their_people():
    moving = made_up(lambda x, y: (x + y) // 2, velocity=(1, 0))
    torus, across = np.array([16, 16]), np.sqrt(0.5)
    assert shapes.stripe_speeds(moving, torus) == pytest.approx([across] * 3)
    standing = replace(moving, position=moving.position[[0] * len(moving.time)])
    assert shapes.stripe_speeds(standing, torus) == pytest.approx([0, 0, across], abs=1e-9)


@pytest.mark.parametrize("name", ["hoogendoorn", "helbing"])
def test_a_name_must_fit_one_paper(name):
    with pytest.raises(pedflow.InputError, match="Valid choices: hoogendoorn-bovy-2003"):
        choose_papers([name])
