import json
import sys

import numpy as np
import pytest

import pedflow
from pedflow._base.errors import SimulationError
from pedflow._cli import main
from pedflow._runs.runner import Runner
from pedflow._scenario.loading import load_sweep
from pedflow._studies.calibration.calibrate import calibrate
from scenarios import corridor, mean_speed

DENSITIES = np.array([0.3, 0.8, 1.4, 2.0, 2.7, 3.4])
BOUNDS = {"free_speed": [1, 2], "jam_density": [3.5, 8], "gamma": [0.5, 4]}


def weidmann(density, free_speed=1.5, jam_density=4.6, gamma=2.6):
    return free_speed * (1 - np.exp(-gamma * (1 / density - 1 / jam_density)))


def points(densities=DENSITIES, speeds=None):
    speeds = weidmann(densities) if speeds is None else speeds
    return [{"density": d, "speed": v} for d, v in zip(densities, speeds, strict=True)]


def study(parameters=BOUNDS, model=None, **keys):
    return corridor(length=4, width=2, duration=1) | {
        "measurements": points(),
        "models": model or {"hughes": {"cell_size": 0.5}},
        "calibration": {"parameters": parameters} | keys,
    }


def fit(tables, changes=None):
    return calibrate(load_sweep(tables, changes), None, Runner(workers=1))


def test_the_command_recovers_known_parameters_and_its_preset_gives_them_back(
    tmp_path, monkeypatch, capsys
):
    rows = "".join(f"{d};{v}\n" for d, v in zip(DENSITIES, weidmann(DENSITIES), strict=True))
    (tmp_path / "mine.csv").write_text("density;speed\n" + rows)
    (tmp_path / "fit.toml").write_text(
        'measurements = "mine.csv"\n[geometry]\nlength = 4\nwidth = 2\nperiodic = true\n'
        "[groups.east]\n[run]\nduration = 1\n[models.hughes]\ncell_size = 0.5\n"
        "[calibration.parameters]\nfree_speed = [1, 2]\njam_density = [3.5, 8]\n"
    )
    monkeypatch.chdir(tmp_path)
    words = "calibrate fit.toml --out out --workers 1 --json --set"
    monkeypatch.setattr(
        sys, "argv", ["pedflow", *words.split(), "calibration.parameters.gamma=[0.5,4]"]
    )
    with pytest.raises(SystemExit, match="0"):
        main()
    found = json.loads(capsys.readouterr().out)
    values = {name: estimate["value"] for name, estimate in found["parameters"].items()}
    assert values == pytest.approx({"free_speed": 1.5, "jam_density": 4.6, "gamma": 2.6}, rel=2e-3)
    assert len(found["trials"]) <= 56
    assert "mine.csv" in (tmp_path / "out" / "report.html").read_text("utf-8")
    speed = mean_speed(corridor(1.7, duration=1), "hughes", preset="out/preset.toml")
    assert speed == pytest.approx(weidmann(1.7), abs=1e-3)


def test_a_random_model_is_recovered_from_runs_with_other_seeds():
    timing = {"length": 8, "width": 2.5, "duration": 12, "warmup": 4}
    densities, speeds = [0.5, 1.5, 2.5], []
    for density in densities:
        tables = corridor(density, seed=99, **timing)
        tables["crowd"]["free_speed"] = 1.55
        speeds.append(mean_speed(tables, "walker", replicas=4, repulsion=2.8))
    bounds = {"free_speed": [1, 2], "repulsion": [1, 8]}
    tables = study(bounds, {"walker": {}}, starts=2, evaluations=24) | corridor(
        replicas=2, **timing
    )
    found = fit(tables | {"measurements": points(densities, speeds)}).parameters
    for name, true in {"free_speed": 1.55, "repulsion": 2.8}.items():
        assert found[name].determined
        assert found[name].interval[0] < true < found[name].interval[1]


def test_the_averaging_search_recovers_known_parameters():
    found = fit(study(search="averaging", starts=1, evaluations=50))
    assert len(found.trials) <= 50
    assert found.starts[0].misfit < found.trials[0].misfit / 5
    assert found.parameters["free_speed"].value == pytest.approx(1.5, abs=0.05)


