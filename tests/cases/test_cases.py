import pytest
import shapely

import pedflow
from pedflow._scenario.loading import shipped_cases


@pytest.mark.parametrize("name", shipped_cases())
def test_every_case_resolves_to_a_scenario_that_loads_again(name):
    tables = pedflow.load(name).to_dict()
    again = pedflow.load(tables).to_dict()
    for group, other in zip(tables["groups"].values(), again["groups"].values(), strict=True):
        if "MULTIPOLYGON" in (group.get("area") or ""):  # its parts may come in any order
            assert shapely.from_wkt(group.pop("area")).equals(shapely.from_wkt(other.pop("area")))
    assert again == tables


@pytest.mark.parametrize(
    "name",
    ["room", "bottleneck", "corner", "two-exits"]
    + [pytest.param(name, marks=pytest.mark.slow) for name in ("crossing", "concourse")],
)
def test_every_model_empties_the_case_and_the_report_stays_small(name, tmp_path):
    coarser = (
        {"models.kinetic.cell_size": 0.7, "routing.interval": 4} if name == "concourse" else {}
    )
    results = pedflow.compare(pedflow.load(name, {"run.replicas": 1} | coarser), workers=1)
    assert len(results.runs) >= 4 and {run["outcome"] for run in results.runs} == {"emptied"}
    assert all(0 < run["evacuation_time"] <= run["end_time"] for run in results.runs)
    if name == "concourse":
        results.save(tmp_path)
        assert (tmp_path / "report.html").stat().st_size < 20e6
