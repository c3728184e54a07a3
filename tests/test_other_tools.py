"""Results as the objects of pandas, xarray and PedPy."""

import json
import sys

import numpy as np
import pandas as pd
import pytest

import pedflow
from pedflow import InputError
from pedflow._studies.comparison.report.findings import findings
from pedflow.modelling import ParticleModel
from scenarios import corridor, room


@pytest.fixture(scope="module")
def fields(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fields")
    return pedflow.run(pedflow.load(room(10)), "hughes", out=folder), folder


@pytest.mark.parametrize("table", ["runs", "series"])
def test_a_data_frame_holds_the_numbers_of_the_csv_file(fields, table):
    results, folder = fields
    frame, saved = results.to_pandas(table), pd.read_csv(folder / f"{table}.csv")
    assert list(frame) == list(saved)
    numbers = frame.select_dtypes("number")
    assert numbers.to_numpy() == pytest.approx(saved[list(numbers)].to_numpy(), rel=1e-5)


def test_diagrams_have_a_row_for_each_point_and_columns_even_without_any(fields):
    scenario = pedflow.load(corridor(duration=1) | {"sweep": {"crowd.density": [1, 2]}})
    frame = pedflow.compare(scenario, models=["hughes"], workers=1).to_pandas("diagrams")
    assert frame["density"].tolist() == pytest.approx([1, 2], rel=0.01)
    assert fields[0].to_pandas("diagrams")["speed"].empty
    with pytest.raises(InputError, match="Did you mean 'diagrams'"):
        fields[0].to_pandas("diagram")


def test_a_dataset_counts_everybody(fields):
    data = pedflow.to_xarray(fields[1] / "fields.npz")
    cell = float(data.x[1] - data.x[0]) * float(data.y[1] - data.y[0])
    present = fields[0].runs[0]["series"]["present"]
    assert cell * data.density.sum(["x", "y"]).values == pytest.approx(present, abs=1e-3)
    with pytest.raises(InputError, match="to_xarray"):
        pedflow.to_pedpy(fields[1] / "fields.npz")


def test_pedpy_gets_metres_and_every_frame(tmp_path):
    rows = [(7, frame, 10 * frame, 50) for frame in range(0, 20, 2)]
    np.savetxt(path := tmp_path / "tracks.txt", rows, fmt="%d")
    with pytest.warns(UserWarning, match="one frame in 2"):
        tracks = pedflow.to_pedpy(path, fps=10, unit="cm")
    assert tracks.frame_rate == 5
    assert tracks.data[["id", "frame", "x", "y"]].iloc[-1].tolist() == pytest.approx(
        [7, 9, 1.8, 0.5]
    )


def test_a_missing_package_is_named(fields, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match="pip install pandas"):
        fields[0].to_pandas()


def test_saved_results_give_the_same_numbers_and_tables(fields):
    results, folder = fields
    again = pedflow.load_results(folder)
    assert again.to_dict() == json.loads((folder / "results.json").read_text("utf-8"))
    pd.testing.assert_frame_equal(again.to_pandas("series"), results.to_pandas("series"))


def test_saved_results_give_a_report_with_the_curves_over_time(fields, tmp_path):
    pedflow.load_results(fields[1]).save(tmp_path)
    assert "Counts of people" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: [1, 2], "not pedflow's results.json"),
        (lambda saved: saved | {"format": 99}, "Update pedflow"),
        (lambda saved: saved | {"runs": [{"model": "hughes"}]}, "'runs' is missing or damaged"),
        (lambda saved: saved | {"runs": []}, "not those of its scenario"),
    ],
)
def test_damaged_results_are_refused_by_name(fields, tmp_path, change, message):
    (tmp_path / "results.json").write_text(json.dumps(change(fields[0].to_dict())))
    with pytest.raises(InputError, match=message):
        pedflow.load_results(tmp_path)


class Strolling(ParticleModel):
    pace: float = 1.0

    def velocity(self, people, neighbours, walls):
        return self.pace * people.direction


def test_results_of_a_model_that_is_not_installed_load_whole_and_run_with_its_class(tmp_path):
    models = {"mine": {"kind": Strolling, "time_step": 0.1}, "hughes": {}}
    tables = room(5) | {"models": models, "sweep": {"models.mine.pace": [1, 2]}}
    results = pedflow.compare(pedflow.load(tables), workers=1)
    results.save(tmp_path)
    again = pedflow.load_results(tmp_path)
    assert again.to_dict() == json.loads((tmp_path / "results.json").read_text("utf-8"))
    assert any("within 10 % of mine" in line for line in findings(again._comparison))
    with pytest.raises(InputError, match="Strolling is not installed"):
        pedflow.compare(again.scenario, workers=1)
    scenario = pedflow.load(tmp_path / "results.json", {"models.mine.kind": Strolling})
    assert pedflow.compare(scenario, workers=1).runs == results.runs