def test_flows_are_fitted_jointly_and_held_out_experiments_are_only_predicted():
    capacity = 1.6 * 5.4 / 4  # of Greenshields' law
    flows = [{"width": width, "flow": capacity * width} for width in (1, 2)]
    experiments = {
        "free": {"speeds": points([0.2], [1.6 * (1 - 0.2 / 5.4)])},
        "doors": {"flows": flows, "people": 30, "bins": 1},
        "wrong": {"speeds": points([1.0], [0.2]), "fit": False},
    }
    bounds = {"free_speed": [1, 2], "jam_density": [3, 8]}
    model = {"hughes": {"law": "greenshields", "cell_size": 0.5}}
    found = fit(study(bounds, model, experiments=experiments, starts=1))
    assert found.preset.crowd == pytest.approx({"free_speed": 1.6, "jam_density": 5.4}, rel=0.03)
    assert "wrong" not in found.preset.fitted_to
    assert found.points[-1].model == pytest.approx(1.6 * (1 - 1 / 5.4), abs=0.02)
    assert any("misses wrong" in line for line in found.warnings())


def test_a_preset_is_refined_on_a_case_of_ones_own(tmp_path):
    (tmp_path / "door.toml").write_text(
        "[geometry]\nlength = 5\nwidth = 2\n[groups.all]\ncount = 25\n[run]\nduration = 60"
    )
    earlier = {"format": 1, "kind": "hughes", "fitted": ["jam_density"], "fitted_to": "old data"}
    earlier |= {"crowd": {"jam_density": 4}, "parameters": {"law": "greenshields"}}
    door = {"case": str(tmp_path / "door.toml"), "flow": 3.0}  # 2 m × free_speed × jam_density / 4
    model = {"hughes": {"preset": earlier, "cell_size": 0.25}}
    preset = fit(study({"free_speed": [1, 2]}, model, experiments={"door": door}, starts=1)).preset
    assert preset.crowd == pytest.approx({"free_speed": 1.5, "jam_density": 4}, rel=0.03)
    assert preset.parameters == {"law": "greenshields", "cell_size": 0.25}
    assert preset.fitted == ("free_speed", "jam_density")
    assert preset.fitted_to == "door (door), and earlier to old data"


def test_parameters_that_the_data_cannot_determine_are_named():
    found = fit(study({"free_speed": [1, 2], "discomfort": [0, 1]}))
    assert [estimate.determined for estimate in found.parameters.values()] == [True, False]
    assert any("do not determine discomfort" in line for line in found.warnings())
    one_point = fit(study() | {"measurements": points(DENSITIES[3:4])})
    assert not any(estimate.determined for estimate in one_point.parameters.values())
    assert one_point.points[0].left_out is None


def test_a_stall_is_a_failure_even_where_zero_would_fit_best():
    locked = {"speeds": points([3.0], [0.0]), "traffic": "two-way"}
    tables = study({"free_speed": [1, 2]}, {"situated": {}}, experiments={"locked": locked})
    with pytest.raises(SimulationError, match="the run of locked at 3 /m² stalled"):
        fit(tables, {"run.duration": 40, "geometry.length": 10, "geometry.width": 4})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"calibration.parameters": {}}, "nothing to fit"),
        ({"calibration.start": 2}, "Did you mean 'starts'"),
        ({"calibration.parameters.gama": [1, 2]}, "Did you mean 'gamma'"),
        ({"calibration.parameters.gamma": [2, 1]}, "lower bound and then a higher"),
        ({"calibration.parameters.gamma": [-1, 1]}, "parameters.gamma: must be above 0"),
        ({"calibration.parameters.law": [1, 2]}, "only keys that take any number"),
        ({"calibration.evaluations": 5}, "too few"),
        ({"calibration.experiments.a.flow": 2}, "exactly one of"),
        ({"calibration.experiments.a.sped": 2}, "Did you mean 'speeds'"),
        ({"calibration.experiments.a": {"case": "rom", "flow": 2}}, "Did you mean 'room'"),
        ({"calibration.experiments.a": {"speeds": "juelich", "fit": False}}, "at least one"),
        ({"measurements": []}, "no measurements"),
        ({"geometry.periodic": False}, "geometry.periodic = true"),
        ({"models.walker": {}}, "`model`"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(pedflow.InputError, match=message):
        fit(study(), changes)
